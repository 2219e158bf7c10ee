"""The sourcing model as a MIP. Lines under the convex stock cost keep its bound valid."""

import time
from collections.abc import Iterable

import numpy as np
import pyomo.environ as pyo

from lotwise.models import highs
from lotwise.models.arrays import Floats
from lotwise.models.fields import TooLargeForMethod
from lotwise.models.result import Result, Status
from lotwise.models.sourcing.bounds import Bounds, find_bounds
from lotwise.models.sourcing.costs import Costs, build_costs
from lotwise.models.sourcing.problem import Order, Orders, SourcingProblem

GAP = 1e-4
# A year with several suppliers can take hours to prove, so the search always has an end.
DEFAULT_TIME_LIMIT = 120.0
MAX_PERIODS_TIMES_PRICES = 20_000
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
    model.quantity = pyo.Var(slots, within=pyo.NonNegativeIntegers)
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
    _add_cover(model, costs, by_period)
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


def _add_cover(model: pyo.ConcreteModel, costs: Costs, by_period: list[list[int]]) -> None:
    """Not in the paper: a period without an order lives on stock. It tightens the bound."""
    model.cover = pyo.ConstraintList()
    need = np.append(0, costs.need)
    for first in range(len(by_period)):
        before = model.bought[first - 1] if first else 0
        for last in range(first, min(first + 6, len(by_period))):
            later = [(t, band) for t in range(first, last + 1) for band in by_period[t]]
            if later and need[last + 1] > need[first]:
                cover = sum((need[last + 1] - need[t]) * model.chosen[t, b] for t, b in later)
                model.cover.add(before + cover >= need[last + 1])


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
        model.quantity[slot].value = quantity
        model.trucks[slot].value = -(-quantity // int(costs.bands.truck_capacity[slot[1]]))


def _read(model: pyo.ConcreteModel, costs: Costs) -> Orders:
    """A binary that is 0 or 1 only within tolerance can leak units, so lots go back in band."""
    bands = costs.bands
    return tuple(
        Order(period, int(bands.supplier[band]), max(round(lot.value), int(bands.least[band])))
        for (period, band), lot in model.quantity.items()
        if model.chosen[period, band].value > 0.5
    )
