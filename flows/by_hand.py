"""An order by hand, for `lotwise order` and the desk. It is placed on the latest run's terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from lotwise.tasks.plan.by_hand import lines_by_hand
from lotwise.tasks.release import decisions
from lotwise.tasks.release.by_hand import enter_by_hand
from lotwise.tasks.release.delivery import Delivered, deliver
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import open_ledger, transaction
from lotwise.tasks.workspace.ledger.listing import OrderSummary, show_order
from lotwise.tasks.workspace.ledger.restored import refuse_restored
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store.runs import find_run
from lotwise.tasks.workspace.store.staging import lock


@dataclass(frozen=True)
class Placed:
    order: OrderSummary
    delivered: Delivered


def place_order(
    workspace: Path,
    settings: Settings,
    quantities: Mapping[str, float],
    supplier: str,
    *,
    location: str | None = None,
    due: date | None = None,
    who: str | None = None,
    force: bool = False,
) -> Placed:
    """`force` waives what it waives for an edit. An order that a run would hold is still held."""
    if nothing := [sku for sku, quantity in quantities.items() if not quantity]:
        raise Refused(
            Fault("bad_quantity", "fatal", f"Give a quantity of {sku} above 0.", sku=sku)
            for sku in nothing
        )
    with lock(workspace, decision=True), open_ledger(workspace) as ledger:
        folder = find_run(workspace).folder
        refuse_restored(ledger, workspace, settings)
        job = Job(workspace, folder, decisions.today(ledger, settings), settings)
        lines = lines_by_hand(job, quantities, supplier, location, due)
        with transaction(ledger):
            order_id = enter_by_hand(ledger, job, lines, quantities, who or decisions.user(), force)
        delivered = deliver(workspace, settings, job.as_of, [order_id])
    return Placed(show_order(workspace, order_id).order, delivered)
