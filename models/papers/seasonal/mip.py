"""The seasonal model as a MIP: one unit of flow through the cycles, with no big M."""

import time
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from lotwise.models.common import highs
from lotwise.models.common.arrays import Flags
from lotwise.models.common.fields import TooLargeForMethod
from lotwise.models.common.result import Result
from lotwise.models.papers.seasonal import dp
from lotwise.models.papers.seasonal.cycles import NO_PATH, Cycles, build_cycles
from lotwise.models.papers.seasonal.problem import Lots, SeasonalProblem

MAX_WEEKS = 260


def solve(problem: SeasonalProblem, time_limit: float | None = None) -> Result[Lots]:
    started = time.perf_counter()
    if len(problem.mean) > MAX_WEEKS:
        raise TooLargeForMethod("mean", f"is past the limit of {MAX_WEEKS} weeks for mip; use dp")
    cycles = build_cycles(problem)
    usable = _reachable(cycles)
    if not usable[:, -1].any():
        return NO_PATH
    model = _build(cycles, usable)
    outcome = highs.solve(model, time_limit=time_limit, gap=1e-9)
    if outcome.objective is None:
        note = "HiGHS stopped without a plan, so this one is from dp."
        return replace(dp.solve(problem), timed_out=outcome.timed_out, note=note)
    path = [cycle for cycle in model.used if model.used[cycle].value > 0.5]
    cost = float(sum(cycles.cost[cycle] for cycle in path))
    seconds = time.perf_counter() - started
    return Result(
        outcome.status, cycles.lots(path), cost, outcome.bound, seconds, outcome.timed_out
    )


def _reachable(cycles: Cycles) -> Flags:
    """The cycles that some plan can reach. `max_lot` rules out most of the long ones."""
    usable = np.zeros(cycles.cost.shape, dtype=bool)
    usable[0, cycles.first] = True
    for start in range(cycles.first, cycles.weeks):
        usable[start, start + 1 :] = usable[: start + 1, start] @ cycles.may_follow(start)
    return usable


def _build(cycles: Cycles, usable: Flags) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.used = pyo.Var(
        [tuple(cycle) for cycle in np.argwhere(usable).tolist()], within=pyo.Binary
    )
    used = model.used
    model.cost = pyo.Objective(expr=sum(cycles.cost[cycle] * used[cycle] for cycle in used))
    model.initial_stock_first = pyo.Constraint(expr=used[0, cycles.first] == 1)
    model.one_cycle_follows = pyo.ConstraintList()
    model.lot_in_range = pyo.ConstraintList()
    for week in range(cycles.first, cycles.weeks):
        starts = np.flatnonzero(usable[: week + 1, week])
        if not len(starts):
            continue
        ends = (week + 1 + np.flatnonzero(usable[week, week + 1 :])).tolist()
        ending = sum(used[start, week] for start in starts.tolist())
        model.one_cycle_follows.add(ending == sum(used[week, end] for end in ends))
        may_follow = cycles.may_follow(week)[starts]
        for end in ends:
            if barred := starts[~may_follow[:, end - week - 1]].tolist():
                model.lot_in_range.add(used[week, end] + sum(used[s, week] for s in barred) <= 1)
    return model
