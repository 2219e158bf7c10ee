"""How far each order has come: what its supplier promised, and what the receipts show."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger import receipts
from lotwise.tasks.workspace.ledger.database import Ledger, open_ledger
from lotwise.tasks.workspace.ledger.matched import statuses
from lotwise.tasks.workspace.ledger.matching import Line, Row
from lotwise.tasks.workspace.ledger.performance import write_record
from lotwise.tasks.workspace.ledger.promises import (
    Portion,
    Promise,
    order_promises,
    promises,
    total,
    without,
)
from lotwise.tasks.workspace.ledger.receipts import Ordered
from lotwise.tasks.workspace.ledger.refusals import write_refusals
from lotwise.tasks.workspace.ledger.replies import Reply, last_run_before, replies_to, unrecorded
from lotwise.tasks.workspace.outputs import errors_so_far

Key = tuple[str, str]  # order_id, sku
# How far back receipts are matched to lines, and so what a supplier's rates are measured over.
_HISTORY = timedelta(weeks=26)
_MARGIN = timedelta(weeks=4)


@dataclass(frozen=True, slots=True)
class Progress:
    # As confirmed or shipped, and as ordered where the supplier has said nothing.
    expected: tuple[Portion, ...]
    received: tuple[Portion, ...] = ()
    # The receipts would show its arrival, so it is awaited until they do.
    exact: bool = False

    def to_come(self, line: Line, rows: Sequence[Row], as_of: date) -> list[Portion]:
        """The supply that is left, given the rows of `open_orders` that list the line."""
        arrived = max(total(self.received), sum(row.received for row in rows))
        left = without(self.expected, arrived)
        if not rows:
            return [part for part in left if part.day >= as_of or self.exact or line.unsent]
        is_as_ordered = self.expected == (Portion(line.due_date, line.quantity),)
        if is_as_ordered and arrived == sum(row.received for row in rows):
            return [Portion(row.due_date, row.outstanding) for row in rows if row.outstanding]
        # The rows may know of more that has arrived, or be for more than we ordered.
        listed, confirmed = sum(row.quantity for row in rows), total(self.expected)
        most = sum(row.outstanding for row in rows) + max(confirmed - max(listed, line.quantity), 0)
        left = without(left, total(left) - most)
        due = min(row.due_date for row in rows)
        surplus = min(listed - max(confirmed, line.quantity), most - total(left))
        if due != line.due_date:  # Someone has moved it there, perhaps after the reply.
            left = tuple(Portion(due if d == line.due_date else max(d, due), q) for d, q in left)
        return [*left, *without([Portion(due, surplus)], 0)]


def follow(
    job: Job, ledger: Ledger, lines: Sequence[Line]
) -> tuple[list[Line], dict[Key, Progress]]:
    """The lines that are no tests, and the progress of those that a reply or receipts speak of.

    It also writes what the run learns of the suppliers: their record, and what they refuse.
    """
    tests = {row[0] for row in ledger.execute("SELECT order_id FROM envelopes WHERE test")}
    lines = [line for line in lines if line.order_id not in tests]
    table = load_table(job.folder, "receipts")
    # The stock was counted before today's deliveries.
    table = table[table["date"] < pd.Timestamp(job.as_of)]
    since = job.as_of - _HISTORY
    before = receipts.remembered(ledger, since - _MARGIN, job.as_of - timedelta(1))
    history = receipts.released_since(ledger, since, job.as_of) if len(table) or before else []
    every: list[Line | Ordered] = [*lines, *history]
    replies = replies_to(ledger, (line.order_id for line in every), unrecorded(job.scratch))
    promised = _promised(job, every, replies)
    for line in history:
        promise = promised.get((line.order_id, line.sku))
        line.expected = promise.portions if promise else (Portion(line.due_date, line.quantity),)
    others = _count_receipts(job, ledger, table, history, before)
    covered = _covered(job, ledger, table, history, before)
    write_record(job, covered, others)
    write_refusals(job, lines, promised, last_run_before(ledger, job.as_of))

    progress = {key: Progress(promise.portions) for key, promise in promised.items()}
    exact = {(line.order_id, line.sku) for line in covered}
    recent = {(line.order_id, line.sku) for line in lines}
    for line in history:
        if (key := (line.order_id, line.sku)) in recent and (key in exact or line.received):
            progress[key] = Progress(line.expected, _portions(line.received), key in exact)
    return lines, progress


def is_accounted_for(line: Line, progress: Mapping[Key, Progress], as_of: date) -> bool:
    """Whether replies or receipts explain why nothing more of it is to come."""
    known = progress.get((line.order_id, line.sku))
    return known is not None and not known.to_come(line, [], as_of + timedelta(1))


def as_confirmed(lines: Iterable[Line], progress: Mapping[Key, Progress]) -> list[Line]:
    return [
        replace(line, quantity=total(known.expected))
        if (known := progress.get((line.order_id, line.sku)))
        else line
        for line in lines
    ]


def _promised(
    job: Job, lines: Iterable[Line | Ordered], replies: Mapping[str, Sequence[Reply]]
) -> dict[Key, Promise]:
    suppliers = load_table(job.folder, "suppliers").dropna(subset="transit_days")
    transit = dict(zip(suppliers["supplier"], suppliers["transit_days"], strict=True))
    orders: dict[tuple[str, str, date], dict[str, float]] = defaultdict(dict)
    for line in lines:
        if line.order_id in replies:
            orders[line.order_id, line.supplier, line.due_date][line.sku] = line.quantity
    return {
        (order_id, sku): promise
        for (order_id, supplier, due), ordered in orders.items()
        for sku, promise in promises(
            ordered, due, replies[order_id], transit.get(supplier, 0)
        ).items()
    }


def _count_receipts(
    job: Job,
    ledger: Ledger,
    table: pd.DataFrame,
    history: Sequence[Ordered],
    before: set[receipts.Arrival],
) -> pd.DataFrame:
    """The table speaks for its own days, and the ledger for earlier ones. Returns others' rows."""
    oldest = job.as_of - _HISTORY - _MARGIN
    first = max(table["date"].min().date(), oldest) if len(table) else date.max
    # An item with an error has lost its rows.
    left_out = {fault.sku for fault in errors_so_far(job.scratch)} if before else set()
    by_key = {(line.order_id, line.sku): line for line in history}
    known = {arrival for arrival in before if arrival[:2] in by_key}
    for order_id, sku, day, quantity in known:
        if day < first or sku in left_out:
            by_key[order_id, sku].take(day, quantity)
    if table.empty or not history:
        return table
    rows = table[(table["date"] >= pd.Timestamp(first)) & ~table["sku"].isin(left_out)]
    our_ids = statuses(ledger, rows["order_id"].dropna().unique())
    ours = receipts.allot(rows, history, our_ids, job.settings.orders.overdue_days)
    receipts.save_arrivals(job.scratch, known, history)
    return table.drop(index=ours)


def _covered(
    job: Job,
    ledger: Ledger,
    table: pd.DataFrame,
    history: Sequence[Ordered],
    before: set[receipts.Arrival],
) -> list[Ordered]:
    """The lines whose arrival the receipts would show.

    They may begin after a line was due, or leave out a site, or transfers. An empty table is
    taken for one that is not in use.
    """
    if table.empty:
        return []
    last_run = last_run_before(ledger, job.as_of)
    first = min(table["date"].min().date(), *(day for _, _, day, _ in before), date.max)
    if last_run > date.min:
        first = min(first, last_run)
    kept = {(site, "purchase") for site in table["location"].unique()}
    kept |= {(line.location, line.kind) for line in history if line.received}
    return [
        line
        for line in history
        if line.received or (line.due_date >= first and (line.location, line.kind) in kept)
    ]


def _portions(by_day: Mapping[date, float]) -> tuple[Portion, ...]:
    return tuple(Portion(*entry) for entry in sorted(by_day.items()))


def order_progress(workspace: Path, order_id: str) -> dict[str, Progress]:
    """For each item of one order, with the receipts that the latest run saw."""
    with open_ledger(workspace) as ledger:
        stands = order_promises(ledger, order_id)
        received: dict[str, dict[date, float]] = defaultdict(dict)
        query = "SELECT sku, day, quantity FROM arrivals WHERE order_id = ?"
        for sku, day, quantity in ledger.execute(query, (order_id,)):
            received[sku][day] = quantity
    return {sku: Progress(x.portions, _portions(received[sku])) for sku, x in stands.items()}
