"""What the workspace has bought lately. Only recent weeks are read, whatever the ledger's age."""

import json
from collections.abc import Sequence
from datetime import date, timedelta

import pandas as pd

from lotwise.tasks.workspace.ledger.database import Ledger

WEEKS = 13
# Enough for a median.
_SAMPLE = 20_000
_BOUGHT = """
    FROM orders INDEXED BY orders_by_date CROSS JOIN lines USING (order_id)
    WHERE order_date >= :since AND order_date < :today
    AND +status = 'released' AND kind = 'purchase' AND quantity > 0
"""


def daily_spend(ledger: Ledger, today: date) -> pd.DataFrame:
    """The `value` bought from each `supplier` on each earlier `order_date`, where it is known."""
    query = (
        f"SELECT supplier, order_date, total(quantity * unit_price) AS value {_BOUGHT} "
        "GROUP BY orders.order_date, orders.rowid HAVING value > 0"
    )
    rows = map(tuple, ledger.execute(query, _window(today)))
    orders = pd.DataFrame(rows, columns=["supplier", "order_date", "value"])
    return orders.astype({"value": float}).groupby(["supplier", "order_date"], as_index=False).sum()


def line_values(ledger: Ledger, today: date) -> list[float]:
    """Of the latest lines. One without a price counts its units."""
    query = (
        f"SELECT quantity * coalesce(unit_price, 1) {_BOUGHT} "
        f"ORDER BY order_date DESC LIMIT {_SAMPLE}"
    )
    return [value for (value,) in ledger.execute(query, _window(today))]


def largest_lines(ledger: Ledger, today: date, skus: Sequence[str]) -> dict[str, float]:
    query = (
        f"SELECT sku, max(quantity * unit_price) {_BOUGHT} "
        "AND +sku IN (SELECT value FROM json_each(:skus)) GROUP BY sku"
    )
    return dict(ledger.execute(query, _window(today) | {"skus": json.dumps(skus)}).fetchall())


def _window(today: date) -> dict[str, object]:
    return {"since": today - timedelta(weeks=WEEKS), "today": today}
