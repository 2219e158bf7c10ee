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
# The trees must take this share off the squared error.
_LEAST_GAIN = 0.01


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
    missed = mix.tried.actual + mix.tried.one_off - forecast
    near, far = (
        _trust(*(cells[:, span] * tested[:, span] for cells in (forecast, added, missed)))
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


def _trust(forecast: Floats, added: Floats, missed: Floats) -> float:
    """The least-squares share of the correction; 0 if its gain is slight or may be chance."""
    size = forecast + np.maximum(added, 0)
    size = size + size.mean(axis=1, keepdims=True) + 1e-12
    missed, weight = np.minimum(missed, 4 * size), size**-1.4
    # Weeks of one series overlap, so only the series count as independent evidence.
    gains = (added * missed * weight).sum(axis=1)
    if not gains.any() or gains.sum() <= 1.5 * np.sqrt(len(gains) * gains.var()):
        return 0.0
    share = min(gains.sum() / (added**2 * weight).sum(), 1.0)
    return float(share) if share * gains.sum() > _LEAST_GAIN * (missed**2 * weight).sum() else 0.0
