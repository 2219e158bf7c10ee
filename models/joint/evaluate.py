"""What a joint plan costs and which terms it breaks, worked out without any solver."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.result import Evaluation, Violation
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing import evaluate as alone


@dataclass(frozen=True)
class Totals:
    # [order]
    value: Floats
    units: Floats
    load: Floats
    # [budget week]
    spent: Floats


def totals(problem: JointProblem, packs: Ints) -> Totals:
    units = alone.units(problem.items, packs)
    value = units * alone.unit_prices(problem.items, packs)

    def add_up(index: Ints, amounts: Floats, size: int) -> Floats:
        return np.bincount(index[index != NONE], amounts[index != NONE], size).astype(float)

    orders = len(problem.orders.route)
    return Totals(
        add_up(problem.order, value, orders),
        add_up(problem.order, units, orders),
        add_up(problem.order, units * problem.load[:, :, None], orders),
        add_up(problem.budget_week, value, len(problem.money)),
    )


def evaluate(problem: JointProblem, packs: Ints) -> Evaluation:
    """A violation's `subject` is the index of its item, order or budget week."""
    orders, own, added = (
        problem.orders,
        alone.evaluate(problem.items, packs),
        totals(problem, packs),
    )
    placed = added.units > 0
    trucks = np.maximum(np.ceil(added.load / orders.truck_capacity - TOLERANCE), placed)
    trucks *= added.value < orders.free_value - TOLERANCE
    costs = {kind: float(cost.sum()) for kind, cost in own.costs.items()}
    costs["ordering"] += float(orders.order_cost @ placed)
    costs["trucks"] += float(orders.truck_cost @ trucks)
    excesses = own.violations | {
        "min_order_value": (orders.min_value - added.value) * placed,
        "budget": added.spent - problem.money,
    }
    violations = tuple(
        Violation(term, float(excess[index]), subject=str(index))
        for term, excess in excesses.items()
        for index in np.flatnonzero(excess > TOLERANCE)
    )
    return Evaluation(costs, violations)


def is_no_dearer(cost: float, bound: float) -> bool:
    """Rounding error aside."""
    return cost <= bound + TOLERANCE + 1e-12 * abs(cost)
