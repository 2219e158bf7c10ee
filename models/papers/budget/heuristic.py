"""The paper's greedy heuristic (its Algorithm 1), which never looks ahead at the budget."""

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.result import Result
from lotwise.models.papers.budget.batches import Batches, in_batches
from lotwise.models.papers.budget.problem import BudgetProblem

_NO_PROOF = "The problem may still have a plan: use method auto."


def solve(problem: BudgetProblem, time_limit: float | None = None) -> Result[Ints]:
    """One pass over the periods, so there is no search for `time_limit` to cut short."""
    return greedy_plan(in_batches(problem), np.array(problem.budget, dtype=float))


def greedy_plan(items: Batches, budget: Floats) -> Result[Ints]:
    plan = np.zeros_like(items.needed)
    ranked = by_time_between_orders(items.order_cost, items.holding_cost * items.needed[:, -1])
    for period, amount in enumerate(budget):
        bought = plan.sum(axis=1)
        plan[:, period] = (items.needed[:, period] - bought).clip(min=0)
        left = amount - items.spending(plan[:, [period]]).sum()
        if left < -TOLERANCE:
            note = f"The heuristic ran out of budget in period {period + 1}, by {-left:,.2f}."
            return Result("infeasible", note=f"{note} {_NO_PROOF}")
        for i in ranked[plan[ranked, period] > 0]:
            orders_left = items.max_orders[i] - np.count_nonzero(plan[i])
            extra = _advance(items, i, period, orders_left, left)
            plan[i, period] += extra
            left -= extra * items.price[i]
    overfull = (plan.cumsum(axis=1) > items.allowed).any()
    if overfull or (np.count_nonzero(plan, axis=1) > items.max_orders).any():
        note = f"The heuristic broke an item's {'max_stock' if overfull else 'max_orders'}."
        return Result("infeasible", note=f"{note} {_NO_PROOF}")
    return Result("feasible", plan, float(items.cost(plan).sum()))


def by_time_between_orders(order_cost: Floats, holding_of_all_demand: Floats) -> Ints:
    """Items by equation 9, the longest first."""
    return np.argsort(-order_cost / np.maximum(holding_of_all_demand, TOLERANCE), kind="stable")


def _advance(items: Batches, i: int, period: int, orders_left: int, money: float) -> int:
    """The batches of later periods to add while the cost a period falls (Silver-Meal, equation 10).

    The paper's heuristic does not heed equation 7. Here a lot also grows until the orders that are
    left can cover the rest, at the same pace and within the stock limit.
    """
    needed = items.needed[i, period:]
    least_cover = len(needed) / max(orders_left + 1, 1)
    cost, extra = items.order_cost[i], 0
    for covered in range(1, len(needed)):
        wider = needed[covered] - needed[0]
        wider_cost = cost + items.holding_cost[i] * covered * (wider - extra)
        pays = wider_cost / (covered + 1) <= cost / covered
        must = covered < least_cover or _fewest_orders(items, i, needed[0] + extra) > orders_left
        fits = needed[covered] <= items.allowed[i, period] and wider * items.price[i] <= money
        if not (fits and (pays or must)):
            break
        cost, extra = wider_cost, int(wider)
    return extra


def _fewest_orders(items: Batches, i: int, bought: int) -> int:
    """How many more orders the item needs if each one fills the shelf."""
    orders = 0
    for needed, allowed in zip(items.needed[i].tolist(), items.allowed[i].tolist(), strict=True):
        if needed > bought:
            orders, bought = orders + 1, allowed
    return orders
