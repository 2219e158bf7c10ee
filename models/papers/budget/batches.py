"""The problem counted in whole batches, which is how every method sees it."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.papers.budget.problem import BudgetProblem


@dataclass(frozen=True)
class Batches:
    """Arrays are indexed [item], or [item, period] where a comment says so."""

    # [item, period] The least and the most that may have arrived by the end of the period.
    needed: Ints
    allowed: Ints
    price: Floats
    order_cost: Floats
    order_fee: Floats
    holding_cost: Floats
    max_orders: Ints
    # Holding on the part batches that even the latest possible deliveries leave over.
    rounding_cost: Floats

    def cost(self, plan: Ints) -> Floats:
        """[item] Equation 1."""
        early = (plan.cumsum(axis=1) - self.needed).sum(axis=1)
        orders = np.count_nonzero(plan, axis=1)
        return self.order_cost * orders + self.holding_cost * early + self.rounding_cost

    def spending(self, plan: Ints) -> Floats:
        """[item, period] The terms of equation 5."""
        return self.price[:, None] * plan + self.order_fee[:, None] * (plan > 0)


def in_batches(problem: BudgetProblem) -> Batches:
    def column(field: str) -> Floats:
        values = (getattr(item, field) for item in problem.items)
        return np.array([np.inf if value is None else value for value in values], dtype=float)

    size, holding = column("batch_size")[:, None], column("holding_cost")
    demand = column("demand").cumsum(axis=1)
    needed = np.ceil((demand - TOLERANCE) / size).clip(min=0)
    room = np.floor((demand + column("max_stock")[:, None] + TOLERANCE) / size)
    return Batches(
        needed=needed.astype(np.int64),
        allowed=np.minimum(room, needed[:, -1:]).astype(np.int64),
        price=column("unit_cost") * size[:, 0],
        order_cost=column("order_cost"),
        order_fee=column("order_fee"),
        holding_cost=holding * size[:, 0],
        max_orders=np.minimum(column("max_orders"), len(problem.budget)).astype(np.int64),
        rounding_cost=holding * (needed * size - demand).clip(min=0).sum(axis=1),
    )
