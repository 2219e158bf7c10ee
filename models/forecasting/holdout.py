"""Errors that are out of sample: the forecast is learnt again without the weeks it is tested on.

The last year is cut into folds. For each, the seasons, every item's response to its drivers, the
weights and the trees are fitted on the weeks before it. Only the levels then move with the sales.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lotwise.models.common.arrays import Floats
from lotwise.models.forecasting import boosting
from lotwise.models.forecasting.calendar import YEAR
from lotwise.models.forecasting.candidates import FAR, NEAR, SPANS
from lotwise.models.forecasting.drivers import explain, learn_drivers
from lotwise.models.forecasting.mix import Mix, mix_of
from lotwise.models.forecasting.series import Context, History

# How many weeks ago each fold starts and ends, and the least history that one is learnt from.
_FOLDS = (52, 26, 13, 0)
_LEAST_WEEKS = 13
# A season that moves sales by this much, in logs, is no fair test before it has been seen once.
_STRONG_SEASON = 0.25
# The trees must take this share off the deviance, and this many standard errors.
_LEAST_GAIN, _DOUBT = 0.01, 1.0
_SHARES = np.linspace(0, 1, 6)
# Added to sales and forecasts, as a share of the series' usual size, so that no loss is boundless.
_LEAST_FORECAST = 0.05


@dataclass(frozen=True)
class Holdout:
    """[series, span, origin] The same origins as the mix's own tests."""

    forecast: Floats
    tested: np.ndarray
    # [span] The share of the trees' correction that `forecast` includes.
    trust: Floats


def hold_out(history: History, context: Context, mix: Mix, season: Floats) -> Holdout:
    """`mix` is fitted on the whole history, and `season` [week] is the catalogue's, in logs."""
    weeks, first = len(mix.explained.demand.grain), mix.first_origin
    forecast, added, tested = (
        mix.past.copy(),
        np.zeros(mix.past.shape),
        np.zeros(mix.past.shape, bool),
    )
    for back, until in pairwise(_FOLDS):
        if (start := weeks - back) < _LEAST_WEEKS:
            continue
        earlier = _without_last(history, back)
        explained = explain(earlier, context, learn_drivers(earlier, context))
        fold = mix_of(replace(explained, demand=mix.explained.demand), mix.method, until=start)
        origins = slice(start - first, weeks - until - first)
        forecast[:, :, origins] = fold.past[:, :, origins]
        fair = _foreseeable(season, np.arange(start, weeks - until)) | (start > YEAR)
        tested[:, :, origins] = mix.whole_spans(weeks)[:, :, origins] & fair
        if mix.method == "auto" and (trees := boosting.train(fold, start)) is not None:
            added[:, :, origins] = boosting.past_corrections(trees, fold, origins)
    actual = mix.tried.actual + mix.tried.one_off
    near, far = (
        _trust(*(cells[:, span] * tested[:, span] for cells in (forecast, added, actual)))
        for span in (NEAR, FAR)
    )
    trust = np.array([near, near, far, 0.0])
    return Holdout(np.maximum(forecast + trust[:, None] * added, 0), tested, trust)


def _without_last(history: History, weeks: int) -> History:
    """As if the export lacked them. Their prices and promotions stay, as plans."""
    known = np.arange(history.sold.shape[1]) < history.sold.shape[1] - weeks
    return replace(history, in_stock=history.in_stock * known)


def _foreseeable(season: Floats, origins: np.ndarray) -> np.ndarray:
    """[span, origin] Whether the season stays near that of the two months before."""
    before = np.array([season[max(week - 8, 0) : week].mean() for week in origins])
    change = [[season[week + a : week + b].mean() for week in origins] - before for a, b in SPANS]
    return np.abs(change) < _STRONG_SEASON


def _trust(forecast: Floats, added: Floats, actual: Floats) -> float:
    """The share of the correction with the least deviance; 0 if its gain is slight or chance."""
    if not added.any():
        return 0.0
    size = forecast + np.maximum(added, 0)
    usual = size.mean(axis=1, keepdims=True) + 1e-12
    actual, least = np.minimum(actual, 5 * (size + usual)), _LEAST_FORECAST * usual
    # Weeks of one series overlap, so only the series count as independent evidence.
    losses = np.array(
        [_deviance(actual + least, (forecast + s * added).clip(0) + least) for s in _SHARES]
    ).sum(axis=2)
    best = losses.sum(axis=1).argmin()
    gains = losses[0] - losses[best]
    doubt = max(_DOUBT * np.sqrt(len(gains) * gains.var()), _LEAST_GAIN * losses[0].sum())
    return float(_SHARES[best]) if gains.sum() > doubt else 0.0


def _deviance(actual: Floats, forecast: Floats) -> Floats:
    """Half of Tweedie's at a power of 1.5. Unlike a square, it minds a sale that was ruled out."""
    return 2 * (np.sqrt(actual) - np.sqrt(forecast)) ** 2 / np.sqrt(forecast)
