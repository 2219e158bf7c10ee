"""An item's own yearly profile: what it sold in the same weeks of other years, against its norm."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.ndimage import convolve1d

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.forecasting.calendar import YEAR, other_years
from lotwise.models.forecasting.demand import Demand
from lotwise.models.forecasting.series import Holidays

_BROAD = np.array([1, 2, 3, 4, 5, 4, 3, 2, 1]) / 5
# A profile starts from this much evidence that there is no season.
_PRIOR = 8.0


@dataclass(frozen=True)
class Tally:
    """[series or set, week] Sales, and what they would have been with no season.

    Both are in units of their own noise, so that tallies add up and count as Poisson evidence.
    """

    first_week: date
    sold: Floats
    norm: Floats


def tally(demand: Demand) -> Tally:
    """`demand.seen` includes the factors of the drivers that are known already."""
    norm, scale = _yearly_level(demand.units, demand.seen) * demand.seen, noise(demand)
    return Tally(demand.first_week, demand.units * (norm > 0) / scale, norm / scale)


def profiles(tally: Tally, weeks: int, holidays: Holidays) -> Floats:
    """[series or set, 2, week] The log of the broad season, and of single weeks on top of it."""
    match = other_years(tally.first_week, tally.sold.shape[1], weeks, holidays)
    sold, norm = match @ tally.sold.T, match @ tally.norm.T
    broad_sold, broad_norm = (convolve1d(a, _BROAD, axis=0, mode="constant") for a in (sold, norm))
    broad = (broad_sold + _PRIOR) / (broad_norm + _PRIOR)
    sharp = (sold + _PRIOR) / (norm * broad + _PRIOR)
    logs = np.log(np.stack([broad.T, sharp.T], axis=1))
    return logs * _credibility(tally)[:, :, None]


def _credibility(tally: Tally) -> Floats:
    """[series or set, 2] What is left of each part of a profile once growth and noise are allowed.

    Until a year has come round again, its broad shape may be growth. Single weeks count as far as
    they stand out from their neighbours by more than the noise would make them.
    """
    weeks = (tally.norm > 0).sum(axis=1)
    sold, norm = (convolve1d(a, _BROAD, axis=1, mode="constant") for a in (tally.sold, tally.norm))
    expected = tally.norm * (sold + _PRIOR) / (norm + _PRIOR)
    misfit = ((tally.sold - expected) ** 2).sum(axis=1)
    chance = 0.75 * expected.sum(axis=1)  # A week is part of the mean that it is held against.
    parts = [(weeks - YEAR) / 13, 1 - chance / np.maximum(misfit, 1e-9)]
    return np.column_stack(parts).clip(0, 1)


def _yearly_level(units: Floats, exposure: Floats) -> Floats:
    """The mean of the year around each week; 0 for a series of less than a year.

    In the first and last half year it follows the change from year to year. A level held flat there
    would turn growth into a season.
    """
    count, weeks = units.shape
    if weeks < YEAR:
        return np.zeros(units.shape)
    sums = [np.cumsum(np.column_stack([np.zeros(count), a]), axis=1) for a in (units, exposure)]
    sold, open_weeks = (total[:, YEAR:] - total[:, :-YEAR] for total in sums)
    years = sold / np.maximum(open_weeks, 1e-9)
    last, start = weeks - YEAR, np.argmax(exposure > 0, axis=1)[:, None]
    first = np.minimum(start, last)
    reach = np.minimum(last - first, YEAR // 2)
    rows = np.arange(count)[:, None]
    early = (years[rows, first + reach] - years[rows, first]) / (reach + 1)
    late = (years[:, last:] - years[rows, last - reach]) / (reach + 1)
    centre = np.arange(weeks) - YEAR // 2
    window = np.clip(centre, first, last)
    level = years[rows, window]
    level = np.maximum(
        level + (centre - window) * np.where(centre < window, early, late), level / 3
    )
    return level * (start <= last)


def noise(demand: Demand) -> Floats:
    """[series, 1] Variance over mean: from the steps between weeks, or the size of lone sales."""

    def mean(values: Floats, where: Flags) -> Floats:
        return (values * where).sum(axis=1) / np.maximum(where.sum(axis=1), 1)

    units, seen = demand.units, demand.seen > 0
    rate = units / np.maximum(demand.seen, 1e-9)
    level = np.maximum(mean(rate, seen), 1e-9)
    step = mean(np.abs(np.diff(rate, axis=1)) * demand.grain[1:], seen[:, 1:] & seen[:, :-1])
    rare = mean(rate, units > 0) * mean(units[:, 1:] == 0, (units[:, :-1] > 0) & seen[:, 1:])
    # The floor keeps one very regular series from speaking for the whole catalogue.
    return np.max([np.pi / 4 * step**2 / level, rare, level / 400], axis=0)[:, None]
