"""Each item's best plan when money has a price in each period instead of a limit."""

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.papers.budget.batches import Batches


def cheapest_plans(items: Batches, prices: Floats) -> tuple[Ints, Floats]:
    """The plans, and their cost plus priced spending: infinite for an item that has no plan."""
    plans = np.zeros_like(items.needed)
    fixed = items.order_cost[:, None] + items.order_fee[:, None] * prices
    # A batch is charged holding up to the horizon, and refunded from the period that needs it.
    periods_left = np.arange(len(prices), 0, -1)
    unit = items.price[:, None] * prices + items.holding_cost[:, None] * periods_left
    # Once the order periods are chosen the cost is linear, so some best plan always buys up to a
    # period's need or to its stock limit. Only those levels are states.
    levels = np.sort(np.hstack((plans[:, :1], items.needed, items.allowed)))
    values = np.empty(len(plans))
    for i, plan in enumerate(plans):
        terms = levels[i], items.needed[i], items.allowed[i], fixed[i], unit[i], plan
        values[i] = _cheapest(*terms, 1, 0)
        # Counting orders multiplies the states, so it is done only where the limit binds.
        if np.count_nonzero(plan) > items.max_orders[i]:
            values[i] = _cheapest(*terms, items.max_orders[i] + 1, 1)
    return plans, values + items.rounding_cost - items.holding_cost * items.needed.sum(axis=1)


@kernel
def _cheapest(
    levels: Ints,
    needed: Ints,
    allowed: Ints,
    fixed: Floats,
    unit: Floats,
    plan: Ints,
    counts: int,
    step: int,
) -> float:
    """A shortest path over (period, orders so far, batches so far); an order counts `step`."""
    periods = len(needed)
    cost = np.full((counts, len(levels)), np.inf)
    cost[0, 0] = 0.0
    came_from = np.empty((periods, counts, len(levels)), np.int16)
    value, last = np.inf, (0, 0)
    for t in range(periods):
        for count in range(counts - 1, -1, -1):
            best, source = np.inf, 0
            for j in range(len(levels)):
                bought = best + fixed[t] + unit[t] * levels[j]
                came_from[t, count, j] = source if bought < cost[count, j] else j
                if count >= step and cost[count - step, j] - unit[t] * levels[j] < best:
                    best, source = cost[count - step, j] - unit[t] * levels[j], j
                within = needed[t] <= levels[j] <= allowed[t]
                cost[count, j] = min(cost[count, j], bought) if within else np.inf
                if t == periods - 1 and cost[count, j] < value:
                    value, last = cost[count, j], (count, j)
    count, j = last
    for t in range(periods - 1, -1, -1):
        source = came_from[t, count, j]
        plan[t] = levels[j] - levels[source]
        count, j = count - step * (source != j), source
    return value
