"""The warehouses, and how much of the safety stock they leave to their shops.

A unit serves customers only at a shop, so a warehouse that holds as dearly as its shops should
often run empty. Its shops then carry enough to bridge those weeks.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.normal import expected_shortage, shortage_chance
from lotwise.models.forecasting.distribution import Distribution
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.network.shops import Levels, Shops

# A unit that the warehouse lacks costs about as much as this many more held at a shop.
_UNITS_AT_A_SHOP = 2
_LEAST_SERVICE, _MOST_SERVICE = 0.5, 0.999
_ONE, _TINY = np.ones(1), 1e-12


@dataclass(frozen=True)
class Warehouses:
    """Arrays are indexed [warehouse]."""

    # [week] Goods that are in by the week's transfers, less its own sales in that week.
    supply: Floats
    # The first week whose transfers a purchase made today can serve, and one made by a later run.
    first_week: Ints
    next_week: Ints
    # The chance of shipping all that is asked in the last week before a delivery.
    service_level: Floats
    # The weeks that a purchase lasts.
    cycle_weeks: Floats

    @property
    def window(self) -> Ints:
        """[warehouse, 1] The weeks of sales that will move the last transfers of a purchase."""
        return np.maximum(self.next_week - 1, 1)[:, None]


def service_level(shops: Shops, holding_cost: Floats, at_least: Floats) -> Floats:
    """[warehouse] The newsvendor's balance of its own holding cost and its shops'."""
    first = shops.first_of_warehouse
    lacking = _UNITS_AT_A_SHOP * np.maximum.reduceat(shops.holding_cost, first)
    level = np.maximum(lacking / (lacking + holding_cost), at_least)
    return level.clip(_LEAST_SERVICE, _MOST_SERVICE)


def pooled_variance(shops: Shops, forecast: Forecast, span: Distribution) -> Floats:
    """[warehouse, week] Of all its shops' demand. An error that lasts is common to them all."""
    first = shops.first_of_warehouse
    common = np.where(span.normal, 0.0, span.sd * np.sqrt(forecast.correlation.clip(0))[:, None])
    return np.add.reduceat(span.variance - common**2, first) + np.add.reduceat(common, first) ** 2


def with_bridging_stock(
    levels: Levels, sd: Floats, shops: Shops, warehouses: Warehouses, forecast: Forecast, today: int
) -> Levels:
    """`levels`, which cover an error of `sd` [shop, week], raised to cover short transfers too."""
    mean, square = _shortfall(shops, warehouses, forecast, today)
    # A cut in a large lot only brings the next one forward.
    felt = levels.demand / np.maximum(levels.demand + 2 * levels.gap, _TINY)
    # The margin that keeps the expected loss as it is grows with the sd at the normal hazard rate.
    k = (levels.safety_stock / np.maximum(sd, _TINY)).clip(-3, 4)
    hazard = k + expected_shortage(k, _ONE) / shortage_chance(k, _ONE)
    more = felt * mean + hazard * (np.sqrt(sd**2 + felt * square) - sd)
    return replace(levels, safety_stock=(levels.safety_stock + more * (sd > 0)).round(9))


def _shortfall(
    shops: Shops, warehouses: Warehouses, forecast: Forecast, today: int
) -> tuple[Floats, Floats]:
    """[shop, week] The mean and mean square of what it is not sent. Shares go by the shops' sds."""
    start = np.broadcast_to(7 * np.arange(shops.reviews.shape[1]), shops.reviews.shape)
    end = start + 7 * warehouses.window[shops.warehouse]
    span = demand_between(forecast, today, start, end, start)
    apart = np.maximum(np.add.reduceat(span.sd, shops.first_of_warehouse), _TINY)
    sd = span.sd * (np.sqrt(pooled_variance(shops, forecast, span)) / apart)[shops.warehouse]
    z = ndtri(warehouses.service_level)[shops.warehouse, None]
    # Only a cycle's last week can be short, and it starts with half a week's stock to spare.
    exposed = 1 / (2 * warehouses.cycle_weeks[shops.warehouse, None] - 1)
    loss = expected_shortage(z, _ONE)
    return exposed * loss * sd, exposed * (shortage_chance(z, _ONE) - z * loss) * sd**2
