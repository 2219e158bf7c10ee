"""A run with five years of weekly runs in its store, against the same run with none.

The catalogue is generated. Each past week stores and releases a copy of one real plan, moved to its
own date. Runs are timed without Prefect's start-up or imports, which would hide a difference.
"""

import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Usage, measured, print_table
from lotwise.flows import launch
from lotwise.tasks.release.commit import commit_run
from lotwise.tasks.release.delivery import deliver
from lotwise.tasks.release.draft import draft_orders
from lotwise.tasks.workspace.durable import sync
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.listing import list_orders
from lotwise.tasks.workspace.ledger.supply import reconcile
from lotwise.tasks.workspace.outputs import read_table, write_table
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.store.manifest import write_manifest
from lotwise.tasks.workspace.store.staging import lock, new_folder

TODAY, ITEMS, SUPPLIERS, WEEKS, REPEATS = date(2026, 1, 5), 500, 10, 260, 25


def main(shared: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        empty, old = _workspace(root / "empty"), _workspace(root / "old")
        plan = launch.dry_run(empty, TODAY).run.path
        assert plan is not None
        for weeks_ago in range(WEEKS, 0, -1):
            _store_past_run(old, plan, timedelta(weeks=weeks_ago))
        shutil.rmtree(plan)
        # In turn, so that a busy spell of the machine falls on both.
        timings = [[_time_a_run(w, root / "copy") for w in (empty, old)] for _ in range(REPEATS)]
        seconds = np.median(
            [[(u.seconds, u.cpu_seconds) for u in pair] for pair in timings], axis=0
        )
        print_table(
            ["Stored runs", "Order lines", "Ledger (MB)", "Run (s)", "CPU (s)", "Slower", "In CPU"],
            [
                [runs, *_size(workspace), *(f"{s:.2f}" for s in own)]
                + [f"{ratio - 1:+.1%}" for ratio in own / seconds[0]]
                for runs, workspace, own in zip((0, WEEKS), (empty, old), seconds, strict=True)
            ],
        )


def _workspace(path: Path) -> Path:
    random = np.random.default_rng(0)
    skus = [f"G{number:04}" for number in range(ITEMS)]
    weeks = pd.date_range(end=TODAY - timedelta(weeks=1), periods=104, freq="7D")
    sales = pd.MultiIndex.from_product([skus, weeks], names=["sku", "date"]).to_frame(index=False)
    sales["quantity"] = random.poisson(random.uniform(5, 80, ITEMS).repeat(len(weeks)))
    suppliers = [f"S{number % SUPPLIERS}" for number in range(ITEMS)]
    tables = {
        "sales": sales,
        "stock": pd.DataFrame({"sku": skus, "quantity": 10}),
        "offers": pd.DataFrame({"sku": skus, "supplier": suppliers, "unit_price": 4.0}),
    }
    (path / "inputs").mkdir(parents=True)
    for name, table in tables.items():
        table.to_csv(path / "inputs" / f"{name}.csv", index=False)
    (path / "lotwise.toml").write_text('[defaults]\nlead_time_days = 3\ndelivery_days = "Thu"\n')
    return path


def _store_past_run(workspace: Path, plan: Path, ago: timedelta) -> None:
    lines = read_table(plan, "orders")
    lines[["order_date", "delivery_date"]] -= ago
    with lock(workspace):
        job = Job(workspace, new_folder(workspace), TODAY - ago, load_settings(workspace))
        shutil.copytree(plan, job.folder, dirs_exist_ok=True)
        write_table(job.scratch, "lines", lines)
        write_table(job.scratch, "doubts", pd.DataFrame(columns=["line", "rule", "reason"]))
        reconcile(job)
        draft_orders(job)
        write_manifest(job, {})
        commit_run(job)
        deliver(workspace, job.settings, job.as_of)


def _time_a_run(workspace: Path, copy: Path) -> Usage:
    def link_or_copy(source: str, target: str) -> None:
        # Stored runs and order files never change, so the copy may share them.
        if {"runs", "outbox"} & set(Path(source).relative_to(workspace).parts):
            Path(target).hardlink_to(source)
        else:
            shutil.copyfile(source, target)
            sync(Path(target))

    shutil.copytree(workspace, copy, copy_function=link_or_copy)
    with measured() as usage:
        outcome = launch.run(copy, TODAY, engine=launch.untracked)
    assert len(outcome.files) == SUPPLIERS
    shutil.rmtree(copy)
    return usage


def _size(workspace: Path) -> list[str]:
    lines = sum(order.lines for order in list_orders(workspace, everything=True))
    size = sum(file.stat().st_size for file in workspace.glob("store/ledger.sqlite"))
    return [f"{lines:,}", f"{size / 1e6:.0f}"]
