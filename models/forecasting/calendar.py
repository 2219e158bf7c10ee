"""Where weeks fall in the year and in the month. Dates decide, so a 53rd week shifts nothing."""

from datetime import date
from functools import lru_cache

import numpy as np
from dateutil.easter import easter
from scipy import sparse

from lotwise.models.common.arrays import Floats, Ints

YEAR_DAYS = 365.25


@lru_cache(maxsize=8)
def other_years(first_week: date, known: int, wanted: int) -> sparse.csr_array:
    """[wanted week, known week] How far each known week stands for a week of another year.

    Weeks match by the days that they share. A week's own year is left out, so that a season is
    tested on sales that it was not learnt from. Easter moves, so its two weeks match each other.
    """
    apart = 7.0 * (np.arange(wanted)[:, None] - np.arange(known))
    years = np.round(apart / YEAR_DAYS)
    offset = np.abs(apart - years * YEAR_DAYS)
    near, far = np.maximum(7 - offset, 0) ** 2, np.minimum(offset, 7) ** 2
    weight = near / (near + far)
    feast = _easter_weeks(first_week, max(wanted, known))
    ours, theirs = feast[:wanted, None], feast[:known]
    weight = np.where(ours + theirs > 0, ours == theirs, weight)
    return sparse.csr_array(weight * (years != 0))


def _easter_weeks(first_week: date, weeks: int) -> Ints:
    """1 for the week of Good Friday, 2 for the next, and otherwise 0."""
    feast = np.zeros(weeks, dtype=int)
    for year in range(first_week.year, first_week.year + weeks // 52 + 2):
        week = ((easter(year) - first_week).days - 2) // 7
        feast[np.arange(weeks) == week] = 1
        feast[np.arange(weeks) == week + 1] = 2
    return feast


def month_waves(first_week: date, weeks: int) -> Floats:
    """[2, week] A sine and a cosine of the day of the month, for the rhythm that pay days give."""
    days = np.datetime64(first_week) + np.arange(7 * weeks)
    month = days.astype("datetime64[M]")
    start, end = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]")
    angle = 2 * np.pi * ((days - start) / (end - start))
    return np.stack([np.sin(angle), np.cos(angle)]).reshape(2, weeks, 7).mean(axis=2)
