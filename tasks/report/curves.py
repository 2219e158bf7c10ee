"""Each item's weekly figures for its charts: sales, forecast, projected stock and deliveries."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Floats
from lotwise.tasks.report.reading import read_arrow, read_rows
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import only_skus
from lotwise.tasks.workspace.job import Job

WEEKS_BEHIND, WEEKS_AHEAD = 52, 20
# A normal error stays within this many standard deviations 8 times in 10.
BAND = 1.2816
_PLAN = ["date", "demand", "delivery", "stock", "safety_stock", "open_orders", "lost", "waste"]


@dataclass(frozen=True)
class Curves:
    """Arrays are [series, week], and NaN where nothing is known."""

    series: pd.MultiIndex
    # The weeks before this one.
    sold: Floats
    in_stock: Floats
    past_mean: Floats
    past_sd: Floats
    # From this week on.
    mean: Floats
    sd: Floats
    stock: Floats
    safety_stock: Floats
    delivery: Floats
    open_orders: Floats

    def weeks_ahead(self, row: int, this_week: date) -> list[tuple[date, list[float]]]:
        """One series' forecast, open orders, deliveries, safety stock and stock, by week."""
        columns = (self.mean, self.open_orders, self.delivery, self.safety_stock, self.stock)
        return [
            (this_week + timedelta(weeks=week), [values[row, week] for values in columns])
            for week in range(WEEKS_AHEAD)
        ]


def load_curves(job: Job, skus: Sequence[str], past_forecasts: pd.DataFrame) -> Curves:
    history = read_arrow(job.folder, "history", only_skus(skus), [*SERIES, "sold", "in_stock"])
    series = pd.MultiIndex.from_frame(history.select(SERIES).to_pandas())
    sold, in_stock = _last_weeks(history["sold"]), _last_weeks(history["in_stock"])
    behind, end = sold.shape[1], job.this_week + timedelta(weeks=WEEKS_AHEAD)

    def placed(frame: pd.DataFrame, column: str) -> pd.DataFrame:
        """With each row's series, and its day counted from the start of this week."""
        row = series.get_indexer(pd.MultiIndex.from_frame(frame[SERIES]))
        days = (frame[column] - pd.Timestamp(job.this_week)).dt.days
        return frame.assign(row=row, day=days)[row >= 0].sort_values(["row", "day"])

    def grid(frame: pd.DataFrame, first_week: int, weeks: int) -> Iterator[Floats]:
        frame = frame[frame["day"] >= 7 * first_week]
        for column in ("mean", "sd"):
            cells = np.full((len(series), weeks), np.nan)
            cells[frame["row"], frame["day"] // 7 - first_week] = frame[column]
            yield cells

    soon = only_skus(skus) & (pc.field("week") < end)
    forecast = read_rows(job.folder, "forecast", soon, [*SERIES, "week", "mean", "sd"])
    # Some weeks more, for the end of the period in which the chart ends.
    soon = only_skus(skus) & (pc.field("date") < end + timedelta(weeks=8))
    plan = placed(read_rows(job.folder, "plan", soon, [*SERIES, *_PLAN]), "date")
    past_mean, past_sd = grid(placed(past_forecasts, "week"), -behind, behind)
    mean, sd = grid(placed(forecast, "week"), 0, WEEKS_AHEAD)
    planned = _weekly_plan(plan.fillna(dict.fromkeys(_PLAN[1:], 0.0)), len(series))
    return Curves(series, sold, in_stock, past_mean, past_sd, mean, sd, *planned)


def _last_weeks(lists: pa.ChunkedArray) -> Floats:
    weeks = len(lists[0]) if len(lists) else 0
    return pc.list_flatten(lists).to_numpy().reshape(len(lists), weeks)[:, -WEEKS_BEHIND:]


def _weekly_plan(plan: pd.DataFrame, count: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Stock and safety stock as each week ends, and the week's deliveries and open orders.

    Periods run from one delivery date to the next, so a week may end inside one. Stock is taken to
    fall evenly through it.
    """
    row, start = plan["row"].to_numpy(), plan["day"].to_numpy()
    end = plan.groupby("row")["day"].shift(-1).fillna(plan["day"] + 7).to_numpy(int)
    # A period holds the ends of weeks first, first + 1, ... up to but without last.
    first, last = (np.clip(days // 7, 0, WEEKS_AHEAD) for days in (start, end))
    period = np.repeat(np.arange(len(plan)), last - first)
    week = first[period] + np.arange(len(period)) - np.searchsorted(period, period)
    still_to_run = (end[period] - 7 * (week + 1)) / (end - start)[period]
    used = (plan["demand"] - plan["lost"] + plan["waste"]).to_numpy()

    stock, safety_stock = np.full((2, count, WEEKS_AHEAD), np.nan)
    stock[row[period], week] = plan["stock"].to_numpy()[period] + still_to_run * used[period]
    safety_stock[row[period], week] = plan["safety_stock"].to_numpy()[period]
    delivery, open_orders = np.zeros((2, count, WEEKS_AHEAD + 1))
    np.add.at(delivery, (row, first), plan["delivery"].to_numpy())
    np.add.at(open_orders, (row, first), plan["open_orders"].to_numpy())
    return stock, safety_stock, delivery[:, :-1], open_orders[:, :-1]
