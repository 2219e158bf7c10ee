"""What the guards add to a large run, with a young ledger and with an old one."""

import tempfile
import time
from datetime import timedelta
from pathlib import Path
from unittest import mock

import pandas as pd

from benchmarks.catalogues import AS_OF, write_catalogue
from benchmarks.measure import print_table
from lotwise.flows import launch, pipeline
from lotwise.tasks.verify.guards.stage import guard_run
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import open_ledger, transaction

AGES_WEEKS = (1, 13, 104)
_EARLIER_ORDERS = """
    INSERT INTO orders
        (order_id, run_id, kind, supplier, location, order_date, delivery_date, status)
    SELECT order_id || :back, run_id, kind, supplier, location, date(order_date, :back),
        date(delivery_date, :back), 'released'
    FROM orders WHERE order_date = :first
"""
_EARLIER_LINES = """
    INSERT INTO lines (order_id, sku, proposed, quantity, pack_size, unit_price, closes_on)
    SELECT order_id || :back, sku, proposed, quantity, pack_size, unit_price, date(closes_on, :back)
    FROM orders CROSS JOIN lines USING (order_id) WHERE order_date = :first
"""


def _sell_a_week(workspace: Path) -> None:
    """The last week's sales again, as far as the stock goes."""
    files = [workspace / "inputs" / f"{name}.parquet" for name in ("sales", "stock")]
    sales, stock = map(pd.read_parquet, files)
    week = sales[sales["date"] == sales["date"].max()].assign(date=pd.Timestamp(AS_OF))
    week["quantity"] = week["quantity"].clip(upper=stock["quantity"].to_numpy())
    stock["quantity"] -= week["quantity"].to_numpy()
    for file, table in zip(files, (pd.concat([sales, week]), stock), strict=True):
        table.to_parquet(file, index=False)


def _at_every_age(job: Job, seconds: dict[int, float]) -> None:
    """Time the stage as the first week's orders are copied into ever earlier weeks."""
    for younger, age in zip((1, *AGES_WEEKS), AGES_WEEKS, strict=False):
        with open_ledger(job.workspace) as ledger, transaction(ledger):
            for week in range(younger, age):
                for query in (_EARLIER_ORDERS, _EARLIER_LINES):
                    ledger.execute(query, {"first": AS_OF, "back": f"-{7 * week} days"})
        started = time.process_time()
        guard_run(job)
        seconds[age] = time.process_time() - started


def main(shared: Path, items: int = 100_000) -> None:
    seconds: dict[int, float] = {}
    apart = []

    def measure(job: Job) -> None:
        started = time.process_time()
        _at_every_age(job, seconds)
        apart.append(time.process_time() - started)

    with tempfile.TemporaryDirectory(prefix="lotwise-guards-") as folder:
        workspace = Path(folder)
        write_catalogue(workspace, items)
        # In one process, so that its CPU time is the whole run's.
        (workspace / "lotwise.toml").write_text("run.workers = 1")
        launch.run(workspace, AS_OF, engine=launch.untracked)
        _sell_a_week(workspace)
        started = time.process_time()
        with mock.patch.object(pipeline, "guard_run", measure):
            launch.run(workspace, AS_OF + timedelta(7), engine=launch.untracked)
        rest = time.process_time() - started - apart[0]
    print_table(
        ["Items", "Weeks in the ledger", "Guards, CPU s", "Rest of the run", "Added"],
        (
            (f"{items:,}", age, f"{x:.2f}", f"{rest:.1f}", f"{x / rest:.1%}")
            for age, x in seconds.items()
        ),
    )
