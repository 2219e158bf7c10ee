"""Where weeks fall in the year, in the month and around feasts. Dates decide, not week numbers."""

from collections import defaultdict
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from dateutil.easter import easter
from scipy import sparse

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.models.forecasting.series import Holidays

YEAR_DAYS = 365.25
YEAR = 52
MONTH_WEEKS = YEAR_DAYS / 12 / 7
# A feast that moves by more days than this takes the week before it along.
_FAR_MOVING = 10


@lru_cache(maxsize=8)
def other_years(first_week: date, known: int, wanted: int, holidays: Holidays) -> sparse.csr_array:
    """[wanted week, known week] How far each known week stands for a week of another year.

    Weeks match by the days that they share. A week's own year is left out, so that a season is
    tested on sales that it was not learnt from. The weeks of a moving feast match each other.
    """
    apart = 7.0 * (np.arange(wanted)[:, None] - np.arange(known))
    years = np.round(apart / YEAR_DAYS)
    offset = np.abs(apart - years * YEAR_DAYS)
    near, far = np.maximum(7 - offset, 0) ** 2, np.minimum(offset, 7) ** 2
    weight = near / (near + far)
    feast = _moving_weeks(first_week, max(wanted, known), holidays)
    ours, theirs = feast[:wanted, None], feast[:known]
    weight = np.where(ours + theirs > 0, ours == theirs, weight)
    return sparse.csr_array(weight * (years != 0))


def places_in_year(past: int, weeks: int) -> Ints:
    """[week] From 0 to 51, matched by the most days shared with the coming year's weeks."""
    ahead = np.arange(weeks) - past
    years = np.floor((ahead + 0.5) * 7 / YEAR_DAYS)
    return (ahead - np.round(years * YEAR_DAYS / 7).astype(int)) % YEAR


@lru_cache(maxsize=8)
def feast_shares(first_week: date, weeks: int, holidays: Holidays) -> tuple[Floats, Flags]:
    """[week, effect] Each feast's week, the two weeks before its day and the week after it.

    Also [effect] whether the feast moves.
    """
    columns, moves = [], []
    for days, movement in _feasts(first_week, weeks, holidays):
        since = 7 * np.arange(weeks)[:, None] - days
        columns.append(((since > -7) & (since <= 0)).sum(axis=1))
        columns += [(1 - np.abs(since - start) / 7).clip(0).sum(axis=1) for start in (-14, -7, 1)]
        moves += [movement > 0] * 4
    return np.column_stack(columns), np.array(moves)


def _feasts(first_week: date, weeks: int, holidays: Holidays) -> list[tuple[Ints, int]]:
    """Each feast's first days, counted from `first_week`, and by how many days its date varies.

    Easter and Christmas are always among them. Where they do not matter, the sales will say so.
    """
    years = range(first_week.year - 1, first_week.year + weeks // YEAR + 2)
    named = defaultdict(list)
    for day, name in holidays:
        if day.year in years:
            named[name].append(day)
    always = [
        [easter(year) - timedelta(days=2) for year in years],
        [date(y, 12, 24) for y in years],
    ]
    feasts: list[tuple[Ints, int]] = []
    for dates in (*always, *named.values()):
        days = np.array([(day - first_week).days for day in dates])
        days = days[np.diff(days, prepend=days[0] - 365) > 7]
        # Such as Easter Monday, which the weeks around Good Friday already stand for.
        repeats = any(np.abs(days[:, None] - other).min(axis=1).max() <= 3 for other, _ in feasts)
        if len(days) > 1 and not repeats:
            in_year = (days - days[0] + YEAR_DAYS / 2) % YEAR_DAYS
            feasts.append((days, int(np.ptp(in_year))))
    return feasts


def _moving_weeks(first_week: date, weeks: int, holidays: Holidays) -> Ints:
    """[week] The same number for the same week of a moving feast, and otherwise 0."""
    labels = np.zeros(weeks, dtype=int)
    for number, (days, movement) in enumerate(_feasts(first_week, weeks, holidays)):
        # Easter is dated by Good Friday, so its second week is the next.
        around = (0, 1) if number == 0 else (0, -1) if movement > _FAR_MOVING else (0,)
        for shift in around if movement else ():
            labels[np.isin(np.arange(weeks), days // 7 + shift) & (labels == 0)] = (
                3 * number + shift + 2
            )
    return labels


def month_waves(first_week: date, weeks: int) -> Floats:
    """[2, week] A sine and a cosine of the day of the month, for the rhythm that pay days give."""
    days = np.datetime64(first_week) + np.arange(7 * weeks)
    month = days.astype("datetime64[M]")
    start, end = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]")
    angle = 2 * np.pi * ((days - start) / (end - start))
    return np.stack([np.sin(angle), np.cos(angle)]).reshape(2, weeks, 7).mean(axis=2)


def starts_a_month(first_week: date, weeks: int) -> Flags:
    """[week] Whether it holds the first day of a month."""
    last_days = np.datetime64(first_week) + 7 * np.arange(-1, weeks) + 6
    return np.diff(last_days.astype("datetime64[M]")).astype(bool)
