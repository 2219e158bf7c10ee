"""A joint plan as flat records with running totals, so that a small change is cheap to price."""

from typing import Any, NamedTuple

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.common.compiled import Records, records
from lotwise.models.joint import problem as joint
from lotwise.models.joint.problem import JointProblem
from lotwise.models.lotsizing.problem import LotProblem

# NumPy scalars, because Numba compiles a function again for each plain literal that it is given.
_SCALARS: Any = (*np.array([joint.NONE, 0, -1, 1]), np.False_, np.True_)
NONE, ZERO, EARLIER, LATER, BOUGHT, OR_OPEN = _SCALARS
SLACK = TOLERANCE / 2


class SearchState(NamedTuple):
    # Every lot that could be bought, by item and then by date.
    lots: Records
    items: Records
    # [item, period + 1]
    periods: Records
    orders: Records
    budget_weeks: Records
    # [item, period, floor] and [item, offer, break]
    floors: Records
    breaks: Records
    # The lots of each order and of each budget week: `members[first:end]`.
    members: Ints
    # The changes of the move being tried, so that they can be undone.
    journal: Records
    # One record: that move's running totals, and the state of the search.
    tally: Records


def empty_state(problem: JointProblem) -> SearchState:
    """The state of the empty plan. Costs count from there, since only differences matter."""
    # Padding would change the rounding of sums, and with it the path of the search.
    horizon = int((np.diff(problem.items.days) > 0).sum(axis=1).max())
    lots = _lots(problem, horizon)
    items = _items(problem.items, lots)
    by_order, order_ranges = _members(lots["order"], len(problem.orders.route), 0)
    by_budget_week, budget_week_ranges = _members(
        lots["budget_week"], len(problem.money), len(by_order)
    )
    p = problem.items
    return SearchState(
        lots=lots,
        items=items,
        periods=_periods(p)[:, : horizon + 1].copy(),
        orders=_orders(problem, order_ranges, lots, items),
        budget_weeks=records(money=problem.money, spent=0.0, penalty=0.0, **budget_week_ranges),
        floors=records(level=1.0 * p.floors[:, :horizon], cost=1.0 * p.floor_costs[:, :horizon]),
        breaks=records(packs=p.break_packs, price=p.unit_price.astype(float)),
        members=np.concatenate((by_order, by_budget_week)),
        journal=records(lot=np.zeros(2000 + 2 * len(lots), int), packs=0),
        tally=records(
            **dict.fromkeys(("cost", "order_cost", "broken"), np.zeros(1)),
            **dict.fromkeys(("changes", "work", "seed", "item", "first", "last", "strict"), 0),
        ),
    )


def flattened(state: SearchState, packs: Ints) -> Ints:
    return packs[state.lots["item"], state.lots["offer"], state.lots["period"]].astype(np.int64)


def plan_of(state: SearchState, shape: tuple[int, ...]) -> Ints:
    packs = np.zeros(shape, np.int64)
    packs[state.lots["item"], state.lots["offer"], state.lots["period"]] = state.lots["packs"]
    return packs


def lots_in_time(p: LotProblem) -> Flags:
    """[item, offer, period] Those that can be bought while any item still has a need."""
    needs = (p.demand > 0) | ((p.floors > 0) & (p.floor_costs > 0)).any(axis=2)
    in_time = p.days[:, None, :-1] <= (p.days[:, :-1] * needs).max(initial=0)
    return (p.most_packs >= p.least_packs.clip(min=1)) & in_time


def _lots(problem: JointProblem, horizon: int) -> Records:
    p = problem.items
    item, period, offer = np.nonzero(lots_in_time(p).swapaxes(1, 2))
    slot = item, offer, period
    return records(
        **dict(zip(("item", "offer", "period"), slot, strict=True)),
        order=problem.order[slot],
        budget_week=problem.budget_week[slot],
        last_period=p.last_period[item, period].clip(max=horizon),
        least=p.least_packs[slot].clip(min=1),
        most=p.most_packs[slot],
        pack_size=1.0 * p.pack_size[item, offer],
        list_price=1.0 * p.unit_price[item, offer, 0] * p.price_factor[slot],
        fixed_cost=1.0 * p.fixed_cost[slot],
        value_weight=1.0 * p.value_weight[slot],
        price_factor=1.0 * p.price_factor[slot],
        truck_cost=1.0 * p.truck_cost[item, offer],
        truck_capacity=1.0 * p.truck_capacity[item, offer],
        load=1.0 * problem.load[item, offer],
        packs=0,
        value=0.0,
        cost=0.0,
    )


def _items(p: LotProblem, lots: Records) -> Records:
    edges = np.searchsorted(lots["item"], np.arange(len(p.demand) + 1))
    count = np.diff(edges).clip(min=1)
    line_cost = np.bincount(lots["item"], lots["fixed_cost"], len(count)) / count
    periods = (np.diff(p.days) > 0).sum(axis=1).clip(min=1)
    period_days = (p.days[:, -1] - p.days[:, 0]) / periods
    return records(
        first=edges[:-1],
        end=edges[1:],
        holding_cost=1.0 * p.holding_cost,
        waste_cost=1.0 * p.waste_cost,
        salvage_value=1.0 * p.salvage_value,
        salvage_limit=1.0 * p.salvage_limit,
        # The size of a typical gain or loss: a line, and a period's demand held for a period.
        scale=line_cost + p.holding_cost * period_days * p.demand.cumsum(axis=1)[:, -1] / periods,
    )


def _periods(p: LotProblem) -> Records:
    def extended(values: Floats) -> Floats:
        return np.pad(values.astype(float), ((0, 0), (0, 1)))

    return records(
        day=p.days,
        demand=extended(p.demand),
        arriving=extended(p.arrivals),
        expiring=extended(p.expiring),
        max_stock=extended(p.max_stock) + TOLERANCE,
        lots=0,
        # As the period opens: the stock, and all that has arrived and is not past its date.
        stock=0.0,
        in_date=0.0,
        cost=0.0,
        overfull=0.0,
    )


def _orders(
    problem: JointProblem, ranges: dict[str, Ints], lots: Records, items: Records
) -> Records:
    terms, shared = problem.orders, lots[lots["order"] != NONE]
    lines = np.bincount(shared["order"], items["scale"][shared["item"]], len(terms.route))
    return records(
        **ranges,
        order_cost=1.0 * terms.order_cost,
        truck_cost=1.0 * terms.truck_cost,
        truck_capacity=1.0 * terms.truck_capacity,
        min_value=1.0 * terms.min_value,
        free_value=1.0 * terms.free_value,
        scale=1.0 * (terms.order_cost + terms.truck_cost + lines),
        lines=0,
        value=0.0,
        load=0.0,
        cost=0.0,
        short=0.0,
    )


def _members(owner: Ints, owners: int, offset: int) -> tuple[Ints, dict[str, Ints]]:
    lots = np.argsort(owner, kind="stable")[np.count_nonzero(owner == NONE) :]
    edges = offset + np.searchsorted(owner[lots], np.arange(owners + 1))
    return lots, {"first": edges[:-1], "end": edges[1:]}
