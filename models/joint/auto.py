"""The coordinating mechanism: a schedule of orders or prices, and then exchange.

1. A supplier's order dates are a shortest path (`schedule`). If no other term binds, that is all.
   Items with several sources start instead from prices on the shared terms, which also give the
   bound. The prices of money come from column generation, where the items' floors are firm.
2. Goods are exchanged between lots and orders, at exact cost, under simulated annealing. Meanwhile
   the price of overspending rises in every week that is over budget, so the least harmful savings
   are made first.
3. Each item is planned again at the margin of the others, and what improves the whole is adopted.
"""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Ints
from lotwise.models.common.result import Result, Status
from lotwise.models.joint import annealing, prices, schedule
from lotwise.models.joint.evaluate import evaluate, is_no_dearer, totals
from lotwise.models.joint.parts import (
    as_single_items,
    by_lot,
    money_for,
    part,
    sharing_orders,
    with_main_sources,
    without_budgets,
)
from lotwise.models.joint.problem import JointProblem
from lotwise.models.joint.state import lots_in_time
from lotwise.models.lotsizing import dp

# In lots that could be bought. A tiny problem is searched in full whatever its schedule, and a
# small one unless that is settled.
_TINY_PROBLEM, _SMALL_PROBLEM = 40, 260
_FIRM_FLOORS = 2
# Up to this many items, whole lots are too large a part of the budget for prices to settle it.
_SMALL_GROUP = 60


def solve(problem: JointProblem, unlimited: Result[Ints] | None = None) -> Result[Ints]:
    """A plan that breaks no term. Buying nothing is one, so there always is a plan."""
    unlimited = unlimited or solve_unlimited(problem)
    assert unlimited.plan is not None
    if (totals(problem, unlimited.plan).spent <= problem.money + TOLERANCE).all():
        return unlimited
    start, too_dear = unlimited.plan, money_for(problem) < problem.orders.min_value - TOLERANCE
    if too_dear.any():
        most_packs = problem.items.most_packs * (by_lot(too_dear, problem.order) == 0)
        problem = replace(problem, items=replace(problem.items, most_packs=most_packs))
        start = prices.shared_out(problem).packs
    found = []
    # A staircase of floors is too slow to plan again at every round of prices.
    if problem.items.floors.shape[2] <= _FIRM_FLOORS:
        found.append(annealing.from_prices(problem))
        start = start if len(problem.orders.route) else found[0][0]
    if not found or len(problem.orders.route) or len(start) <= _SMALL_GROUP:
        found.append(annealing.best_of_searches(problem, start))
    packs, cost = min(found, key=lambda plan: round(plan[1], 5))
    return _result(packs, cost, unlimited.bound)


def solve_unlimited(problem: JointProblem, with_bound: bool = True) -> Result[Ints]:
    """The plan with no limit on money, in which only orders tie items together."""
    problem = without_budgets(problem)
    packs, cost, bound = np.zeros(problem.order.shape, np.int64), 0.0, 0.0
    for rows in sharing_orders(problem):
        some = part(problem, rows)
        # Exactly as if there were no group, so that a budget which cannot bind changes no order.
        if (apart := as_single_items(some)) is not None:
            lots = dp.solve(apart)
            packs[rows], found = lots.packs, evaluate(some, lots.packs).cost
            bound += prices.bound_of(apart, lots)
        else:
            solver = _from_schedule if schedule.applies(some) else _from_shares
            packs[rows], found = solver(some)
            bound += prices.lower_bound(some) if with_bound else 0.0
        cost += found
    return _result(packs, cost, bound if with_bound else None)


def _from_schedule(problem: JointProblem) -> tuple[Ints, float]:
    first = schedule.solve(problem)
    lots = np.count_nonzero(lots_in_time(problem.items))
    if first.settled and lots > _TINY_PROBLEM:
        return first.packs, first.cost
    if lots <= _SMALL_PROBLEM:
        return annealing.best_of_searches(problem, first.packs)
    return _polished(problem, first.packs)


def _from_shares(problem: JointProblem) -> tuple[Ints, float]:
    """For items with several sources. Prices choose among them, and each route gets a schedule."""
    start = prices.shared_out(problem)
    checked = evaluate(problem, start.packs)
    if not checked.violations and is_no_dearer(checked.cost, float(start.cost.sum())):
        return start.packs, checked.cost
    if np.count_nonzero(lots_in_time(problem.items)) <= 2 * _SMALL_PROBLEM:
        return annealing.best_of_searches(problem, start.packs)
    packs, one_each = start.packs.copy(), with_main_sources(problem, start.packs)
    for rows in sharing_orders(one_each):
        if schedule.applies(some := part(one_each, rows)):
            packs[rows] = schedule.solve(some).packs
    return _polished(problem, packs)


def _polished(problem: JointProblem, scheduled: Ints) -> tuple[Ints, float]:
    """The schedule after a short search. If that breaks a firm floor, the items' own dates too.

    A schedule knows no limit on a lot, so its orders can be too far apart for one item. A short
    search cannot fill a whole new order to its minimum.
    """
    packs, cost = annealing.polish(problem, scheduled)
    # Only a firm floor is dear enough to outweigh all the other costs.
    if 2 * evaluate(problem, packs).costs["shortage"] <= cost:
        return packs, cost
    own_dates = annealing.mended(problem, prices.shared_out(problem).packs)
    return min((packs, cost), annealing.polish(problem, own_dates), key=lambda x: round(x[1], 5))


def _result(packs: Ints, cost: float, bound: float | None) -> Result[Ints]:
    if bound is None:
        return Result("feasible", packs, cost)
    status: Status = "optimal" if is_no_dearer(cost, bound) else "feasible"
    return Result(status, packs, cost, min(bound, cost))
