"""What restating needs from the ledger. It is kept with the inputs, so a replay sees the same."""

from collections.abc import Callable, Mapping

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import Ledger, open_ledger
from lotwise.tasks.workspace.ledger.promises import order_promises
from lotwise.tasks.workspace.ledger.replies import replies_to
from lotwise.tasks.workspace.outputs import DAY, NUMBER, TEXT, to_frame

_LAST_ORDERS = """
    SELECT supplier, max(order_date) FROM orders
    WHERE status = 'released' AND kind = 'purchase' AND order_date < :as_of
      AND order_id NOT IN (SELECT order_id FROM envelopes WHERE test)
      AND order_id NOT IN hand_orders
    GROUP BY supplier
"""
_MOVEMENTS = """
    SELECT sku, location, supplier, kind, order_id, listed_as, order_date,
           coalesce(listed_due, delivery_date), quantity
    FROM orders CROSS JOIN lines USING (order_id) CROSS JOIN deliveries USING (order_id)
    WHERE status = 'released' AND order_date < :as_of
      AND (coalesce(listed_due, delivery_date) >= :since
           OR closes_on > :since AND order_id IN (SELECT order_id FROM replies))
      AND state NOT IN ('staged', 'waiting', 'failed')
      AND order_id NOT IN (SELECT order_id FROM envelopes WHERE test)
"""


def last_order_dates(job: Job) -> pd.Series:
    """By supplier, the last day before this run's on which a run's order went to it."""
    found = _remembered(job, "last_orders", _LAST_ORDERS, {"supplier": TEXT, "order_date": DAY})
    return found.set_index("supplier")["order_date"]


def lines_due_since(job: Job, since: pd.Timestamp) -> pd.DataFrame:
    """The lines that earlier runs sent, and that were not due before `since`."""
    ids = dict.fromkeys(("sku", "location", "supplier", "kind", "order_id", "listed_as"), TEXT)
    columns = ids | {"order_date": DAY, "due_date": DAY, "quantity": NUMBER}
    lines = _remembered(
        job, "lines_since_count", _MOVEMENTS, columns, _as_promised, since=since.date()
    )
    return lines[lines["due_date"] >= since]


def _as_promised(ledger: Ledger, lines: list[tuple]) -> list[tuple]:
    """A line that its supplier has answered comes in the parts, and on the days, promised."""
    answered = replies_to(ledger, (line[4] for line in lines))
    stands = {order_id: order_promises(ledger, order_id) for order_id in answered}
    found = []
    for sku, location, supplier, kind, order_id, listed_as, order_date, due, quantity in lines:
        promise = stands.get(order_id, {}).get(sku)
        for day, part in promise.portions if promise else [(due, quantity)]:
            origin = sku, location, supplier, kind, order_id, listed_as, order_date
            found.append((*origin, str(day), part))
    return found


def _remembered(
    job: Job,
    name: str,
    query: str,
    columns: Mapping[str, pa.DataType],
    amend: Callable[[Ledger, list], list] | None = None,
    **values: object,
) -> pd.DataFrame:
    path = job.folder / "inputs" / f"{name}.parquet"
    if not path.exists():
        with open_ledger(job.workspace) as ledger:
            rows = ledger.execute(query, {"as_of": job.as_of, **values}).fetchall()
            rows = amend(ledger, rows) if amend else rows
        cells = [pa.array([row[at] for row in rows]) for at in range(len(columns))]
        pq.write_table(pa.table(cells, list(columns)).cast(pa.schema(columns)), path)
    return to_frame(pq.read_table(path))
