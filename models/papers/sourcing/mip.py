"""The sourcing model as a MIP. Lines under the convex stock cost keep its bound valid."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pyomo.environ as pyo

from lotwise.models.common import highs
from lotwise.models.common.arrays import Floats
from lotwise.models.common.fields import TooLargeForMethod
from lotwise.models.common.result import Result, Status
from lotwise.models.papers.sourcing.bounds import Bounds, find_bounds
from lotwise.models.papers.sourcing.costs import Costs, build_costs
from lotwise.models.papers.sourcing.problem import Order, Orders, SourcingProblem

GAP = 1e-4
# A year with several suppliers can take hours to prove, so the search always has an end.
DEFAULT_TIME_LIMIT = 120.0
MAX_PERIODS_TIMES_PRICES = 20_000
# Past this many, building the stronger form takes longer than it saves.
_MOST_SHARES = 20_000
_FIRST_LINES_AT_Z = np.linspace(-3, 5, 41)


def solve(problem: SourcingProblem, time_limit: float | None = None) -> Result[Orders]:
    """Add lines at each plan found, until its true cost is within `GAP` of the bound."""
    started = time.perf_counter()
    deadline = started + (time_limit or DEFAULT_TIME_LIMIT)
    costs = build_costs(problem)
    if len(costs.demand) * len(costs.bands.least) > MAX_PERIODS_TIMES_PRICES:
        limit = f"mip's limit of {MAX_PERIODS_TIMES_PRICES:,}"
        raise TooLargeForMethod("suppliers", f"periods times price rows is past {limit}; use ga")
    bounds = find_bounds(costs)
    model = _build(costs, bounds)
    best, lower, seen = bounds.plan, bounds.lower, set()
    while (seconds_left := deadline - time.perf_counter()) > 0:
        _start_from(model, costs, best)
        outcome = highs.solve(model, time_limit=seconds_left, gap=GAP / 2, warm_start=True)
        if outcome.objective is None:
            break
        lower, found = max(lower, outcome.bound or 0.0), _read(model, costs)
        if (costs.bought(found) >= costs.need).all():
            best = min(best, found, key=costs.total)
        if found in seen or costs.total(best) * (1 - GAP) <= lower:
            break
        seen.add(found)
        for period, total in enumerate(costs.bought(found)):
            _add_lines(model, costs, period, np.array([max(total - 1, 0), total]))

    cost, ended = costs.total(best), time.perf_counter()
    status: Status = "optimal" if cost * (1 - GAP) <= lower + 1e-9 else "feasible"
    timed_out = status == "feasible" and ended >= deadline
    note = "This is the whole-period starting plan." if best is bounds.plan and timed_out else ""
    return Result(status, best, cost, min(lower, cost), ended - started, timed_out, note)


def _build(costs: Costs, bounds: Bounds) -> pyo.ConcreteModel:
    bands, periods = costs.bands, costs.periods.tolist()
    room = bounds.ceiling - np.append(0, costs.need[:-1])
    slots = [tuple(slot) for slot in np.argwhere(bands.least <= room[:, None]).tolist()]
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(slots, within=pyo.Binary)
    model.quantity = pyo.Var(slots, within=pyo.NonNegativeReals)
    model.trucks = pyo.Var(slots, within=pyo.NonNegativeIntegers)
    model.bought = pyo.Var(periods, bounds=lambda _, t: (costs.need[t], bounds.ceiling[t]))
    model.stock_cost = pyo.Var(periods, within=pyo.NonNegativeReals)
    model.cost = pyo.Objective(
        expr=sum(model.stock_cost.values())
        + sum(
            bands.order_cost[band] * model.chosen[period, band]
            + bands.unit_price[band] * model.quantity[period, band]
            + bands.truck_cost[band] * model.trucks[period, band]
            for period, band in slots
        )
    )
    by_period: list[list[int]] = [[] for _ in periods]
    for period, band in slots:
        by_period[period].append(band)
    _add_lot_terms(model, costs, room, by_period)
    _add_balance(model, by_period)
    _add_shares(model, costs, bounds.ceiling)
    model.stock_cost_lines = pyo.ConstraintList()
    for period in periods:
        totals = np.floor(costs.demand[period] + _FIRST_LINES_AT_Z * costs.pooled_sd[period])
        totals = np.clip([*totals, bounds.ceiling[period]], costs.need[period], None)
        _add_lines(model, costs, period, np.unique(totals))
    return model


def _add_lot_terms(
    model: pyo.ConcreteModel, costs: Costs, room: Floats, by_period: list[list[int]]
) -> None:
    """Equations 12, 14, 21 and 22."""
    bands = costs.bands
    model.within_band = pyo.ConstraintList()
    model.whole_trucks = pyo.ConstraintList()
    model.one_band = pyo.ConstraintList()
    for period, band in model.chosen:
        chosen, quantity = model.chosen[period, band], model.quantity[period, band]
        most, trucks = min(bands.most[band], room[period]), model.trucks[period, band]
        capacity = min(bands.truck_capacity[band], most)
        model.within_band.add(quantity >= int(bands.least[band]) * chosen)
        model.within_band.add(quantity <= int(most) * chosen)
        model.whole_trucks.add(quantity <= int(capacity) * trucks)
        model.whole_trucks.add(trucks >= int(np.ceil(bands.least[band] / capacity)) * chosen)
    for period, offered in enumerate(by_period):
        for supplier in np.unique(bands.supplier[offered]):
            own = [band for band in offered if bands.supplier[band] == supplier]
            model.one_band.add(sum(model.chosen[period, band] for band in own) <= 1)


def _add_balance(model: pyo.ConcreteModel, by_period: list[list[int]]) -> None:
    """Equations 10 and 11, in running totals."""
    model.balance = pyo.ConstraintList()
    for period, offered in enumerate(by_period):
        before = model.bought[period - 1] if period else 0
        delivered = sum(model.quantity[period, band] for band in offered)
        model.balance.add(model.bought[period] == before + delivered)


def _add_shares(model: pyo.ConcreteModel, costs: Costs, ceiling: Floats) -> None:
    """Not in the paper: which lot brings each period's rise in need (the facility-location form).

    Without it a fraction of a large order earns the discount and pays none of the holding.
    """
    before = np.append(0, costs.need[:-1])
    rise = costs.need - before
    served = [
        (t + np.flatnonzero((rise[t:] > 0) & (before[t:] < ceiling[t]))).tolist()
        for t in costs.periods
    ]
    if sum(len(served[t]) for t, _ in model.chosen) > _MOST_SHARES:
        return
    keys = [(t, band, later) for t, band in model.chosen for later in served[t]]
    model.share = pyo.Var(keys, within=pyo.NonNegativeReals)
    model.shares = pyo.ConstraintList()
    sources = defaultdict(list)
    for t, band in model.chosen:
        shares = {later: model.share[t, band, later] for later in served[t]}
        for later, share in shares.items():
            model.shares.add(share <= model.chosen[t, band])
            sources[later].append(share)
        model.shares.add(model.quantity[t, band] >= sum(rise[u] * s for u, s in shares.items()))
    for each in sources.values():
        model.shares.add(sum(each) == 1)


def _add_lines(model: pyo.ConcreteModel, costs: Costs, period: int, totals: Floats) -> None:
    """The line through a total and the next is exact at both, and under every other whole one."""
    heights = costs.stock_cost(period, totals)
    slopes = costs.stock_cost(period, totals + 1) - heights
    for total, height, slope in zip(totals, heights, slopes, strict=True):
        line = height + slope * (model.bought[period] - total)
        model.stock_cost_lines.add(model.stock_cost[period] >= line)


def _start_from(model: pyo.ConcreteModel, costs: Costs, orders: Iterable[Order]) -> None:
    lots = {
        (order.period, int(costs.bands.containing(order.supplier, order.quantity))): order.quantity
        for order in orders
    }
    for slot in model.chosen:
        quantity = lots.get(slot, 0)
        model.chosen[slot].value = int(quantity > 0)
        model.trucks[slot].value = -(-quantity // int(costs.bands.truck_capacity[slot[1]]))


def _read(model: pyo.ConcreteModel, costs: Costs) -> Orders:
    """Round the running total up, which keeps every lot within its band and its trucks."""
    orders, exact, whole = [], 0.0, 0
    for (period, band), quantity in model.quantity.items():
        exact += quantity.value
        if model.chosen[period, band].value > 0.5:
            lot = max(math.ceil(exact - 1e-3) - whole, int(costs.bands.least[band]))
            orders.append(Order(period, int(costs.bands.supplier[band]), lot))
            whole += lot
    return tuple(orders)
