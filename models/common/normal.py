"""Expected shortage under normal demand, and the search that inverts such curves."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from lotwise.models.common.arrays import Flags, Floats


def shortage_chance(margin: Floats, sd: Floats) -> Floats:
    """The chance that demand exceeds its mean by more than `margin`. `sd` may be 0."""
    return ndtr(-_standardised(margin, sd))


def expected_shortage(margin: Floats, sd: Floats) -> Floats:
    """The loss function: by how much demand exceeds its mean plus `margin`, on average."""
    z = _standardised(margin, sd)
    return sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - margin * ndtr(-z)


def _standardised(margin: Floats, sd: Floats) -> Floats:
    return margin / np.maximum(sd, 1e-30)


def least_whole(holds: Callable[[Floats], Flags], low: Floats, high: Floats) -> Floats:
    """For each element, the least whole number from `low` for which `holds`, or else `high`.

    Once `holds` is true, it must be true of every larger number.
    """
    low, high = np.broadcast_arrays(low, high)
    while (undecided := low < high).any():
        middle = np.floor((low + high) / 2)
        enough = holds(middle)
        low, high = np.where(undecided & ~enough, middle + 1, low), np.where(enough, middle, high)
    return high
