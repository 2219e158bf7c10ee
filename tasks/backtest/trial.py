"""One policy's way through the replayed weeks."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints, take
from lotwise.models.common.shelves import Shelves
from lotwise.tasks.backtest.past import Past
from lotwise.tasks.plan.shops import days_reserved, linked_shops
from lotwise.tasks.plan.timeline import Timeline, run_days


@dataclass(frozen=True)
class Orders:
    """Order lines. `offer` is a row of the catalogue's offers, or -1 for a transfer."""

    item: Ints
    offer: Ints
    order_day: Ints
    day: Ints
    quantity: Floats

    def followed_by(self, later: "Orders") -> "Orders":
        return Orders(**{n: np.append(old, getattr(later, n)) for n, old in vars(self).items()})


def runs_of(past: Past) -> list[tuple[int, int]]:
    """The day of each replayed run, and that of the next."""
    end = 7 * past.weeks
    days = run_days(past.first_week, end + 364, past.settings).tolist()
    return [(day, following) for day, following in pairwise([*days, end + 364]) if day < end]


def _days_reserved(past: Past) -> Ints:
    items = past.catalogue.items
    if items["supplied_from"].isna().all():
        return np.zeros(len(items), int)
    timeline = Timeline(past.first_week, 364, 0, run_days(past.first_week, 364, past.settings))
    reserved = days_reserved(items, linked_shops(items, timeline).dropna(subset="buyer"), timeline)
    reserved = reserved.reindex(items.index, fill_value=0) * items["shelf_life_days"].notna()
    return np.minimum(reserved.to_numpy(), past.shelf_life_days - 1)


class Trial:
    def __init__(self, past: Past) -> None:
        self.past = past
        # [item] A warehouse throws goods away this many days early, when they can no longer go.
        self.reserved = _days_reserved(past)
        self.shelves = Shelves(
            past.opening_stock, past.shelf_life_days - self.reserved, 7 * past.weeks
        )
        none = np.zeros(0, int)
        self.orders = Orders(none, none, none, none, np.zeros(0))

    @property
    def week(self) -> int:
        return self.shelves.day // 7

    def play_week(self, item: Ints, offer: Ints, day: Ints, quantity: Floats) -> None:
        """For a rule that orders weekly."""
        self.place(item, offer, day, quantity)
        self.sell_until(self.shelves.day + 7)

    def place(self, item: Ints, offer: Ints, day: Ints, quantity: Floats) -> None:
        """This morning's lines."""
        shelves, bought = self.shelves, offer >= 0
        shelves.order(item[bought], day[bought], quantity[bought])
        quantity = quantity.astype(float)
        if not bought.all():
            quantity[~bought] = self._ship(item[~bought], day[~bought], quantity[~bought])
        lines = Orders(item, offer, np.full(len(item), shelves.day), day, quantity)
        self.orders = self.orders.followed_by(take(lines, quantity > 0))

    def sell_until(self, day: int) -> None:
        self.shelves.pass_days(self.past.demand[self.shelves.day : day])

    def _ship(self, shop: Ints, day: Ints, asked: Floats) -> Floats:
        """A warehouse that is short ships pro rata, in whole units, and the rest is cancelled."""
        source, available = self.past.warehouse[shop], self.shelves.available
        total = np.bincount(source, asked, len(available))[source]
        share = np.floor(asked * available[source] / np.maximum(total, TOLERANCE) + TOLERANCE)
        shipped = np.where(total > available[source] + TOLERANCE, share, asked)
        leaving = np.bincount(source, shipped, len(available)).astype(float)
        lots = pd.DataFrame(
            dict(zip(("source", "last_day", "lot"), self.shelves.ship(leaving), strict=True))
        )
        # Each shop gets its share of every lot, with the date that the lot has.
        share = shipped / np.maximum(leaving[source], TOLERANCE)
        parts = pd.DataFrame({"source": source, "shop": shop, "day": day, "share": share}).merge(
            lots
        )
        source, shop, day, share, last_day, lot = (parts[name].to_numpy() for name in parts)
        fresh = day + self.past.shelf_life_days[shop] - 1
        last_day = np.clip(last_day + self.reserved[source], day, fresh)
        self.shelves.order(shop, day, share * lot, last_day)
        return shipped

    def by_week(self, daily: Floats) -> Floats:
        """[week, item] The totals of a [day, item] array."""
        weeks = self.past.weeks
        return daily[: 7 * weeks].reshape(weeks, 7, -1).sum(axis=1).round(6)

    def weeks_table(self) -> pd.DataFrame:
        past, shelves, orders = self.past, self.shelves, self.orders
        items = past.catalogue.items
        ordered = np.zeros((past.weeks, len(items)))
        np.add.at(ordered, (orders.order_day // 7, orders.item), orders.quantity)
        shipped = np.zeros_like(ordered)
        sent = orders.offer < 0
        source = past.warehouse[orders.item[sent]]
        np.add.at(shipped, (orders.order_day[sent] // 7, source), orders.quantity[sent])
        figures = {
            "demand": self.by_week(past.demand),
            "ordered": ordered,
            "received": self.by_week(shelves.received),
            "sold": self.by_week(shelves.sold),
            "shipped": shipped,
            "wasted": self.by_week(shelves.wasted),
            "stock": shelves.stock[6::7].round(6),
        }
        item, week = np.divmod(np.arange(ordered.size), past.weeks)
        return (
            items[["sku", "location"]]
            .iloc[item]
            .assign(
                week=np.datetime64(past.first_week) + 7 * week,
                counted=week >= past.warm_up_weeks,
                **{name: values.T.ravel() for name, values in figures.items()},
            )
        )
