"""Write the checked sales, a block of series at a time so that memory stays bounded."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.forecasting.series import History
from lotwise.tasks.validate.sales import Sales
from lotwise.tasks.validate.weekly import Lines, by_day, by_week
from lotwise.tasks.workspace.batches import one_ahead
from lotwise.tasks.workspace.coverage import Coverage, day_number
from lotwise.tasks.workspace.history import SERIES, sales_writer, save_history
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.promotions import promoted_share

_SERIES_A_BLOCK = 5_000


def save_sales(
    job: Job,
    sales: Sales,
    series: pd.DataFrame,
    promotions: pd.DataFrame,
    coverage: Coverage,
    site_gaps: dict[str, Floats],
) -> None:
    """The history of `series`, and their sales by day."""

    def histories() -> Iterator[tuple[pd.DataFrame, History]]:
        with sales_writer(job.folder, coverage.weekly_totals) as writer:
            for block, daily in one_ahead(_blocks(job, sales, series, coverage)):
                writer.write_table(_to_arrow(block, daily, writer.schema))
                promoted = promoted_share(block, promotions, coverage)
                history = by_week(daily, len(block), coverage, promoted)
                in_stock = history.in_stock
                for site in site_gaps.keys() & set(block["location"].unique()):
                    in_stock[(block["location"] == site).to_numpy()] *= site_gaps[site]
                yield block, replace(history, in_stock=in_stock)

    save_history(job.folder, job.as_of, one_ahead(histories()))


def _blocks(
    job: Job, sales: Sales, series: pd.DataFrame, coverage: Coverage
) -> Iterator[tuple[pd.DataFrame, Lines]]:
    numbered = series.assign(number=np.arange(len(series)))
    numbers = sales.pairs[SERIES].merge(numbered, how="left")["number"].fillna(-1)
    number = numbers.to_numpy(np.int32)[sales.pair]
    number[sales.day < coverage.first_day] = -1
    if coverage.weekly_totals:
        # This week's total is unfinished, or else holds days that are still to come.
        number[sales.day >= day_number(job.this_week)] = -1
    for start in range(0, max(len(series), 1), _SERIES_A_BLOCK):
        rows = np.flatnonzero((number >= start) & (number < start + _SERIES_A_BLOCK))
        lines = _lines(sales, rows, number[rows] - start, coverage)
        yield series.iloc[start : start + _SERIES_A_BLOCK], by_day(lines)


def _lines(sales: Sales, rows: Ints, series: Ints, coverage: Coverage) -> Lines:
    day, quantity = sales.day[rows], sales.quantity[rows]
    if coverage.weekly_totals:
        day = day - (day - coverage.first_day) % 7
    promo, in_stock = (
        sales.flags[name][rows] if name in sales.flags else np.broadcast_to(np.nan, len(rows))
        for name in ("promo", "in_stock")
    )
    lines = Lines(series, day, quantity.clip(0), (-quantity).clip(0), promo, in_stock)
    if "price" not in sales.flags:
        return lines
    # A return is at the price of some earlier day.
    priced = (sales.flags["price"][rows] > 0) & (quantity >= 0)
    price = np.where(priced, sales.flags["price"][rows], np.nan)
    return replace(lines, low_price=price, high_price=price, priced=priced.astype(float))


def _to_arrow(block: pd.DataFrame, daily: Lines, schema: pa.Schema) -> pa.Table:
    ids = [pa.array(block[name].tolist(), pa.string()).dictionary_encode() for name in SERIES]
    numbers = [daily.sold - daily.returned, daily.returned, daily.promo, daily.in_stock]
    columns = [
        pa.array(daily.day, pa.int32()).cast(pa.date32()),
        *(names.take(daily.series) for names in ids),
        *(pa.array(values, from_pandas=True) for values in numbers),
    ]
    return pa.table(columns, schema=schema)
