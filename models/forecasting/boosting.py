"""Gradient-boosted trees, learnt across items, that correct each item's own forecast.

An item's own record is too short to show what follows a launch, a gap or a run of promotions. The
catalogue's is not. The trees see recent sales and planned offers relative to the item's size, and
no date, so that they cannot learn one particular week by heart.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.forecasting.calendar import YEAR
from lotwise.models.forecasting.candidates import FAR, NEAR, SPANS, WEEK
from lotwise.models.forecasting.mix import Mix

_TREES = {"max_iter": 60, "learning_rate": 0.1, "max_leaf_nodes": 12, "min_samples_leaf": 80}
_LEAST_ROWS, _MOST_ROWS = 1_500, 30_000
# A forecast's size is itself plus this share of the year's mean, so that one of 0 has a size too.
_YEARLY_SHARE = 0.15
# The trees multiply the forecast, or this share of its size if that is more.
_LEAST_START = 0.1
# No single order may count for more than this many times the size.
_MOST_TARGET = 12.0
# An item that has faded to nothing comes back only if the trees expect this share of its size.
_REVIVAL = 0.3
# The weeks of lead over which the near correction gives way to the far one.
_NEAR_TO_FAR = (2, 5)
_CORRECTED = np.isin(np.arange(len(SPANS)), (NEAR, FAR))[:, None]
_FEW_TESTS, _LATE_WEEKS = 8, 9
_WINDOWS = (4, 8, 13, 26, YEAR)
_FEATURES = 24


@dataclass(frozen=True)
class Booster:
    trees: Any
    # [span] The share of the correction that errors out of sample have earned.
    trust: Floats


class _Series(NamedTuple):
    """[series, week] What the features are made from. The last four include the coming weeks."""

    units: Floats
    seen: Floats
    promo: Floats
    price: Floats
    repriced: Floats
    # [series, driver, week]
    lifts: Floats


def train(mix: Mix, until: int) -> Any:
    """Trees from the spans that ended by week `until`; None if they are too few."""
    # Weeks teach nothing about months, nor months about weeks.
    grain = mix.explained.demand.grain
    usable = mix.whole_spans(until) & (grain[mix.first_origin :] == grain[until - 1]) & _CORRECTED
    random = np.random.default_rng(0)
    # Far spans overlap more, so fewer of them say as much.
    usable[:, FAR] &= random.random(usable[:, FAR].shape) < grain[until - 1] / 3
    cells = np.flatnonzero(usable)
    cells = np.sort(random.choice(cells, min(len(cells), _MOST_ROWS), replace=False))
    row, span, origin = np.unravel_index(cells, usable.shape)
    forecast = mix.past[row, span, origin]
    features, size = _describe(mix, row, mix.first_origin + origin, span, forecast)
    actual = (mix.tried.actual + mix.tried.one_off)[row, span, origin]
    live = size > 0
    if live.sum() < _LEAST_ROWS or not actual[live].any():
        return None
    from sklearn.ensemble import HistGradientBoostingRegressor

    size, start = size[live], np.maximum(forecast, _LEAST_START * size)[live]
    # With this target and weight, the Poisson loss is that of a model with `start` as its offset.
    target, weight = np.minimum(actual[live], _MOST_TARGET * size) / start, start / size**0.4
    trees = HistGradientBoostingRegressor(
        loss="poisson",
        max_features=0.6,
        early_stopping=False,
        random_state=0,
        **_TREES,
    )
    with _one_thread():
        return trees.fit(features[live], target, weight / weight.mean())


def past_corrections(trees: Any, mix: Mix, origins: slice) -> Floats:
    """[series, span, origin] What the trees add to the forecasts from these origins."""
    past = mix.past[:, :, origins]
    row, span, origin = np.nonzero(mix.tried.weeks[:, :, origins] * _CORRECTED)
    week = mix.first_origin + origins.start + origin
    shift, size = _shifts(trees, mix, row, week, span, past[row, span, origin])
    added = np.zeros(past.shape)
    added[row, span, origin] = shift * size
    # The first week has the near span's correction, in proportion.
    share = np.divide(
        past[:, 0], past[:, NEAR], where=past[:, NEAR] > 0, out=0 * past[:, 0] + 1 / 3
    )
    added[:, 0] = added[:, NEAR] * share
    return added


def corrected(booster: Booster | None, mix: Mix) -> Floats:
    """[series, coming week] The forecast with the trees' correction."""
    (count, weeks), today = mix.coming.shape, len(mix.explained.demand.grain)
    if booster is None or not count:
        return mix.coming
    row, span = np.repeat(np.arange(count), 2), np.tile([NEAR, FAR], count)
    totals = np.column_stack([mix.coming[:, slice(*SPANS[s])].sum(axis=1) for s in (NEAR, FAR)])
    shift, size = _shifts(booster.trees, mix, row, np.full(len(row), today), span, totals.ravel())
    near, far = (shift * booster.trust[span]).reshape(count, 2, 1).transpose(1, 0, 2)
    later = np.interp(np.arange(weeks), _NEAR_TO_FAR, (0, 1))
    factor = mix.explained.lifts[:, :, today:].prod(axis=1)
    yearly = (size[::2] - totals[:, 0]).clip(0) / factor[:, slice(*SPANS[NEAR])].sum(axis=1)
    shifts = near * (1 - later) + far * later
    # No correction is larger than the item's largest error, so one that never errs keeps its own.
    tested = mix.tried.weeks[:, WEEK] > 0
    errors = np.abs(mix.tried.actual[:, WEEK] - mix.past[:, WEEK]) * tested
    most = np.where(tested.sum(axis=1) > _FEW_TESTS, errors.max(axis=1), np.inf)[:, None]
    added = shifts * (mix.coming + yearly[:, None] * factor)
    return np.maximum(mix.coming + added.clip(-most, most), 0)


def _shifts(
    trees: Any, mix: Mix, row: Ints, week: Ints, span: Ints, forecast: Floats
) -> tuple[Floats, Floats]:
    """The correction of each span's forecast as a share of its size, and that size."""
    features, size = _describe(mix, row, week, span, forecast)
    if not len(row):
        return size, size
    share = forecast / np.maximum(size, 1e-12)
    with _one_thread():
        ours = trees.predict(features) * np.maximum(share, _LEAST_START)
    return np.where((share > 0) | (ours > _REVIVAL), ours - share, 0.0) * (size > 0), size


def _describe(
    mix: Mix, row: Ints, week: Ints, span: Ints, forecast: Floats
) -> tuple[Floats, Floats]:
    explained, demand = mix.explained, mix.explained.demand
    arrays = demand.units, demand.seen, explained.promo, explained.price, explained.repriced
    series = _Series(*map(np.ascontiguousarray, (*arrays, explained.lifts)))
    age = demand.age[row] - (len(demand.grain) - week)
    row, week = np.ascontiguousarray(row), np.ascontiguousarray(week)
    spans = week[:, None] + np.array(SPANS)[span]
    features, size = _features(series, row, week, spans, age, forecast)
    # In steps of about 6%. That spares the trees their own search for bins, which is slow.
    return np.rint(16 * np.arcsinh(4 * features)).clip(-100, 100), size


def _one_thread() -> AbstractContextManager[Any]:
    """A run's shards already use every core."""
    return _thread_pools().limit(limits=1, user_api="openmp")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@kernel
def _features(
    series: _Series, row: Ints, week: Ints, spans: Ints, age: Ints, forecast: Floats
) -> tuple[Floats, Floats]:
    """[row, feature] Of series `row` on the morning of `week`, for `spans`; and the sizes."""
    features, size = np.zeros((len(row), _FEATURES)), np.zeros(len(row))
    for r in range(len(row)):
        i, now, first, end, x = row[r], week[r], spans[r, 0], spans[r, 1], features[r]
        lifts, ahead = series.lifts[i], 0.0
        for t in range(first, min(end, lifts.shape[1])):
            ahead += lifts[0, t] * lifts[1, t] * lifts[2, t]
        yearly = _recent_sales(series.units[i], series.seen[i], lifts, now, x)
        size[r] = forecast[r] + _YEARLY_SHARE * yearly * ahead
        if size[r] < 1e-6 or now < 2:
            size[r] = 0.0
            continue
        for j in range(8):
            x[j] *= ahead / size[r]
        x[13], x[14], x[15] = np.log(size[r] / (end - first)), forecast[r] / size[r], first - now
        x[16], x[17] = min(age[r], YEAR), series.promo[i, now - 1]
        x[18], x[19] = _mean(series.promo[i], first, end), _mean(lifts[2], first, end)
        x[19] /= _mean(lifts[2], now - 4, now)
        x[20] = _mean(lifts[1], first, end) / _mean(lifts[1], now - 4, now)
        x[21] = series.price[i, now - 1] - _mean(series.price[i], now - 8, now)
        x[22] = _mean(series.repriced[i], now, now + 3)
        x[23] = x[22] - _mean(series.repriced[i], now - 4, now)
    return features, size


@kernel
def _recent_sales(units: Floats, seen: Floats, lifts: Floats, now: int, x: Floats) -> float:
    """Return the year's rate of sale, with the drivers divided out, and fill in 13 features.

    They are the rates of the last three weeks and of `_WINDOWS`, the shares of empty weeks in a
    quarter and a year, the quarter's variation, and the weeks of the current gap and run of sales.
    """
    sold, exposure, squares, empty, weeks, gap, run, window = 0.0, 1e-9, 0.0, 0, 0, 0, 0, 0
    last = now
    # An export may end some weeks ago, as one of whole months does.
    while last > max(now - _LATE_WEEKS, 0) and seen[last - 1] == 0:
        last -= 1
    for back in range(1, YEAR + 1):
        t, rate = last - back, -1.0
        if t >= 0 and seen[t] > 0:
            part = seen[t] * lifts[0, t] * lifts[1, t] * lifts[2, t]
            rate, sold, exposure = units[t] / part, sold + units[t], exposure + part
            gap += gap == weeks and rate == 0
            run += run == weeks and rate > 0
            squares, empty, weeks = squares + units[t] * rate, empty + (rate == 0), weeks + 1
        if back <= 3:
            x[back - 1] = rate if rate >= 0 else np.nan
        if back == _WINDOWS[window]:
            x[3 + window], window = sold / exposure if weeks else np.nan, window + 1
        if back == 13:
            x[8], x[9] = empty / max(weeks, 1), squares * exposure / (sold**2 + 1e-12)
    x[10], x[11], x[12] = empty / max(weeks, 1), gap, min(run, 13)
    return sold / exposure


@kernel
def _mean(values: Floats, first: int, end: int) -> float:
    first, end = min(max(first, 0), len(values) - 1), min(end, len(values))
    total = 0.0
    for t in range(first, end):
        total += values[t]
    return total / (end - first)
