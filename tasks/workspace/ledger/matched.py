"""The ledger's memory of `open_orders`: which of our lines it has listed, and what else it held.

A run works out what to remember when it reconciles, and the ledger learns it only when that run is
committed. A dry run, or one that is refused, therefore marks nothing as arrived.
"""

import json
import sqlite3
from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path

from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.ledger.matching import Line, Row
from lotwise.tasks.workspace.outbox import is_staged

# A line is remembered this long after it closed, in case open_orders lists it late or again.
_MEMORY = timedelta(weeks=4)
_FILE = "matches.json"
_LINES = """
    SELECT sku, location, supplier, order_id, delivery_date, quantity, kind, order_date,
           unit_price, closes_on, listed_on, listed_as, listed_due, state
    FROM lines {index} CROSS JOIN orders USING (order_id) CROSS JOIN deliveries USING (order_id)
    WHERE status = 'released' AND quantity > 0 AND order_date <= :as_of AND {which}
"""


def recent_lines(ledger: Ledger, store: Store, as_of: date) -> list[Line]:
    """The lines released up to `as_of` that are awaited, lately closed, or were never sent."""
    recent = _LINES.format(index="INDEXED BY lines_by_closing", which="closes_on > :since")
    unsent = _LINES.format(
        index="",
        which="+closes_on <= :since AND lines.order_id IN "
        "(SELECT order_id FROM deliveries WHERE state IN ('staged', 'waiting', 'failed'))",
    )
    dates = {"as_of": as_of, "since": as_of - _MEMORY}
    lines = [
        _line(store, row) for query in (recent, unsent) for row in ledger.execute(query, dates)
    ]
    return sorted(lines, key=lambda line: (line.due_date, line.order_id, line.sku))


def _line(store: Store, row: sqlite3.Row) -> Line:
    *columns, state = row
    staged = state == "staged" and is_staged(store, row["order_id"])
    columns.append(staged or state in ("waiting", "failed"))
    return Line(*columns)


def other_orders(ledger: Ledger) -> list[Row]:
    return [Row(*row) for row in ledger.execute("SELECT * FROM other_orders ORDER BY rowid")]


def statuses(ledger: Ledger, order_ids: Iterable[str | None]) -> dict[str, str]:
    """The status of each of `order_ids` that is one of ours."""
    wanted = json.dumps(sorted(filter(None, set(order_ids))))
    query = "SELECT order_id, status FROM json_each(?) CROSS JOIN orders ON order_id = value"
    return dict(ledger.execute(query, (wanted,)).fetchall())


def save_matches(scratch: Path, changed: Iterable[Line], others: Iterable[Row]) -> None:
    matches = {
        "lines": [
            (x.listed_on, x.listed_as, x.listed_due, x.closes_on, x.order_id, x.sku)
            for x in changed
        ],
        "others": [
            (x.sku, x.location, x.supplier, x.order_id, x.due_date, x.quantity) for x in others
        ],
    }
    scratch.mkdir(exist_ok=True)
    (scratch / _FILE).write_text(json.dumps(matches, default=str))


def commit_matches(ledger: Ledger, scratch: Path) -> None:
    matches = json.loads((scratch / _FILE).read_text())
    ledger.executemany(
        "UPDATE lines SET listed_on = ?, listed_as = ?, listed_due = ?, closes_on = ? "
        "WHERE order_id = ? AND sku = ?",
        matches["lines"],
    )
    ledger.execute("DELETE FROM other_orders")
    ledger.executemany("INSERT INTO other_orders VALUES (?, ?, ?, ?, ?, ?)", matches["others"])
