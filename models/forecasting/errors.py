"""How wrong the forecast will be, from how wrong it was.

An item's weekly sd starts as its own scale times a power of its forecast, so that it follows
seasons and offers. That scale rests on weeks that the forecast was fitted to. So a regression
across items, on errors out of sample, says what such an sd really means, and how errors add up.
"""

from dataclasses import dataclass, replace

import numpy as np

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.forecasting.candidates import FAR, NEAR, SLOW, SPANS, WEEK
from lotwise.models.forecasting.holdout import Holdout
from lotwise.models.forecasting.mix import Mix
from lotwise.models.forecasting.shortfalls import Shortfalls, measure_shortfalls
from lotwise.models.forecasting.tails import Tails, learn_tails

# Between Poisson noise (0.5) and an uncertain level (1).
POWER = 0.7
HALF_LIFE_WEEKS = 26
# The middling item's scale counts as this many of an item's own errors.
FEW_ORIGINS = 4
# For each sign of `_start`, no correction at all counts as this many errors.
_PRIOR_ERRORS = np.array([100.0, 8.0, 30.0, 30.0, 30.0])
# An error counts as at most this many sds, so that no single order speaks for the catalogue.
_MOST_SDS = 8.0
_FEW_SERIES = 20
_LENGTHS = np.diff(SPANS)[:, 0]


@dataclass(frozen=True)
class ErrorModel:
    # Of the middling item, with its mean; NaN if no item has a record.
    scale: Floats | float
    mean: Floats | float
    # Of the log variance on the signs of `_start`.
    coefficients: Floats
    correlation: float = 0.0
    drift: float = 0.0
    tails: Tails | None = None
    shortfalls: Shortfalls | None = None


def learn_errors(mix: Mix, holdout: Holdout) -> ErrorModel:
    own, origins = _own_scale(mix, mix.past.shape[2] + 1)
    known = (origins[:, -1] >= FEW_ORIGINS) & (own[:, -1] > 0) & (mix.coming[:, 0] > 0)
    if not known.any():
        return ErrorModel(np.nan, np.nan, np.zeros(5))
    scale, mean = np.median([own[known, -1], mix.coming[known, 0]], axis=1)
    model = ErrorModel(scale, mean, np.zeros(5))
    weekly, slow = (a / _LENGTHS[:, None] for a in (holdout.forecast, mix.tried.tried[:, :, SLOW]))
    sd, signs = _start(model, own[:, None, :-1], origins[:, None, :-1], weekly, slow)
    # No item stocks for its own one-off orders, but a catalogue that has many shares their loss.
    shared = len(sd) / (len(sd) + _FEW_SERIES) * _MOST_SDS * sd * np.sqrt(_LENGTHS[:, None])
    actual = mix.tried.actual + np.minimum(mix.tried.one_off, shared)
    error = (actual - holdout.forecast) * _unevenness(mix)
    tested = holdout.tested & (sd > 0)
    squares = [(error[:, s][tested[:, s]] / sd[:, s][tested[:, s]]) ** 2 for s in range(len(SPANS))]

    # Three weeks are the span of a usual order, so the sd is made right for them.
    near = _fit_variance(
        squares[NEAR] / _LENGTHS[NEAR], *(cells[:, NEAR][tested[:, NEAR]] for cells in (signs, sd))
    )
    variance = np.exp(signs @ near)
    ratios = [
        _capped_mean(z / variance[:, s][tested[:, s]] / _LENGTHS[s]) for s, z in enumerate(squares)
    ]
    correlation, drift = _build_up(np.array(ratios), tested.sum(axis=(0, 2)))
    built_up = _variance_ratio(NEAR, correlation, drift)
    near[0] -= np.log(built_up)
    weeks = tested[:, WEEK] & (mix.explained.demand.grain[mix.first_origin :] == 1)
    fresh = sd * np.sqrt(variance / built_up)
    tails = learn_tails(*(cells[:, WEEK][weeks] for cells in (weekly, fresh, error)))
    sold = mix.tried.actual + mix.tried.one_off
    last_week = np.roll(sold[:, [WEEK] * len(SPANS)], 1 - _LENGTHS[NEAR], axis=2)
    whole = (sold - holdout.forecast) * _unevenness(mix)
    spans = holdout.forecast, sd * np.sqrt(variance * _LENGTHS[NEAR]), whole, last_week
    shortfalls = measure_shortfalls(*(cells[:, NEAR][tested[:, NEAR]] for cells in spans))
    return ErrorModel(scale, mean, near, correlation, drift, tails, shortfalls)


def weekly_sd(mix: Mix, model: ErrorModel, mean: Floats) -> Floats:
    """[series, coming week] The sd of a forecast of `mean` that is made just before its week."""
    if np.isnan(model.scale):
        peak = np.maximum(mean.max(axis=1, keepdims=True), 1e-9)
        model = replace(model, scale=unknown_sd(peak) / peak**POWER, mean=peak)
    sd, signs = _start(model, *_own_scale(mix, 1), mean, mix.tried.coming[:, SLOW])
    return sd * np.exp(np.einsum("iws,s->iw", signs, model.coefficients) / 2)


def unknown_sd(mean: Floats) -> Floats:
    """For demand of which only the mean is known: Poisson noise, and a level that is 30% out."""
    return np.sqrt(np.minimum(mean, 100 * mean**2) + (0.3 * mean) ** 2)


def root_mean_square(mix: Mix) -> Floats:
    """[series] Of the last year's errors one week ahead; NaN if there are none."""
    error, _, counts = (cells[:, -52:] for cells in _sizes(mix, WEEK))
    tests = counts.sum(axis=1)
    return np.sqrt((error**2).sum(axis=1) / np.where(tests, tests, np.nan))


def _start(
    model: ErrorModel, own: Floats, origins: Floats, mean: Floats, slow: Floats
) -> tuple[Floats, Floats]:
    """The weekly sd before its correction, and [..., sign] what the correction depends on.

    The signs are a constant, the item's scale and mean against the middling item's, its slow level
    against its mean, and how short its record is.
    """
    # Shrunk as a product, so that a record without errors stays one; but not a record of a few.
    own = np.maximum(own, model.scale * (1 - origins / FEW_ORIGINS))
    doubt = FEW_ORIGINS / (origins + FEW_ORIGINS)
    scale = own ** (1 - doubt) * model.scale**doubt
    tiny = 1e-12
    signs = np.broadcast_arrays(
        1.0,
        np.log(scale / model.scale + tiny).clip(-1.5, 1.5),
        np.log(mean / model.mean + tiny).clip(-6, 4) / 2,
        np.log((slow + tiny) / (mean + tiny)).clip(0, 3),
        2 * doubt,
    )
    return scale * _basis(mean, slow) ** POWER, np.stack(signs, axis=-1)


def _basis(forecast: Floats, slow: Floats) -> Floats:
    """A forecast that has just dropped is less sure than its size suggests."""
    return 0.75 * forecast + 0.25 * np.minimum(slow, 4 * forecast)


def _fit_variance(squares: Floats, signs: Floats, sd: Floats) -> Floats:
    """A gamma regression with a log link and a ridge, by Fisher scoring.

    An error counts by its sd, as the stock that it calls for does, but no few items may rule.
    """
    coefficients, ridge = np.zeros(signs.shape[1]), np.diag(_PRIOR_ERRORS)
    if not len(sd):
        return coefficients
    weight = np.minimum(sd, np.quantile(sd, 0.95))
    weighted = signs.T * weight / weight.mean()
    for _ in range(12):
        surprise = np.minimum(squares / np.exp(signs @ coefficients), _MOST_SDS**2) - 1
        slope = weighted @ surprise - ridge @ coefficients
        coefficients += 0.7 * np.linalg.solve(weighted @ signs + ridge, slope)
    return coefficients


def _capped_mean(squares: Floats) -> float:
    mean = 1.0
    for _ in range(4 if len(squares) else 0):
        mean = max(float(np.minimum(squares, _MOST_SDS**2 * mean).mean()), 1e-9)
    return mean


def _build_up(ratios: Floats, tests: Floats) -> tuple[float, float]:
    """The correlation and drift that best give each span's variance a week, against one week's."""
    correlation, drift = np.meshgrid(np.linspace(0, 0.7, 71), np.linspace(0, 0.3, 61))
    misfit = 200 * (correlation - 0.05) ** 2 + 2000 * drift**2
    for span, weight in ((NEAR, 1.0), (FAR, 0.1)):
        gap = np.log(_variance_ratio(span, correlation, drift) * ratios[WEEK] / ratios[span])
        misfit = misfit + weight * tests[span] * gap**2
    best = np.unravel_index(misfit.argmin(), misfit.shape)
    return float(correlation[best]), float(drift[best])


def _variance_ratio(span: int, correlation: Floats | float, drift: Floats | float) -> Floats:
    first, last = SPANS[span]
    tied = 1 + (last - first - 1) * correlation
    return np.asarray(tied * (1 + drift * (first + last - 1) / 2))


def _unevenness(mix: Mix) -> Floats:
    """[span, origin] What spreading a month evenly hides, if its weeks are independent."""
    grain = mix.explained.demand.grain[mix.first_origin :]
    return np.sqrt(np.maximum(grain / _LENGTHS[:, None], 1))


def _sizes(mix: Mix, span: int) -> tuple[Floats, Floats, Flags]:
    """[series, origin] The absolute error, the same for a scale of 1, and whether it counts."""
    forecast, length = mix.past[:, span], _LENGTHS[span]
    counts = mix.tried.weeks[:, span] > length - 0.5
    error = np.abs(mix.tried.actual[:, span] - forecast) * _unevenness(mix)[span]
    unit = np.sqrt(length) * (_basis(forecast, mix.tried.tried[:, span, SLOW]) / length) ** POWER
    return error * counts, unit * counts, counts


def _own_scale(mix: Mix, mornings: int) -> tuple[Floats, Floats]:
    """[series, morning] The scale on the last `mornings`, and the number of errors behind it."""
    (week, origins), (near, near_origins) = (_span_scale(mix, s, mornings) for s in (WEEK, NEAR))
    return np.where(near_origins > 3, np.sqrt(week * near), week), origins


def _span_scale(mix: Mix, span: int, mornings: int) -> tuple[Floats, Floats]:
    """From squares, which suit rare sales, and absolute errors, which resist spikes."""
    error, unit, _ = _sizes(mix, span)
    lag, recency = SPANS[span][1], _recency(error.shape[1])

    def total(cells: Floats) -> Floats:
        if mornings == 1:  # A span is counted only once it has ended.
            known = np.einsum("io,o->i", cells, recency)[:, None]
        else:
            known = np.cumsum(np.pad(cells * recency, ((0, 0), (lag, 0))), axis=1)[:, :mornings]
        return known / _recency(mornings + lag - 1)[:mornings]

    origins = total(np.sign(unit))
    absolute, squared = (total(error**p) / np.maximum(total(unit**p), 1e-12) for p in (1, 2))
    scale = np.sqrt(np.sqrt(np.pi / 2 * squared) * absolute)
    return scale * (scale > 1e-5) * (origins > 0), origins


def _recency(weeks: int) -> Floats:
    """The weight of each of the last `weeks`."""
    return 0.5 ** (np.arange(weeks)[::-1] / HALF_LIFE_WEEKS)
