"""The user's own figures, which win over ours."""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.forecasting.errors import POWER, unknown_sd
from lotwise.models.forecasting.series import Forecast, widening


def with_stated(forecast: Forecast, rows: Ints, weeks: Ints, mean: Floats, sd: Floats) -> Forecast:
    """A figure with no sd is taken to be as good as our own forecast of that size would be."""
    ours = forecast.mean[rows, weeks]
    fresh = forecast.sd / widening(forecast.drift, np.arange(forecast.sd.shape[1]))
    scaled = fresh[rows, weeks] * (mean / np.maximum(ours, 1e-9)) ** POWER
    # A figure far above ours speaks of other demand than the sales show.
    implied = np.where(mean < 10 * ours, scaled, unknown_sd(mean))
    means, sds, stated = forecast.mean.copy(), forecast.sd.copy(), forecast.stated.copy()
    means[rows, weeks], stated[rows, weeks] = mean, True
    sds[rows, weeks] = np.where(np.isnan(sd), implied, sd)
    method = np.where(stated[:, 0], "stated", forecast.method)
    return replace(forecast, mean=means, sd=sds, stated=stated, method=method)
