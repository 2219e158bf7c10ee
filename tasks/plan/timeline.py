"""The days of a plan, counted from 0 for the planning date."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd
from cronsim import CronSim

from lotwise.models.common.arrays import Ints
from lotwise.tasks.workspace.settings.root import Settings

USUAL_REVIEW_DAYS = 7


@dataclass(frozen=True)
class Timeline:
    as_of: date
    # The number of days that are planned.
    horizon: int
    # Days since the start of the forecast's first week.
    today: int
    # The days of this run and of the later ones.
    runs: Ints

    def date_of(self, day: int) -> date:
        return self.as_of + timedelta(int(day))

    def dates(self, days: Ints) -> np.ndarray:
        return (np.datetime64(self.as_of) + days).astype("datetime64[s]")

    @property
    def days_between_runs(self) -> int:
        """The longest gap of the coming weeks."""
        return int(np.diff(self.runs[:8]).max()) if len(self.runs) > 1 else self.horizon


def days_from(as_of: date, dates: pd.Series) -> pd.Series:
    return (dates - pd.Timestamp(as_of)).dt.days


def run_days(as_of: date, horizon: int, settings: Settings) -> Ints:
    """`review_days` apart or, without that, on the days of the workspace's own schedule."""
    if settings.plan.review_days is None and "schedule" in settings.run.model_fields_set:
        return np.array(_slots(settings.run.schedule, as_of, horizon))
    return np.arange(0, horizon, settings.plan.review_days or USUAL_REVIEW_DAYS)


@lru_cache(maxsize=8)
def _slots(schedule: str, as_of: date, horizon: int) -> tuple[int, ...]:
    days = [0]
    while True:
        evening = datetime.combine(as_of + timedelta(days[-1]), time(23, 59, 59))
        slot = next(CronSim(schedule, evening), None)
        if slot is None or (slot.date() - as_of).days >= horizon:
            return tuple(days)
        days.append((slot.date() - as_of).days)


def review_days(as_of: date, runs: Ints, review_weeks: int) -> Ints:
    """The runs that order for a site that is reviewed every few weeks: the first of each such week.

    Reviews keep to the calendar, counting from the week of Monday 1 January 2024.
    """
    if review_weeks == 1:
        return runs
    before = -runs[1] if len(runs) > 1 else -USUAL_REVIEW_DAYS
    reviews_begun = ((as_of - date(2024, 1, 1)).days + np.append(before, runs)) // (
        7 * review_weeks
    )
    return runs[np.diff(reviews_begun) > 0]
