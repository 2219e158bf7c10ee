"""Reading and validating generated sales at size, and the verdict on each real export."""

import multiprocessing
import shutil
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from benchmarks.measure import Usage, measured, print_table
from lotwise.tasks.workspace.history import load_history
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.load import load_settings

AS_OF = date(2026, 1, 5)
WEEKS = 156


def main(shared: Path) -> None:
    header = ["Sales", "Seconds", "CPU seconds", "Peak GB", "CPU seconds of pandas, reading only"]
    cases = [("csv", 1_000_000), ("csv", 3_000_000), ("csv", 10_000_000)]
    cases += [("ids", 10_000_000), ("parquet", 100_000)]
    print_table(header, (measure(kind, size) for kind, size in cases))
    print_table(["Export", "Outcome"], _exports(shared / "data" / "exports"))


def measure(kind: str, size: int) -> list[object]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "inputs").mkdir()
        (folder / "lotwise.toml").touch()
        # Each step has a new process, so that the peak is its own.
        spawn = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
            title, units = pool.submit(_WRITERS[kind], folder / "inputs", size).result()
            ours = pool.submit(_ours, folder, units).result()
            peer = pool.submit(_pandas, next(folder.glob("inputs/sales.*"))).result()
    figures = (ours.seconds, ours.cpu_seconds, ours.peak_gb, peer.cpu_seconds)
    return [title, *(f"{figure:.1f}" for figure in figures)]


def _skus(inputs: Path, count: int) -> pa.Array:
    skus = pa.array([f"{number:07}" for number in range(count)])
    csv.write_csv(pa.table({"sku": skus, "quantity": np.full(count, 20)}), inputs / "stock.csv")
    return skus


def _till_lines(inputs: Path, lines: int, unique: bool = False) -> tuple[str, float]:
    random = np.random.default_rng(0)
    days = np.datetime64(AS_OF) - np.sort(random.integers(1, 7 * WEEKS + 1, lines))[::-1]
    quantity = random.integers(1, 12, lines)
    item = random.integers(0, 20_000, lines)
    sales = {
        "date": days,
        "sku": _skus(inputs, 20_000).take(item),
        "quantity": quantity,
        "price": random.integers(20, 5_000, 20_000)[item] / 100,
    }
    title = f"{lines:,} CSV till lines of 20,000 items"
    if unique:
        sales["date"] = days.astype("datetime64[s]") + random.integers(0, 86_400, lines)
        sales["line_id"] = np.arange(lines) + 10**9
        title += ", each with a time and an id"
    csv.write_csv(pa.table(sales), inputs / "sales.csv")
    return title, float(quantity.sum())


def _weekly_totals(inputs: Path, items: int) -> tuple[str, float]:
    quantity = np.random.default_rng(0).poisson(8, items * WEEKS).astype(float)
    sales = {
        "date": np.repeat(np.datetime64(AS_OF) - 7 * np.arange(WEEKS, 0, -1), items),
        "sku": _skus(inputs, items).take(np.tile(np.arange(items), WEEKS)),
        "quantity": quantity,
    }
    pq.write_table(pa.table(sales), inputs / "sales.parquet")
    return f"{items:,} items by {WEEKS} weeks of Parquet", float(quantity.sum())


_WRITERS = {"csv": _till_lines, "ids": partial(_till_lines, unique=True), "parquet": _weekly_totals}


def _ours(folder: Path, units: float) -> Usage:
    """From the file to weekly history, with the import of Great Expectations."""
    with measured() as usage:
        from lotwise.flows.checks import check

        faults = check(Job(folder, folder / "run", AS_OF, load_settings(folder)), None)
    assert not faults, faults[0].message
    assert load_history(folder / "run")[1].sold.sum() == units
    return usage


def _pandas(sales: Path) -> Usage:
    with measured() as usage:
        if sales.suffix == ".csv":
            pd.read_csv(sales, dtype={"sku": str}, parse_dates=["date"])
        else:
            pd.read_parquet(sales)
    return usage


_POLISH = '[inputs.sales.columns]\nsku = "PKod"\nquantity = "Pquantity"\n'
_FREPPLE = 'inputs.sales.columns.date = "Due"\n'
_FREPPLE_FILES = {
    "sales": "frepple/salesorder.fcst.xlsx",
    "stock": "frepple/buffer.mfg.xlsx",
    "open_orders": "frepple/purchaseorder.mfg.xlsx",
}
_OFFERS = {"offers": "frepple/itemsupplier.mfg.xlsx"}
_EXPORTS = [
    ("Polish grocery", {"sales": "polish_grocery_monthly.csv"}, _POLISH, date(2019, 1, 1)),
    (
        "Polish grocery, day-first",
        {"sales": "polish_grocery_monthly.csv"},
        f'inputs.date_order = "day-first"\n{_POLISH}',
        date(2019, 1, 1),
    ),
    ("VN2, wide", {"sales": "vn2_sales_wide.csv"}, "", date(2024, 4, 15)),
    ("frePPLe sales, stock, orders", _FREPPLE_FILES, _FREPPLE, date(2019, 6, 24)),
    ("frePPLe with offers", _FREPPLE_FILES | _OFFERS, _FREPPLE, date(2019, 6, 24)),
    (
        "frePPLe with offers and a default price",
        _FREPPLE_FILES | _OFFERS,
        f"{_FREPPLE}defaults.unit_price = 1",
        date(2019, 6, 24),
    ),
]


def _exports(exports: Path) -> Iterator[list[str]]:
    from lotwise.flows.checks import check

    for title, files, settings, as_of in _EXPORTS:
        with TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "inputs").mkdir()
            (folder / "inputs" / "stock.csv").write_text("sku,quantity\n")
            for table, file in files.items():
                shutil.copyfile(exports / file, folder / "inputs" / f"{table}{Path(file).suffix}")
            (folder / "lotwise.toml").write_text(settings)
            faults = check(Job(folder, folder / "run", as_of, load_settings(folder)), None)
            if faults and faults[0].severity in ("fatal", "error"):
                yield [title, f"{faults[0].severity}: {faults[0].message}"]
            else:
                sold = load_history(folder / "run")[1].sold
                yield [title, f"{len(sold)} series, {sold.shape[1]} weeks, {sold.sum():,.0f} units"]
