"""Price any plan by equation 1, and list the constraints that it breaks."""

from collections.abc import Iterator

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.result import Evaluation, Violation
from lotwise.models.papers.budget.problem import BudgetProblem, Item


def evaluate(problem: BudgetProblem, plan: Ints) -> Evaluation:
    ordering = holding = 0.0
    spent = np.zeros(len(problem.budget))
    violations: list[Violation] = []
    for item, batches in zip(problem.items, plan, strict=True):
        stock = np.cumsum(batches * item.batch_size - np.array(item.demand))
        ordering += item.order_cost * np.count_nonzero(batches)
        holding += item.holding_cost * stock.clip(min=0).sum()
        spent += batches * item.batch_size * item.unit_cost + item.order_fee * (batches > 0)
        violations += _item_violations(item, batches, stock)
    budget = np.array(problem.budget)
    violations += _excesses("budget", spent - budget, None, TOLERANCE + 1e-9 * budget)
    return Evaluation({"ordering": float(ordering), "holding": float(holding)}, tuple(violations))


def _item_violations(item: Item, batches: Ints, stock: Floats) -> Iterator[Violation]:
    yield from _excesses("whole_batches", abs(batches - np.rint(batches).clip(min=0)), item.name)
    yield from _excesses("demand", -stock, item.name)
    if item.max_stock is not None:
        yield from _excesses("max_stock", stock - item.max_stock, item.name)
    if item.max_orders is not None and (extra := np.count_nonzero(batches) - item.max_orders) > 0:
        yield Violation("max_orders", float(extra), subject=item.name)


def _excesses(
    term: str, excess: Floats, subject: str | None, allowed: float | Floats = 2 * TOLERANCE
) -> Iterator[Violation]:
    for period in np.flatnonzero(excess > allowed):
        yield Violation(term, float(excess[period]), int(period), subject)
