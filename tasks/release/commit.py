"""Make a staged run real. One transaction of the ledger decides whether it happened.

Before that transaction, the run's folder and its order files are complete on disk, where nobody
looks for them. After it, only renames are left, and whoever next holds the lock can finish those.
"""

import json
import shutil
from datetime import datetime

from lotwise.tasks.release.entry import enter_orders
from lotwise.tasks.release.replies.news import mark_shown
from lotwise.tasks.workspace.durable import sync
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import (
    Ledger,
    create_ledger,
    latest_as_of,
    open_ledger,
    transaction,
)
from lotwise.tasks.workspace.ledger.matched import commit_matches
from lotwise.tasks.workspace.ledger.receipts import commit_arrivals
from lotwise.tasks.workspace.ledger.restored import refuse_restored
from lotwise.tasks.workspace.store.manifest import identity
from lotwise.tasks.workspace.store.runs import StoredRun, Summary, read_manifest, stored_run
from lotwise.tasks.workspace.store.staging import promote


def find_repeat(job: Job) -> StoredRun | None:
    """The stored run with the same inputs, settings and date, if it can stand for this one."""
    with open_ledger(job.workspace) as ledger:
        refuse_restored(ledger, job.workspace, job.settings)
        row = ledger.execute(
            "SELECT * FROM runs WHERE as_of = ? AND identity = ? ORDER BY rowid DESC",
            (job.as_of, identity(job)),
        ).fetchone()
        if row is None or _has_been_overruled(ledger, job, row["run_id"]):
            return None
    run = stored_run(Store(job.workspace), row)
    return run if run.path and not (job.strict and run.summary.errors) else None


def commit_run(job: Job) -> StoredRun:
    """Record the run and its orders, and move it into the store. The caller holds the lock."""
    store, find = Store(job.workspace), "SELECT * FROM runs WHERE as_of = ? AND staged_as = ?"
    create_ledger(store)
    with open_ledger(job.workspace) as ledger:
        # A retry may find that the first attempt got past the transaction.
        if not ledger.execute(find, (job.as_of, job.folder.name)).fetchone():
            for path in [*job.folder.rglob("*"), job.folder]:
                if not path.is_relative_to(job.scratch):
                    sync(path)
            with transaction(ledger):
                _record(ledger, job)
        row = ledger.execute(find, (job.as_of, job.folder.name)).fetchone()
    if job.folder.exists():
        promote(store, job.folder, row["run_id"])
    return stored_run(store, row)


def finish_dry_run(job: Job) -> StoredRun:
    """Leave the folder as a stored run's would be."""
    manifest = read_manifest(job.folder)
    shutil.rmtree(job.scratch, ignore_errors=True)
    created_at = datetime.fromisoformat(manifest["created_at"])
    summary = Summary(**manifest["summary"])
    return StoredRun(manifest["run_id"], job.as_of, job.folder, created_at, summary)


def _has_been_overruled(ledger: Ledger, job: Job, run_id: str) -> bool:
    """Whether, on the same date, other inputs have since changed what is held for approval, or a
    buyer has asked for items to be planned again."""
    query = """
        SELECT 1 FROM orders WHERE order_date = :as_of
        AND CASE WHEN run_id = :run THEN status = 'replaced' ELSE status = 'held' END
        UNION ALL SELECT 1 FROM planned_again WHERE after_run >= :run
    """
    differs = ledger.execute(query, {"as_of": job.as_of, "run": run_id}).fetchone()
    return bool(differs) and latest_as_of(ledger) == job.as_of


def _record(ledger: Ledger, job: Job) -> None:
    manifest = read_manifest(job.folder)
    # A run for a past date saw an old open_orders, which must not undo what later ones showed.
    if job.as_of >= latest_as_of(ledger):
        commit_matches(ledger, job.scratch)
        commit_arrivals(ledger, job.scratch)
        mark_shown(ledger, job.as_of)
    ledger.execute(
        "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)",
        (
            manifest["run_id"],
            job.as_of,
            identity(job),
            manifest["created_at"],
            job.settings.timezone,
            job.folder.name,
            json.dumps(manifest["summary"]),
        ),
    )
    enter_orders(ledger, job, manifest["run_id"])
