"""The ledger's SQLite file: opening it, transactions, and the record of who did what."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from pathlib import Path

from lotwise.tasks.workspace.durable import move
from lotwise.tasks.workspace.faults import Refused, refusal
from lotwise.tasks.workspace.layout import FORMAT, Store, refuse_newer
from lotwise.tasks.workspace.ledger.migrations import format_of, migrate

Ledger = sqlite3.Connection
# The name in the record for what nobody decided by hand.
AUTOMATIC = "lotwise"
_WAIT_SECONDS = 30

# The same conversions as sqlite3's own, which Python 3.12 deprecates.
sqlite3.register_adapter(date, date.isoformat)
sqlite3.register_converter("DATE", lambda text: date.fromisoformat(text.decode()))


@contextmanager
def open_ledger(workspace: Path) -> Iterator[Ledger]:
    """The workspace's ledger, in the current format. It creates and upgrades no file.

    Where there is none, or only an older one, this is a stand-in in memory that can only be read.
    """
    store = Store(workspace)
    store.check_format()
    with _stored_ledger(store) as stored:
        if format_of(stored) == FORMAT:
            yield stored
            return
        with closing(_connect(":memory:")) as copy:
            stored.backup(copy)
            migrate(copy)
            copy.execute("PRAGMA query_only = ON")
            yield copy


def upgrade_ledger(store: Store) -> None:
    """Bring an older store to the current format. The caller holds the lock."""
    if not store.ledger.exists():
        return
    with _stored_ledger(store) as ledger:
        if format_of(ledger) < FORMAT:
            migrate(ledger)
    # The ledger's own number is what counts, so a crash just before this does no harm.
    store.stamp_format()


def create_ledger(store: Store) -> None:
    """Make the ledger if there is none. It appears whole, so an empty file always means damage."""
    if store.ledger.exists():
        return
    store.stamp_format()
    draft = store.staging / store.ledger.name
    draft.unlink(missing_ok=True)
    try:
        with closing(_connect(draft.as_uri())) as ledger:
            migrate(ledger)
    except sqlite3.OperationalError as error:
        raise OSError(f"{store.ledger}: {error}") from error
    move(draft, store.ledger)


@contextmanager
def transaction(ledger: Ledger) -> Iterator[None]:
    # Removing the journal is what commits, and only EXTRA waits for that to reach the disk.
    ledger.execute("PRAGMA synchronous = EXTRA")
    ledger.execute("BEGIN IMMEDIATE")
    try:
        yield
        ledger.commit()
    finally:
        ledger.rollback()


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


def record(ledger: Ledger, order_id: str, what: str, who: str = AUTOMATIC) -> None:
    ledger.execute(
        "INSERT INTO events VALUES (?, ?, ?, ?)", (now().isoformat(), who, order_id, what)
    )


def latest_as_of(ledger: Ledger) -> date:
    """The date of the newest run, or the first date there is."""
    found = ledger.execute("SELECT max(as_of) FROM runs").fetchone()[0]
    return date.fromisoformat(found) if found else date.min


@contextmanager
def _stored_ledger(store: Store) -> Iterator[Ledger]:
    exists = store.ledger.exists()
    # Even a reader opens it for writing: it may have to roll back what a crash left half done.
    address = f"{store.ledger.as_uri()}?mode=rw" if exists else ":memory:"
    try:
        with closing(_connect(address)) as ledger:
            if exists and format_of(ledger) < 1:
                raise _damaged(store, "it is empty")
            refuse_newer(format_of(ledger), store.ledger)
            yield ledger
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise _damaged(store, str(error)) from error
        if isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR:
            raise OSError(f"{store.ledger}: {error}") from error
        raise


def _connect(address: str) -> Ledger:
    ledger = sqlite3.connect(
        address,
        uri=True,
        timeout=_WAIT_SECONDS,
        isolation_level=None,
        detect_types=sqlite3.PARSE_DECLTYPES,
    )
    ledger.row_factory = sqlite3.Row
    ledger.execute("PRAGMA foreign_keys = ON")
    return ledger


def _damaged(store: Store, how: str) -> Refused:
    return refusal(
        "store_damaged",
        f"The order ledger cannot be read: {how}.",
        "Restore the store from a backup.",
        str(store.ledger),
    )
