"""Sample paths of weekly demand, for a simulator to follow.

Each week's distribution is cut into as many equally likely slices as there are paths, and a path
takes the mean of one slice (stratified sampling), so the paths average to the forecast. Which slice
it takes in which week comes from a Gaussian copula. All items share those ranks (common random
numbers), so an item's paths depend on its own forecast alone.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.forecasting.series import Forecast, widening
from lotwise.models.forecasting.tails import CVS, SMALL_COUNT, shapes

# The longest horizon, and the week that a midweek run adds to it.
_MOST_WEEKS = 157
# Rounding to whole units at random adds this much variance.
_ROUNDING = 1 / 6


def sample_paths(
    forecast: Forecast, weeks: int, paths: int, seeds: Ints | None = None, start: int = 0
) -> Floats:
    """[series, week, path] Demand in `weeks` weeks from week `start`, as it will look by then.

    Past the forecast's end, its last week repeats. Stated weeks are normal, and so can be negative.
    Series with different `seeds` [series] are independent; those with the same move together.
    """
    columns = np.minimum(start + np.arange(weeks), forecast.mean.shape[1] - 1)
    mean, sd, stated = (a[:, columns] for a in (forecast.mean, forecast.sd, forecast.stated))
    nearer = widening(forecast.drift, np.arange(weeks)) / widening(forecast.drift, columns)
    sd = np.where(stated, sd, sd * nearer)
    correlations, kind = np.unique(np.r_[0.0, forecast.correlation], return_inverse=True)
    ranks = np.stack([_ranks(float(tie), paths, weeks) for tie in correlations])
    copula = np.where(stated, kind[0], kind[1:, None])
    seeds = np.zeros(len(mean), int) if seeds is None else seeds
    distinct, seed = np.unique(seeds, return_inverse=True)
    orders = [np.random.default_rng(number).permutation(paths) for number in distinct]
    return _draw(
        np.ascontiguousarray(mean, dtype=float),
        np.ascontiguousarray(sd, dtype=float),
        np.ascontiguousarray(stated),
        forecast.whole_units,
        shapes(forecast.tails, paths),
        ranks,
        np.ascontiguousarray(copula),
        np.array(orders, int).reshape(-1, paths)[seed],
    )


@lru_cache(maxsize=8)
def _normal_scores(paths: int) -> Floats:
    """[week, path] From Sobol points, which fill the first weeks' joint range evenly."""
    from scipy.stats import qmc

    points = qmc.Sobol(_MOST_WEEKS, rng=0).random_base2(int(np.ceil(np.log2(paths))))[:paths]
    return special.ndtri(points.T.clip(1e-9, 1 - 1e-9))


@lru_cache(maxsize=256)
def _ranks(correlation: float, paths: int, weeks: int) -> Ints:
    """[week, path] The slice that each path takes, where any two weeks have this correlation."""
    scores = _normal_scores(paths)[:weeks]
    later = np.random.default_rng(0).standard_normal((weeks - len(scores), paths))
    scores, tie = np.vstack([scores, later]), min(correlation, 0.999)
    # Each week is drawn given the weeks before, so that a longer path starts as a shorter one.
    total = np.zeros(paths)
    for before, score in enumerate(scores):
        pull = tie / (1 + (before - 1) * tie)
        score[:] = pull * total + np.sqrt(1 - before * tie * pull) * score
        total += score
    return scores.argsort(axis=1).argsort(axis=1)


@kernel
def _draw(
    mean: Floats,
    sd: Floats,
    stated: Flags,
    whole: Flags,
    table: Floats,
    ranks: Ints,
    copula: Ints,
    order: Ints,
) -> Floats:
    (count, weeks), paths = mean.shape, table.shape[1]
    demand, slices = np.empty((count, weeks, paths)), np.empty(paths)
    for i in range(count):
        for week in range(weeks):
            m, s = mean[i, week], sd[i, week]
            if s <= TOLERANCE or (m <= TOLERANCE and not stated[i, week]):
                slices[:] = m
            elif stated[i, week]:
                for k in range(paths):
                    slices[k] = m + s * table[0, k]
            elif not whole[i]:
                _amounts(m, s, table, slices)
            else:
                if m <= SMALL_COUNT and s * s >= 0.9 * m:
                    _counts(m, s, slices)
                else:
                    _amounts(m, np.sqrt(max(s * s - _ROUNDING, 0.0)), table, slices)
                _round_in_turn(slices)
            rank = ranks[copula[i, week], week]
            for path in range(paths):
                demand[i, week, path] = slices[rank[order[i, path]]]
    return demand


@kernel
def _amounts(mean: float, sd: float, table: Floats, slices: Floats) -> None:
    """Between the two tabulated shapes that are nearest in cv."""
    cv = min(max(sd / mean, CVS[0]), CVS[-1])
    below = min(np.searchsorted(CVS, cv, side="right"), len(CVS) - 1) - 1
    share = (cv - CVS[below]) / (CVS[below + 1] - CVS[below])
    size = min(sd / cv, mean)
    low, high = size * (1 - share) * CVS[below], size * share * CVS[below + 1]
    for k in range(len(slices)):
        slices[k] = max(mean + low * table[below + 1, k] + high * table[below + 2, k], 0.0)


@kernel
def _counts(mean: float, sd: float, slices: Floats) -> None:
    """Of a negative binomial. Its chances are counted in slices, of which the last has the rest."""
    paths = len(slices)
    failure = max(1 - mean / sd**2, 1e-4)
    size = mean * (1 - failure) / failure
    units, chance = 0, paths * (1 - failure) ** size
    left, total = chance, 0.0
    for k in range(paths - 1):
        room, held = 1.0, 0.0
        while left < room:
            room, held = room - left, held + left * units
            left = chance = chance * failure * (units + size) / (units + 1)
            units += 1
        left -= room
        slices[k] = held + room * units
        total += slices[k]
    slices[-1] = mean * paths - total


@kernel
def _round_in_turn(slices: Floats) -> None:
    """Each slice passes its remainder on to the next, which keeps the mean."""
    remainder = 0.0
    for k in range(len(slices)):
        units = np.floor(slices[k] + remainder + 0.5)
        remainder += slices[k] - units
        slices[k] = units
