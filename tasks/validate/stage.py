"""The second stage: check the tables as read, and make the weekly history."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.tasks.history import SERIES, sales_writer, save_history
from lotwise.tasks.inputs import Inputs, save_inputs
from lotwise.tasks.job import Job
from lotwise.tasks.outputs import to_frame, write_faults
from lotwise.tasks.tables import MAIN_SITE, TABLES
from lotwise.tasks.validate.coverage import day_number, find_coverage
from lotwise.tasks.validate.weekly import Lines, by_day, by_week, day_numbers, promoted_share


def validate_inputs(job: Job, previous: Path | None) -> None:
    tables = {n: to_frame(pq.read_table(job.folder / "inputs" / f"{n}.parquet")) for n in TABLES}
    sited = [tables[name] for name in ("sales", "stock", "open_orders", "forecasts")]
    sites = pd.concat([frame["location"] for frame in sited]).dropna().unique()
    for frame in sited:
        frame["location"] = frame["location"].fillna(sites[0] if len(sites) == 1 else MAIN_SITE)
    tables["stock"]["quantity"] = tables["stock"]["quantity"].clip(lower=0)
    sales = tables.pop("sales")
    sales = sales[sales["date"] < pd.Timestamp(job.as_of)]
    series = pd.concat([frame[SERIES] for frame in sited]).drop_duplicates().sort_values(SERIES)
    save_inputs(job.folder, Inputs(**tables))
    days, sold = day_numbers(sales["date"]), sales["quantity"].to_numpy()
    coverage = find_coverage(days, day_number(job.this_week))
    if coverage.weekly_totals:
        days = days - (days - coverage.first_day) % 7
    row = pd.MultiIndex.from_frame(series).get_indexer(pd.MultiIndex.from_frame(sales[SERIES]))
    flags = sales["promo"].to_numpy(), sales["in_stock"].to_numpy()
    daily = by_day(Lines(row, days, sold.clip(0), (-sold).clip(0), *flags))
    promoted = promoted_share(series, tables["promotions"], coverage)
    save_history(job.folder, job.as_of, [(series, by_week(daily, len(series), coverage, promoted))])
    with sales_writer(job.folder, coverage.weekly_totals) as writer:
        ids = [pa.array(series[name].iloc[daily.series], pa.string()) for name in SERIES]
        numbers = [daily.sold - daily.returned, daily.returned, daily.promo, daily.in_stock]
        columns = [daily.day.astype(np.int32), *ids, *numbers]
        writer.write_table(pa.table(columns, writer.schema.names).cast(writer.schema))
    write_faults(job.scratch, "inputs", [])
