"""Which row of `open_orders` speaks for which line of the ledger."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import isclose

from lotwise.tasks.workspace.catalogue.offers import NO_SUPPLIER


@dataclass(frozen=True, slots=True)
class Row:
    """A row of `open_orders`."""

    sku: str
    location: str
    supplier: str | None
    order_id: str | None
    due_date: date
    quantity: float
    received: float = 0.0
    file: str | None = None
    row: int | None = None

    @property
    def outstanding(self) -> float:
        return max(round(self.quantity - self.received, 9), 0.0)


@dataclass(frozen=True, slots=True)
class Line:
    """A line of a released order, and what `open_orders` has said of it so far."""

    sku: str
    location: str
    supplier: str
    order_id: str
    due_date: date
    quantity: float
    kind: str
    order_date: date
    unit_price: float | None
    closes_on: date
    listed_on: date | None = None
    listed_as: str | None = None
    listed_due: date | None = None
    # Its order has certainly not reached the supplier.
    unsent: bool = False

    def was_listed(self, as_of: date) -> bool:
        return self.listed_on is not None and self.listed_on <= as_of


@dataclass
class Matches:
    """By position in the lists that were matched."""

    line_of_row: dict[int, int] = field(default_factory=dict)
    row_of_line: dict[int, int] = field(default_factory=dict)

    def add(self, row: int, line: int) -> None:
        self.line_of_row.setdefault(row, line)
        self.row_of_line.setdefault(line, row)


def match(
    rows: Sequence[Row],
    lines: Sequence[Line],
    others: Sequence[Row],
    our_ids: Collection[str],
    as_of: date,
) -> Matches:
    """Match by id, and the rest by item, site and supplier, nearest due date first.

    `others` are the rows that earlier runs found not to be ours. Such a row was there before any
    line that is not yet listed, and so cannot be its echo. A row that bears one of `our_ids`
    speaks for that order or for none.
    """
    matches = Matches()
    by_id = {(line.order_id, line.sku): j for j, line in enumerate(lines)}
    loose = defaultdict(list)
    for i, row in enumerate(rows):
        if (row.order_id, row.sku) in by_id:
            matches.add(i, by_id[row.order_id or "", row.sku])
        elif row.order_id not in our_ids:
            loose[row.sku, row.location].append(i)

    # Lines are numbered from 0 and others' orders below 0, so that a tie goes to the older claim.
    claims: dict[tuple[str, str], dict[int, Line | Row]] = defaultdict(dict)
    claimants: list[Line | Row] = [*others, *lines]
    for j, claim in enumerate(claimants, -len(others)):
        if j not in matches.row_of_line and (claim.sku, claim.location) in loose:
            claims[claim.sku, claim.location][j] = claim
    for series, candidates in claims.items():
        taken_rows, taken_claims = set(), set()
        for *_, j, i in sorted(_pairs({i: rows[i] for i in loose[series]}, candidates, as_of)):
            if i not in taken_rows and j not in taken_claims:
                taken_rows.add(i)
                taken_claims.add(j)
                if j >= 0:
                    matches.add(i, j)
        _absorb_merged(matches, rows, lines, loose[series], [j for j in candidates if j >= 0])
    return matches


def is_doubtful(row: Row, line: Line) -> bool:
    """Whether the two are tied by nothing firmer than being the nearest of their kind."""
    if row.order_id is not None and row.order_id in (line.order_id, line.listed_as):
        return False
    return row.due_date != line.due_date or not isclose(row.quantity, line.quantity)


def _pairs(
    rows: dict[int, Row], claims: dict[int, Line | Row], as_of: date
) -> Iterator[tuple[bool, int, float, int, int]]:
    """Every possible pairing, with what makes it a better one first."""
    for j, claim in claims.items():
        known_id, due = claim.order_id, claim.due_date
        if isinstance(claim, Line):
            known_id, due = claim.listed_as, claim.listed_due or claim.due_date
        awaited = isinstance(claim, Line) and claim.closes_on > as_of
        for i, row in rows.items():
            # The buyer finds a supplier for an order that had none, and the row then names it.
            if len({row.supplier, claim.supplier} - {None, NO_SUPPLIER}) > 1:
                continue
            same_id = known_id is not None and row.order_id == known_id
            if not same_id and None not in (known_id, row.order_id):
                continue
            days = abs((row.due_date - due).days)
            # What is not awaited takes only a row that is plainly its own, or that is overdue.
            late = isinstance(claim, Line) and row.due_date < as_of
            if same_id or days == 0 or ((awaited or late) and _resembles(row, claim, days)):
                yield not same_id, days, abs(row.quantity - claim.quantity), j, i


def _resembles(row: Row, claim: Line | Row, days: int) -> bool:
    """A row that is far from a line in both date and quantity is someone else's order.

    Once the line has been listed, its row may dwindle and move as it likes.
    """
    if isinstance(claim, Line) and claim.listed_on is not None:
        return True
    smaller, larger = sorted((row.quantity, claim.quantity))
    return smaller >= larger * (0.5 if days <= 7 else 0.9)


def _absorb_merged(
    matches: Matches,
    rows: Sequence[Row],
    lines: Sequence[Line],
    row_numbers: Sequence[int],
    line_numbers: Sequence[int],
) -> None:
    """Let a row speak for several lines of one delivery where it is exactly their sum."""
    for i in row_numbers:
        if i not in matches.line_of_row:
            continue
        first = lines[matches.line_of_row[i]]
        rest = [
            j
            for j in line_numbers
            if j not in matches.row_of_line
            and (lines[j].supplier, lines[j].due_date) == (first.supplier, first.due_date)
        ]
        if isclose(rows[i].quantity, first.quantity + sum(lines[j].quantity for j in rest)):
            for j in rest:
                matches.add(i, j)
