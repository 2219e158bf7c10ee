"""The checked sales as later stages see them: by week for forecasts, by day for the backtest."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.models.common.arrays import Floats
from lotwise.models.forecasting.series import History
from lotwise.tasks.workspace.batches import matching_rows
from lotwise.tasks.workspace.inputs import only_skus
from lotwise.tasks.workspace.outputs import DAY, NUMBER, TEXT, to_frame

SERIES = ["sku", "location"]
_WEEKLY = ("sold", "returned", "in_stock", "promo", "price")
_ARRAYS = (*_WEEKLY, "sold_since", "returned_since", "sold_by_weekday")
_SERIES_A_GROUP = 2_500


def save_history(folder: Path, as_of: date, blocks: Iterable[tuple[pd.DataFrame, History]]) -> None:
    """Write consecutive blocks of series, of which there is at least one, a row a series."""
    writer = None
    for series, history in blocks:
        columns = {name: pa.array(series[name], TEXT) for name in SERIES}
        columns |= {name: _to_arrow(values) for name, values in _arrays(history, _ARRAYS).items()}
        facts = {"first_week": history.first_week, "weeks": history.sold.shape[1], "as_of": as_of}
        facts["monthly_weeks"] = history.monthly_weeks
        table = pa.table(columns, metadata={key: str(value) for key, value in facts.items()})
        writer = writer or pq.ParquetWriter(
            folder / "history.parquet", table.schema, compression="zstd", write_statistics=["sku"]
        )
        writer.write_table(table, _SERIES_A_GROUP)
    if writer:
        writer.close()


def _arrays(history: History, names: Sequence[str]) -> dict[str, Floats]:
    return {name: values for name in names if (values := getattr(history, name)) is not None}


def _to_arrow(values: Floats) -> pa.Array:
    if values.ndim == 1:
        return pa.array(values, NUMBER)
    offsets = np.arange(len(values) + 1, dtype=np.int32) * values.shape[1]
    return pa.ListArray.from_arrays(offsets, pa.array(values.ravel(), NUMBER))


def load_series(folder: Path, skus: Sequence[str] | None = None) -> pd.DataFrame:
    """The `sku` and `location` of every series to plan, or of those of `skus`, in order."""
    path = folder / "history.parquet"
    return to_frame(pq.read_table(path, columns=SERIES, filters=only_skus(skus)))


def load_history(folder: Path, skus: Sequence[str] | None = None) -> tuple[pd.DataFrame, History]:
    """The series to plan, or those of `skus`, and their history. Row i of each is series i."""
    path = folder / "history.parquet"
    empty = pq.read_schema(path).empty_table()
    table = pa.concat_tables([empty, *matching_rows(path, only_skus(skus))])
    facts = table.schema.metadata
    widths = dict.fromkeys(_WEEKLY, int(facts[b"weeks"])) | {"sold_by_weekday": 7}
    arrays: dict[str, Any] = {"monthly_weeks": int(facts.get(b"monthly_weeks", 0))}
    for name in set(_ARRAYS) & set(table.column_names):
        column = table[name].combine_chunks()
        values = np.array(column.flatten() if name in widths else column, dtype=float)
        arrays[name] = values.reshape(-1, widths[name]) if name in widths else values
    first_week = date.fromisoformat(facts[b"first_week"].decode())
    return to_frame(table.select(SERIES)), History(first_week, **arrays)


def planning_date(folder: Path) -> date:
    """The morning up to which a run's history was known."""
    facts = pq.read_schema(folder / "history.parquet").metadata
    return date.fromisoformat(facts[b"as_of"].decode())


def recent_weeks(folder: Path, name: str, weeks: int) -> pd.DataFrame:
    """The last weeks of `sold`, `returned` or `promo`, indexed by sku, without loading the rest.

    Columns are the weeks' first days. The last is the unfinished week, and is 0 for `promo`.
    """
    with pq.ParquetFile(folder / "history.parquet") as file:
        facts = file.schema_arrow.metadata
        first, known = date.fromisoformat(facts[b"first_week"].decode()), int(facts[b"weeks"])
        start = max(known - weeks, 0)
        values = np.zeros((file.metadata.num_rows, known - start + 1))
        done, since = 0, "returned_since" if name == "returned" else "sold_since"
        for batch in file.iter_batches(_SERIES_A_GROUP, columns=[name, since]):
            rows = slice(done, done := done + batch.num_rows)
            values[rows, :-1] = np.asarray(batch[name].flatten()).reshape(-1, known)[:, start:]
            values[rows, -1] = 0 if name == "promo" else batch[since]
    days = [first + timedelta(weeks=week) for week in range(start, known + 1)]
    return pd.DataFrame(values, pd.Index(load_series(folder)["sku"]), days)


def weeks_before(history: History, week: date) -> History:
    """What was known when `week` began.

    The weekday pattern cannot be taken apart again, so it is emptied, lest later sales leak in.
    Nor is a month's total known until the month is over.
    """
    weeks = max((week - history.first_week).days // 7, 0)
    known: dict[str, Any] = {n: cells[:, :weeks] for n, cells in _arrays(history, _WEEKLY).items()}
    if weeks < history.monthly_weeks:
        over = np.arange(weeks) < (week.replace(day=1) - history.first_week).days // 7
        known = {n: np.where(over, a, np.nan if n == "price" else 0) for n, a in known.items()}
    return replace(
        history,
        **known,
        monthly_weeks=min(history.monthly_weeks, weeks),
        sold_since=np.zeros_like(history.sold_since),
        returned_since=np.zeros_like(history.returned_since),
        sold_by_weekday=np.zeros_like(history.sold_by_weekday),
    )


def sales_writer(folder: Path, weekly_totals: bool) -> pq.ParquetWriter:
    """For the table that `load_sales` reads. It is scratch: the run keeps the sales as read."""
    names = pa.dictionary(pa.int32(), TEXT)
    numbers = dict.fromkeys(("quantity", "returned", "promo", "in_stock"), NUMBER)
    schema = pa.schema(
        {"date": DAY, "sku": names, "location": names, **numbers},
        metadata={"weekly_totals": str(weekly_totals)},
    )
    (folder / "scratch").mkdir(exist_ok=True)
    return pq.ParquetWriter(folder / "scratch" / "sales.parquet", schema, write_statistics=False)


def load_sales(folder: Path) -> pd.DataFrame:
    """The checked sales before the planning date, a row for each sku, location and date.

    `quantity` is net of `returned`. `promo` and `in_stock` are missing where the sales do not say.
    `attrs["weekly_totals"]` is true if each row is a whole week, dated on the week's first day.
    """
    table = pq.read_table(folder / "scratch" / "sales.parquet")
    sales = to_frame(table).astype(dict.fromkeys(SERIES, "str"))
    sales.attrs["weekly_totals"] = table.schema.metadata[b"weekly_totals"] == b"True"
    return sales
