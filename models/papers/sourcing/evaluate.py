"""Price any sourcing plan by the paper's equations 1 to 5, without the solvers' tables."""

import math
from collections import Counter

from lotwise.models.common.arrays import TOLERANCE
from lotwise.models.common.result import Evaluation, Violation
from lotwise.models.papers.sourcing.problem import Orders, SourcingProblem, Supplier


def unit_price(supplier: Supplier, quantity: int) -> float | None:
    """The price of the highest break that `quantity` reaches, if it reaches one."""
    reached = [price for price in supplier.prices if price.min_quantity <= quantity]
    return max(reached, key=lambda price: price.min_quantity).unit_price if reached else None


def trucks(supplier: Supplier, quantity: int) -> int:
    return math.ceil(quantity / supplier.truck_capacity) if supplier.truck_capacity else 1


def evaluate(problem: SourcingProblem, orders: Orders) -> Evaluation:
    costs = dict.fromkeys(["ordering", "purchase", "transport", "holding", "shortage"], 0.0)
    violations = []
    for (period, index), count in Counter((o.period, o.supplier) for o in orders).items():
        if count > 1:
            name = problem.suppliers[index].name
            violations.append(Violation("one_order_a_period", count - 1, period, name))
    for order in orders:
        supplier = problem.suppliers[order.supplier]
        price = unit_price(supplier, order.quantity)
        if price is None:
            short = min(price.min_quantity for price in supplier.prices) - order.quantity
            violations.append(Violation("min_quantity", short, order.period, supplier.name))
        costs["ordering"] += supplier.order_cost
        costs["purchase"] += (price or 0.0) * order.quantity
        costs["transport"] += supplier.truck_cost * trucks(supplier, order.quantity)

    for period in range(len(problem.mean)):
        bought = sum(order.quantity for order in orders if order.period <= period)
        left = bought - math.fsum(problem.mean[: period + 1])
        pooled_sd = math.hypot(*problem.sd[: period + 1])
        shortage = _expected_shortage(left, pooled_sd)
        costs["shortage"] += problem.shortage_cost * shortage
        costs["holding"] += problem.holding_cost * (left + shortage)
        if (unsafe := problem.z * pooled_sd - left) > 2 * TOLERANCE + 1e-13 * bought:
            violations.append(Violation("service_level", unsafe, period))
    return Evaluation(costs, tuple(violations))


def _expected_shortage(left: float, sd: float) -> float:
    if sd == 0:
        return max(0.0, -left)
    z = left / sd
    return sd * math.exp(-z * z / 2) / math.sqrt(math.tau) - left * math.erfc(z / math.sqrt(2)) / 2
