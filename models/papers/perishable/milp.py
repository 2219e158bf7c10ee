"""The paper's MILP: each lot is its cycle's LevelQ, and the stock follows mean demand."""

import time

import numpy as np
import pyomo.environ as pyo

from lotwise.models.common import highs
from lotwise.models.common.result import Result, Status
from lotwise.models.papers.perishable.levels import level_table
from lotwise.models.papers.perishable.paths import follow
from lotwise.models.papers.perishable.problem import PerishableProblem, Plan

Levels = dict[tuple[int, int], int]
DEFAULT_TIME_LIMIT = 120.0


def solve(problem: PerishableProblem, time_limit: float | None = None) -> Result[Plan]:
    started = time.perf_counter()
    levels = level_table(problem)
    if not levels:
        return Result("optimal", Plan((0,) * len(problem.mean), "mean_demand"), 0.0, 0.0)
    model = _build(problem, levels)
    outcome = highs.solve(model, time_limit=time_limit or DEFAULT_TIME_LIMIT, gap=1e-9)
    status: Status
    if outcome.objective is None:
        used = [(start, ends[0]) for start, ends in problem.cycles()]
        status, note = "feasible", "HiGHS stopped without a plan, so this one orders every period."
    else:
        used = [cycle for cycle in levels if model.used[cycle].value > 0.5]
        status, note = outcome.status, ""
    lots = [0] * len(problem.mean)
    for start, end in used:
        lots[start] = levels[start, end]
    plan, cost = Plan(tuple(lots), "mean_demand"), _cost(problem, lots)
    bound = max(outcome.bound or 0.0, 0.0)
    return Result(status, plan, cost, bound, time.perf_counter() - started, outcome.timed_out, note)


def _build(problem: PerishableProblem, levels: Levels) -> pyo.ConcreteModel:
    periods = range(len(problem.mean))
    model = pyo.ConcreteModel()
    model.used = pyo.Var(list(levels), within=pyo.Binary)
    for name in ("lot", "carried", "waste", "lost"):
        model.add_component(name, pyo.Var(periods, within=pyo.NonNegativeReals))
    model.cost = pyo.Objective(
        expr=problem.order_cost * sum(model.used.values())
        + problem.unit_cost * sum(model.lot.values())
        + problem.holding_cost * sum(model.carried.values())
        + problem.waste_cost * sum(model.waste.values())
    )
    _add_cycles(model, problem, levels)
    _add_oldest_first(model, problem, levels)
    return model


def _add_cycles(model: pyo.ConcreteModel, problem: PerishableProblem, levels: Levels) -> None:
    """Equations 15 to 22, as one unit of flow through the cycles."""
    ends_of = dict(problem.cycles())
    arriving: dict[int, list[pyo.Var | int]] = {min(ends_of): [1]}
    model.one_cycle_follows = pyo.ConstraintList()
    model.lot_is_level = pyo.ConstraintList()
    for start in model.lot:
        ends = ends_of.get(start, [])
        level = sum(levels[start, end] * model.used[start, end] for end in ends)
        model.lot_is_level.add(model.lot[start] == level)
        if ends:
            leaving = sum(model.used[start, end] for end in ends)
            model.one_cycle_follows.add(leaving == sum(arriving[start]))
        for end in ends:
            arriving.setdefault(end, []).append(model.used[start, end])


def _add_oldest_first(model: pyo.ConcreteModel, problem: PerishableProblem, levels: Levels) -> None:
    """Equations 23 to 29. Nothing is wasted unless all newer stock is untouched."""
    periods, life = range(len(problem.mean)), problem.shelf_life
    largest = [0] * len(periods)
    for (start, _), level in levels.items():
        largest[start] = max(largest[start], level)
    model.wasting = pyo.Var(periods, within=pyo.Binary)
    model.sold_out = pyo.Var(periods, within=pyo.Binary)
    model.balance = pyo.ConstraintList()
    model.oldest_first = pyo.ConstraintList()
    model.lost_only_when_empty = pyo.ConstraintList()
    for t, demand in enumerate(problem.mean):
        carried, waste, lost = model.carried[t], model.waste[t], model.lost[t]
        before = model.carried[t - 1] if t else 0
        model.balance.add(before + model.lot[t] - demand + lost == carried + waste)
        newer = range(max(t - life + 2, 0), t + 1)
        in_date, most_in_date = sum(model.lot[u] for u in newer), sum(largest[u] for u in newer)
        most_waste = largest[t - life + 1] if t >= life - 1 else 0
        model.oldest_first.add(carried <= in_date)
        model.oldest_first.add(waste <= most_waste * model.wasting[t])
        model.oldest_first.add(carried >= in_date - most_in_date * (1 - model.wasting[t]))
        room = (most_in_date + most_waste) * (1 - model.sold_out[t])
        model.lost_only_when_empty.add(carried + waste <= room)
        model.lost_only_when_empty.add(lost <= demand * model.sold_out[t])


def _cost(problem: PerishableProblem, lots: list[int]) -> float:
    """Equation 14. Short of the optimum, HiGHS's own figure can include slack."""
    in_date = [sum(lots[max(t - problem.shelf_life + 2, 0) : t + 1]) for t in range(len(lots))]
    course = follow(np.zeros(1), np.c_[list(problem.mean)], np.array(lots), np.array(in_date))
    keeping = problem.holding_cost * course.carried.sum() + problem.waste_cost * course.waste.sum()
    return float(
        problem.order_cost * np.count_nonzero(lots) + problem.unit_cost * sum(lots) + keeping
    )
