"""Why each line is held, and what buyers have accepted by approving such lines."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from lotwise.tasks.workspace.ledger.database import Ledger, open_ledger

# A line that the buyer struck out was not approved.
_APPROVED = "+status = 'released' AND quantity > 0"


@dataclass(frozen=True)
class Hold:
    sku: str
    rule: str
    reason: str
    # What the line is worth.
    money: float


@dataclass(frozen=True)
class Approval:
    """A line that a buyer has released in spite of a rule."""

    rule: str
    sku: str
    location: str
    run_id: str
    order_date: date


def holds_of(workspace: Path, order_id: str) -> list[Hold]:
    """A row for each line and rule, of an order that is held or was approved."""
    query = "SELECT sku, rule, reason, money FROM holds WHERE order_id = ?"
    with open_ledger(workspace) as ledger:
        return [Hold(*row) for row in ledger.execute(query, (order_id,))]


def approved_since(ledger: Ledger, day: date) -> list[Approval]:
    query = f"""
        SELECT rule, sku, location, run_id, order_date FROM orders
        CROSS JOIN holds USING (order_id) CROSS JOIN lines USING (order_id, sku)
        WHERE order_date >= ? AND {_APPROVED} ORDER BY order_date, orders.rowid
    """
    return [Approval(*row) for row in ledger.execute(query, (day,))]


def largest_approved(ledger: Ledger, rule: str, skus: Sequence[str]) -> dict[str, float]:
    """The largest quantity of each item that was ever approved in spite of `rule`."""
    query = f"""
        SELECT sku, max(quantity) FROM holds
        CROSS JOIN lines USING (order_id, sku) CROSS JOIN orders USING (order_id)
        WHERE rule = ? AND sku IN (SELECT value FROM json_each(?)) AND {_APPROVED} GROUP BY sku
    """
    return dict(ledger.execute(query, (rule, json.dumps(skus))).fetchall())
