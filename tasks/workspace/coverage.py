"""Which days the sales speak for. A day without rows may be a quiet day or a missing export."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats, Ints

EPOCH = date(1970, 1, 1)
# Older sales say nothing about next week, and one mistyped year must not fill the memory.
MAX_WEEKS = 520
# With this many rows in a usual week, a week with none is not chance (Poisson: 1 in 3,000).
BUSY = 8
RECENT_WEEKS = 13
MONTHLY = "A month says too little about its weeks: export days or weeks."


def day_number(day: date) -> int:
    return (day - EPOCH).days


def day_of(number: int) -> date:
    return EPOCH + timedelta(days=int(number))


def day_numbers(dates: pd.Series) -> Ints:
    return dates.to_numpy("datetime64[D]").astype(np.int32)


def month_start(days: Ints | int, later: int = 0) -> Ints:
    """The first day of each day's month, or of the month that is `later` months on."""
    months = np.asarray(days).astype("datetime64[D]").astype("datetime64[M]")
    return (months + later).astype("datetime64[D]").astype(np.int32)


@dataclass(frozen=True)
class Months:
    """The older part of the sales, or all of them, where each row is a month's total."""

    last_row: int
    # The totals speak for the days from `first_day` up to, but not including, `end`.
    first_day: int
    end: int


@dataclass(frozen=True)
class Coverage:
    """Days are numbered from 1970. The last of the weeks ends before the planning date's week."""

    first_day: int
    weekly_totals: bool
    # [week] The share of each week's trade that the sales cover.
    covered: Floats
    # The last day that the sales speak for, if any.
    last_day: int | None
    # The day after the last that monthly totals speak for, if there are any.
    months_end: int | None = None

    @property
    def monthly_weeks(self) -> int:
        """How many of the first weeks have a share of a monthly total, or wait for one."""
        if self.months_end is None:
            return 0
        if self.only_months:
            return self.weeks
        return int(np.clip(-((self.first_day - self.months_end) // 7), 0, self.weeks))

    @property
    def only_months(self) -> bool:
        return self.last_day is not None and self.last_day + 1 == self.months_end

    @property
    def weeks(self) -> int:
        return len(self.covered)

    @property
    def last_week(self) -> int:
        """The last complete week that the sales reach into, or -1."""
        reached = -1 if self.last_day is None else (self.last_day - self.first_day) // 7
        return int(np.clip(reached, -1, self.weeks - 1))


def are_monthly(days: Ints) -> bool:
    """Whether these distinct, sorted days start as one a month, at one place in the month.

    Only the start counts: the last month may be unfinished, or weeks may follow older months.
    """
    dates = days[:6].astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    steps = np.diff(months).astype(int)
    if len(days) < 2 or not steps[:3].all():
        return False
    from_start = (dates - months).astype(int)
    from_end = ((months + 1) - dates).astype(int)
    on_the_edge = (from_start[:4] == 0).all() or (from_end[:4] == 1).all()
    on_one_day = len(days) > 3 and np.ptp(from_start[:4]) == 0
    # Such as the first Monday or the last working day.
    near_the_edge = steps.tolist() == [1] * 5 and (from_start.max() < 7 or from_end.max() <= 7)
    return bool(on_the_edge or on_one_day or near_the_edge)


def find_months(days: Ints, as_of: int) -> Months | None:
    """From the sales' distinct, sorted days. A month counts only if it is over by `as_of`."""
    if not are_monthly(days):
        return None
    starts, ends = month_start(days), month_start(days, 1)
    dated_at_end = ends[0] - days[0] <= 7
    # A row that another follows within a week starts the days or weeks, unless it ends its month.
    alone = np.diff(days, append=days[-1] + 8) > 7
    alone |= dated_at_end & (ends - days <= 7) & (np.diff(starts, append=ends[-1]) > 0)
    count = int(np.argmin(np.r_[alone & (np.diff(starts, prepend=0) != 0), False]))
    if not count:
        return None
    last = count - 1
    cut_short = dated_at_end and ends[last] - days[last] > 7
    end = starts[last] if cut_short else ends[last]
    end = min(end, days[count]) if count < len(days) else end
    if end > as_of:
        end = month_start(as_of)
    return Months(int(days[last]), int(starts[0]), int(end))


def find_coverage(days: Ints, this_week: int, months: Months | None = None) -> Coverage:
    """From the day of each sales row before the planning date, and its week's first day.

    Monthly totals have been split into weeks.
    """
    if not len(days):
        return Coverage(this_week - 7, False, np.zeros(1), None)
    oldest = int(days.min(where=days >= this_week - 7 * MAX_WEEKS, initial=this_week - 1))
    weeks = -((oldest - this_week) // 7)
    first_day = this_week - 7 * weeks
    rows = np.bincount(days[days >= first_day] - first_day, minlength=7 * weeks + 7).reshape(-1, 7)
    # Only the rows after the months can tell days from weeks.
    finer = rows.ravel().copy()
    finer[: max(months.end - first_day, 0) if months else 0] = 0
    weekly_totals = np.count_nonzero(finer.reshape(-1, 7).sum(axis=0)) <= 1
    last_day = int(days.max())
    if months and last_day < months.end:
        last_day = months.end - 1
    elif weekly_totals:
        last_day += 6 - (last_day - first_day) % 7
    last_week = (last_day - first_day) // 7

    by_week = rows[:weeks].sum(axis=1)
    covered = (np.arange(weeks) <= last_week).astype(float)
    for week in np.flatnonzero(by_week == 0):
        around = by_week[max(week - RECENT_WEEKS, 0) : week + RECENT_WEEKS]
        if around.mean() >= BUSY:
            covered[week] = 0
    if not weekly_totals and last_week >= 0:
        weekday = np.arange(7)
        if days.min() >= first_day and not months:
            before = weekday < days.min() - first_day
            covered[0] -= _missing_share(rows[1:last_week][:RECENT_WEEKS], before)
        if last_week < weeks:
            after = weekday > (last_day - first_day) % 7
            covered[last_week] -= _missing_share(rows[1:last_week][-RECENT_WEEKS:], after)
    if months:
        day = first_day + np.arange(7 * weeks)
        resumed = first_day + finer.argmax() if finer.any() else this_week
        resumed -= (resumed - first_day) % 7 * weekly_totals
        known = (day >= months.first_day) & (day < months.end) | (day >= resumed)
        covered = np.minimum(covered, known.reshape(-1, 7).mean(axis=1))
    months_end = months.end if months else None
    return Coverage(first_day, bool(weekly_totals), covered.clip(0, 1), last_day, months_end)


def _missing_share(other_weeks: Ints, silent: np.ndarray) -> float:
    """The share of a week's rows that falls on the `silent` weekdays, unless silence is common."""
    usual = other_weeks[:, silent].sum(axis=1)
    if not len(usual) or np.mean(usual > 0) < 0.8:
        return 0.0
    return float(usual.sum() / other_weeks.sum())
