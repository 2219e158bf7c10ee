"""The ledger's answers to the desk's questions. Nothing here writes, or needs the lock."""

import json
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Any

from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.ledger.database import open_ledger

_LINES = "FROM orders CROSS JOIN lines USING (order_id)"


def standing_lines(workspace: Path, run_id: str, skus: Sequence[str]) -> list[dict[str, Any]]:
    """These items' held and released lines, of a run and of the orders placed by hand after it."""
    query = f"""
        SELECT order_id, sku, location, supplier, kind, status, quantity, delivery_date AS due_date
        {_LINES} WHERE run_id = ? AND +status IN ('held', 'released') AND quantity > 0
        AND sku IN (SELECT value FROM json_each(?))
        AND order_id NOT IN (SELECT order_id FROM envelopes WHERE test)
    """
    return _rows(workspace, query, run_id, json.dumps(list(skus)))


def released_by(workspace: Path, run_id: str) -> dict[str, Any]:
    """The `orders` and `value` of a run's purchases that stand, with those by hand after it."""
    query = f"""
        SELECT count(DISTINCT order_id) AS orders, total(quantity * unit_price) AS value
        {_LINES} WHERE run_id = ? AND kind = 'purchase' AND +status = 'released'
    """
    return _rows(workspace, query, run_id)[0]


def changes_since(workspace: Path, run_id: str) -> list[dict[str, Any]]:
    """The lines on which buyers have spent `more`, or less, than a run planned."""
    query = f"""
        SELECT sku, location, order_date, delivery_date, unit_price * (
            quantity * (status IN ('held', 'released')) - proposed * (order_id NOT IN hand_orders)
        ) AS more
        {_LINES} WHERE run_id = ? AND kind = 'purchase' AND more != 0
    """
    return _rows(workspace, query, run_id)


def spend_by_month(workspace: Path, supplier: str, first: date) -> list[dict[str, Any]]:
    """Of the orders released to a supplier, the latest month first."""
    query = f"""
        SELECT strftime('%Y-%m', order_date) AS month, count(DISTINCT order_id) AS orders,
            total(quantity * unit_price) AS value
        {_LINES} WHERE supplier = ? AND kind = 'purchase' AND +status = 'released'
        AND order_date >= ? GROUP BY month ORDER BY month DESC
    """
    return _rows(workspace, query, supplier, first)


def last_order_dates(workspace: Path) -> dict[str, date]:
    query = """
        SELECT supplier, max(order_date) AS day FROM orders
        WHERE kind = 'purchase' AND +status = 'released' GROUP BY supplier
    """
    return {row["supplier"]: date.fromisoformat(row["day"]) for row in _rows(workspace, query)}


def ids_with_status(
    workspace: Path, status: str | None, order_ids: Iterable[str | None]
) -> set[str]:
    """Which of these are Lotwise's own orders, with this status or with any."""
    query = """
        SELECT order_id FROM orders
        WHERE order_id IN (SELECT value FROM json_each(?)) AND +status = coalesce(?, status)
    """
    return {row["order_id"] for row in _rows(workspace, query, json.dumps([*order_ids]), status)}


def stored_json(workspace: Path, order_id: str) -> dict[str, str | None]:
    """The `document` of a held or once released order, and a held one's `terms`."""
    query = """
        SELECT coalesce(proposals.document, deliveries.document) AS document, terms FROM orders
        LEFT JOIN proposals USING (order_id) LEFT JOIN deliveries USING (order_id)
        WHERE order_id = ?
    """
    return _rows(workspace, query, order_id)[0]


def order_file(workspace: Path, order_id: str) -> tuple[str, bytes]:
    """The name and the very bytes of a released order's file."""
    query = """
        SELECT file, content FROM deliveries JOIN orders USING (order_id)
        WHERE order_id = ? AND status = 'released'
    """
    if not (rows := _rows(workspace, query, order_id)):
        raise refusal("no_order", f"There is no released order {order_id!r}, and so no file.")
    return PurePosixPath(rows[0]["file"]).name, rows[0]["content"]


def _rows(workspace: Path, query: str, *values: object) -> list[dict[str, Any]]:
    with open_ledger(workspace) as ledger:
        return [dict(row) for row in ledger.execute(query, values)]
