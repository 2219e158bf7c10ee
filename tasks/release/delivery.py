"""Take each released order to its supplier: into the outbox, then by SFTP or e-mail if so set.

    staged -> filed                          the outbox is the only way out
    staged -> waiting -> sending -> sent
                         sending -> failed   it certainly did not go, and is tried again
                         sending -> unknown  it may have gone; only a person may settle that
    any    -> withdrawing -> withdrawn       cancelled

`sending` is committed before an attempt, so one found later means a crash, and becomes `unknown`.
"""

import sqlite3
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.transmit.errors import MaybeSent, NotSent
from lotwise.tasks.release.transmit.send import route, transmit
from lotwise.tasks.workspace import outbox
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import Ledger, open_ledger, record, transaction
from lotwise.tasks.workspace.settings.root import Settings

# Before each round of attempts. Every supplier has its turn before any has a second.
PAUSES_SECONDS = (0, 2, 10)
NOT_IN_OUTBOX = "not_in_outbox"


@dataclass(frozen=True)
class Delivered:
    # What this call put in the outbox, and the ids of what it transmitted.
    files: tuple[Path, ...]
    sent: tuple[str, ...]
    # One for each order that has not reached its supplier, or may not have.
    faults: tuple[Fault, ...]


def deliver(
    workspace: Path, settings: Settings, today: date, only: Collection[str] = ()
) -> Delivered:
    """Finish every unfinished delivery, or those in `only`. The caller holds the lock.

    An order so overdue that plans have stopped counting on it goes only if it is named.
    """
    store, oldest = Store(workspace), today - timedelta(settings.orders.overdue_days)
    earliest = date.min if only else oldest
    with open_ledger(workspace) as ledger:
        settle(ledger, store)
        files = _fill_outbox(ledger, store, settings, only, earliest)
        sent: list[str] = []
        for pause in PAUSES_SECONDS:
            due = [
                row
                for row in _in_state(ledger, only, "waiting", "failed")
                if row["delivery_date"] >= earliest
            ]
            if not due:
                break
            time.sleep(pause)
            sent += _transmit_round(ledger, settings, due)
        return Delivered(tuple(files), tuple(sent), tuple(_faults(ledger, oldest, only)))


def settle(ledger: Ledger, store: Store) -> None:
    """Close the steps that a crash cut short."""
    for row in _in_state(ledger, (), "sending", "withdrawing"):
        order_id = row["order_id"]
        with transaction(ledger):
            if row["state"] == "sending":
                problem = "Lotwise was stopped while it was sending the order."
                _note(ledger, order_id, "unknown", problem)
            else:
                outbox.withdraw(store, order_id, row["file"])
                set_state(ledger, order_id, "withdrawn")


def set_state(ledger: Ledger, order_id: str, state: str, problem: str | None = None) -> None:
    query = "UPDATE deliveries SET state = ?, problem = ? WHERE order_id = ?"
    ledger.execute(query, (state, problem, order_id))


def _note(ledger: Ledger, order_id: str, state: str, problem: str) -> None:
    set_state(ledger, order_id, state, problem)
    record(ledger, order_id, f"delivery {state}: {problem}")


def _in_state(ledger: Ledger, only: Collection[str], *states: str) -> list[sqlite3.Row]:
    rows = ledger.execute(
        "SELECT deliveries.*, supplier, location, delivery_date "
        "FROM deliveries CROSS JOIN orders USING (order_id) "
        f"WHERE state IN ({', '.join('?' * len(states))}) ORDER BY +control_number",
        states,
    )
    return [row for row in rows if not only or row["order_id"] in only]


def _fill_outbox(
    ledger: Ledger, store: Store, settings: Settings, only: Collection[str], earliest: date
) -> list[Path]:
    files = []
    with transaction(ledger):
        for row in _in_state(ledger, only, "staged"):
            order_id, file = row["order_id"], row["file"]
            if row["delivery_date"] < earliest and outbox.is_staged(store, order_id):
                continue
            try:
                if outbox.publish(store, order_id, file):
                    files.append(store.outbox / file)
            except OSError as error:
                _note(ledger, order_id, "staged", f"Could not put it in the outbox: {error}.")
                continue
            way = route(Order.from_json(row["document"]), settings)
            set_state(ledger, order_id, "filed" if way == "outbox" else "waiting")
            record(ledger, order_id, f"put in the outbox as {file}")
    return files


def _transmit_round(ledger: Ledger, settings: Settings, rows: list[sqlite3.Row]) -> list[str]:
    """A supplier that fails is left until the next round, so it costs the others one time-out."""
    sent, failing = [], set()
    # Those tried least go first, or one order that is always refused would block its supplier.
    for row in sorted(rows, key=lambda row: _attempts(ledger, row["order_id"])):
        if row["supplier"] in failing:
            continue
        if _attempt(ledger, settings, row):
            sent.append(row["order_id"])
        else:
            failing.add(row["supplier"])
    return sent


def _attempts(ledger: Ledger, order_id: str) -> int:
    query = "SELECT count(*) FROM events WHERE order_id = ? AND what LIKE 'delivery failed:%'"
    return ledger.execute(query, (order_id,)).fetchone()[0]


def _attempt(ledger: Ledger, settings: Settings, row: sqlite3.Row) -> bool:
    order_id, order = row["order_id"], Order.from_json(row["document"])
    with transaction(ledger):
        set_state(ledger, order_id, "sending")
    try:
        where = transmit(order, row["content"], settings)
    except (NotSent, MaybeSent) as error:
        with transaction(ledger):
            _note(
                ledger, order_id, "failed" if isinstance(error, NotSent) else "unknown", str(error)
            )
        return False
    with transaction(ledger):
        set_state(ledger, order_id, "sent")
        record(ledger, order_id, where)
    return True


def _faults(ledger: Ledger, oldest: date, only: Collection[str]) -> Iterator[Fault]:
    for row in _in_state(ledger, only, "staged", "waiting", "failed", "unknown"):
        order_id, supplier = row["order_id"], row["supplier"]
        kind = NOT_IN_OUTBOX if row["state"] == "staged" else "delivery_failed"
        problem = f"Order {order_id} has not reached {supplier}."
        remedy = "`lotwise send` tries again."
        if row["state"] == "unknown":
            kind, problem = "delivery_unknown", f"Order {order_id} may have reached {supplier}."
            remedy = (
                f"Ask the supplier. Then use `lotwise send {order_id} --arrived` if it has the "
                "order, or `--again` if it has not."
            )
        elif row["delivery_date"] < oldest:
            remedy = (
                f"It was due on {row['delivery_date']}: cancel it, or send it all the same with "
                f"`lotwise send {order_id}`."
            )
        cause = f" {row['problem'].rstrip('.')}." if row["problem"] else ""
        yield Fault(kind, "error", problem + cause, remedy, location=row["location"])
