"""How items with the same fill rate share the lost sales that it allows.

Held to the rate one by one, an item that sells in rare large lumps needs months of stock, which
would sell far more often as a steady item's. So items are held to the same chance that their last
unit is needed, and meet the rate together. Only lumpiness earns an item more than its own share.
"""

import numpy as np

from lotwise.models.arrays import Floats
from lotwise.models.forecasting.series import Forecast
from lotwise.models.service.distribution import Distribution
from lotwise.models.service.spread import demand_between

# Items are compared over the next quarter, on the span and at the risk of a usual order.
_WEEKS, _SPAN_WEEKS, _RISK = 12, 3, 0.15
LEAST_ALLOWANCE = 0.25
# An item's allowance is at most 1 plus this multiple of its lumpiness.
_PER_LUMPINESS = 4.0


def learn_scale(forecast: Forecast) -> float:
    """The `scale` at which these items together lose just what their fill rate allows."""
    demand, loss, most = _claims(forecast)
    low, high = -7.0, 7.0
    for _ in range(30):
        middle = (low + high) / 2
        if demand @ np.clip(np.exp(middle) * loss, LEAST_ALLOWANCE, most) < demand.sum() * (
            1 - 1e-9
        ):
            low = middle
        else:
            high = middle
    return float(np.exp(high)) if (demand * loss).any() else np.nan


def allowance(forecast: Forecast, scale: Floats) -> Floats:
    """[series] A multiple of the lost sales that the fill rate allows; 1 where `scale` is NaN."""
    _, loss, most = _claims(forecast)
    return np.nan_to_num(np.clip(scale * loss, LEAST_ALLOWANCE, most), nan=1.0).round(6)


def _claims(forecast: Forecast) -> tuple[Floats, Floats, Floats]:
    """[series] Uncertain weekly demand, the share of it lost at the common risk, and its limit."""
    starts = np.tile(7 * np.arange(0, _WEEKS, _SPAN_WEEKS), (len(forecast.mean), 1))
    spans = demand_between(forecast, 0, starts, starts + 7 * _SPAN_WEEKS, starts)
    mean, sd = spans.mean.mean(axis=1), spans.sd.mean(axis=1)
    no = np.zeros(len(mean), dtype=bool)
    span = Distribution(mean, sd**2, no, no)
    demand = np.maximum(mean / _SPAN_WEEKS, 1e-9)
    loss = span.tail(span.quantile(1 - _RISK)).shortfall / demand
    # The squared variation of a week, beyond what single customers buying single units would give.
    lumpiness = np.maximum(sd**2 / _SPAN_WEEKS - demand * forecast.whole_units, 0) / demand**2
    return demand * (sd > 0), loss, 1 + _PER_LUMPINESS * lumpiness
