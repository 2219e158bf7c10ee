"""A plan and a proven bound at any size: fix what the relaxation has settled, and solve the rest.

A basic solution of the relaxation blends plans for no more items than there are periods. Those,
and the items that can give way most cheaply, form a core for the MIP. The core doubles until the
gap is small or the work allowed is done.
"""

import time
from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints, take
from lotwise.models.common.result import Result
from lotwise.models.papers.budget import mip
from lotwise.models.papers.budget.batches import Batches, in_batches
from lotwise.models.papers.budget.problem import BudgetProblem
from lotwise.models.papers.budget.relaxation import Relaxation, relax

_FIRST_CORE = 32
# Past this size the core grows only for want of any plan.
_LARGEST_CORE = 64
_GOOD_GAP = 5e-4
# Where one lot is a large share of the budget, the last fractions of a per cent take minutes.
_WHOLE_MIP_GAP = 3e-3
# Small enough for the MIP to be solved exactly.
_TINY_ITEM_PERIODS = 100
_MOST_NODES = 2_000


def solve(problem: BudgetProblem, time_limit: float | None = None) -> Result[Ints]:
    deadline = time.monotonic() + (np.inf if time_limit is None else time_limit)
    items, budget = in_batches(problem), np.array(problem.budget, dtype=float)
    relaxed = relax(items, budget, deadline)
    if relaxed.bound == np.inf:
        return Result("infeasible", note=_why_no_plan(problem, items, budget))
    best: Result[Ints] = Result("infeasible")
    if (items.spending(relaxed.plan).sum(axis=0) <= budget + TOLERANCE).all():
        best = Result(
            "feasible", relaxed.plan, float(items.cost(relaxed.plan).sum()), relaxed.bound
        )
    ranked = np.lexsort((relaxed.regret, relaxed.share > 1 - TOLERANCE))
    size = _FIRST_CORE
    while best.gap is None or (best.gap > _GOOD_GAP and size <= _LARGEST_CORE):
        if time.monotonic() > deadline:
            best = replace(best, timed_out=True, note="" if best.cost else mip.OUT_OF_TIME)
            break
        found = _solve_core(items, budget, relaxed, np.sort(ranked[:size]), deadline)
        if best.cost is None or (found.cost is not None and found.cost <= best.cost):
            best = found
        best = replace(best, timed_out=found.timed_out)
        if size >= len(ranked):
            break
        size *= 2
    return mip.or_greedy(items, budget, best, relaxed.bound)


def _solve_core(
    items: Batches, budget: Floats, relaxed: Relaxation, core: Ints, deadline: float
) -> Result[Ints]:
    """The best plan in which only the items of `core` differ from the relaxation's."""
    plan = relaxed.plan.copy()
    plan[core] = 0
    left = budget - items.spending(plan).sum(axis=0)
    seconds = None if deadline == np.inf else deadline - time.monotonic()
    part = take(items, core)
    if len(core) == len(plan):
        gap = 1e-6 if plan.size <= _TINY_ITEM_PERIODS else _WHOLE_MIP_GAP
        found = mip.solve_batches(part, left, seconds, gap, mip_max_nodes=_MOST_NODES)
        if found.plan is None and not found.timed_out:
            # Only a finished search may say that there is no plan.
            found = mip.solve_batches(part, left, seconds, gap, mip_max_improving_sols=1)
        if found.plan is None:
            return found
        return replace(found, status="feasible", bound=max(found.bound or 0.0, relaxed.bound))
    allowed = _GOOD_GAP / 2 * relaxed.bound
    found = mip.solve_batches(part, left, seconds, 0, mip_abs_gap=allowed, mip_max_nodes=100)
    if found.plan is None:
        return found
    plan[core] = found.plan
    cost = float(items.cost(plan).sum())
    return Result("feasible", plan, cost, relaxed.bound, timed_out=found.timed_out)


def _why_no_plan(problem: BudgetProblem, items: Batches, budget: Floats) -> str:
    if (overfull := (items.needed > items.allowed).any(axis=1)).any():
        name = problem.items[int(overfull.argmax())].name
        return f"Whole batches of {name} cannot meet its demand within its max_stock."
    short = items.price @ items.needed + items.order_fee @ (items.needed > 0) - budget.cumsum()
    if short.max() > TOLERANCE:
        period = int(short.argmax())
        return f"Demand up to period {period + 1} needs at least {short[period]:,.2f} more budget."
    return mip.NO_PLAN
