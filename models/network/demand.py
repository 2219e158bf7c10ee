"""Random paths of each shop's demand, with the errors that the forecast states."""

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.forecasting.distribution import Distribution
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.network.shops import Shops

PATHS = 64
# Levels are tuned on the coming half year. Beyond it, paths follow the mean.
_WEEKS, _LEAST_REVIEWS = 26, 4


def exposed(shops: Shops, forecast: Forecast, today: int) -> Distribution:
    """[shop, week] Demand from a review until the next review's transfer arrives."""
    review = np.broadcast_to(7 * np.arange(shops.reviews.shape[1]), shops.reviews.shape)
    span = shops.lead_days + 7 * shops.review_weeks
    return demand_between(forecast, today, review, review + span[:, None], review)


def by_step(shops: Shops, forecast: Forecast, today: int) -> Distribution:
    """[shop, step] Independent steps that add up to the error of `exposed`.

    A week's error tends to carry on into the next, so a span varies more than its weeks would
    apart. Each step takes the span's ratio of variance to mean.
    """
    days, span = shops.step_days, exposed(shops, forecast, today)
    step = demand_between(forecast, today, days[:, :-1], days[:, 1:], days[:, :-1])
    ratio = np.repeat(span.variance / np.maximum(span.mean, 1e-9), 2, axis=1)
    variance = np.where(step.normal, step.variance, ratio * step.mean)
    return Distribution(step.mean, variance, step.normal, step.whole_units)


def weeks_drawn(shops: Shops) -> Ints:
    """[shop] It depends on the shop alone, so that no result depends on the batch."""
    weeks = np.maximum(_WEEKS, shops.lead_days // 7 + _LEAST_REVIEWS * shops.review_weeks)
    return np.minimum(weeks, shops.reviews.shape[1])


def draw(shops: Shops, steps: Distribution) -> Floats:
    """[shop, step, path]"""
    lengths = 2 * weeks_drawn(shops)
    demand = np.repeat(steps.mean[:, : lengths.max(), None], PATHS, axis=2)
    uncertain = ~steps.certain & (np.arange(steps.mean.shape[1]) < lengths[:, None])
    normal = uncertain & steps.normal
    # Counts that are steadier than Poisson have no negative binomial.
    counted = uncertain & ~normal & steps.whole_units & (steps.variance >= 0.9 * steps.mean)
    families = ((normal, _normal), (counted, _counts), (uncertain & ~normal & ~counted, _gamma))
    for shop in np.flatnonzero(uncertain.any(axis=1)):
        rng = np.random.default_rng(shops.seed[shop])
        for cells, family in families:
            if len(step := np.flatnonzero(cells[shop])):
                mean, variance = steps.mean[shop, step], steps.variance[shop, step]
                demand[shop, step] = family(rng, mean, variance).T
    return demand


def _normal(rng: np.random.Generator, mean: Floats, variance: Floats) -> Floats:
    noise = rng.standard_normal((PATHS // 2, len(mean)))
    return np.maximum(mean + np.sqrt(variance) * np.concatenate([noise, -noise]), 0.0)


def _gamma(rng: np.random.Generator, mean: Floats, variance: Floats) -> Floats:
    return rng.standard_gamma(mean**2 / variance, (PATHS, len(mean))) * (variance / mean)


def _counts(rng: np.random.Generator, mean: Floats, variance: Floats) -> Floats:
    """Negative binomial: Poisson, at a rate that has the rest of the variance."""
    rate = _gamma(rng, mean, np.maximum(variance - mean, 1e-4 * mean))
    return rng.poisson(rate).astype(float)
