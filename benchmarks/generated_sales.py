"""Generated sales as a workspace, read as `lotwise backtest` reads one."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from lotwise.flows.backtest import read_past
from lotwise.models.common.arrays import Ints
from lotwise.tasks.backtest.past import Past


def replay_of(
    sold: Ints,
    weeks: int,
    items: pd.DataFrame,
    offers: pd.DataFrame,
    suppliers: pd.DataFrame,
    days_apart: int = 7,
) -> Past:
    """`sold` is by [item, week or day]. `items` and `offers` have a row for each item."""
    sku = np.array([f"generated-{number:05}" for number in range(len(sold))])
    item, column = np.indices(sold.shape).reshape(2, -1)
    dates = np.datetime64("2021-01-04") + days_apart * column
    tables = {
        "sales": pd.DataFrame({"date": dates, "sku": sku[item], "quantity": sold.ravel()}),
        "stock": pd.DataFrame({"sku": sku, "quantity": 0}),
        "items": items.assign(sku=sku),
        "offers": offers.assign(sku=sku, unit_price=1),
        "suppliers": suppliers,
    }
    with tempfile.TemporaryDirectory() as folder:
        workspace = Path(folder)
        (workspace / "inputs").mkdir()
        (workspace / "lotwise.toml").touch()
        for name, table in tables.items():
            table.to_parquet(workspace / "inputs" / f"{name}.parquet")
        return read_past(workspace, weeks)
