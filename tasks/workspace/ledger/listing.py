"""Read orders back from the ledger. Nothing here writes, or needs the lock."""

import sqlite3
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import Ledger, latest_as_of, open_ledger

RECENT = 50
UNSENT_STATES = ("staged", "waiting", "sending", "failed", "unknown")
_ORDERS = """
    SELECT orders.*, state, problem, file,
        (SELECT count(*) FROM lines WHERE order_id = orders.order_id AND quantity > 0) AS lines,
        (SELECT total(quantity * unit_price) FROM lines WHERE order_id = orders.order_id) AS value
    FROM orders LEFT JOIN deliveries USING (order_id)
"""
_CURRENT = """
    WHERE status = 'held'
    OR status != 'replaced' AND (
        delivery_date >= :today OR orders.rowid > (SELECT max(rowid) FROM orders) - :recent
    )
    OR status = 'released' AND (
        state NOT IN ('filed', 'sent')
        OR order_id IN (SELECT order_id FROM lines WHERE closes_on > :today)
    )
"""


@dataclass(frozen=True)
class OrderSummary:
    order_id: str
    run_id: str
    kind: str
    supplier: str
    location: str
    order_date: date
    delivery_date: date
    lines: int
    value: float
    status: str
    hold: str | None
    # The state of its delivery and what last went wrong with it, once it has been released.
    delivery: str | None
    problem: str | None
    file: Path | None


@dataclass(frozen=True)
class Line:
    sku: str
    quantity: float
    proposed: float
    pack_size: float
    unit_price: float | None


@dataclass(frozen=True)
class Event:
    at: str
    who: str
    what: str


@dataclass(frozen=True)
class OrderDetail:
    order: OrderSummary
    lines: tuple[Line, ...]
    events: tuple[Event, ...]


def list_orders(workspace: Path, everything: bool = False) -> list[OrderSummary]:
    """The latest orders, and all that are held, not yet due, undelivered or awaited."""
    query = f"{_ORDERS} {'' if everything else _CURRENT} ORDER BY order_date, orders.rowid"
    with open_ledger(workspace) as ledger:
        rows = ledger.execute(query, {"today": latest_as_of(ledger), "recent": RECENT})
        return [_summary(Store(workspace), row) for row in rows]


def waiting_orders(workspace: Path) -> list[OrderSummary]:
    """Those that need someone: held, or released and not known to have reached the supplier."""
    unsent = "SELECT order_id FROM deliveries WHERE state IN " + str(UNSENT_STATES)
    where = f"status = 'held' OR orders.order_id IN ({unsent}) AND +status = 'released'"
    return _select(workspace, f"WHERE {where}")


def latest_orders(
    workspace: Path, most: int, skip: int = 0, supplier: str | None = None
) -> list[OrderSummary]:
    """The newest first, without those that a later run replaced."""
    where = "WHERE +status != 'replaced' AND (?1 IS NULL OR supplier = ?1 AND kind = 'purchase')"
    rest = f"{where} ORDER BY orders.rowid DESC LIMIT ?2 OFFSET ?3"
    return _select(workspace, rest, supplier, most, skip)


def show_order(workspace: Path, order_id: str) -> OrderDetail:
    lines = "SELECT sku, quantity, proposed, pack_size, unit_price FROM lines WHERE order_id = ?"
    events = "SELECT at, who, what FROM events WHERE order_id = ? ORDER BY rowid"
    with open_ledger(workspace) as ledger:
        return OrderDetail(
            _summary(Store(workspace), find_order(ledger, order_id)),
            tuple(Line(*row) for row in ledger.execute(lines, (order_id,))),
            tuple(Event(*row) for row in ledger.execute(events, (order_id,))),
        )


def released_lines(workspace: Path, first: date, last: date) -> list[dict[str, Any]]:
    """What stands of the orders of these days, after approvals and cancellations."""
    query = """
        SELECT sku, location, supplier, kind, order_date, quantity, unit_price
        FROM orders CROSS JOIN lines USING (order_id)
        WHERE order_date BETWEEN ? AND ? AND +status = 'released' AND quantity > 0
    """
    with open_ledger(workspace) as ledger:
        return [dict(row) for row in ledger.execute(query, (first, last))]


def find_order(ledger: Ledger, order_id: str) -> sqlite3.Row:
    row = ledger.execute(f"{_ORDERS} WHERE orders.order_id = ?", (order_id,)).fetchone()
    if row is None:
        problem = f"There is no order {order_id!r}."
        raise refusal("no_order", problem, "`lotwise orders` lists the orders.")
    return row


def _select(workspace: Path, rest: str, *values: object) -> list[OrderSummary]:
    with open_ledger(workspace) as ledger:
        rows = ledger.execute(f"{_ORDERS} {rest}", values)
        return [_summary(Store(workspace), row) for row in rows]


def _summary(store: Store, row: sqlite3.Row) -> OrderSummary:
    same = ("order_id", "run_id", "kind", "supplier", "location", "order_date", "delivery_date")
    return OrderSummary(
        **{name: row[name] for name in (*same, "lines", "status", "hold", "problem")},
        value=round(row["value"], 2),
        delivery=row["state"],
        file=store.outbox / row["file"] if row["file"] else None,
    )
