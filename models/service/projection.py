"""Stock from today until the first delivery that can still be ordered, with sales lost at zero."""

from dataclasses import dataclass, replace

import numpy as np

from lotwise.models.arrays import Floats, Ints, take
from lotwise.models.forecasting.series import Forecast
from lotwise.models.service.distribution import Distribution
from lotwise.models.service.exposure import Exposure
from lotwise.models.service.spread import demand_between


@dataclass(frozen=True)
class Gone:
    """[item, 1] The units sold or thrown away from today to the morning of `day`."""

    day: Ints
    # When demand is at its mean, as the lot-sizing problem takes it.
    planned: Floats
    mean: Floats
    variance: Floats
    # How much of an error in the demand so far shows in these units: none, if all is sold anyway.
    response: Floats


def project(forecast: Forecast, exposure: Exposure, periods: Ints) -> Gone:
    """What is gone after each item's first `periods` periods.

    Period by period, the total is held between what has expired and what has arrived, and is then
    replaced by a distribution with the same mean and variance (Clark's approximation).
    """
    nothing = np.zeros((4, len(periods), 1))
    gone = Gone(np.zeros((len(periods), 1), dtype=int), *nothing)
    longest = periods.max(initial=0)
    arrived = np.cumsum(exposure.arrivals[:, :longest], axis=1)
    expired = np.cumsum(exposure.expiring[:, :longest], axis=1)
    for period in range(longest):
        rows = np.flatnonzero(periods > period)
        end = exposure.days[rows, period + 1, None]
        before = take(gone, rows)
        most = arrived[rows, period, None]
        least = np.minimum(expired[rows, period, None], most)
        wanted, weight = wanted_by(take(forecast, rows), exposure.today, before, end)
        low, high = wanted.tail(least), wanted.tail(most)
        above = low.shortfall - high.shortfall
        squared = low.squared - high.squared - 2 * (most - least) * high.shortfall
        gone.day[rows] = end
        gone.planned[rows] = np.clip(before.planned + wanted.mean - before.mean, least, most)
        # Normal demand can be negative. Cutting that off would move the textbook answer.
        uncut = wanted.normal & (least == 0) & (most > 0)
        above = np.where(uncut, wanted.mean - high.shortfall, above)
        whole = wanted.variance + wanted.mean**2 - high.squared - 2 * most * high.shortfall
        squared = np.where(uncut, whole, squared)
        gone.mean[rows] = np.where(wanted.certain, gone.planned[rows], least + above)
        gone.variance[rows] = np.where(wanted.certain, 0, np.maximum(squared - above**2, 0))
        gone.response[rows] = weight * np.sqrt(
            gone.variance[rows] / np.maximum(wanted.variance, 1e-12)
        )
    return gone


def wanted_by(forecast: Forecast, today: int, gone: Gone, end: Ints) -> tuple[Distribution, Floats]:
    """What is `gone` plus the demand from then to `end`, and its response to errors."""
    first = np.stack(np.broadcast_arrays(0, 0, gone.day, end)[:3], axis=-1)
    last = np.stack(np.broadcast_arrays(gone.day, end, end), axis=-1)
    spans = demand_between(forecast, today, *(d.reshape(len(end), -1) for d in (first, last)))
    early, whole, late = np.moveaxis(spans.variance.reshape(first.shape), -1, 0)
    early_mean, mean, late_mean = np.moveaxis(spans.mean.reshape(first.shape), -1, 0)
    variance = gone.variance + late + gone.response * np.maximum(whole - early - late, 0)
    response = np.divide(
        gone.response * early_mean + late_mean, mean, out=np.ones(mean.shape), where=mean > 0
    )
    wanted = replace(
        spans,
        mean=gone.mean + late_mean,
        variance=variance,
        normal=spans.normal[:, 1::3],
        whole_units=spans.whole_units[:, 1::3],
    )
    return wanted, response
