"""The report's size, the time to write it, and the time until it answers a search in Chromium.

The runs are generated, not planned: every item has a description, an order line with a reason of
six steps, and three years of sales, which is more than a real run has to show.
"""

import json
import shutil
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import fields
from datetime import date, timedelta
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, sync_playwright

from benchmarks.measure import Usage, measured, print_table
from lotwise.models.forecasting.series import History
from lotwise.tasks.report.stage import write_report
from lotwise.tasks.workspace.history import save_history
from lotwise.tasks.workspace.inputs import Inputs, save_inputs, schema_of
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import SCHEMAS, join_parts, to_frame, write_part
from lotwise.tasks.workspace.settings.root import Settings

TODAY, PAST_WEEKS, HORIZON, SHARD = date(2026, 1, 5), 156, 52, 2_500
_QUIET = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--no-first-run", "--disable-gpu", "--disable-quic"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def main(shared: Path) -> None:
    header = ["Items", "Page (MB)", "Writing (s)", "CPU (s)", "Peak (GB)", "Open and search (s)"]
    print_table(header, (_measure(count) for count in (5_000, 100_000)))


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)


def _measure(count: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        job = generated_run(Path(folder), count)
        # In a fresh process, so that the peak is the report's and not the generator's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            usage = pool.submit(_write, job).result()
        report = job.folder / "report.html"
        with chromium() as browser:
            page = browser.new_page()
            started = time.perf_counter()
            page.goto(report.as_uri())
            page.fill("#search", "generated 7")
            page.press("#search", "Enter")
            page.locator("canvas").first.wait_for()
            usable = time.perf_counter() - started
        figures = (report.stat().st_size / 1e6, usage.seconds, usage.cpu_seconds, usage.peak_gb)
    return [f"{count:,}", *(f"{figure:.2f}" for figure in (*figures, usable))]


def _write(job: Job) -> Usage:
    with measured() as usage:
        write_report(job)
    return usage


def generated_run(workspace: Path, count: int) -> Job:
    """A run's folder as the report finds it."""
    job = Job(workspace, workspace / "run", TODAY, Settings(currency="EUR"))
    job.folder.mkdir()
    shards = [np.arange(first, min(first + SHARD, count)) for first in range(0, count, SHARD)]
    save_history(job.folder, TODAY, (_write_shard(job, numbers) for numbers in shards))
    for name in SCHEMAS:
        join_parts(job.scratch, job.folder, name)
    empty = {field.name: to_frame(schema_of(field.name).empty_table()) for field in fields(Inputs)}
    save_inputs(job.folder, Inputs(**empty))
    summary = {"items": count, "orders": min(count, 300), "transfers": 0, "held_orders": 0}
    facts = {"format": 1, "run_id": "generated", "as_of": str(TODAY), "versions": {"lotwise": "1"}}
    (job.folder / "manifest.json").write_text(json.dumps(facts | {"summary": summary}))
    return job


def _write_shard(job: Job, numbers: np.ndarray) -> tuple[pd.DataFrame, History]:
    random, count = np.random.default_rng(numbers[0]), len(numbers)
    level = random.lognormal(3, 1.2, count)
    series = pd.DataFrame({"sku": [f"SKU-{n:06}" for n in numbers], "location": "main"})
    items = series.assign(
        description=[f"Generated item {n}, in a box of the usual size" for n in numbers],
        supplier=[f"Supplier {n % 300}" for n in numbers],
        unit_price=random.uniform(1, 40, count).round(2),
        stock=level.round(),
        **{"target": "service_level", "target_value": 0.95, "forecast_method": "average"},
        **{"model": "seasonal", "method": "dp", "status": "optimal", "cost": 1.0, "bound": 1.0},
    )
    packs = np.ceil(level * 4 / 6).astype(int)
    orders = items.assign(
        order_id="PO-" + items["supplier"].str[9:],
        **{"kind": "purchase", "status": "released", "order_date": TODAY},
        **{"delivery_date": TODAY + timedelta(7), "packs": packs, "quantity": packs * 6.0},
        pack_size=6.0,
    )
    reasons = orders.assign(
        demand=2 * level, safety_stock=level, open_orders=-2.0, order_cost=level
    )
    reasons["stock"], reasons["covers_until"] = -items["stock"], TODAY + timedelta(13)
    reasons["pack_size"] = orders["quantity"] - 4 * level + items["stock"] + 2
    late = items[::10].assign(kind="overdue_order", severity="warning", money_at_stake=level[::10])
    late["message"] = "An order of " + late["sku"] + " is overdue. Ask the supplier for a date."
    weekly = series.loc[series.index.repeat(HORIZON)]
    days = np.tile(np.datetime64(TODAY) + 7 * np.arange(HORIZON), count)
    mean = np.repeat(level, HORIZON) * random.uniform(0.7, 1.3, len(weekly))
    tables = {
        **{"items": items, "orders": orders, "reasons": reasons, "exceptions": late},
        "forecast": weekly.assign(week=days, mean=mean, sd=mean**0.7),
        "plan": weekly.assign(
            date=days, demand=mean, delivery=mean.round(), stock=2 * mean, safety_stock=mean**0.8
        ),
    }
    for name, table in tables.items():
        write_part(job.scratch, name, f"{numbers[0]:06}", table)
    sold, none = random.poisson(level[:, None], (count, PAST_WEEKS)).astype(float), np.zeros(count)
    first = TODAY - timedelta(weeks=PAST_WEEKS)
    return series, History(
        first, sold, 0 * sold, 1 + 0 * sold, 0 * sold, none, none, np.zeros((count, 7))
    )
