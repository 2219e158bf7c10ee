"""A forward search over delivery dates that counts the stock carried from cycle to cycle."""

import math
import time
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats
from lotwise.models.common.result import Result
from lotwise.models.papers.perishable.paths import COARSE, FINE, Lattice, Shortfall, follow
from lotwise.models.papers.perishable.problem import PerishableProblem, Plan

# How many partial plans are extended from each period.
BEAM = 4
# Plans are ranked with their stock at this share of its cost, since some of it will not be sold.
_STOCK_WORTH = 0.7


@dataclass(frozen=True)
class _Partial:
    """A plan up to some period, whose last lot comes in period `start`."""

    before: "_Partial | None"
    start: int
    lot: int
    cost: float
    mean_stock: float


_NOTHING = _Partial(None, 0, 0, 0.0, 0.0)


def solve(problem: PerishableProblem, time_limit: float | None = None) -> Result[Plan]:
    """Choose the dates on a few thousand paths, then size their lots on eight times as many."""
    started, periods = time.perf_counter(), len(problem.mean)
    if not any(problem.mean):
        return Result("optimal", Plan((0,) * periods), 0.0, 0.0)
    dates, timed_out = _search(problem, started + (time_limit or math.inf))
    best = _NOTHING
    stock: Floats = np.zeros(FINE.paths)
    for start, end in pairwise([*dates, periods]):
        demand = _demand(problem, FINE, start, end)
        ((best, stock),) = _extend(problem, demand, best, stock, start, [end])
    plan = Plan(tuple(map(int, _lots(best, 0, periods))))
    return Result("feasible", plan, best.cost, None, time.perf_counter() - started, timed_out)


def _search(problem: PerishableProblem, deadline: float) -> tuple[list[int], bool]:
    """Linear in the horizon. Past the deadline, only the best partial plan is extended."""
    periods, cycles = len(problem.mean), list(problem.cycles())
    worth = _STOCK_WORTH * problem.unit_cost
    reaching: dict[int, list[tuple[_Partial, Floats]]] = {}
    reaching[cycles[0][0]] = [(_NOTHING, np.zeros(COARSE.paths))]
    for start, ends in cycles:
        timed_out = time.perf_counter() > deadline
        demand = _demand(problem, COARSE, start, ends[-1])
        for partial, stock in reaching.pop(start)[: 1 if timed_out else BEAM]:
            extended = _extend(problem, demand, partial, stock, start, ends)
            for end, longer in zip(ends, extended, strict=True):
                rivals = [*reaching.get(end, []), longer]
                rivals.sort(key=lambda r: r[0].cost - worth * r[0].mean_stock * (end < periods))
                reaching[end] = rivals[:BEAM]
    return np.flatnonzero(_lots(reaching[periods][0][0], 0, periods)).tolist(), timed_out


def _demand(problem: PerishableProblem, lattice: Lattice, start: int, end: int) -> Floats:
    """[period, path] Normal, and never negative."""
    noise = lattice.normal_slices[lattice.ranks(range(start, end), seed=0)]
    mean, sd = np.array([problem.mean[start:end], problem.spread[start:end]])[..., None]
    return np.maximum(mean + sd * noise, 0.0)


def _lots(partial: _Partial | None, first: int, end: int) -> Floats:
    """The plan's lots in the periods from `first`, which may be negative, up to `end`."""
    lots = np.zeros(end - first)
    while partial is not None and partial.start >= first:
        lots[partial.start - first] += partial.lot
        partial = partial.before
    return lots


def _extend(
    problem: PerishableProblem,
    demand: Floats,
    partial: _Partial,
    stock: Floats,
    start: int,
    ends: list[int],
) -> list[tuple[_Partial, Floats]]:
    """Add a lot in period `start` for each of `ends`: the longer plan, and its stock on each path.

    Older stock is sold first, so its course is the same whatever the new lot's size.
    """
    life, length = min(problem.shelf_life, len(problem.mean) + 1), len(demand)
    expiring = _lots(partial, start - life + 1, start + length)
    in_date = expiring.sum() - np.cumsum(expiring[:length])
    old = follow(stock, demand, np.zeros(length), in_date)
    shortfalls = [Shortfall(unmet) for unmet in old.lost[:life]]
    # Periods without demand may stretch a cycle past the lot's last day.
    lasts = [min(end - start, life) - 1 for end in ends]
    allowed = [(1 - problem.fill_rate) * sum(problem.mean[start:end]) for end in ends]
    sizes = [shortfalls[last].lot_for(loss) for last, loss in zip(lasts, allowed, strict=True)]
    lots = np.maximum(np.ceil(np.array(sizes) - TOLERANCE), 1)

    old_cost = np.cumsum(
        problem.holding_cost * old.carried.mean(axis=1)
        + problem.waste_cost * old.waste.mean(axis=1)
    )
    rates = np.where(
        np.arange(len(shortfalls)) < life - 1, problem.holding_cost, problem.waste_cost
    )
    unsold = lots - np.array([shortfall.sold_from(lots) for shortfall in shortfalls])
    new_cost = np.cumsum(rates[:, None] * unsold, axis=0)[lasts, np.arange(len(ends))]
    extended = []
    for end, last, lot, keeping in zip(ends, lasts, lots, new_cost, strict=True):
        left = old.carried[last] + np.maximum(lot - old.lost[last], 0.0) * (end - start < life)
        cost = problem.order_cost + problem.unit_cost * lot + old_cost[last] + keeping
        longer = _Partial(partial, start, int(lot), partial.cost + float(cost), float(left.mean()))
        extended.append((longer, left))
    return extended
