"""The general problem as a MIP: the readable statement of what the DP solves."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.models.common import highs
from lotwise.models.common.arrays import TOLERANCE, Floats, Ints, take
from lotwise.models.lotsizing.evaluate import evaluate, project
from lotwise.models.lotsizing.problem import UNLIMITED, LotProblem, Lots, prohibitive_cost

# Cover inequalities over more periods than this add rows and seldom tighten the bound.
_LONGEST_COVER = 26
# Where sales may be lost, the last hundredths of a percent take minutes to prove. Given a good
# plan to start from, HiGHS spends a fixed effort, and all of it on the bound.
_FROM_A_START = {
    "mip_max_nodes": 100,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def solve(problem: LotProblem, time_limit: float | None = None, start: Ints | None = None) -> Lots:
    """A MIP for each item. Floors of a prohibitive cost are constraints, if a plan keeps them."""
    items = len(problem.demand)
    packs = np.zeros(problem.most_packs.shape, np.int64)
    cost, bound = np.full((2, items), np.nan)
    timed_out = np.zeros(items, bool)
    dear = problem.floor_costs >= prohibitive_cost(problem)[:, None, None]
    binding = (dear | (problem.floor_costs == 0)).all(axis=(1, 2))
    for item in range(items):
        for keep_floors in (True, False) if binding[item] else (False,):
            model = pyo.ConcreteModel()
            add_item(model, problem, item, keep_floors)
            model.total = pyo.Objective(expr=model.cost)
            if start is not None:
                _write_packs(model, start[item])
            outcome = highs.solve(
                model,
                time_limit=time_limit,
                gap=1e-7,
                warm_start=start is not None,
                options=None if start is None else _FROM_A_START,
            )
            timed_out[item] = outcome.timed_out
            if outcome.objective is not None:
                packs[item] = read_packs(model, packs.shape[1:])
                cost[item] = outcome.objective
                bound[item] = np.nan if outcome.bound is None else outcome.bound
            if outcome.objective is not None or outcome.timed_out:
                break
    return Lots(
        packs, np.where(np.isnan(cost), cost, evaluate(problem, packs).cost), bound, timed_out
    )


def add_item(block: Any, problem: LotProblem, item: int, keep_floors: bool = False) -> None:
    """State one item on `block`.

    For each (offer, period) in `block.slots` it defines the expressions `ordered`, `units` and
    `value`, on which shared limits can be put, and `block.cost` is the item's whole cost. With
    `keep_floors`, the floors are constraints from the first possible delivery on.
    """
    one = take(problem, slice(item, item + 1))
    _lots(block, one)
    _trucks(block, one)
    _stock_balance(block, one, keep_floors)
    _expiry(block, one)
    _max_stock(block, one)
    _floors(block, one, keep_floors)
    if keep_floors:
        _cover(block, one)
    _cost(block, one)


def read_packs(block: Any, shape: tuple[int, ...]) -> Any:
    """[offer, period] The solved lots."""
    packs = np.zeros(shape, np.int64)
    for (offer, period, _), variable in block.packs.items():
        packs[offer, period] += round(variable.value or 0)
    return packs


def _write_packs(block: Any, packs: Ints) -> None:
    for key, (least, most) in block.ranges.items():
        fits = least <= packs[key[:2]] <= most
        block.packs[key].value, block.at_break[key].value = int(packs[key[:2]] * fits), int(fits)


def _periods(one: LotProblem) -> range:
    return range(one.demand.shape[1])


def _first_delivery(one: LotProblem) -> int:
    offered = (one.most_packs[0] > 0).any(axis=0)
    return int(offered.argmax()) if offered.any() else len(offered)


def _largest_lot(one: LotProblem, offer: int, period: int) -> int:
    """No lot need be larger than all later demand, or than the minimum or break that lifts it."""
    wanted = one.demand[0, period:].sum() + max(one.floors[0, period:].max(), 0)
    breaks = one.break_packs[0, offer]
    pack = one.pack_size[0, offer]
    useful = max(math.ceil(wanted / pack), one.least_packs[0, offer, period])
    useful = max(useful, breaks[breaks < UNLIMITED].max())
    room = min(one.max_stock[0, period] / pack + TOLERANCE, UNLIMITED)
    return int(min(useful, room, one.most_packs[0, offer, period]))


def _lots(block: Any, one: LotProblem) -> None:
    """A lot is whole packs within the range of one price break."""
    block.ranges = ranges = {}
    for offer, period in np.argwhere(one.most_packs[0] > 0).tolist():
        starts = [*one.break_packs[0, offer].tolist(), UNLIMITED]
        for step in range(len(starts) - 1):
            least = max(starts[step], int(one.least_packs[0, offer, period]))
            most = min(starts[step + 1] - 1, _largest_lot(one, offer, period))
            if least <= most:
                ranges[offer, period, step] = (least, most)
    steps: dict[tuple[int, int], list[tuple[int, int, int]]] = {}
    for key in ranges:
        steps.setdefault(key[:2], []).append(key)
    block.slots = pyo.Set(initialize=list(steps), dimen=2)
    block.steps = pyo.Set(initialize=list(ranges), dimen=3)
    block.packs = pyo.Var(
        block.steps, within=pyo.NonNegativeIntegers, bounds=lambda _, *k: (0, ranges[k][1])
    )
    block.at_break = pyo.Var(block.steps, within=pyo.Binary)
    block.lot_range = pyo.ConstraintList()
    for key, (least, most) in ranges.items():
        block.lot_range.add(block.packs[key] >= least * block.at_break[key])
        block.lot_range.add(block.packs[key] <= most * block.at_break[key])
    pack, price, factor = one.pack_size[0], one.unit_price[0], one.price_factor[0]
    block.ordered = pyo.Expression(
        block.slots, rule=lambda b, o, t: sum(b.at_break[k] for k in steps[o, t])
    )
    block.units = pyo.Expression(
        block.slots, rule=lambda b, o, t: sum(pack[o] * b.packs[k] for k in steps[o, t])
    )
    block.value = pyo.Expression(
        block.slots,
        rule=lambda b, o, t: sum(
            factor[o, t] * price[o, k[2]] * pack[o] * b.packs[k] for k in steps[o, t]
        ),
    )
    block.one_price = pyo.Constraint(block.slots, rule=lambda b, o, t: b.ordered[o, t] <= 1)
    block.delivered = pyo.Expression(
        _periods(one), rule=lambda b, t: sum(b.units[slot] for slot in steps if slot[1] == t)
    )


def _trucks(block: Any, one: LotProblem) -> None:
    paid = [slot for slot in block.slots if one.truck_cost[0, slot[0]] > 0]
    block.trucks = pyo.Var(paid, within=pyo.NonNegativeIntegers)
    block.truck_load = pyo.ConstraintList()
    for slot in paid:
        block.truck_load.add(block.trucks[slot] >= block.ordered[slot])
        if math.isfinite(capacity := one.truck_capacity[0, slot[0]]):
            block.truck_load.add(capacity * block.trucks[slot] >= block.units[slot])


def _most_stock(block: Any, one: LotProblem) -> float:
    """A bound for the big-M rows: all demand, all arrivals, and each offer's largest lot."""
    largest = [0.0] * one.pack_size.shape[1]
    for (offer, _, _), packs in block.packs.items():
        largest[offer] = max(largest[offer], packs.ub * one.pack_size[0, offer])
    return float(one.arrivals.sum() + one.demand.sum() + 2 * sum(largest))


def _stock_balance(block: Any, one: LotProblem, keep_floors: bool) -> None:
    """Sales are lost only when the shelf is empty: stock cannot be saved by turning buyers away."""
    periods, demand, first = _periods(one), one.demand[0], _first_delivery(one)
    block.stock = pyo.Var(periods, within=pyo.NonNegativeReals)
    block.waste = pyo.Var(periods, within=pyo.NonNegativeReals)
    block.lost = pyo.Var(periods, bounds=lambda _, t: (0, demand[t]))
    block.available = pyo.Expression(
        periods,
        rule=lambda b, t: (b.stock[t - 1] if t else 0) + one.arrivals[0, t] + b.delivered[t],
    )
    block.balance = pyo.Constraint(
        periods,
        rule=lambda b, t: b.available[t] - demand[t] + b.lost[t] == b.stock[t] + b.waste[t],
    )
    unaided, big = project(one, np.zeros_like(one.most_packs)), _most_stock(block, one)
    block.empty = pyo.Var(periods, within=pyo.Binary)
    block.lost_when_empty = pyo.ConstraintList()
    for t in periods:
        most_lost = unaided.lost[0, t]
        if keep_floors and t >= first:
            most_lost = min(most_lost, max(-one.floors[0, t].max(), 0))
        if t < first or most_lost == 0:
            block.lost[t].fix(most_lost)
        else:
            block.lost_when_empty.add(block.lost[t] <= most_lost * block.empty[t])
            block.lost_when_empty.add(block.stock[t] + block.waste[t] <= big * (1 - block.empty[t]))


def _expiry(block: Any, one: LotProblem) -> None:
    """Oldest first: the stock kept is what demand leaves, or what is still in date if less."""
    in_date = np.cumsum(one.arrivals[0] - one.expiring[0])
    last, big = one.last_period[0], _most_stock(block, one)
    block.spoils = pyo.Var(_periods(one), within=pyo.Binary)
    block.shelf_life = pyo.ConstraintList()
    for t in _periods(one):
        if one.expiring[0, t] == 0 and t not in last:
            block.waste[t].fix(0)
            continue
        fresh = in_date[t] + sum(block.delivered[u] for u in range(t + 1) if last[u] > t)
        block.shelf_life.add(block.stock[t] <= fresh)
        block.shelf_life.add(block.stock[t] >= fresh - big * (1 - block.spoils[t]))
        block.shelf_life.add(block.waste[t] <= big * block.spoils[t])


def _max_stock(block: Any, one: LotProblem) -> None:
    block.max_stock = pyo.ConstraintList()
    for offer, t in block.slots:
        if math.isfinite(limit := one.max_stock[0, t]):
            slack = _most_stock(block, one) * (1 - block.ordered[offer, t])
            block.max_stock.add(block.available[t] <= limit + TOLERANCE + slack)


def _floors(block: Any, one: LotProblem, keep_floors: bool) -> None:
    priced = [tuple(key) for key in np.argwhere(one.floor_costs[0] > 0).tolist()]
    first = _first_delivery(one)
    block.below = pyo.Var(
        priced, bounds=lambda _, t, floor: (0, 0 if keep_floors and t >= first else None)
    )
    block.floor = pyo.ConstraintList()
    for t, floor in priced:
        margin = block.stock[t] + block.waste[t] - block.lost[t]
        block.floor.add(margin + block.below[t, floor] >= one.floors[0, t, floor] - TOLERANCE / 2)


def _cover(block: Any, one: LotProblem) -> None:
    """Wagner-Whitin inequalities: what no delivery from `start` on brings must be there before.

    They turn the weak big-M link between a lot and its order into a path through the cycles. With
    one pack size and no planned loss they hold in whole packs, which is stronger still.
    """
    periods, first = len(one.demand[0]), _first_delivery(one)
    top = np.where(one.floor_costs[0] > 0, one.floors[0], -np.inf).max(axis=1)
    unaided = project(one, np.zeros_like(one.most_packs))
    packs = {one.pack_size[0, offer] for offer, _ in block.slots}
    in_packs = len(packs) == 1 and (top[first:] >= 0).all() and one.last_period[0, 0] >= periods
    total = np.zeros(periods + 1)
    if in_packs:
        pack = packs.pop()
        need = _needs(top[first:], (unaided.available - one.demand)[0, first:])
        total[first + 1 :] = np.ceil((need - TOLERANCE) / pack) * pack
    orders = [sum(block.ordered[s] for s in block.slots if s[1] == t) for t in range(periods)]
    block.cover = pyo.ConstraintList()
    for start in range(max(first, 1), periods):
        end = min(start + _LONGEST_COVER, periods)
        if in_packs:
            spare = sum(block.delivered[t] for t in range(start)) - total[start]
            steps = np.diff(total[start : end + 1])
        else:
            spare = block.stock[start - 1]
            change = one.arrivals[0, start:end] - one.demand[0, start:end]
            steps = np.diff(_needs(top[start:end], _margins_from_empty(change)), prepend=0)
        for length in np.flatnonzero(steps > TOLERANCE) + 1:
            due = np.cumsum(steps[:length][::-1])[::-1]
            covered = spare + sum(due[k] * orders[start + k] for k in range(length))
            if not pyo.is_constant(covered) and not pyo.is_fixed(covered):
                block.cover.add(covered >= due[0] - TOLERANCE)


def _margins_from_empty(change: Floats) -> Floats:
    level = np.cumsum(change)
    lost_before = np.maximum.accumulate(np.maximum(-np.concatenate([[0], level[:-1]]), 0))
    return level + lost_before


def _needs(floors: Floats, margins: Floats) -> Floats:
    """The stock to add at the start so that every floor up to each period is kept."""
    lost = np.maximum(-margins, 0)
    gaps = floors - margins
    return np.maximum.accumulate(np.where(gaps > TOLERANCE, gaps + np.cumsum(lost) - lost, 0))


def _cost(block: Any, one: LotProblem) -> None:
    days, last = np.diff(one.days[0]), len(one.demand[0]) - 1
    block.salvaged = pyo.Var(bounds=(0, one.salvage_limit[0]))
    block.salvage = pyo.Constraint(expr=block.salvaged <= block.stock[last])
    block.cost = pyo.Expression(
        expr=sum(
            one.fixed_cost[0][slot] * block.ordered[slot]
            + one.value_weight[0][slot] * block.value[slot]
            for slot in block.slots
        )
        + sum(one.truck_cost[0, offer] * trucks for (offer, _), trucks in block.trucks.items())
        + sum(
            one.holding_cost[0] * days[t] * (block.stock[t] + block.waste[t])
            + one.waste_cost[0] * block.waste[t]
            + one.salvage_value[0] * block.lost[t]
            for t in _periods(one)
        )
        + sum(one.floor_costs[0][key] * below for key, below in block.below.items())
        - one.salvage_value[0] * block.salvaged
    )
