"""A sourcing plan as `lotwise solve` prints it."""

from typing import Any

from lotwise.models.papers.sourcing.evaluate import trucks, unit_price
from lotwise.models.papers.sourcing.problem import Orders, SourcingProblem


def describe(problem: SourcingProblem, orders: Orders) -> dict[str, Any]:
    lines = []
    for order in sorted(orders):
        supplier = problem.suppliers[order.supplier]
        lines.append(
            {
                "period": order.period + 1,
                "supplier": supplier.name,
                "quantity": order.quantity,
                "unit_price": unit_price(supplier, order.quantity),
                "trucks": trucks(supplier, order.quantity),
            }
        )
    return {"orders": lines}
