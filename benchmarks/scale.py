"""Whole weekly runs through the command line: their time, by stage, and their peak memory."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.catalogues import AS_OF, write_apart, write_catalogue
from benchmarks.measure import Usage, measured, print_table

STAGES = ("ingest", "validate", "learn", "forecast", "plan", "verify", "draft")


def lotwise(*arguments: object) -> tuple[dict, Usage]:
    command = [str(Path(sys.executable).with_name("lotwise")), *map(str, arguments), "--json"]
    with measured() as usage:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout), usage


def write_real(workspace: Path, sales_file: Path) -> None:
    """All of a real set, with plausible terms and three weeks of its recent sales in stock."""
    sales = pd.read_parquet(sales_file)
    recent = sales[pd.to_datetime(sales["date"]) > pd.Timestamp(after(sales) - timedelta(weeks=13))]
    stock = recent.groupby("sku")["quantity"].sum().clip(lower=0) * 3 // 13
    price = sales.assign(price=sales.get("price", 2.0)).groupby("sku")["price"].median()
    offers = np.maximum(price * 0.6, 0.05).round(2).rename("unit_price").reset_index()
    (workspace / "inputs").mkdir(parents=True)
    tables = {"sales": sales, "stock": stock.reset_index(), "offers": offers.assign(supplier="S")}
    for name, table in tables.items():
        table.to_parquet(workspace / "inputs" / f"{name}.parquet", index=False)
    (workspace / "lotwise.toml").write_text("[defaults]\nlead_time_days = 14\norder_cost = 2\n")


def after(sales: pd.DataFrame) -> date:
    """The Monday of the last week that has sales."""
    last = pd.Timestamp(sales["date"].max()).date()
    return last - timedelta(days=last.weekday())


def _run(name: str, as_of: date, write: Callable[..., None], *what: object) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        write_apart(write, Path(folder), *what)
        answer, usage = lotwise("run", folder, "--as-of", as_of)
        manifest = json.loads((Path(answer["path"]) / "manifest.json").read_text())
    stages = [f"{manifest['stages'].get(stage, 0):.1f}" for stage in STAGES]
    items = f"{manifest['summary']['items']:,}"
    return [name, items, f"{usage.seconds:.0f}", f"{usage.peak_gb:.2f}", *stages]


def _rows(shared: Path) -> Iterator[list[object]]:
    for name in ("pasta", "online_retail"):
        sales = shared / "data" / name / "sales.parquet"
        yield _run(name, after(pd.read_parquet(sales, columns=["date"])), write_real, sales)
    for count in (10_000, 100_000):
        yield _run("Generated, seasonal", AS_OF, write_catalogue, count)
    yield _run("Generated, five models", AS_OF, write_catalogue, 10_000, True)


def main(shared: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        demo = Path(folder) / "demo"
        lotwise("demo", demo)  # It also warms the kernels' caches and Prefect's database.
        dry_run = min(lotwise("run", demo, "--dry-run")[1].seconds for _ in range(3))
    print(f"A dry run of the demo: {dry_run:.1f} s\n")
    print_table(["Catalogue", "Items", "Seconds", "Peak GB", *STAGES], _rows(shared))
