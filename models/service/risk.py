"""Each kind of target as one figure: the chance of a shortage at which it is time to order."""

import numpy as np

from lotwise.models.arrays import Floats
from lotwise.models.forecasting.series import Forecast
from lotwise.models.service.distribution import Distribution
from lotwise.models.service.exposure import Exposure

LEAST_RISK, MOST_RISK = 1e-4, 0.9


def shortage_risk(
    forecast: Forecast, exposure: Exposure, spans: Distribution
) -> tuple[Floats, Floats]:
    """The risk [item, period], and the cost of a lost sale [item]."""
    week = 7 * exposure.holding_cost
    priced = week / np.maximum(week + exposure.shortage_cost, 1e-12)
    risk = np.fmin(np.fmin(1 - exposure.service_level, 3 * (1 - exposure.fill_rate)), priced)
    risk = np.clip(risk, LEAST_RISK, MOST_RISK)
    cost = np.where(np.isnan(priced), week * (1 - risk) / risk, exposure.shortage_cost)
    return np.broadcast_to(risk[:, None], spans.mean.shape), cost
