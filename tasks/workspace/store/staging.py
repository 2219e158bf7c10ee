"""The lock on a workspace, and the folder in which a run is written."""

import os
import shutil
import socket
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from lotwise.tasks.workspace.durable import make_folder, move
from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import now, open_ledger, upgrade_ledger
from lotwise.tasks.workspace.store.runs import MANIFEST
from lotwise.tasks.workspace.words import count

_DECISION = " for a buyer's decision"
_DECISION_SECONDS = 30


@contextmanager
def lock(workspace: Path, decision: bool = False) -> Iterator[None]:
    """Keep other writers out, upgrade an older store, and clear up after a writer that crashed.

    The operating system lets go of the lock when its process dies, so it is never stale. A
    `decision` is soon over, so others wait for it.
    """
    store = Store(workspace)
    store.check_format()
    make_folder(store.root)
    guard, note = FileLock(store.root / "lock", thread_local=False), store.root / "lock.txt"
    try:
        guard.acquire(timeout=_DECISION_SECONDS if _DECISION in _holder(note) else 0)
    except Timeout:
        raise refusal(
            "workspace_busy",
            f"Another Lotwise run or command is in progress in this workspace{_holder(note)}, "
            "and holds its lock.",
            "Try again when it has finished.",
        ) from None
    try:
        with suppress(OSError):
            holder = f"process {os.getpid()} on {socket.gethostname()}, since {now()}"
            note.write_text(holder + (_DECISION if decision else ""))
        upgrade_ledger(store)
        _recover(store)
        try:
            yield
        finally:
            # Whatever this cannot clear, the next holder will; it must not hide why we are leaving.
            with suppress(OSError):
                _recover(store)
    finally:
        with suppress(OSError):
            note.unlink()
        guard.release()


def new_folder(workspace: Path) -> Path:
    """An empty folder for a run, on the store's file system. The caller holds the lock."""
    folder = Store(workspace).staging / uuid.uuid4().hex
    make_folder(folder)
    return folder


def scratch_folder(parent: Path | None = None) -> Path:
    """An empty folder for a run that is not to be stored. It outlives the process."""
    if parent:
        parent.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix="lotwise-", dir=parent))


def promote(store: Store, staged: Path, run_id: str) -> None:
    """Rename a run that the ledger has recorded into its final place."""
    shutil.rmtree(staged / "scratch", ignore_errors=True)
    move(staged, store.runs / run_id)


def _holder(note: Path) -> str:
    with suppress(OSError):
        return f" ({note.read_text()})"
    return ""


def _recover(store: Store) -> None:
    """Keep what the ledger has recorded, and discard what it has not."""
    with open_ledger(store.workspace) as ledger:
        recorded = dict(ledger.execute("SELECT staged_as, run_id FROM runs").fetchall())
        waiting = ledger.execute("SELECT order_id FROM deliveries WHERE state = 'staged'")
        released = {order_id for (order_id,) in waiting}
    _refuse_unknown_runs(store, set(recorded.values()))
    for path in list(store.staging.glob("*")):
        if path.name in recorded:
            promote(store, path, recorded[path.name])
        elif path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    for path in list(store.releasing.glob("*")):
        if path.name not in released:
            path.unlink()


def _refuse_unknown_runs(store: Store, known: set[str]) -> None:
    """A run reaches `runs/` only through the ledger, so a stranger there means lost orders."""
    unknown = sorted(
        path.name
        for path in store.runs.glob("*")
        if path.name not in known and (path / MANIFEST).exists()
    )
    if unknown:
        raise refusal(
            "ledger_behind",
            f"The ledger is missing or out of date: it does not know "
            f"{count(len(unknown), 'stored run')}, up to {unknown[-1]}, whose orders would be "
            "placed again.",
            "Restore the ledger. Failing that, list those orders in open_orders and move "
            f"the runs out of {store.runs}.",
            str(store.ledger),
        )
