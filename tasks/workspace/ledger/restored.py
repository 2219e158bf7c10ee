"""A store that was restored from a backup has forgotten the orders placed since."""

import os
import re
from pathlib import Path

from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import Ledger, latest_as_of
from lotwise.tasks.workspace.settings.guards import RULES
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.words import count

_ORDER_ID = re.compile(r"(?:PO|TR)(\d{6})-\d{3,}-[0-9A-F]{4,}")


def refuse_restored(ledger: Ledger, workspace: Path, settings: Settings) -> None:
    """Those orders would be bought again, and their control numbers used again."""
    if not settings.guards.restored_store or not ledger.execute("SELECT 1 FROM runs").fetchone():
        return
    store, last_run = Store(workspace), f"{latest_as_of(ledger):%y%m%d}"
    names = (name for _, _, files in os.walk(store.outbox) for name in files)
    recent = {found[0] for found in map(_ORDER_ID.match, names) if found and found[1] >= last_run}
    query = "SELECT 1 FROM deliveries WHERE order_id = ?"
    if unknown := sorted(one for one in recent if not ledger.execute(query, (one,)).fetchone()):
        raise refusal(
            "restored_store",
            f"The store is older than the outbox, which holds {count(len(unknown), 'order')} that "
            f"the ledger never released, up to {unknown[-1]}. They would be placed again.",
            RULES["restored_store"].remedy,
            str(store.ledger),
        )
