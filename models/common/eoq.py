"""The economic order quantity (Harris, 1913). Holding and demand are for the same unit of time."""

import numpy as np

from lotwise.models.common.arrays import Floats


def economic_lot(
    order_cost: Floats | float, holding_cost: Floats | float, rate: Floats | float
) -> Floats:
    """Q = sqrt(2 K d / h), for an order cost K, a unit's holding cost h and a demand rate d.

    With K = 8, h = 0.225 and d = 1,300 it is 304. Free holding sets no practical limit.
    """
    return np.sqrt(2 * order_cost * rate / np.maximum(holding_cost, 1e-12))


def economic_cycle(order_cost: Floats | float, holding_of_demand: Floats | float) -> Floats:
    """T = Q / d, how long that lot lasts. `holding_of_demand` is h d, over all that is ordered."""
    return economic_lot(order_cost, holding_of_demand, 1.0)
