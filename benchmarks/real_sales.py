"""The public sales sets that the benchmarks replay, as the weekly history that a forecast reads."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats
from lotwise.models.forecasting.series import History

SETS = ("pasta", "vn2", "m5_tiny", "online_retail")
# The sets whose weekly prices count as known ahead.
PRICED = ("m5_tiny", "vegetables")


def read_sales(shared: Path, name: str, sample: bool = True) -> pd.DataFrame:
    """A set's rows in complete Monday weeks: those of its listed sample of series, or all."""
    folder = shared / "data" / name
    sales = pd.read_parquet(folder / "sales.parquet")
    sales["date"] = pd.to_datetime(sales["date"])
    first, last = sales["date"].min(), sales["date"].max()
    if sales["date"].dt.day_of_week.nunique() > 1:
        first += pd.Timedelta(days=-first.weekday() % 7)
        last -= pd.Timedelta(days=(last.weekday() + 1) % 7)
    wanted = sales["date"].between(first, last)
    if sample:
        listed = (folder / "sample.txt").read_text().splitlines()
        wanted &= (sales["sku"] + "|" + sales["location"]).isin(listed)
    return sales[wanted].reset_index(drop=True)


def replayed_sales(shared: Path, name: str, weeks: int | None = None) -> pd.DataFrame:
    """The series of the replay, with at most `weeks` of history before its last year.

    `vegetables` lists no sample: its series are those that sold in the half year before.
    """
    sales = read_sales(shared, name, sample=name != "vegetables")
    last = sales["date"].max()
    start = last - pd.Timedelta(days=last.weekday(), weeks=51)
    if name == "vegetables":
        before = sales["date"].between(start - pd.Timedelta(weeks=26), start, inclusive="left")
        sales = sales[sales["sku"].isin(sales.loc[before & (sales["quantity"] > 0), "sku"])]
    return sales[sales["date"] >= start - pd.Timedelta(weeks=weeks)] if weeks else sales


def weekly_prices(sales: pd.DataFrame) -> pd.DataFrame:
    """[series, week] Carried forward, so that an empty price does not give away an empty week."""
    monday = sales["date"] - pd.to_timedelta(sales["date"].dt.day_of_week, "D")
    prices = sales.groupby(["sku", "location", monday])["price"].mean().unstack()
    weeks = pd.date_range(monday.min(), monday.max(), freq="7D", name="first_day")
    return prices.reindex(columns=weeks).ffill(axis=1)


def weekly_history(sales: pd.DataFrame) -> tuple[pd.DataFrame, History]:
    """The series, sorted, and their weeks."""
    groups = sales.groupby(["sku", "location"])
    series, row = groups.size().index.to_frame(index=False), groups.ngroup().to_numpy()
    first = sales["date"].min() - pd.Timedelta(days=sales["date"].min().weekday())
    week, weekday = np.divmod((sales["date"] - first).dt.days.to_numpy(), 7)

    def total(values: Floats | pd.Series) -> Floats:
        cells = np.zeros((len(series), week.max() + 1))
        np.add.at(cells, (row, week), np.asarray(values, dtype=float))
        return cells

    def share(column: str, otherwise: float) -> Floats:
        flags, rows = sales.get(column, np.full(len(sales), otherwise)), total(np.ones(len(sales)))
        return np.where(rows > 0, total(flags) / np.maximum(rows, 1), otherwise)

    sold, by_weekday = sales["quantity"].clip(lower=0), np.zeros((len(series), 7))
    if weekday.any():
        np.add.at(by_weekday, (row, weekday), sold)
    nothing = np.zeros(len(series))
    return series, History(
        first.date(),
        total(sold),
        total(sold - sales["quantity"]),
        share("in_stock", 1),
        share("promo", 0),
        nothing,
        nothing,
        by_weekday,
    )


def first_weeks(history: History, weeks: int) -> History:
    names = ("sold", "returned", "in_stock", "promo")
    return replace(history, **{name: getattr(history, name)[:, :weeks] for name in names})


def net_sales(history: History) -> Floats:
    """What forecasts are scored against: a week of net returns is 0."""
    return np.maximum(history.sold - history.returned, 0)
