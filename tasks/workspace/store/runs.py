"""Find the runs that a store holds. Nothing here writes, or needs the lock."""

import json
import sqlite3
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.layout import Store, refuse_newer
from lotwise.tasks.workspace.ledger.database import open_ledger

MANIFEST = "manifest.json"
_SEE_RUNS = "`lotwise runs` lists the runs."


@dataclass(frozen=True)
class Summary:
    items: int
    # These three are of the purchases that the run released.
    orders: int
    lines: int
    value: float
    transfers: int
    held_orders: int
    held_value: float
    errors: int
    warnings: int
    currency: str | None


@dataclass(frozen=True)
class StoredRun:
    run_id: str
    as_of: date
    # None once it has been pruned.
    path: Path | None
    created_at: datetime
    summary: Summary

    @property
    def folder(self) -> Path:
        if self.path is None:
            raise refusal("no_run", f"Run {self.run_id} has been pruned.", _SEE_RUNS)
        return self.path


def list_runs(workspace: Path) -> list[StoredRun]:
    """Every run that the ledger knows, oldest first."""
    with open_ledger(workspace) as ledger:
        rows = ledger.execute("SELECT * FROM runs ORDER BY as_of, rowid")
        return [stored_run(Store(workspace), row) for row in rows]


def find_run(workspace: Path, run_id: str | None = None) -> StoredRun:
    """The run with this id, or else the latest."""
    if runs := [run for run in list_runs(workspace) if run_id in (None, run.run_id)]:
        return runs[-1]
    if run_id is None:
        raise refusal("no_run", "This workspace has no stored run.", "Use `lotwise run` first.")
    raise refusal("no_run", f"There is no run {run_id!r}.", _SEE_RUNS)


def previous_run(workspace: Path, as_of: date) -> Path | None:
    """The folder of the latest run that is not after `as_of`."""
    query = "SELECT run_id FROM runs WHERE as_of <= ? ORDER BY as_of DESC, rowid DESC"
    with open_ledger(workspace) as ledger:
        folders = (Store(workspace).runs / name for (name,) in ledger.execute(query, (as_of,)))
        return next((folder for folder in folders if folder.is_dir()), None)


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = json.loads((folder / MANIFEST).read_bytes())
    refuse_newer(manifest["format"], folder / MANIFEST)
    return manifest


def stored_run(store: Store, row: sqlite3.Row) -> StoredRun:
    folder = store.runs / row["run_id"]
    return StoredRun(
        row["run_id"],
        row["as_of"],
        folder if folder.is_dir() else None,
        datetime.fromisoformat(row["created_at"]),
        Summary(**json.loads(row["summary"])),
    )
