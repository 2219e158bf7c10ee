"""A buyer's decisions that are about no one order: entries set aside, and runs asked for."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import create_ledger, now, open_ledger, transaction


@dataclass(frozen=True)
class SetAside:
    until: date
    # How bad it was at the time.
    money: float
    findings: int
    who: str


def set_aside(workspace: Path, entry: str, note: SetAside) -> None:
    """A date of today brings the entry back. The caller holds the lock."""
    with open_ledger(workspace) as ledger, transaction(ledger):
        ledger.execute(
            "INSERT INTO set_aside VALUES (?, ?, ?, ?, ?, ?)",
            (entry, note.until, note.money, note.findings, now().isoformat(), note.who),
        )


def still_aside(workspace: Path, today: date) -> dict[str, SetAside]:
    query = """
        SELECT entry, until, money, findings, who FROM set_aside
        WHERE rowid IN (SELECT max(rowid) FROM set_aside GROUP BY entry) AND until > ?
    """
    with open_ledger(workspace) as ledger:
        return {entry: SetAside(*note) for entry, *note in ledger.execute(query, (today,))}


def note_run_asked_for(workspace: Path, as_of: date, who: str) -> None:
    """The caller holds the lock."""
    create_ledger(Store(workspace))
    with open_ledger(workspace) as ledger, transaction(ledger):
        ledger.execute(
            "INSERT INTO runs_asked_for VALUES (?, ?, ?)", (as_of, now().isoformat(), who)
        )
