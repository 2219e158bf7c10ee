"""Remove old runs' folders. The ledger keeps every run's summary and every order."""

from pathlib import Path

from lotwise.tasks.workspace.durable import move
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.store.runs import list_runs
from lotwise.tasks.workspace.store.staging import lock


def prune(workspace: Path, keep: int) -> list[str]:
    """Keep the latest `keep` runs, one or more, and return the ids of those removed."""
    store = Store(workspace)
    with lock(workspace):
        old = [run.run_id for run in list_runs(workspace) if run.path][:-keep]
        # Leaving the lock empties staging/, so a crash never leaves half a run in runs/.
        for run_id in old:
            move(store.runs / run_id, store.staging / run_id)
    return old
