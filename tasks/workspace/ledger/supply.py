"""What is on its way: `open_orders` and the ledger, with nothing counted twice."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger import matched
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.ledger.matching import Line, Matches, Row, is_doubtful, match
from lotwise.tasks.workspace.ledger.progress import (
    Key,
    Progress,
    as_confirmed,
    follow,
    is_accounted_for,
)
from lotwise.tasks.workspace.outputs import errors_so_far, write_faults, write_table


class Supply(NamedTuple):
    """A row of the `supply` table."""

    sku: str
    location: str
    supplier: str | None
    kind: str
    order_id: str | None
    order_date: date | None
    due_date: date
    arrival_date: date | None
    quantity: float
    unit_price: float | None


def reconcile(job: Job) -> None:
    """Write `supply.parquet`. The ledger is only read."""
    rows, left_out = _rows(load_table(job.folder, "open_orders")), _left_out(job)
    with open_ledger(job.workspace) as ledger:
        lines = matched.recent_lines(ledger, Store(job.workspace), job.as_of)
        lines, progress = follow(job, ledger, lines)
        others = matched.other_orders(ledger)
        ours = matched.statuses(ledger, (row.order_id for row in rows))
    matches = match(rows, lines, others, ours, job.as_of)

    to_come = [*_listed(job, rows, lines, matches), *_unlisted(job, lines, matches)]
    to_come = [part for part in to_come if (part.order_id, part.sku) not in progress]
    to_come += _as_promised(job, rows, lines, matches, progress)
    confirmed = as_confirmed(lines, progress)
    supply = [*to_come, *_spent_this_week(job, confirmed, to_come)]
    write_table(job.folder, "supply", pd.DataFrame(supply, columns=Supply._fields))
    released = [_of_line(line, line.due_date, None, line.quantity) for line in confirmed]
    write_table(job.scratch, "released", pd.DataFrame(released, columns=Supply._fields))

    # An item with an error has lost its rows, which says nothing of whether its goods came.
    seen = enumerate(_as_seen(job.as_of, rows, lines, matches))
    changed = {j: line for j, line in seen if line != lines[j] and not left_out(line)}
    strangers = [row for i, row in enumerate(rows) if i not in matches.line_of_row]
    strangers += filter(left_out, others)
    matched.save_matches(job.scratch, changed.values(), strangers)
    gone = [line for j, line in changed.items() if j not in matches.row_of_line]
    gone = [line for line in gone if not is_accounted_for(line, progress, job.as_of)]
    faults = [
        *_overdue(job, to_come),
        *_doubts(rows, lines, matches, ours),
        *_gone_early(job.as_of, gone),
    ]
    write_faults(job.scratch, "supply", faults)


def _rows(open_orders: pd.DataFrame) -> list[Row]:
    """In an order that does not depend on the file's, so that ties always fall the same way."""
    keys = ["sku", "location", "supplier", "order_id", "due_date", "quantity", "received"]
    table = open_orders.fillna({"received": 0.0}).sort_values(keys)
    table = table.assign(due_date=table["due_date"].dt.date)[[*keys, "file", "row"]]
    cells = table.astype(object).where(table.notna(), None)
    return [Row(*values) for values in cells.itertuples(index=False)]


def _left_out(job: Job) -> Callable[[Row | Line], bool]:
    errors = {(fault.sku, fault.location) for fault in errors_so_far(job.scratch)}
    return lambda item: (item.sku, None) in errors or (item.sku, item.location) in errors


def _arrival(job: Job, due: date) -> date | None:
    """The overdue rule."""
    too_late = (job.as_of - due).days > job.settings.orders.overdue_days
    return None if too_late else max(due, job.as_of)


def _of_line(line: Line, due: date, arrival: date | None, quantity: float) -> Supply:
    origin = line.sku, line.location, line.supplier, line.kind, line.order_id, line.order_date
    return Supply(*origin, due, arrival, quantity, line.unit_price)


def _listed(
    job: Job, rows: Sequence[Row], lines: Sequence[Line], matches: Matches
) -> Iterator[Supply]:
    shops = load_table(job.folder, "locations").dropna(subset="supplied_from")
    warehouse_of = dict(zip(shops["location"], shops["supplied_from"], strict=True))
    for i, row in enumerate(rows):
        if not row.outstanding:
            continue
        terms = row.due_date, _arrival(job, row.due_date), row.outstanding
        if i in matches.line_of_row:
            yield _of_line(lines[matches.line_of_row[i]], *terms)
        else:
            warehouse = warehouse_of.get(row.location)
            supplier = row.supplier or warehouse
            kind = "transfer" if warehouse and supplier == warehouse else "purchase"
            yield Supply(row.sku, row.location, supplier, kind, row.order_id, None, *terms, None)


def _unlisted(job: Job, lines: Sequence[Line], matches: Matches) -> Iterator[Supply]:
    """A line never listed arrives on its due date, unless its supplier never had the order."""
    for j, line in enumerate(lines):
        if j in matches.row_of_line or line.was_listed(job.as_of):
            continue
        if line.due_date >= job.as_of or line.unsent:
            yield _of_line(line, line.due_date, _arrival(job, line.due_date), line.quantity)


def _as_promised(
    job: Job,
    rows: Sequence[Row],
    lines: Sequence[Line],
    matches: Matches,
    progress: Mapping[Key, Progress],
) -> Iterator[Supply]:
    """The lines that a supplier's reply or the receipts speak of."""
    listing = defaultdict(list)
    for i, j in matches.line_of_row.items():
        listing[j].append(rows[i])
    for j, line in enumerate(lines):
        is_unlisted = j not in matches.row_of_line and not line.was_listed(job.as_of)
        if (known := progress.get((line.order_id, line.sku))) and (j in listing or is_unlisted):
            for day, quantity in known.to_come(line, listing.get(j, []), job.as_of):
                yield _of_line(line, day, _arrival(job, day), quantity)


def _spent_this_week(job: Job, lines: Sequence[Line], supply: Sequence[Supply]) -> list[Supply]:
    """What has arrived already is no supply, but it has used up some of this week's budget."""
    to_come: dict[tuple[str | None, str], float] = defaultdict(float)
    for part in supply:
        to_come[part.order_id, part.sku] += part.quantity
    # A row that is the sum of several lines stands under the first, so its surplus carries over.
    surplus: dict[tuple[str, str, str, date], float] = defaultdict(float)
    week, spent = job.this_week, []
    for line in lines:
        if line.order_date >= week or 0 <= (line.due_date - week).days < 7:
            delivery = line.sku, line.location, line.supplier, line.due_date
            arrived = line.quantity - to_come[line.order_id, line.sku] - surplus[delivery]
            surplus[delivery] = max(-arrived, 0.0)
            if round(arrived, 9) > 0:
                spent.append(_of_line(line, line.due_date, None, round(arrived, 9)))
    return spent


def _as_seen(
    as_of: date, rows: Sequence[Row], lines: Sequence[Line], matches: Matches
) -> Iterator[Line]:
    """Some systems go on listing what has been received in full. That is no longer awaited."""
    awaited = {j for i, j in matches.line_of_row.items() if rows[i].outstanding}
    for j, line in enumerate(lines):
        if j in matches.row_of_line:
            row = rows[matches.row_of_line[j]]
            yield replace(
                line,
                listed_on=line.listed_on or as_of,
                listed_as=row.order_id,
                listed_due=row.due_date,
                closes_on=date.max if row.outstanding or j in awaited else as_of,
            )
        elif line.was_listed(as_of) and line.closes_on > as_of:
            yield replace(line, closes_on=as_of)
        else:
            yield line


def _warning(kind: str, item: Supply | Line | Row, problem: str, remedy: str) -> Fault:
    file, row = (item.file, item.row) if isinstance(item, Row) else (None, None)
    return Fault(kind, "warning", problem, remedy, item.sku, item.location, file, row)


def _overdue(job: Job, to_come: Sequence[Supply]) -> Iterator[Fault]:
    limit = job.settings.orders.overdue_days
    overdue = [part for part in to_come if part.due_date < job.as_of]
    if not overdue:
        return
    offers = load_table(job.folder, "offers", [part.sku for part in overdue])
    list_price = offers.groupby("sku")["unit_price"].max().dropna()
    for part in overdue:
        rule = (
            f"It counts as arriving today, until it is more than {limit} days late."
            if part.arrival_date
            else f"It is more than {limit} days late and no longer counts, so it may be bought "
            "again."
        )
        fault = _warning(
            "overdue_order",
            part,
            f"{part.quantity:,.10g} of {part.sku} on order {part.order_id or '(no id)'} is "
            f"overdue: it was due on {part.due_date}. {rule}",
            "Ask the supplier for a date and put it in open_orders, or cancel the order.",
        )
        price = part.unit_price or list_price.get(part.sku, 0.0)
        at_stake = part.quantity * price
        yield replace(
            fault, money_at_stake=at_stake, supplier=part.supplier, order_id=part.order_id
        )


def _doubts(
    rows: Sequence[Row], lines: Sequence[Line], matches: Matches, ours: Mapping[str, str]
) -> Iterator[Fault]:
    for i, row in enumerate(rows):
        status = ours.get(row.order_id or "", "released")
        if status != "released":
            yield _warning(
                "doubtful_match",
                row,
                f"Order {row.order_id} is listed as open, and so counts, but in the ledger it is "
                f"{status}.",
                "Remove the row if the goods are not coming.",
            )
        elif i in matches.line_of_row and is_doubtful(row, line := lines[matches.line_of_row[i]]):
            yield _warning(
                "doubtful_match",
                row,
                f"This open order of {row.quantity:,.10g} of {row.sku}, due {row.due_date}, is "
                f"taken to be order {line.order_id}, of {line.quantity:,.10g} due "
                f"{line.due_date}. Only the row counts.",
                "Put Lotwise's order ids in the order_id column to remove the doubt.",
            )


def _gone_early(as_of: date, gone: Sequence[Line]) -> Iterator[Fault]:
    for line in gone:
        if (due := line.listed_due or line.due_date) > as_of:
            yield _warning(
                "arrived_early",
                line,
                f"{line.sku} on order {line.order_id} is not due until {due}, but open_orders no "
                "longer lists it. It is taken to have arrived.",
                "If it is still to come, list it again, or it may be bought twice.",
            )
