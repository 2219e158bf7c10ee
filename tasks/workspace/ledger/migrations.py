"""Bring a ledger of any older format, or an empty one, to the current format.

`schema/N_topic.sql` holds what format N added. A released format's files are never changed.
"""

import sqlite3
from importlib.resources import files

from lotwise.tasks.workspace.layout import FORMAT


def format_of(ledger: sqlite3.Connection) -> int:
    return ledger.execute("PRAGMA user_version").fetchone()[0]


def migrate(ledger: sqlite3.Connection) -> None:
    """One transaction, so that a crash leaves the old format whole."""
    found = format_of(ledger)
    scripts = files("lotwise.tasks.workspace.ledger").joinpath("schema").iterdir()
    steps = sorted(
        (int(script.name.partition("_")[0]), script.name, script.read_text(encoding="utf-8"))
        for script in scripts
        if script.name.endswith(".sql")
    )
    missing = "\n".join(sql for number, _, sql in steps if number > found)
    ledger.execute("PRAGMA synchronous = EXTRA")
    try:
        ledger.executescript(
            f"BEGIN IMMEDIATE;\n{missing}\nPRAGMA user_version = {FORMAT}; COMMIT;"
        )
    finally:
        ledger.rollback()
