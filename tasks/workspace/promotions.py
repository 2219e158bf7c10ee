"""The `promotions` table, as a share of each week."""

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats
from lotwise.tasks.workspace.coverage import Coverage, day_numbers


def promoted_share(series: pd.DataFrame, promotions: pd.DataFrame, coverage: Coverage) -> Floats:
    """[series, week] The share of each past week's days that `promotions` cover."""
    share = np.zeros((len(series), coverage.weeks))
    numbered = series.assign(series=np.arange(len(series)))
    rows = promotions.merge(numbered, on="sku", suffixes=("_stated", ""))
    rows = rows[rows["location_stated"].isna() | (rows["location_stated"] == rows["location"])]
    promoted, row = np.unique(rows["series"].to_numpy(), return_inverse=True)
    days = 7 * coverage.weeks
    running = np.zeros((len(promoted), days + 1), np.int32)
    for column, after, step in (("first_day", 0, 1), ("last_day", 1, -1)):
        day = day_numbers(rows[column]) + after - coverage.first_day
        np.add.at(running, (row, day.clip(0, days)), step)
    on = running.cumsum(axis=1, dtype=np.int32)[:, :days] > 0
    share[promoted] = on.reshape(len(promoted), coverage.weeks, 7).mean(axis=2)
    return share
