"""Stock from today until the first delivery that can still be ordered, with sales lost at zero."""

from dataclasses import dataclass, replace

import numpy as np

from lotwise.models.common.arrays import Floats, Ints, take
from lotwise.models.forecasting.distribution import Distribution
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.policy.exposure import Exposure


@dataclass(frozen=True)
class Gone:
    """[item, 1] The units sold or thrown away from today to the morning of `day`."""

    day: Ints
    # At most, and when demand is at its mean, as the lot-sizing problem takes it.
    most: Floats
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
    gone = Gone(np.zeros((len(periods), 1), dtype=int), *np.zeros((5, len(periods), 1)))
    longest = periods.max(initial=0)
    arrived = np.cumsum(exposure.arrivals[:, :longest], axis=1)
    expired = np.cumsum(exposure.expiring[:, :longest], axis=1)
    # The forecast's far weeks would only be copied and added up in every round.
    near = _first_weeks(
        forecast, (exposure.today + exposure.days[:, longest].max(initial=0)) // 7 + 1
    )
    for period in range(longest):
        rows = np.flatnonzero(periods > period)
        end, most = exposure.days[rows, period + 1, None], arrived[rows, period, None]
        least = np.minimum(expired[rows, period, None], most)
        before = take(gone, rows)
        wanted, new = wanted_by(take(near, rows), exposure.today, before, end)
        mean, variance = _held_between(wanted, least, most)
        # Of the demand so far, the new period's shows in full.
        share = new.mean / np.maximum(
            exposure.demand[rows, : period + 1].sum(axis=1)[:, None], 1e-12
        )
        kept = np.sqrt(variance / np.maximum(wanted.variance, 1e-12))
        gone.day[rows], gone.most[rows] = end, most
        gone.planned[rows] = np.clip(before.planned + new.mean, least, most)
        gone.mean[rows], gone.variance[rows] = mean, variance
        gone.response[rows] = kept * (share + (1 - share) * before.response)
    return gone


def wanted_by(
    forecast: Forecast, today: int, gone: Gone, end: Ints
) -> tuple[Distribution, Distribution]:
    """[item, end] What is `gone` plus the demand from then to each `end`; and that demand alone."""
    early, new, whole = (
        demand_between(forecast, today, first, last)
        for first, last in ((0 * gone.day, gone.day), (gone.day, end), (0 * end, end))
    )
    covariance = gone.response * np.maximum(whole.variance - early.variance - new.variance, 0)
    variance = gone.variance + new.variance + covariance
    return replace(whole, mean=gone.mean + new.mean, variance=variance), new


def _held_between(demand: Distribution, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of `demand` clipped to this range."""
    low, high = demand.tail(least), demand.tail(most)
    # Normal demand can be negative. Cutting that off would move the textbook answer.
    uncut = demand.normal & (least == 0) & (most > 0)
    above = np.where(uncut, demand.mean, low.shortfall) - high.shortfall
    squared = np.where(uncut, demand.variance + demand.mean**2, low.squared) - high.squared
    variance = squared - 2 * (most - least) * high.shortfall - above**2
    settled = demand.certain | (least == most)
    mean = np.where(settled, np.clip(demand.mean, least, most), least + above)
    return mean, np.where(settled, 0, np.maximum(variance, 0))


def _first_weeks(forecast: Forecast, weeks: int) -> Forecast:
    mean, sd = forecast.mean[:, :weeks], forecast.sd[:, :weeks]
    return replace(forecast, mean=mean, sd=sd, stated=forecast.stated[:, :weeks])
