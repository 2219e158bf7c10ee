"""The shape of a week's error: a gamma's, bent to the errors of forecasts that were as unsure.

A shape is a row of equally likely slices, each as its mean distance from the forecast in sds.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from lotwise.models.common.arrays import Floats

# The coefficients of variation at which shapes are tabulated. The first is as good as normal.
CVS = np.geomspace(0.002, 40, 60)
# Up to this mean, whole units are counted by a negative binomial, and no shape is needed.
SMALL_COUNT = 30
# Errors are pooled between these cvs.
_CLASSES = (0.0, 0.25, 0.5, 1.0, 2.0)
# The gamma counts as this many errors.
_PRIOR_ERRORS = 400
_SLICES = 1024
_MOST_SDS = 8.0


@dataclass(frozen=True, eq=False)
class Tails:
    # [class] Rising.
    cv: Floats
    # [class, slice] What the errors add to the gamma's shape.
    bend: Floats

    # By value, so that each shard's copy finds the work that was cached for an earlier shard's.
    def __hash__(self) -> int:
        return hash(self.cv.tobytes())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Tails)
            and np.array_equal(self.cv, other.cv)
            and np.array_equal(self.bend, other.bend)
        )


def learn_tails(mean: Floats, sd: Floats, error: Floats) -> Tails | None:
    """From forecasts of single weeks. Small counts are left out: their steps are no shape."""
    cv, actual = sd / np.maximum(mean, 1e-12), mean + error
    counted = (mean < SMALL_COUNT / 3) & (
        (np.abs(actual - actual.round()) < 1e-6).sum() > 0.8 * len(actual)
    )
    classes = np.where(counted, 0, np.digitize(cv, _CLASSES))
    cvs, bends = [], []
    for rows in (classes == number for number in range(1, len(_CLASSES))):
        score = np.sort(error[rows] / sd[rows]).clip(-_MOST_SDS, _MOST_SDS)
        if len(score) >= _PRIOR_ERRORS / 4 and score.std() > 0:
            shape = _resliced((score - score.mean()) / score.std(), _SLICES)
            cvs.append(np.median(cv[rows]))
            belief = len(score) / (len(score) + _PRIOR_ERRORS)
            bends.append(belief * (shape - _gamma(cvs[-1], _SLICES)))
    return Tails(np.array(cvs), np.array(bends)) if cvs else None


@lru_cache(maxsize=8)
def shapes(tails: Tails | None, slices: int) -> Floats:
    """[shape, slice] The normal's, and then one for each of `CVS`."""
    edges = special.ndtri(np.arange(slices + 1) / slices)
    normal = -np.diff(np.exp(-(edges**2) / 2)) * slices / np.sqrt(2 * np.pi)
    table = _gammas(slices)
    if tails is not None:
        # A class's bend fades out at its neighbours' cvs, and at the ends within a factor of 3.
        knots = np.log(np.r_[tails.cv[0] / 3, tails.cv, tails.cv[-1] * 3])
        for peak, bend in zip(np.eye(len(knots))[1:-1], tails.bend, strict=True):
            table = table + np.outer(np.interp(np.log(CVS), knots, peak), _resliced(bend, slices))
        ratio = np.maximum(1 + CVS[:, None] * np.sort(table, axis=1), 0)
        table = (ratio / ratio.mean(axis=1, keepdims=True) - 1) / CVS[:, None]
    return np.vstack([normal, table])


@lru_cache(maxsize=8)
def _gammas(slices: int) -> Floats:
    return np.array([_gamma(cv, slices) for cv in CVS])


def _gamma(cv: float, slices: int) -> Floats:
    """From its Lorenz curve."""
    edges = special.gammaincinv(cv**-2, np.arange(slices + 1) / slices)
    return (np.diff(special.gammainc(cv**-2 + 1, edges)) * slices - 1) / cv


def _resliced(values: Floats, slices: int) -> Floats:
    running = np.r_[0, np.cumsum(values)] / len(values)
    edges = np.linspace(0, len(values), slices + 1)
    return np.diff(np.interp(edges, np.arange(len(running)), running)) * slices
