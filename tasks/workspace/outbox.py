"""Move a staged order file into the outbox, once, whoever empties the outbox meanwhile.

A rename either happened or did not. So a released order whose staged file is gone has been in the
outbox, even if the process died before it could say so and a collector has taken the file since.
"""

import errno
from pathlib import Path

from lotwise.tasks.workspace.durable import move, sync, write_synced
from lotwise.tasks.workspace.layout import Store


def publish(store: Store, order_id: str, file: str) -> bool:
    """Put the order's file in the outbox. False if that had been done already."""
    staged, crossing = _waiting_places(store, order_id)
    if staged.exists():
        try:
            move(staged, store.outbox / file)
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
        else:
            return True
        # The outbox is on another file system, so the last rename has to start from there.
        write_synced(crossing, staged.read_bytes())
        staged.unlink()
        sync(staged.parent)
    if not crossing.exists():
        return False
    move(crossing, store.outbox / file)
    return True


def is_staged(store: Store, order_id: str) -> bool:
    return any(path.exists() for path in _waiting_places(store, order_id))


def withdraw(store: Store, order_id: str, file: str) -> None:
    """Remove the order's file from wherever it is, unless it has been collected."""
    for path in (*_waiting_places(store, order_id), store.outbox / file):
        try:
            path.unlink()
        except (FileNotFoundError, NotADirectoryError):
            continue
        sync(path.parent)


def _waiting_places(store: Store, order_id: str) -> tuple[Path, Path]:
    return store.releasing / order_id, store.outbox / f".{order_id}.part"
