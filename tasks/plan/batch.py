"""Items laid out on their own periods, as a lot-sizing problem."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints, take
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import period_demand
from lotwise.models.lotsizing.evaluate import margins, unit_prices
from lotwise.models.lotsizing.problem import (
    UNLIMITED,
    LotProblem,
    prohibitive_cost,
    smallest_lots,
)
from lotwise.models.policy.exposure import Exposure, Protection
from lotwise.models.policy.protection import protect
from lotwise.tasks.plan.situation import NEVER, REVIEW_DAYS, Situation, days_from
from lotwise.tasks.workspace.catalogue.terms import daily_holding_cost
from lotwise.tasks.workspace.tables import TARGETS


@dataclass(frozen=True)
class Batch:
    """Items with calendars of like length. A group is never split between batches."""

    situation: Situation
    # Rows of the catalogue's `items`, still indexed by their position there.
    items: pd.DataFrame
    # [item, offer] The row in the catalogue's `offers`; -1 for padding.
    offer_rows: Ints
    forecast: Forecast
    # An item in a group has only its own costs here, not those of its supplier's orders.
    problem: LotProblem
    exposure: Exposure
    protection: Protection

    def offer_column(self, name: str) -> Any:
        """[item, offer] A column of the catalogue's offers. Padding repeats the usual offer."""
        return _offer_column(self.situation, self.offer_rows, name)

    @cached_property
    def stock(self) -> Floats:
        """[item] On hand and in date this morning."""
        goods = self.situation.goods
        on_hand = goods[goods["on_hand"]].groupby("item")["quantity"].sum()
        return on_hand.reindex(self.items.index, fill_value=0.0).to_numpy()

    @property
    def firm(self) -> Flags:
        """[item, offer, period] The lots for which next week's run would be too late."""
        lead_time = self.offer_column("lead_time_days")[:, :, None]
        return self.problem.days[:, None, :-1] < lead_time + REVIEW_DAYS


def batches(situation: Situation) -> Iterator[Batch]:
    """Every item that buys from suppliers. Padding costs memory, so like goes with like."""
    items, offers = situation.catalogue.items, situation.catalogue.offers
    starts = _period_starts(situation)
    shapes = pd.DataFrame(
        {
            "offers": np.bincount(offers["item"], minlength=len(items)),
            "periods": starts.sum(axis=1) // 64,
        }
    )
    widest = shapes.groupby(items["group"]).transform("max")
    shapes = shapes.where(items["group"] < 0, widest)[shapes["offers"] > 0]
    for _, like in shapes.groupby(["offers", "periods"]):
        yield _lay_out(situation, items.loc[like.index], starts[like.index])


def with_protection(batch: Batch, protection: Protection) -> Batch:
    """The batch with this safety stock as its problem's floor."""
    problem, safety_stock = batch.problem, protection.safety_stock
    cost = prohibitive_cost(problem)[:, None]
    # Where demand is certain no safety stock carries a stated shortage cost, so the floor does.
    stated = (batch.exposure.shortage_cost + _above_lowest_price(problem))[:, None]
    cost = np.where((safety_stock == 0) & np.isfinite(stated), stated, cost)
    reachable = np.maximum.accumulate((problem.most_packs > 0).any(axis=1), axis=1)
    cost = cost * (reachable & (np.diff(problem.days, axis=1) > 0))
    floors = safety_stock
    if protection.cushion.any():
        # The cushion enlarges an order that the safety stock calls for, and never calls for one.
        unaided = margins(problem, np.zeros_like(problem.most_packs))
        short = (unaided < safety_stock - TOLERANCE) & (cost > 0)
        floors = safety_stock + protection.cushion * np.maximum.accumulate(short, axis=1)
    problem = replace(problem, floors=floors[:, :, None], floor_costs=cost[:, :, None])
    return replace(batch, problem=problem, protection=protection)


def _above_lowest_price(problem: LotProblem) -> Floats:
    """[item] A lost sale is charged the lowest price, though that break may be out of reach."""
    all_demand = np.ceil(problem.salvage_limit[:, None] / problem.pack_size).astype(np.int64)
    largest = np.minimum(all_demand, problem.most_packs.max(axis=2))
    return unit_prices(problem, largest[:, :, None]).min(axis=(1, 2)) - problem.salvage_value


def _period_starts(situation: Situation) -> Flags:
    """[item, day] A period starts whenever goods can arrive or have just expired."""
    items, goods, horizon = situation.catalogue.items, situation.goods, situation.horizon
    starts = np.zeros((len(items), horizon), bool)
    offers = situation.catalogue.offers
    for _, rows in offers.groupby("slot").indices.items():
        starts[offers["item"].to_numpy()[rows]] |= situation.calendars[
            situation.calendar_of_offer[rows]
        ]
    for life, rows in items.groupby(np.floor(items["shelf_life_days"])).indices.items():
        starts[rows, int(life) :] |= starts[rows, : -int(life)]
    expiring = goods[goods["last_day"] + 1 < horizon]
    starts[goods["item"], goods["day"]] = True
    starts[expiring["item"], expiring["last_day"] + 1] = True
    starts[:, 0] = True
    return starts


def _lay_out(situation: Situation, items: pd.DataFrame, starts: Flags) -> Batch:
    count, horizon = len(items), situation.horizon
    period_of_day = np.cumsum(starts, axis=1, dtype=np.int16) - 1
    periods = int(period_of_day.max()) + 1
    days = np.full((count, periods + 1), horizon)
    item, day = np.nonzero(starts)
    days[item, period_of_day[item, day]] = day
    # Day `horizon` and later fall in a period after the last.
    period_of_day = np.pad(period_of_day, ((0, 0), (0, 1)), constant_values=periods)

    offers = situation.catalogue.offers
    offers = offers[offers["item"].isin(items.index)]
    offer_rows = np.full((count, offers["slot"].max() + 1), -1)
    offer_rows[items.index.get_indexer(offers["item"]), offers["slot"]] = offers.index

    forecast = take(situation.forecast, items.index.to_numpy())
    demand = period_demand(forecast, situation.today, days)
    problem = _problem(situation, items, offer_rows, days, period_of_day, demand)
    exposure = _exposure(situation, items, offer_rows, problem)
    protection = protect(forecast, exposure)
    batch = Batch(situation, items, offer_rows, forecast, problem, exposure, protection)
    return with_protection(batch, protection)


def _offer_column(situation: Situation, offer_rows: Ints, name: str) -> Any:
    rows = np.where(offer_rows < 0, offer_rows[:, :1], offer_rows)
    return situation.catalogue.offers[name].to_numpy()[rows]


def _problem(
    situation: Situation,
    items: pd.DataFrame,
    offer_rows: Ints,
    days: Ints,
    period_of_day: Ints,
    demand: Floats,
) -> LotProblem:
    """All but the floors."""

    def offered(name: str) -> Any:
        return _offer_column(situation, offer_rows, name)

    shape = (*offer_rows.shape, demand.shape[1])
    alone = (items["group"].to_numpy() < 0)[:, None]
    prices = np.nan_to_num(situation.catalogue.break_prices[offered("price_row")])
    life = items["shelf_life_days"].fillna(NEVER).to_numpy(int)[:, None]
    last_day = np.minimum(days[:, :-1] + life - 1, situation.horizon)
    arrivals, expiring = _known_goods(situation, items, period_of_day, demand.shape[1])
    smallest = (offered("least_packs") * offered("pack_size")).min(axis=1)
    fixed_cost = items["order_cost"].to_numpy()[:, None] + alone * offered("order_cost")
    return LotProblem(
        days=days,
        demand=demand,
        arrivals=arrivals,
        expiring=expiring,
        last_period=np.take_along_axis(period_of_day, last_day, axis=1).astype(np.int64),
        # A limit below the smallest lot is lifted to it, and such a line is held for approval.
        max_stock=_room(np.maximum(items["max_stock"].to_numpy(), smallest), arrivals, demand),
        floors=np.zeros((*demand.shape, 1)),
        floor_costs=np.zeros((*demand.shape, 1)),
        holding_cost=daily_holding_cost(items),
        waste_cost=items["waste_cost"].to_numpy(),
        salvage_value=prices.min(axis=(1, 2)),
        salvage_limit=demand.cumsum(axis=1)[:, -1],
        pack_size=offered("pack_size"),
        break_packs=situation.catalogue.break_packs[offered("price_row")],
        unit_price=prices,
        truck_cost=alone * offered("truck_cost"),
        truck_capacity=offered("truck_capacity"),
        least_packs=np.repeat(offered("least_packs")[:, :, None], shape[2], axis=2),
        most_packs=_most_packs(situation, items, offer_rows, days),
        fixed_cost=np.repeat(fixed_cost[:, :, None], shape[2], axis=2),
        value_weight=np.ones(shape),
        unit_charge=np.zeros(shape),
    )


def _known_goods(
    situation: Situation, items: pd.DataFrame, period_of_day: Ints, periods: int
) -> tuple[Floats, Floats]:
    """Stock and open orders by the period in which they arrive, and that in which they expire."""
    goods = situation.goods[situation.goods["item"].isin(items.index)]
    item = items.index.get_indexer(goods["item"])
    arrivals, expiring = np.zeros((2, len(items), periods + 1))
    for total, day in ((arrivals, goods["day"]), (expiring, goods["last_day"])):
        period = period_of_day[item, np.minimum(day, situation.horizon)]
        np.add.at(total, (item, period), goods["quantity"].to_numpy())
    return arrivals[:, :-1], expiring[:, :-1]


def _room(max_stock: Floats, arrivals: Floats, demand: Floats) -> Floats:
    """A lot must also leave room for the open orders that arrive after it."""
    room = np.repeat(max_stock[:, None], demand.shape[1], axis=1)
    for period in reversed(range(demand.shape[1] - 1)):
        may_be_left = np.maximum(room[:, period + 1] - arrivals[:, period + 1], 0)
        room[:, period] = np.minimum(max_stock, may_be_left + demand[:, period])
    return room


def _can_deliver(situation: Situation, offer_rows: Ints, days: Ints) -> Flags:
    """[item, offer, period] Whether the offer's calendar allows the period's first day."""
    calendars = np.pad(situation.calendars, ((0, 0), (0, 1)))
    possible = calendars[situation.calendar_of_offer[offer_rows][:, :, None], days[:, None, :-1]]
    return possible & (offer_rows >= 0)[:, :, None]


def _most_packs(situation: Situation, items: pd.DataFrame, offer_rows: Ints, days: Ints) -> Ints:
    active = (items["status"] == "active").to_numpy()[:, None, None]
    possible = _can_deliver(situation, offer_rows, days) & active
    most = possible * _offer_column(situation, offer_rows, "most_packs")[:, :, None]

    # What an earlier run ordered today counts against the same date's maximum lot.
    supply, offers = situation.supply, situation.catalogue.offers
    today = supply[supply["order_date"] == pd.Timestamp(situation.as_of)]
    limited = offers[(offers["most_packs"] < UNLIMITED) & offers["item"].isin(items.index)]
    taken = today.merge(limited, on=["item", "supplier"])
    for line in taken.assign(day=days_from(situation.as_of, taken["due_date"])).itertuples():
        item = items.index.get_loc(line.item)
        slot = item, line.slot, days[item, :-1] == line.day
        left = most[slot] - int(np.ceil(line.quantity / line.pack_size - TOLERANCE))
        most[slot] = left * (left >= line.least_packs)
    return most


def _exposure(
    situation: Situation, items: pd.DataFrame, offer_rows: Ints, problem: LotProblem
) -> Exposure:
    """A period is protected from the usual supplier's order date, or a faster one's before that."""

    def offered(name: str) -> Any:
        return _offer_column(situation, offer_rows, name)

    starts, possible = problem.days[:, None, :-1], _can_deliver(situation, offer_rows, problem.days)
    latest_delivery = np.maximum.accumulate(np.where(possible, starts, -REVIEW_DAYS), axis=2)
    run = (latest_delivery - offered("lead_time_days")[:, :, None]) // REVIEW_DAYS * REVIEW_DAYS
    line_cost = problem.fixed_cost[:, 0, 0] + problem.truck_cost[:, 0]
    # In a group the supplier's costs are not in the problem, but its only item bears them all.
    shares = situation.catalogue.offers.duplicated(["supplier", "location"], keep=False).to_numpy()
    only_item = (items["group"].to_numpy() >= 0) & ~shares[offer_rows[:, 0]]
    line_cost = line_cost + only_item * (offered("order_cost") + offered("truck_cost"))[:, 0]
    targets = items[list(TARGETS)].mask(items["transfer_service"].notna(), axis=0)
    targets = targets.fillna({"service_level": items["transfer_service"]})
    return Exposure(
        today=situation.today,
        days=problem.days,
        demand=problem.demand,
        arrivals=problem.arrivals,
        expiring=problem.expiring,
        order_day=np.where(run[:, 0] >= 0, run[:, 0], run.max(axis=1)),
        **{target: targets[target].to_numpy() for target in TARGETS},
        holding_cost=problem.holding_cost,
        fixed_cost=line_cost,
        smallest_lot=np.maximum(smallest_lots(problem)[:, 0], problem.pack_size[:, 0]),
        longest_cover_days=items["shelf_life_days"].fillna(np.inf).to_numpy(),
        lead_time_sd_days=offered("lead_time_sd_days")[:, 0],
        largest_lot=_largest_lot(problem, offered("truck_cost")[:, 0], line_cost),
        in_group=items["group"].to_numpy() >= 0,
    )


def _largest_lot(problem: LotProblem, truck_cost: Floats, line_cost: Floats) -> Floats:
    """[item] From its usual supplier. More than a truckload saves only on the other costs."""
    rate = problem.demand.cumsum(axis=1)[:, -1] / problem.days[:, -1]
    untrucked = np.sqrt(2 * np.maximum(line_cost - truck_cost, 0) * rate / problem.holding_cost)
    load = np.where(truck_cost > 0, np.maximum(problem.truck_capacity[:, 0], untrucked), np.inf)
    most = problem.most_packs[:, 0].max(axis=1) * problem.pack_size[:, 0]
    return np.min((load, most, problem.max_stock.max(axis=1)), axis=0)
