"""Demand paths drawn from a forecast, with its skew and the correlation of its errors."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.forecasting.distribution import Distribution
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.papers.perishable.paths import COARSE

# Quantiles are slow, so each period's are worked out at these normal scores and interpolated.
_SCORES = np.linspace(-4, 4, 33)


def demand_paths(forecast: Forecast, today: int, days: Ints, extra: Floats, seed: int) -> Floats:
    """[period, path] For one item, from each of `days` to the next, with `extra` variance."""
    each = demand_between(forecast, today, days[None, :-1], days[None, 1:])
    so_far = demand_between(forecast, today, days[None, :1], days[None, 1:])
    scores = _correlated_scores(each.variance[0], so_far.variance[0], seed)
    each = replace(each, variance=each.variance + extra)
    shape = (len(scores), len(_SCORES))
    grid = Distribution(**{name: np.broadcast_to(a.T, shape) for name, a in vars(each).items()})
    levels, knots = grid.quantile(ndtr(_SCORES)), np.broadcast_to(_SCORES, shape)
    counted = grid.whole_units & ~grid.normal & ~grid.certain
    if counted.any():
        # A whole number stands for all scores up to the one at which the next takes over.
        above = np.clip(grid.tail(levels + 0.5).chance, 1e-12, 1 - 1e-12)
        knots = np.where(counted, -ndtri(above), knots)
    paths = np.array(list(map(np.interp, scores, knots, levels)))
    return np.where(counted[:, :1], np.ceil(paths), paths)


def _correlated_scores(variance: Floats, variance_so_far: Floats, seed: int) -> Floats:
    """Standard normals that lean on the error so far, to give each running total its variance."""
    scores = COARSE.normal_slices[COARSE.ranks(range(len(variance)), seed)]
    sd = np.sqrt(variance)
    error = sd[0] * scores[0]
    for period in range(1, len(scores)):
        before = variance_so_far[period - 1]
        if before > 0 and variance[period] > 0:
            covariance = (variance_so_far[period] - before - variance[period]) / 2
            lean = np.clip(covariance / np.sqrt(before * variance[period]), 0, 1)
            scores[period] = lean * error / np.sqrt(before) + np.sqrt(1 - lean**2) * scores[period]
        error = error + sd[period] * scores[period]
    return scores
