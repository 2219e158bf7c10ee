"""From the catalogue's tables to batches: each item's periods, terms and exposure."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.lotsizing.problem import UNLIMITED, LotProblem, room_for_lots, smallest_lots
from lotwise.models.lotsizing.utmost import in_order_of_choice
from lotwise.models.policy.exposure import Exposure, implied_sale_cost
from lotwise.models.policy.floors import largest_lot, smallest_lot, with_floors
from lotwise.tasks.plan.batch import Batch, offer_column
from lotwise.tasks.plan.calendars import Calendars
from lotwise.tasks.plan.commitments import by_period, with_commitments
from lotwise.tasks.plan.families import with_families
from lotwise.tasks.plan.goods import NEVER
from lotwise.tasks.plan.listed_prices import at_listed_prices, listed_prices
from lotwise.tasks.plan.perishable import protect_items
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.plan.timeline import days_from
from lotwise.tasks.workspace.catalogue.terms import Catalogue, daily_holding_cost
from lotwise.tasks.workspace.tables import TARGETS

# The columns that only shops have, and what stands for them elsewhere.
_OF_SHOPS = {"cut_risk": 0.0, "cut_sd_days": 0.0, "paper_extra": np.nan}


def batches(situation: Situation) -> Iterator[Batch]:
    """Every item that has offers. Padding costs memory, so like goes with like."""
    items, offers = situation.catalogue.items, situation.catalogue.offers
    situation = with_families(situation)
    starts = _period_starts(situation.catalogue, situation.goods, situation.calendars)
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


def _period_starts(catalogue: Catalogue, goods: pd.DataFrame, calendars: Calendars) -> Flags:
    """[item, day] A period starts whenever goods can arrive or have just expired."""
    items, offers, horizon = catalogue.items, catalogue.offers, calendars.days.shape[1]
    starts = np.zeros((len(items), horizon), bool)
    for _, rows in offers.groupby("slot").indices.items():
        starts[offers["item"].to_numpy()[rows]] |= calendars.of(rows)
    for life, rows in items.groupby(np.floor(items["shelf_life_days"])).indices.items():
        starts[rows, int(life) :] |= starts[rows, : -int(life)]
    expiring = goods[goods["last_day"] + 1 < horizon]
    starts[goods["item"], goods["day"]] = True
    starts[expiring["item"], expiring["last_day"] + 1] = True
    starts[:, 0] = True
    return starts


def _lay_out(situation: Situation, items: pd.DataFrame, starts: Flags) -> Batch:
    timeline, catalogue, calendars = situation.timeline, situation.catalogue, situation.calendars
    supply, goods, owed, offers = (
        table[table["item"].isin(items.index)]
        for table in (situation.supply, situation.goods, situation.owed, catalogue.offers)
    )
    days, period_of_day = _periods(starts)
    offer_rows = np.full((len(items), offers["slot"].max() + 1), -1)
    offer_rows[items.index.get_indexer(offers["item"]), offers["slot"]] = offers.index

    possible = calendars.allow(offer_rows, days)
    active = (items["status"] == "active").to_numpy()[:, None, None]
    most_packs = (possible & active) * offer_column(catalogue.offers, offer_rows, "most_packs")[
        :, :, None
    ]
    _deduct_todays_orders(most_packs, items.index, days, offers, supply, timeline.as_of)

    demand = situation.demand.only(items.index.to_numpy())
    problem = _problem(
        catalogue, items, offer_rows, days, period_of_day, demand.mean(days), goods, most_packs
    )
    foreseen = problem.demand
    problem, served = with_commitments(problem, by_period(owed, items.index, days), demand)
    order_days, last_chance = calendars.ordered_on(offer_rows, days)
    delivered_in, order_day = last_deliveries(possible, order_days)
    routine_from = calendars.routine_from[calendars.of_offer[offer_rows[:, :1]]]
    earlier = _before_todays_lots(goods, items.index, days, order_day)
    exposure = Exposure(
        days,
        foreseen,
        served,
        *_known_goods(earlier, items.index, period_of_day, problem.demand.shape[1]),
        delivered_in,
        _while_in_date(order_day, delivered_in, problem),
        express=(days[:, :-1] < routine_from) & (order_day >= 0),
        **_policy_terms(situation, items, offer_rows, problem),
    )
    protection = protect_items(demand, exposure, items, situation.settings.methods.perishable)
    prices = listed_prices(catalogue, offer_rows, problem, exposure.smallest_lot, timeline.as_of)
    problem = at_listed_prices(problem, prices.factors(order_days))
    problem = with_floors(problem, exposure, protection)
    problem = in_order_of_choice(problem, offer_column(catalogue.offers, offer_rows, "priority"))
    family = calendars.family[offer_rows]
    soonest = calendars.soonest[offer_rows].min(axis=1, where=offer_rows >= 0, initial=days.max())
    terms = timeline, catalogue, items, offer_rows, order_days, last_chance, family, soonest, prices
    return Batch(*terms, demand, supply, goods, owed, problem, exposure, protection)


def _periods(starts: Flags) -> tuple[Ints, Ints]:
    """[item, period + 1] The day on which each starts, and [item, day + 1] each day's period."""
    count, horizon = starts.shape
    period_of_day = np.cumsum(starts, axis=1, dtype=np.int16) - 1
    periods = int(period_of_day.max()) + 1
    days = np.full((count, periods + 1), horizon)
    item, day = np.nonzero(starts)
    days[item, period_of_day[item, day]] = day
    # Day `horizon` and later fall in a period after the last.
    return days, np.pad(period_of_day, ((0, 0), (0, 1)), constant_values=periods)


def _problem(
    catalogue: Catalogue,
    items: pd.DataFrame,
    offer_rows: Ints,
    days: Ints,
    period_of_day: Ints,
    demand: Floats,
    goods: pd.DataFrame,
    most_packs: Ints,
) -> LotProblem:
    """All but the floors."""
    offered = partial(offer_column, catalogue.offers, offer_rows)
    shape = (*offer_rows.shape, demand.shape[1])
    alone = (items["group"].to_numpy() < 0)[:, None]
    prices = np.nan_to_num(catalogue.break_prices[offered("price_row")])
    life = items["shelf_life_days"].fillna(NEVER).to_numpy(int)[:, None]
    last_day = np.minimum(days[:, :-1] + life - 1, days[:, -1:])
    arrivals, expiring = _known_goods(goods, items.index, period_of_day, demand.shape[1])
    smallest = (offered("least_packs") * offered("pack_size")).min(axis=1)
    fixed_cost = items["order_cost"].to_numpy()[:, None] + alone * offered("order_cost")
    return LotProblem(
        days=days,
        demand=demand,
        arrivals=arrivals,
        expiring=expiring,
        last_period=np.take_along_axis(period_of_day, last_day, axis=1).astype(np.int64),
        # A limit below the smallest lot is lifted to it, and such a line is held for approval.
        max_stock=room_for_lots(
            np.maximum(items["max_stock"].to_numpy(), smallest), arrivals, demand
        ),
        floors=np.zeros((*demand.shape, 1)),
        floor_costs=np.zeros((*demand.shape, 1)),
        holding_cost=daily_holding_cost(items),
        waste_cost=items["waste_cost"].to_numpy(),
        salvage_value=prices.min(axis=(1, 2)),
        salvage_limit=demand.cumsum(axis=1)[:, -1],
        pack_size=offered("pack_size"),
        break_packs=catalogue.break_packs[offered("price_row")],
        unit_price=prices,
        truck_cost=alone * offered("truck_cost"),
        truck_capacity=offered("truck_capacity"),
        least_packs=np.repeat(offered("least_packs")[:, :, None], shape[2], axis=2),
        most_packs=most_packs,
        price_factor=np.ones(shape),
        fixed_cost=np.repeat(fixed_cost[:, :, None], shape[2], axis=2),
        value_weight=np.ones(shape),
    )


def _known_goods(
    goods: pd.DataFrame, items: pd.Index, period_of_day: Ints, periods: int
) -> tuple[Floats, Floats]:
    """Stock and open orders by the period in which they arrive, and that in which they expire."""
    item, horizon = items.get_indexer(goods["item"]), period_of_day.shape[1] - 1
    arrivals, expiring = np.zeros((2, len(items), periods + 1))
    for total, day in ((arrivals, goods["day"]), (expiring, goods["last_day"])):
        period = period_of_day[item, np.minimum(day, horizon)]
        np.add.at(total, (item, period), goods["quantity"].to_numpy())
    return arrivals[:, :-1], expiring[:, :-1]


def _deduct_todays_orders(
    most_packs: Ints,
    items: pd.Index,
    days: Ints,
    offers: pd.DataFrame,
    supply: pd.DataFrame,
    as_of: date,
) -> None:
    """What an earlier run ordered today counts against the same date's maximum lot."""
    today = supply[supply["order_date"] == pd.Timestamp(as_of)]
    if today.empty:
        return
    taken = today.merge(offers[offers["most_packs"] < UNLIMITED], on=["item", "supplier"])
    for line in taken.assign(day=days_from(as_of, taken["due_date"])).itertuples():
        item = items.get_loc(line.item)
        slot = item, line.slot, days[item, :-1] == line.day
        left = most_packs[slot] - int(np.ceil(line.quantity / line.pack_size - TOLERANCE))
        most_packs[slot] = left * (left >= line.least_packs)


def last_deliveries(possible: Flags, order_days: Ints) -> tuple[Ints, Ints]:
    """[item, period] The usual supplier's last delivery, or a faster one's before it has any.

    That is its period, and the day on which it is ordered. An extra delivery is no routine, so it
    counts as ordered no later than the routine one that follows.
    """
    ahead = np.where(possible, order_days, order_days.max(initial=0))[:, :, ::-1]
    order_days = np.minimum.accumulate(ahead, axis=2)[:, :, ::-1]
    latest = np.maximum.accumulate(np.where(possible, np.arange(possible.shape[2]), -1), axis=2)
    order_day = np.where(latest < 0, -1, np.take_along_axis(order_days, latest.clip(0), axis=2))
    offer = np.where(order_day[:, :1] >= 0, 0, order_day.argmax(axis=1, keepdims=True))
    period, day = (np.take_along_axis(a, offer, axis=1)[:, 0] for a in (latest, order_day))
    return period.clip(0), day.astype(int)


def _while_in_date(order_day: Ints, delivered_in: Ints, problem: LotProblem) -> Ints:
    """No order serves a period that starts after its lot has expired."""
    last_period = np.take_along_axis(problem.last_period, delivered_in, axis=1)
    return np.where(np.arange(order_day.shape[1]) <= last_period, order_day, -1)


def _before_todays_lots(
    goods: pd.DataFrame, items: pd.Index, days: Ints, order_day: Ints
) -> pd.DataFrame:
    first = days[np.arange(len(days)), (order_day == 0).argmax(axis=1)]
    return goods[goods["on_hand"] | (goods["day"] < first[items.get_indexer(goods["item"])])]


def _policy_terms(
    situation: Situation, items: pd.DataFrame, offer_rows: Ints, problem: LotProblem
) -> dict[str, Any]:
    """The fields of an `Exposure` that are by item. Its usual supplier's terms stand for all."""
    catalogue, family = situation.catalogue, situation.calendars.family
    life_days = np.floor(items["shelf_life_days"].fillna(np.inf).to_numpy())
    amounts = situation.inputs.budgets.groupby("budget")["amount"].max()
    money = amounts.reindex(items["budget"]).fillna(np.inf).to_numpy(float)
    offered = partial(offer_column, catalogue.offers, offer_rows)
    line_cost = problem.fixed_cost[:, 0, 0] + problem.truck_cost[:, 0]
    # In a group the supplier's costs are not in the problem, but a family of one bears them all.
    shares = np.bincount(family)[family] > 1
    only_item = (items["group"].to_numpy() >= 0) & ~shares[offer_rows[:, 0]]
    line_cost = line_cost + only_item * (offered("order_cost") + offered("truck_cost"))[:, 0]
    smallest = smallest_lot(problem, line_cost, life_days, money)
    targets = items[list(TARGETS)].mask(items["transfer_service"].notna(), axis=0)
    targets = targets.fillna({"service_level": items["transfer_service"]})
    # A warehouse that stays empty loses its shops' sales, so its own target sets their price.
    own = items[["fill_rate", "service_level"]].max(axis=1).to_numpy()
    implied = implied_sale_cost(
        np.fmax(own, items["transfer_service"].to_numpy()), problem.holding_cost
    )
    return {target: targets[target].to_numpy() for target in TARGETS} | {
        "sale_cost": np.fmax(items["shortage_cost"].to_numpy(), implied),
        "min_stock": items["min_stock"].to_numpy(),
        "holding_cost": problem.holding_cost,
        "waste_cost": np.maximum(problem.unit_price[:, 0, 0] + problem.waste_cost, 0),
        "order_cost": line_cost,
        "pack_size": problem.pack_size[:, 0],
        "smallest_lot": smallest,
        "for_a_break": smallest > np.maximum(smallest_lots(problem), problem.pack_size)[:, 0],
        "largest_lot": largest_lot(problem, offered("truck_cost")[:, 0], line_cost),
        "max_stock": problem.max_stock.max(axis=1),
        "life_days": life_days,
        "lead_time_sd_days": offered("lead_time_sd_days")[:, 0],
        **{name: np.full(len(items), items.get(name, usual)) for name, usual in _OF_SHOPS.items()},
    }
