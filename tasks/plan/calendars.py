"""The days on which each offer can deliver."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Ints
from lotwise.tasks.plan.supplier_calendar import orderings
from lotwise.tasks.plan.timeline import Timeline
from lotwise.tasks.workspace.settings.root import WEEKDAYS


@dataclass(frozen=True)
class Calendars:
    """Offers with the same supplier and lead time share a calendar."""

    # [calendar, day] Whether a delivery is possible.
    days: Flags
    # [calendar, day] The day of the last run that can order for it; -1 if even today is too late.
    last_chance: Ints
    # [calendar, day] The run that orders for it: an earlier one where slower items share the order.
    order_days: Ints
    # [calendar] Before this day an offer's deliveries are extra ones, which slower items miss.
    routine_from: Ints
    # [offer]
    of_offer: Ints
    # [offer] Those with the same number share their supplier's orders.
    family: Ints
    # [offer] The first day on which it could come, were it ordered by itself; or the horizon.
    soonest: Ints

    @classmethod
    def unshared(cls, days: Flags, last_chance: Ints, of_offer: Ints, family: Ints) -> "Calendars":
        """Calendars on which no offer waits for another."""
        soonest = np.where(days.any(axis=1), days.argmax(axis=1), days.shape[1])[of_offer]
        routine_from = np.zeros(len(days), int)
        return cls(days, last_chance, last_chance, routine_from, of_offer, family, soonest)

    def of(self, offers: Ints) -> Flags:
        """[offer, day] For these rows of the catalogue's offers."""
        return self.days[self.of_offer[offers]]

    def allow(self, offer_rows: Ints, days: Ints) -> Flags:
        """[item, offer, period] Whether the offer can deliver on the period's first day."""
        padded = np.pad(self.days, ((0, 0), (0, 1)))
        return self._by_period(padded, offer_rows, days) & (offer_rows >= 0)[:, :, None]

    def ordered_on(self, offer_rows: Ints, days: Ints) -> tuple[Ints, Ints]:
        """[item, offer, period] The `order_days` and the `last_chance` of such a delivery."""
        horizon, rows = self.days.shape[1], np.where(offer_rows < 0, offer_rows[:, :1], offer_rows)
        planned, last = (
            self._by_period(np.pad(table, ((0, 0), (0, 1)), constant_values=horizon), rows, days)
            for table in (self.order_days, self.last_chance)
        )
        return planned, last

    def _by_period(self, table: np.ndarray, offer_rows: Ints, days: Ints) -> np.ndarray:
        return table[self.of_offer[offer_rows][:, :, None], days[:, None, :-1]]


def offer_calendars(offers: pd.DataFrame, closures: pd.DataFrame, timeline: Timeline) -> Calendars:
    """Each offer's own calendar. All that one supplier brings to one site is a family."""
    distinct, of_offer = orderings(offers, closures, timeline)
    shape = len(distinct), timeline.horizon
    days, order_days = np.zeros(shape, bool), np.zeros(shape, np.int16)
    for row, terms in enumerate(distinct):
        days[row], order_days[row] = calendar(timeline, *terms)
    family = offers.groupby(["supplier", "location"]).ngroup().to_numpy()
    return Calendars.unshared(days, order_days, of_offer, family)


def calendar(
    timeline: Timeline, orders: Ints, ready: Ints, weekdays: str, closed: Flags
) -> tuple[Flags, Ints]:
    """[day] The deliveries and their order days, for `orders` that can arrive from `ready` on.

    A supplier without fixed weekdays delivers once for each order, as soon as it can. One with
    them delivers on each until the next run's order could arrive, and for a week at least.
    """
    day = np.arange(timeline.horizon)
    latest = np.searchsorted(ready, day, side="right")
    order_day = np.append(-1, orders)[latest]
    if not weekdays:
        open_days = day[~closed]
        soonest = np.searchsorted(open_days, ready)
        return np.isin(day, open_days[soonest[soonest < len(open_days)]]), order_day
    numbers = [WEEKDAYS.index(name) for name in weekdays.split(",")]
    possible = np.isin((timeline.as_of.weekday() + day) % 7, numbers) & (latest > 0) & ~closed
    next_run = np.append(timeline.runs, timeline.horizon)[timeline.runs.searchsorted(orders) + 1]
    until = np.append(0, ready + np.maximum(next_run - orders, 7))[latest]
    return possible & (day < until), order_day
