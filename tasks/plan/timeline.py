"""The days of a plan, counted from 0 for the planning date."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import period_demand

# Runs are this many days apart.
REVIEW_DAYS = 7


@dataclass(frozen=True)
class Timeline:
    as_of: date
    # The number of days that are planned.
    horizon: int
    # Days since the start of the forecast's first week.
    today: int

    def date_of(self, day: int) -> date:
        return self.as_of + timedelta(int(day))

    def dates(self, days: Ints) -> np.ndarray:
        return (np.datetime64(self.as_of) + days).astype("datetime64[s]")

    def demand(self, forecast: Forecast, every: int) -> Floats:
        """[item, period] Mean demand over the horizon, in periods of `every` days."""
        days = np.arange(0, self.horizon + 1, every)
        return period_demand(
            forecast, self.today, np.broadcast_to(days, (len(forecast.mean), len(days)))
        )


def days_from(as_of: date, dates: pd.Series) -> pd.Series:
    return (dates - pd.Timestamp(as_of)).dt.days


def is_review_week(as_of: date, weeks_ahead: Ints, review_weeks: Ints | int) -> Flags:
    """Reviews keep to the calendar, counting from the week of Monday 1 January 2024."""
    return ((as_of - date(2024, 1, 1)).days // 7 + weeks_ahead) % review_weeks == 0
