"""Weekly forecasts spread over days.

Days count from today, which is `today` days after the start of the forecast's first week. Arrays of
days are indexed [item, span]. Past the forecast's end, its last week repeats.
"""

from typing import NamedTuple

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.forecasting.series import Forecast, widening


class Total(NamedTuple):
    mean: Floats
    variance: Floats


def period_demand(forecast: Forecast, today: int, days: Ints) -> Floats:
    """[item, period] Mean demand from each of `days` to the next."""
    total = _running_totals(forecast, today + days, forecast.mean)[0]
    return _tidy(np.diff(total, axis=1))


def demand_between(
    forecast: Forecast, today: int, first: Ints, last: Ints, seen_from: Ints | int = 0
) -> Total:
    """Demand from the morning of day `first` to that of day `last`.

    Its error is that of the forecast that will be made on day `seen_from`.
    """
    first, last = np.broadcast_arrays(first, np.maximum(first, last))
    fresh = forecast.sd / widening(forecast.drift, np.arange(forecast.sd.shape[1]))
    ours = np.where(forecast.stated, 0.0, fresh)
    weekly = (forecast.mean, np.where(forecast.stated, forecast.sd**2, 0.0), ours**2, ours)
    before = _running_totals(forecast, today + first, *weekly)
    after = _running_totals(forecast, today + last, *weekly)
    mean, stated, apart, together = (
        np.maximum(b - a, 0) for a, b in zip(before, after, strict=True)
    )
    correlation = forecast.correlation[:, None]
    lead_weeks = ((first + last) / 2 - seen_from) / 7 - 0.5
    variance = (1 - correlation) * apart + correlation * together**2
    variance *= widening(forecast.drift, lead_weeks) ** 2
    return Total(_tidy(mean), stated + variance)


def _running_totals(forecast: Forecast, days: Ints, *weekly: Floats) -> list[Floats]:
    """Each weekly figure, added up from the start of the first week to the morning of `days`."""
    rows = np.arange(len(forecast.mean))[:, None]
    whole_weeks, weekday = np.divmod(days, 7)
    week = np.minimum(whole_weeks, forecast.mean.shape[1] - 1)
    elapsed = np.cumsum(forecast.weekday_share, axis=1) - forecast.weekday_share
    part = whole_weeks - week + elapsed[rows, weekday]
    cell = rows * forecast.mean.shape[1] + week
    totals = []
    for figure in weekly:
        before = np.zeros(figure.shape)
        np.cumsum(figure[:, :-1], axis=1, out=before[:, 1:])
        totals.append(before.take(cell) + part * figure.take(cell))
    return totals


def _tidy(quantity: Floats) -> Floats:
    """Without the rounding error of a difference of sums, so that a whole week is exact."""
    return np.maximum(quantity, 0).round(9)
