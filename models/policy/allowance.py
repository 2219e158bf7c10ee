"""How items with the same fill rate share the lost sales that it allows.

Held to the rate one by one, an item that sells in rare large lumps needs months of stock, which
would sell far more often as a steady item's. So items are held to the same chance that their last
unit is needed, and meet the rate together. Only lumpiness earns an item more than its own share.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats
from lotwise.models.forecasting.distribution import Distribution
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.policy.cycle import Cycle

# Items are compared over the next quarter, as if each were ordered weekly, two weeks ahead.
_ORDER_DAYS = np.arange(0, 84, 21)
LEAST_ALLOWANCE = 0.25
# An item's allowance is at most 1 plus this multiple of its lumpiness.
_PER_LUMPINESS = 4.0


@dataclass(frozen=True)
class Sharing:
    """An item's allowance is `scale` times the share of its demand that it loses at `risk`."""

    risk: float
    scale: float


def learn_sharing(forecast: Forecast, fill_rate: float) -> Sharing | None:
    """The terms on which these items together lose what their rate allows; None if all are sure."""
    cycle = _usual_cycle(forecast)
    demand = cycle.demand.mean * ~cycle.demand.certain
    if not demand.any():
        return None
    weight, most = demand / demand.sum(), _most(cycle)
    risk = _solve(lambda risk: weight @ _lost_share(cycle, risk), 1 - fill_rate, 1e-3, 0.5, 7)
    lost = _lost_share(cycle, risk)
    scale = _solve(lambda s: weight @ np.clip(s * lost, LEAST_ALLOWANCE, most), 1, 1e-2, 1e7, 30)
    return Sharing(risk, scale)


def allowance(forecast: Forecast, sharing: Sharing) -> Floats:
    """[series] The lost sales allowed, as a multiple of what the fill rate allows."""
    cycle = _usual_cycle(forecast)
    share = np.clip(sharing.scale * _lost_share(cycle, sharing.risk), LEAST_ALLOWANCE, _most(cycle))
    return np.where(cycle.demand.certain, 1.0, share.round(6))


def _usual_cycle(forecast: Forecast) -> Cycle:
    ordered = np.tile(_ORDER_DAYS, (len(forecast.mean), 1))
    none = np.zeros(len(ordered))
    spans = demand_between(forecast, 0, ordered, ordered + 21, ordered)
    mean, variance, no = spans.mean.mean(axis=1), spans.sd.mean(axis=1) ** 2, none > 0
    tied = forecast.correlation
    return Cycle(
        days=none + 7,
        demand=Distribution(mean / 3, variance / 3, no, forecast.whole_units),
        to_end=Distribution(mean, variance, no, no),
        to_start=Distribution(mean * 2 / 3, variance * (2 + 2 * tied) / (3 + 6 * tied), no, no),
        width=none,
        full=none + 1,
        frequency=none + 1,
        regular=none,
        cushion=none,
    )


def _lost_share(cycle: Cycle, risk: float) -> Floats:
    return cycle.lost_sales(cycle.to_end.quantile(1 - risk)) / np.maximum(cycle.demand.mean, 1e-9)


def _most(cycle: Cycle) -> Floats:
    """Lumpiness is a week's squared variation, beyond that of customers who buy one unit each."""
    week = cycle.demand
    lumps = np.maximum(week.variance - week.mean * week.whole_units, 0)
    return 1 + _PER_LUMPINESS * lumps / np.maximum(week.mean, 1e-9) ** 2


def _solve(
    rising: Callable[[float], Floats], goal: float, low: float, high: float, halvings: int
) -> float:
    """The least argument at which `rising` reaches `goal`, by bisection of its logarithm."""
    for _ in range(halvings):
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if rising(middle) < goal * (1 - 1e-9) else (low, middle)
    return high
