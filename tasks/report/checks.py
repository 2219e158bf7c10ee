"""How far to trust the run: past forecasts against sales, the validation, the solvers' gaps."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from lotwise.tasks.report.curves import BAND, Curves
from lotwise.tasks.report.reading import Row, records
from lotwise.tasks.workspace.outputs import read_table

MOST_ROWS = 20


@dataclass(frozen=True)
class Checks:
    accuracy: list[Row]
    methods: list[Row]
    tables: list[Row]
    failed: list[Row]
    solvers: list[Row]
    groups: list[Row]
    group_count: int


def gather_checks(folder: Path, items: pd.DataFrame, curves: Curves, this_week: date) -> Checks:
    # Each shard validates its own forecast, so one expectation may have many rows.
    validation = (
        read_table(folder, "validation")
        .groupby(["table", "column", "expectation"], dropna=False, as_index=False)
        .agg(success=("success", "all"), rows=("rows", "sum"), failed_rows=("failed_rows", "sum"))
    )
    tables = validation.groupby("table", as_index=False).agg(
        rows=("rows", "max"), checks=("success", "size"), passed=("success", "sum")
    )
    groups = read_table(folder, "groups").sort_values(["gap", "group"], ascending=[False, True])
    methods = items.groupby("forecast_method", as_index=False).size()
    return Checks(
        accuracy=_accuracy(curves, this_week),
        methods=records(methods.sort_values("size", ascending=False, kind="stable")),
        tables=records(tables),
        failed=records(validation[~validation["success"].astype(bool)]),
        solvers=records(_solvers(items)),
        groups=records(groups.head(MOST_ROWS)),
        group_count=len(groups),
    )


def _accuracy(curves: Curves, this_week: date) -> list[Row]:
    """An item that ran out is not counted, since its sales say too little of its demand."""
    counted = np.isfinite(curves.past_mean) & (curves.in_stock >= 1)
    rows = []
    for week in np.flatnonzero(counted.any(axis=0)):
        sold, mean, sd = (
            values[counted[:, week], week]
            for values in (curves.sold, curves.past_mean, curves.past_sd)
        )
        miss = np.abs(sold - mean)
        rows.append(
            {
                "week": this_week - timedelta(weeks=int(counted.shape[1] - week)),
                "items": len(sold),
                "forecast": mean.sum(),
                "sold": sold.sum(),
                "error": miss.sum() / sold.sum() if sold.sum() > 0 else None,
                "within_band": (miss <= BAND * sd + 1e-9).mean(),
            }
        )
    return rows


def _solvers(items: pd.DataFrame) -> pd.DataFrame:
    """An item that was planned with others has its gap in its group's row."""
    alone = items[items["group"].isna()]
    gap = ((alone["cost"] - alone["bound"]) / alone["cost"].abs().clip(lower=1e-9)).clip(lower=0)
    return (
        alone.assign(gap=gap)
        .groupby(["model", "method", "status"], dropna=False, as_index=False)
        .agg(count=("sku", "size"), gap=("gap", "max"))
    )
