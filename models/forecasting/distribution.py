"""The distribution of demand over a span, from its mean and variance."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats
from lotwise.models.forecasting.tails import SMALL_COUNT

# Past this shape the gamma is normal to within a hundredth of an sd.
_NORMAL_SHAPE = 1e5


class Tail(NamedTuple):
    """Of demand D above a level y: P(D > y), E[(D - y)+] and E[(D - y)+ squared]."""

    chance: Floats
    shortfall: Floats
    squared: Floats


@dataclass(frozen=True)
class Distribution:
    """Arrays of one shape.

    Stated demand is normal, small counts are negative binomial, and the rest is gamma: skewed, and
    never negative.
    """

    mean: Floats
    variance: Floats
    normal: Flags
    whole_units: Flags

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.variance)

    @property
    def certain(self) -> Flags:
        return (self.variance <= TOLERANCE**2) | (~self.normal & (self.mean <= TOLERANCE))

    def tail(self, level: Floats | float) -> Tail:
        level = np.broadcast_to(level, self.mean.shape)
        gap = np.maximum(self.mean - level, 0.0)
        tail = np.stack([gap > 0, gap, gap**2])
        for cells, family in zip(self._families(), _TAILS, strict=True):
            if cells.any():
                tail[:, cells] = family(self.mean[cells], self.variance[cells], level[cells])
        return Tail(*np.maximum(tail, 0.0))

    def quantile(self, chance: Floats | float) -> Floats:
        """The least stock that meets the demand with this chance, in whole units if it sells so."""
        chance = np.broadcast_to(chance, self.mean.shape)
        level = self.mean.astype(float)
        for cells, family in zip(self._families(), _QUANTILES, strict=True):
            if cells.any():
                level[cells] = family(self.mean[cells], self.variance[cells], chance[cells])
        return np.where(self.whole_units & ~self.normal & ~self.certain, np.round(level), level)

    def _families(self) -> tuple[Flags, Flags, Flags]:
        uncertain = ~self.certain
        normal = uncertain & (self.normal | (self.mean**2 > _NORMAL_SHAPE * self.variance))
        # Counts that are steadier than Poisson have no negative binomial.
        counts = self.whole_units & (self.mean <= SMALL_COUNT) & (self.variance >= 0.9 * self.mean)
        return normal, uncertain & ~normal & counts, uncertain & ~normal & ~counts


def _normal_tail(mean: Floats, variance: Floats, level: Floats) -> Tail:
    sd = np.sqrt(variance)
    z = (level - mean) / sd
    chance = special.ndtr(-z)
    loss = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * chance
    return Tail(chance, sd * loss, variance * (chance - z * loss))


def _from_moments(level: Floats, chance: Floats, first: Floats, second: Floats) -> Tail:
    """From P(D > y), E[D; D > y] and E[D squared; D > y]."""
    return Tail(chance, first - level * chance, second - 2 * level * first + level**2 * chance)


def _gamma_tail(mean: Floats, variance: Floats, level: Floats) -> Tail:
    shape, x = mean**2 / variance, np.maximum(level, 0) * mean / variance
    chance = special.gammaincc(shape, x)
    step = np.exp(special.xlogy(shape, x) - x - special.gammaln(shape + 1))
    second = (mean**2 + variance) * (chance + step * (1 + x / (shape + 1)))
    return _from_moments(level, chance, mean * (chance + step), second)


def _count_parameters(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The negative binomial's size and chance of failure; Poisson is the limit."""
    failure = np.maximum(1 - mean / variance, 1e-4)
    return mean * (1 - failure) / failure, failure


def _count_above(size: Floats, failure: Floats, count: Floats) -> Floats:
    return np.where(count < 0, 1.0, special.betainc(np.maximum(count, 0) + 1, size, failure))


def _count_tail(mean: Floats, variance: Floats, level: Floats) -> Tail:
    size, failure = _count_parameters(mean, variance)
    count = np.floor(level + TOLERANCE)
    first = mean * _count_above(size + 1, failure, count - 1)
    pairs = mean**2 * (1 + 1 / size) * _count_above(size + 2, failure, count - 2)
    return _from_moments(level, _count_above(size, failure, count), first, pairs + first)


def _normal_quantile(mean: Floats, variance: Floats, chance: Floats) -> Floats:
    return mean + np.sqrt(variance) * special.ndtri(chance)


def _gamma_quantile(mean: Floats, variance: Floats, chance: Floats) -> Floats:
    return special.gammaincinv(mean**2 / variance, chance) * variance / mean


def _count_quantile(mean: Floats, variance: Floats, chance: Floats) -> Floats:
    """Step from the gamma's answer, which is seldom more than a unit out."""
    size, failure = _count_parameters(mean, variance)
    count = np.round(_gamma_quantile(mean, variance, chance))
    for step in (1, -1):
        rows = np.arange(len(count))
        while len(rows):
            probe = count[rows] + min(step, 0)
            short = _count_above(size[rows], failure[rows], probe) > 1 - chance[rows]
            rows = rows[short if step > 0 else ~short & (probe >= 0)]
            count[rows] += step
    return count


_TAILS = (_normal_tail, _count_tail, _gamma_tail)
_QUANTILES = (_normal_quantile, _count_quantile, _gamma_quantile)
