"""Stock on many demand paths at once, and the lot that holds a fill rate on them.

Deliveries are the same on every path, and the oldest stock is sold first. So what is left is always
the newest, and one number a path describes it: no table of ages is needed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from lotwise.models.common.arrays import Floats, Ints


@dataclass(frozen=True)
class Lattice:
    """Quasi-random paths by Korobov's rule.

    Every run of consecutive periods is covered equally evenly, however late in the horizon, which
    suits a stock that soon forgets. `paths` is a prime, and `multiplier` was picked for a low
    worst-case error (the P2 criterion) over seven periods.
    """

    paths: int
    multiplier: int

    def ranks(self, periods: range, seed: int) -> Ints:
        """[period, path] Which slice of a period's demand each path gets. Each is used once."""
        steps = np.array([pow(self.multiplier, period, self.paths) for period in periods])
        shifts = np.random.default_rng(seed).integers(self.paths, size=periods.stop)
        return (steps[:, None] * np.arange(self.paths) + shifts[periods, None]) % self.paths

    @cached_property
    def normal_slices(self) -> Floats:
        """The means of equally likely slices of a standard normal, in rising order."""
        edges = ndtri(np.linspace(0, 1, self.paths + 1))
        return -np.diff(np.exp(-edges * edges / 2)) * self.paths / np.sqrt(2 * np.pi)


COARSE = Lattice(4093, 631)
FINE = Lattice(32749, 997)


@dataclass(frozen=True)
class Course:
    """[period, path] What happens to a stock. `lost` is a running total."""

    lost: Floats
    waste: Floats
    carried: Floats


def follow(stock: Floats, demand: Floats, arrivals: Floats, in_date: Floats) -> Course:
    """Equations 3 to 5, from `stock` on each path.

    `in_date` is how much of all that has arrived may still be sold after each period.
    """
    lost, waste, carried = np.empty((3, *demand.shape))
    lost_before = 0.0
    for period in range(len(demand)):
        margin = stock + arrivals[period] - demand[period]
        left = np.maximum(margin, 0.0)
        lost[period] = lost_before = lost_before + (left - margin)
        carried[period] = stock = np.minimum(left, in_date[period])
        waste[period] = left - stock
    return Course(lost, waste, carried)


class Shortfall:
    """The demand that older stock leaves unmet on each path, which a fresh lot is there to meet."""

    def __init__(self, unmet: Floats) -> None:
        self._lots = np.concatenate([[0.0], np.sort(unmet)])
        paths_above = np.arange(len(unmet), 0, -1)
        self._sold = np.concatenate([[0.0], np.cumsum(np.diff(self._lots) * paths_above)])
        self._sold /= len(unmet)

    def sold_from(self, lot: Floats) -> Floats:
        """How much of a lot is sold, on average."""
        return np.interp(lot, self._lots, self._sold)

    def lot_for(self, allowed: float) -> float:
        """The least lot that leaves no more than `allowed` unmet, on average."""
        wanted = self._sold[-1] - allowed
        return float(np.interp(wanted, self._sold, self._lots)) if wanted > 0 else 0.0
