"""The season that a set of series shares: a structural time series model of their common index.

The log index is a trend, a yearly pattern, feasts and noise (Harvey, 1989). Trend and pattern both
move in steps, and a pattern's steps add up to nothing over a year. So a rise that came down again
is a season even if it was seen only once, and one that stayed is growth. Where years overlap, what
did not repeat goes to the trend or the noise.

Every step has a variance of its own, fitted by automatic relevance determination (MacKay, 1992).
That keeps the edges of a peak sharp and the rest of the year quiet, whatever the season's shape.
"""

import numpy as np
from scipy import linalg
from scipy.ndimage import median_filter

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.models.forecasting.calendar import YEAR, places_in_year

# The kinds of term. The first four recur each year.
STEP, BLIP, WAVE, FEAST, TREND_STEP, NOISE, GROWTH = range(7)
# Each kind's sd before any sales are seen, in logs.
_START_SD = np.array([0.015, 0.05, 0.1, 0.03, 0.015, 0.05, 0.5])
# Until a second year tells, a common step and blip are this many times as likely to recur as not.
_SEASON_ODDS = np.array([4.0, 2.0])
_MOVING_FAVOUR = 8.0
# With this many series, their own wandering weighs as much as a season.
_FEW_SERIES = 1.5
# How far a term's variance is tied to its kind's: the degrees of freedom of a Student's t.
_TIE = 3.0
_ROUNDS = 8
_HEADROOM, _DAYS_OFF = 0.1, 2
# Weather or a feast that we do not know of may move a peak by this much.
_EARLY_WEEKS = 4
_MOST_WEEKS = 4 * YEAR + 1


def shared_season(
    sold: Floats, exposure: Floats, feasts: Floats, moving: Flags, grain: Floats
) -> Floats:
    """[past and coming week] The log of the factor. 0 until the set has sold for over a year.

    `sold` and `exposure` [series, week] are in units of each series' noise. `feasts` is [week,
    effect], and `moving` [effect].
    """
    past, weeks = sold.shape[1], len(feasts)
    total, norm, series = _common_index(sold[:, -_MOST_WEEKS:], exposure[:, -_MOST_WEEKS:])
    known = np.flatnonzero(norm > 0)
    if len(known) < YEAR // 2 or known[-1] - known[0] < YEAR:
        return np.zeros(weeks)
    week = known + past - len(total)
    index = np.log((total[known] + 0.5) / (norm[known] + 0.5))
    noise = grain[week] / (total[known] + 1)
    if _is_only_noise(index, noise):
        return np.zeros(weeks)
    # An older year's weeks lie a day or two off this year's, which matters on a peak's slopes.
    noise += (_DAYS_OFF / 7 * np.gradient(index)) ** 2 * (week < week[-1] - YEAR + 1)
    yearly, kinds = _yearly_terms(past, feasts)
    # The last row is no week: it says that the pattern's steps add up to 0.
    seen = np.vstack([yearly[week], kinds == STEP])
    index, noise = np.r_[index, 0], np.r_[noise, 1e-9]
    design = np.hstack([seen, np.pad(_passing_terms(week), ((0, 1), (0, 0)))])
    kinds = np.r_[kinds, np.repeat([TREND_STEP, NOISE, GROWTH], [len(week), len(week), 3])]
    # Seen once, a feast that moves can be told from its place in the year only by this preference.
    favour = np.ones(len(kinds))
    favour[kinds == FEAST] = np.where(moving, _MOVING_FAVOUR, 1.0)
    variance, precision = _fit(index, noise, design, kinds, favour, series)

    recurring, pull = yearly * variance[: yearly.shape[1]], precision @ index
    season = recurring @ (seen.T @ pull)
    # A series must not explain its own noise: its share of each past week is left out of that week.
    own = np.einsum("wt,wt->w", recurring[week], precision[:-1] @ seen)
    season[week] -= own * (pull / precision.diagonal())[:-1] / series
    season[week[-_EARLY_WEEKS:]] += _come_early(season, week, index[:-1], noise[:-1])
    # A feast on another weekday may pile its effects into one week, beyond anything that was seen.
    season = np.minimum(season, season[week].max() + _HEADROOM)
    return season - np.log(np.exp(season[past : past + YEAR]).mean())


def _is_only_noise(index: Floats, noise: Floats) -> bool:
    """Whether the scatter is about that of chance, and no week and no month stands out from it."""
    score = (index - np.average(index, weights=1 / noise)) / np.sqrt(noise)
    months = np.convolve(score, np.ones(4) / 2, mode="valid")
    variance = score.var()
    runs_on = months.var() > variance * (1 + 6 / np.sqrt(len(score)))
    return bool(variance < 2 and not runs_on and np.abs(np.r_[score, months]).max() <= 4)


def _come_early(season: Floats, week: Ints, index: Floats, noise: Floats) -> Floats:
    """How much of the last weeks' surplus is a coming peak that has started early.

    Taken for growth, it would be multiplied by the peak again.
    """
    last, left = slice(-_EARLY_WEEKS, None), index - season[week]
    surplus = left[last] - np.median(left[-13:-_EARLY_WEEKS]) - 2 * np.sqrt(noise[last])
    rise = season[week[last, None] + np.arange(_EARLY_WEEKS + 1)].max(axis=1) - season[week[last]]
    return surplus.clip(0, rise)


def _common_index(sold: Floats, exposure: Floats) -> tuple[Floats, Floats, float]:
    """[week] The sales, and what the series then on sale sell in a usual week; and their number.

    A Poisson model with a size for each series and an index for each week, so that a series that
    joins or is out of stock does not move the index.
    """
    total, index = sold.sum(axis=0), np.ones(sold.shape[1])
    totals = sold.sum(axis=1)
    for _ in range(6):
        size = totals / np.maximum(exposure @ index, 1e-12)
        norm = size @ exposure
        index = total / np.maximum(norm, 1e-12)
    return total, norm, float(totals.sum() ** 2 / max((totals**2).sum(), 1e-12))


def _yearly_terms(past: int, feasts: Floats) -> tuple[Floats, Ints]:
    place, places = places_in_year(past, len(feasts))[:, None], np.arange(YEAR)
    angle = 2 * np.pi * place / YEAR * np.arange(1, 3)
    terms = [place >= places, place == places, np.hstack([np.sin(angle), np.cos(angle)]), feasts]
    kinds = np.repeat([STEP, BLIP, WAVE, FEAST], [term.shape[1] for term in terms])
    return np.hstack(terms), kinds


def _passing_terms(week: Ints) -> Floats:
    years = (week - week.mean()) / YEAR
    growth = np.column_stack([np.full(len(week), 10.0), years, 0.3 * years**2])
    return np.hstack([np.tri(len(week)), np.eye(len(week)), growth])


def _fit(
    index: Floats, noise: Floats, design: Floats, kinds: Ints, favour: Floats, series: float
) -> tuple[Floats, Floats]:
    """Each term's variance, and the inverse of the index's covariance."""
    passing, recurring = [TREND_STEP, NOISE], [STEP, BLIP]
    odds = 1 / _SEASON_ODDS + _FEW_SERIES / series
    scale = _START_SD**2
    scale[passing] = scale[recurring] * odds
    variance = scale[kinds] * favour
    # The search is local, so it starts with room for a step wherever the index has a clear one.
    steps = np.diff(median_filter(index[:-1], 5, mode="nearest"), prepend=index[0])
    clear = np.maximum(steps**2 - 2 * noise[:-1], 0)
    variance[kinds == TREND_STEP] += clear * odds[0]
    place = design[:-1, kinds == STEP].sum(axis=1).astype(int) - 1
    variance[kinds == STEP] += np.bincount(place, clear, YEAR) / np.bincount(
        place, None, YEAR
    ).clip(1)
    for _ in range(_ROUNDS):
        precision = linalg.inv((design * variance) @ design.T + np.diag(noise))
        weighted = precision @ design
        term = variance * (index @ weighted)
        determined = variance * np.einsum("wt,wt->t", design, weighted)
        # A recurring kind must earn its variance, and a passing one leans on its counterpart's.
        squares = scale * np.bincount(kinds, term * (index @ weighted))
        squares[passing] += scale[recurring] * odds
        scale = np.maximum(squares / (np.bincount(kinds, determined) + 1), 1e-8)
        variance = (_TIE * scale[kinds] * favour + term**2) / (_TIE + determined)
        variance[kinds == GROWTH] = _START_SD[GROWTH] ** 2
    return variance, linalg.inv((design * variance) @ design.T + np.diag(noise))
