"""Which of our lines each row of `receipts` belongs to, and the ledger's memory of that.

As with `open_orders`, a run works out what to remember, and the ledger learns it on commit.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import isclose
from pathlib import Path

import pandas as pd

from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.ledger.promises import Portion, total

_FILE = "arrivals.json"
Arrival = tuple[str, str, date, float]  # order_id, sku, day, quantity


@dataclass(slots=True)
class Ordered:
    """A released line, with what its supplier has promised of it and what has arrived."""

    order_id: str
    sku: str
    location: str
    supplier: str
    kind: str
    order_date: date
    due_date: date
    quantity: float
    listed_as: str | None
    expected: tuple[Portion, ...] = ()
    received: dict[date, float] = field(default_factory=dict)

    @property
    def outstanding(self) -> float:
        return round(total(self.expected) - sum(self.received.values()), 9)

    def take(self, day: date, quantity: float) -> None:
        self.received[day] = round(self.received.get(day, 0.0) + quantity, 9)


def released_since(ledger: Ledger, since: date, as_of: date) -> list[Ordered]:
    """The lines that were due or still awaited from `since` on, earliest first. No tests."""
    rows = ledger.execute(
        "SELECT order_id, sku, location, supplier, kind, order_date, delivery_date, quantity, "
        "listed_as FROM lines INDEXED BY lines_by_closing CROSS JOIN orders USING (order_id) "
        "WHERE closes_on > ? AND status = 'released' AND quantity > 0 AND order_date <= ? "
        "AND order_id NOT IN (SELECT order_id FROM envelopes WHERE test)",
        (since, as_of),
    )
    return sorted((Ordered(*row) for row in rows), key=lambda x: (x.due_date, x.order_id, x.sku))


def remembered(ledger: Ledger, since: date, as_of: date) -> set[Arrival]:
    query = "SELECT order_id, sku, day, quantity FROM arrivals WHERE day BETWEEN ? AND ?"
    return set(map(tuple, ledger.execute(query, (since, as_of))))


def allot(
    receipts: pd.DataFrame, lines: Sequence[Ordered], our_ids: Collection[str], overdue_days: int
) -> list[int]:
    """Add each receipt to its line. Returns the labels of the rows that are ours.

    A row that names its order belongs to it. The others fill the lines of their item, site and
    supplier: one of exactly their quantity if there is one, or else the earliest due.
    """
    by_id = {(x.listed_as, x.sku): x for x in lines if x.listed_as}
    by_id |= {(x.order_id, x.sku): x for x in lines}
    by_series = defaultdict(list)
    for line in lines:
        by_series[line.sku, line.location].append(line)
    table = receipts.sort_values(["date", "quantity"], ascending=[True, False])
    table = table.assign(date=table["date"].dt.date, order_date=table["order_date"].dt.date)
    ours, loose = [], []
    for row in table.astype(object).where(table.notna(), None).itertuples():
        if named := by_id.get((row.order_id, row.sku)):
            named.take(row.date, row.quantity)
            ours.append(row.Index)
        elif row.order_id not in our_ids and row.quantity > 0:
            loose.append(row)
    for row in loose:
        candidates = [
            line
            for line in by_series.get((row.sku, row.location), ())
            if line.outstanding > 0
            and row.supplier in (None, line.supplier)
            and not (row.order_id and line.listed_as)
            and _is_in_time(line, row.date, row.order_date, row.quantity, overdue_days)
        ]
        if candidates:
            _fill(candidates, row.date, row.quantity)
            ours.append(row.Index)
    return ours


def _is_in_time(
    line: Ordered, day: date, order_date: date | None, quantity: float, overdue_days: int
) -> bool:
    """Whether goods could be the line's by their dates. Very early ones were ordered elsewhere."""
    if order_date is not None:
        return order_date == line.order_date
    first, last = line.expected[0].day, line.expected[-1].day
    halfway = line.order_date + (first - line.order_date) / 2
    earliest = line.order_date + timedelta(1) if isclose(quantity, line.outstanding) else halfway
    return min(earliest, halfway) <= day <= last + timedelta(overdue_days)


def _fill(candidates: Sequence[Ordered], day: date, quantity: float) -> None:
    exact = [line for line in candidates if isclose(line.outstanding, quantity)]
    *earlier, last = exact[:1] or candidates
    for line in earlier:
        # A little too much is an over-delivery, and says nothing of the next order.
        part = quantity if quantity <= 1.1 * line.outstanding else line.outstanding
        line.take(day, part)
        if (quantity := round(quantity - part, 9)) <= 0:
            return
    last.take(day, quantity)


def save_arrivals(scratch: Path, before: set[Arrival], lines: Iterable[Ordered]) -> None:
    now = {(x.order_id, x.sku, day, part) for x in lines for day, part in x.received.items()}
    changes = {"gone": sorted(row[:3] for row in before - now), "new": sorted(now - before)}
    scratch.mkdir(exist_ok=True)
    (scratch / _FILE).write_text(json.dumps(changes, default=str))


def commit_arrivals(ledger: Ledger, scratch: Path) -> None:
    if (scratch / _FILE).exists():
        changes = json.loads((scratch / _FILE).read_text())
        gone = "DELETE FROM arrivals WHERE (order_id, sku, day) = (?, ?, ?)"
        ledger.executemany(gone, changes["gone"])
        ledger.executemany("INSERT OR REPLACE INTO arrivals VALUES (?, ?, ?, ?)", changes["new"])
