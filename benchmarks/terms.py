"""What units and currencies cost: the same catalogue stated plainly and stated in both."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.catalogues import AS_OF, write_apart, write_catalogue
from benchmarks.measure import print_table
from benchmarks.scale import lotwise

RATES = {"GBP": 1.25, "USD": 0.8}


def restate(workspace: Path) -> None:
    """Half of all sales lines in dozens, and every offer by the case in a foreign currency."""
    inputs = workspace / "inputs"
    sales, offers = (pd.read_parquet(inputs / f"{name}.parquet") for name in ("sales", "offers"))
    dozens = np.arange(len(sales)) % 2
    sales["unit"] = pd.Categorical.from_codes(dozens, ["pcs", "dozen"])
    sales["quantity"] /= np.where(dozens, 12, 1)
    currency = pd.Series(np.resize(list(RATES), len(offers)))
    case = offers.pop("pack_size")
    tables = {
        "sales": sales,
        "stock": pd.read_parquet(inputs / "stock.parquet").assign(unit="pcs"),
        "units": offers[["sku"]].assign(unit="case", factor=case),
        "offers": offers.assign(
            unit="case",
            currency=currency,
            unit_price=offers["unit_price"] * case / currency.map(RATES),
        ),
        "rates": pd.DataFrame({"currency": list(RATES), "rate": RATES.values()}),
    }
    for name, table in tables.items():
        table.to_parquet(inputs / f"{name}.parquet", index=False)


def _dry_run(workspace: Path) -> tuple[pd.DataFrame, float, float]:
    before = os.times()
    answer, usage = lotwise("run", workspace, "--as-of", AS_OF, "--dry-run")
    after = os.times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    orders = pd.read_parquet(Path(answer["path"]) / "orders.parquet", columns=["sku", "quantity"])
    return orders.sort_values(["sku", "quantity"], ignore_index=True), usage.seconds, cpu


def main(shared: Path | None = None, items: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        plain, stated, small = (Path(folder) / name for name in ("plain", "stated", "small"))
        write_apart(write_catalogue, small, 100)
        _dry_run(small)  # It warms the kernels' caches.
        write_apart(write_catalogue, plain, items)
        (plain / "lotwise.toml").write_text('currency = "EUR"\n')
        shutil.copytree(plain, stated)
        write_apart(restate, stated)
        (orders, seconds, cpu), (same, more_seconds, more_cpu) = _dry_run(plain), _dry_run(stated)
    row = [f"{items:,}", f"{seconds:.0f}", f"{more_seconds:.0f}", f"{more_seconds / seconds:.2f}"]
    print_table(
        [
            "Items",
            "Plain, s",
            "With units and currencies, s",
            "Ratio",
            "In CPU time",
            "Same orders",
        ],
        [[*row, f"{more_cpu / cpu:.2f}", "yes" if orders.equals(same) else "no"]],
    )


if __name__ == "__main__":
    main(items=int(sys.argv[1]))
