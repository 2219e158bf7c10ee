"""How strongly each item follows its drivers: a Poisson regression with a shared prior.

Each block of weeks has a level of its own, so an effect counts only for what it explains beyond a
level that wanders. The prior is learnt from the catalogue (empirical Bayes), and an item moves away
from it as far as its own sales justify.
"""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.forecasting.demand import Demand

BLOCK_WEEKS = 13
# Each block counts for this share of the one after it.
KEEP = 0.95
MOST_STEPS = 6
# After a step that moves no log factor by this much, the next would move none by its square.
_SETTLED = 0.1
# The starting prior counts as this many items.
PRIOR_ITEMS = 2.0
# Its variance grows at most this much, or a faint feature would be blown up to fit something else.
_WIDEST = 4.0


@dataclass(frozen=True)
class Prior:
    """The mean [group, effect] and variance [effect] of each coefficient across items.

    Group 0 is the catalogue, which stands for the items that have no group.
    """

    mean: Floats
    variance: Floats


def prior_of(effects: dict[str, tuple[float, float]]) -> Prior:
    """From each effect's mean and sd."""
    mean, sd = np.array(list(effects.values())).T
    return Prior(mean[None], sd**2)


def fit_effects(demand: Demand, features: Floats, groups: Ints, prior: Prior) -> Floats:
    """[series, effect] Coefficients of `features` [series, effect, week]."""
    return _fit(demand, features, prior.mean[groups], prior.variance)[0]


def learn_prior(demand: Demand, features: Floats, groups: Ints, start: Prior) -> Prior:
    """Expectation-maximisation on each item's likelihood, taken as normal around its fit."""
    count, centre = len(groups), start.mean[0]
    _, information, evidence = _fit(demand, features, start.mean[0 * groups], start.variance)
    variance, precision = start.variance, PRIOR_ITEMS / start.variance
    shift = np.zeros((groups.max(initial=0) + 1, len(centre)))
    for _ in range(4):
        spread = np.linalg.inv(information + np.diag(1 / variance))
        # What an item tells of the mean is what it knows, less what goes into its own deviation.
        passed = spread / variance[:, None]
        told, total = passed @ information, np.einsum("ijk,ik->ij", passed, evidence)
        mean = np.linalg.solve(
            told.sum(axis=0) + np.diag(precision), total.sum(axis=0) + precision * centre
        )
        # Groups are taken to differ from each other as much as the items within one.
        doubt = totals(told, groups, len(shift)) + np.diag(1 / variance)
        surplus = totals(total - told @ mean, groups, len(shift))
        shift[1:] = np.linalg.solve(doubt, surplus[..., None])[1:, :, 0]
        unexplained = evidence - np.einsum("ijk,ik->ij", information, mean + shift[groups])
        own = np.einsum("ijk,ik->ij", spread, unexplained)
        informed = count - np.einsum("ijj->j", passed)
        variance = ((own**2).sum(axis=0) + PRIOR_ITEMS * start.variance) / (informed + PRIOR_ITEMS)
        variance = np.minimum(variance, _WIDEST * start.variance)
    return Prior(mean + shift, variance)


def totals(cells: Floats, rows: Ints, count: int) -> Floats:
    """`cells` added up by the number in `rows`."""
    sums = np.zeros((count, *cells.shape[1:]))
    np.add.at(sums, rows, cells)
    return sums


def log_lift(features: Floats, coefficients: Floats) -> Floats:
    """[series, week] The log of the factor on each item's level."""
    return np.einsum("iew,ie->iw", features, coefficients)


def _fit(
    demand: Demand, features: Floats, mean: Floats, variance: Floats
) -> tuple[Floats, Floats, Floats]:
    """Newton's method. The coefficients, and the likelihood's information and evidence."""
    count, effects, _ = features.shape
    coefficients, evidence = np.zeros((2, count, effects))
    information, precision = np.zeros((count, effects, effects)), np.diag(1 / variance)
    largest = np.maximum(features.max(axis=2), -features.min(axis=2))
    rows = np.arange(count)
    for _ in range(MOST_STEPS):
        slope, curve = _derivatives(
            demand.units, demand.seen, demand.grain, features, coefficients, largest > 0, rows
        )
        information[rows] = curve
        evidence[rows] = slope + np.einsum("ijk,ik->ij", curve, coefficients[rows])
        pulled = evidence[rows] + mean[rows] / variance
        step = np.linalg.solve(curve + precision, pulled[..., None])[..., 0] - coefficients[rows]
        # It overshoots on an exponential when it starts far away.
        reach = np.abs(step * largest[rows]).max(axis=1)
        coefficients[rows] += step / np.maximum(reach / 1.5, 1)[:, None]
        rows = rows[reach > _SETTLED]
    return coefficients, information, evidence


@kernel
def _derivatives(
    units: Floats,
    seen: Floats,
    grain: Floats,
    features: Floats,
    coefficients: Floats,
    used: Flags,
    rows: Ints,
) -> tuple[Floats, Floats]:
    """The slope and curvature of the log likelihood, each item's scaled by its own dispersion."""
    effects, weeks = coefficients.shape[1], units.shape[1]
    slope, information = np.zeros((len(rows), effects)), np.zeros((len(rows), effects, effects))
    centred, weighted = np.empty((effects, weeks)), np.empty(weeks)
    expected, weight = np.empty(weeks), np.empty(weeks)
    for row in range(len(rows)):
        i = rows[row]
        expected[:] = 0.0
        for j in range(effects):
            for t in range(weeks if used[i, j] else 0):
                expected[t] += features[i, j, t] * coefficients[i, j]
        dispersion = _expect(units[i], seen[i], grain, expected, weight)
        for j in range(effects):
            if not used[i, j]:
                continue
            _centre(features[i, j], expected, centred[j])
            for t in range(weeks):
                weighted[t] = weight[t] * centred[j, t]
            slope[row, j] = np.dot(weighted, units[i]) / dispersion
            for t in range(weeks):
                weighted[t] *= expected[t]
            for k in range(j + 1):
                if used[i, k]:
                    product = np.dot(weighted, centred[k]) / dispersion
                    information[row, j, k] = information[row, k, j] = product
    return slope, information


@kernel
def _expect(units: Floats, seen: Floats, grain: Floats, expected: Floats, weight: Floats) -> float:
    """Turn log factors into each block's sales, shared out by them. Return the dispersion."""
    misfit, freedom, total, recency = 0.0, 0.0, 0.0, 1.0
    for end in range(len(units), 0, -BLOCK_WEEKS):
        block = range(max(end - BLOCK_WEEKS, 0), end)
        sold, exposure, weeks = 0.0, 1e-100, 0
        for t in block:
            expected[t] = seen[t] * np.exp(min(expected[t], 30.0))
            sold, exposure, weeks = sold + units[t], exposure + expected[t], weeks + (seen[t] > 0)
        for t in block:
            expected[t] *= sold / exposure
            weight[t] = recency / np.sqrt(grain[t])
            if sold > 0:
                squared = grain[t] * (units[t] - expected[t]) ** 2
                misfit += recency * squared / (expected[t] + sold / weeks / 10)
        if sold > 0:
            freedom, total = freedom + recency * (weeks - 1), total + recency * sold
        recency *= KEEP
    # Errors run on from week to week, which halves what each week tells. A few weeks can be fitted
    # by chance, so they start from the noise of a fast mover.
    doubt = 0.05 * total * max(1 - freedom / 6, 0.0)
    return 2 * (misfit + doubt + 1e-10 * total) / freedom if freedom > 0 else np.inf


@kernel
def _centre(feature: Floats, expected: Floats, centred: Floats) -> None:
    for end in range(len(expected), 0, -BLOCK_WEEKS):
        block = range(max(end - BLOCK_WEEKS, 0), end)
        total, sold = 0.0, 1e-100
        for t in block:
            total, sold = total + expected[t] * feature[t], sold + expected[t]
        for t in block:
            centred[t] = feature[t] - total / sold
