"""The warehouses, and how much of the safety stock they leave to their shops.

A unit serves customers only at a shop, so a warehouse that holds as dearly as its shops should
often run empty. Its shops' levels are then searched with transfers that are sometimes cut.
"""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.policy import constants as c
from lotwise.models.policy.demand import Demand


@dataclass(frozen=True)
class Warehouses:
    """Arrays are indexed [warehouse]. Runs count from 0 for today's."""

    # [run] Goods that are in by the run's transfers, less its own sales until the next.
    supply: Floats
    # The first run whose transfers a purchase made today can serve, and one made by a later run.
    first_run: Ints
    next_run: Ints

    @property
    def window(self) -> Ints:
        """The runs whose sales will move the last transfers of a purchase."""
        return np.maximum(self.next_run - 1, 1)


def service_level(holding_cost: Floats, at_dearest_shop: Floats, at_least: Floats) -> Floats:
    """The chance of shipping all that is asked: a newsvendor's balance of the two holding costs."""
    lacking = c.UNITS_AT_A_SHOP * at_dearest_shop
    level = np.maximum(lacking / (lacking + holding_cost), at_least)
    return level.clip(*c.WAREHOUSE_SERVICE)


def common_sd(demand: Demand, variance: Floats) -> Floats:
    """[shop, span] The part of an error that lasts, and is taken to be common to all the shops."""
    return np.sqrt(variance * demand.correlation(np.full(len(variance), 7.0)).clip(0)[:, None])


def pooled(variance: Floats, common: Floats, warehouse: Ints) -> Floats:
    """[warehouse, span] The variance of a total over its shops."""
    return total(variance - common**2, warehouse) + total(common, warehouse) ** 2


def total(values: Floats, warehouse: Ints) -> Floats:
    """[warehouse, ...] From [shop, ...]."""
    sums = np.zeros((warehouse.max() + 1, *values.shape[1:]))
    np.add.at(sums, warehouse, values)
    return sums


def cut_sd(demand: Demand, warehouse: Ints, window_days: Ints) -> Floats:
    """[shop] Its share of the error that its warehouse must cover. Shares go by the shops' sds."""
    end = window_days[warehouse, None]
    variance = demand.variance(0 * end, end)
    together = np.sqrt(pooled(variance, common_sd(demand, variance), warehouse).clip(0))
    apart = np.maximum(total(np.sqrt(variance), warehouse), 1e-12)
    return (np.sqrt(variance) * (together / apart)[warehouse])[:, 0]


def outflow_variance(in_window: Floats, warehouses: Warehouses) -> Floats:
    """[warehouse, run] Variances that add up to `in_window`, that of a purchase's transfers.

    A shop that orders early does not order again, so a sum of runs varies far less than they do.
    The runs that today's purchase must cover get the exact steps; later ones, an even share.
    """
    run = np.arange(in_window.shape[1])
    in_reach = in_window.round(9) * (run >= warehouses.first_run[:, None])
    steps = np.diff(np.maximum.accumulate(in_reach, axis=1), prepend=0.0)
    later = in_reach / (warehouses.window[:, None] + 1)
    return np.where(run < warehouses.next_run[:, None], steps, later)
