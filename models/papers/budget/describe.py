"""A plan as `lotwise solve` prints it."""

from typing import Any

import numpy as np

from lotwise.models.common.arrays import Ints
from lotwise.models.papers.budget.problem import BudgetProblem


def describe(problem: BudgetProblem, plan: Ints) -> dict[str, Any]:
    orders = [
        {
            "item": item.name,
            "period": int(period) + 1,
            "order_period": int(period) + 1 - item.lead_time,
            "quantity": round(int(batches[period]) * item.batch_size, 9),
        }
        for item, batches in zip(problem.items, plan, strict=True)
        for period in np.flatnonzero(batches)
    ]
    return {"orders": sorted(orders, key=lambda order: order["period"])}
