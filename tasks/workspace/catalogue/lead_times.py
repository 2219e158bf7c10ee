"""When an order's goods can be here: working days, public holidays and stops in production."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from lotwise.models.common.arrays import Flags, Ints
from lotwise.tasks.workspace.public_holidays import working_days


@dataclass(frozen=True)
class LeadTime:
    """It is counted from the day after the order. Days count from 0 for the planning date."""

    days: int
    # Whether only the working days of `country` count, which may name a subdivision.
    working: bool = False
    country: str = ""
    # The calendar days at its end, in which the goods have already left the factory.
    transit_days: int = 0
    # The first and last day of each stop in production.
    stops: tuple[tuple[int, int], ...] = ()

    def ready(self, as_of: date, ordered: Ints) -> Ints:
        """The first day on which what is ordered on each of these days can arrive."""
        if not self.working and not self.stops:
            return ordered + self.days
        last_start = max([int(ordered.max(initial=0)), *(last for _, last in self.stops)])
        # Holidays and weekends together never take three days in four.
        counts = self._counting_days(as_of, last_start + 4 * self.days + 60)
        unhindered = _after(counts, ordered, self.days)
        produces = counts.copy()
        for first, last in self.stops:
            produces[max(first, 0) : max(last + 1, 0)] = False
        elapsed = np.cumsum(counts)
        work: Ints = elapsed[np.maximum(unhindered - self.transit_days, ordered)] - elapsed[ordered]
        delay = _after(produces, ordered, work) - _after(counts, ordered, work)
        return np.where(delay > 0, _after(counts, unhindered + delay - 1, 1), unhindered)

    def _counting_days(self, as_of: date, days: int) -> Flags:
        if not self.working:
            return np.ones(days, bool)
        return _works(self.country, as_of, days).copy()


@lru_cache(maxsize=256)
def _works(country: str, as_of: date, days: int) -> Flags:
    dates = (as_of + timedelta(day) for day in range(days))
    return np.array([day in working_days(country, day.year) for day in dates])


def _after(counts: Flags, start: Ints, days: Ints | int) -> Ints:
    """The day by which so many counting days have passed since `start`."""
    elapsed = np.cumsum(counts)
    return np.maximum(np.searchsorted(elapsed, elapsed[start] + days), start)
