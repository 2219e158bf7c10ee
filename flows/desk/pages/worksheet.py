"""An order with the quantities that the buyer has typed, and what follows from them."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import pyarrow.compute as pc

from lotwise.flows.desk.visit import WHOLE_FORM, Visit
from lotwise.tasks.release.decisions import released_value
from lotwise.tasks.release.formats.document import Line as DocumentLine
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.terms import Offer, Terms
from lotwise.tasks.report.cover import BudgetUse, Position, budget_use, items_of, positions
from lotwise.tasks.report.reading import read_rows
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.ledger.listing import Line, OrderDetail
from lotwise.tasks.workspace.ledger.lookups import stored_json
from lotwise.tasks.workspace.ledger.progress import Progress, order_progress
from lotwise.tasks.workspace.ledger.replies import order_replies

LINES_A_PAGE = 200
_NO_OFFER = Offer()


@dataclass(frozen=True)
class SheetLine:
    field: str
    line: Line
    quantity: float
    unit_price: float | None
    offer: Offer

    @property
    def value(self) -> float | None:
        return None if self.unit_price is None else self.quantity * self.unit_price


class Worksheet:
    lines_a_page = LINES_A_PAGE

    def __init__(self, visit: Visit, detail: OrderDetail) -> None:
        self._visit, self.order, self.events = visit, detail.order, detail.events
        self.id, self.version = detail.order.order_id, len(detail.events)
        self.is_held = detail.order.status == "held"
        self._stored = stored_json(visit.workspace, self.id)
        # An order keeps its lines for life, so a line's place names its field whatever its SKU is.
        by_sku = sorted(detail.lines, key=lambda line: line.sku)
        self._lines = {f"quantity-{place}": line for place, line in enumerate(by_sku)}
        self._fields = {line.sku: field for field, line in self._lines.items()}

    def field_of(self, fault: Fault) -> str:
        return self._fields.get(fault.sku or "", WHOLE_FORM)

    @cached_property
    def edits(self) -> dict[str, float]:
        typed = ((line, field) for field, line in self._lines.items() if field in self._visit.form)
        read = ((line, self._visit.quantity(field)) for line, field in typed)
        return {line.sku: new for line, new in read if new is not None and new != line.proposed}

    @cached_property
    def terms(self) -> Terms | None:
        return Terms.model_validate_json(terms) if (terms := self._stored["terms"]) else None

    @cached_property
    def document(self) -> Order | None:
        """As its supplier gets it. One that was closed while held has none."""
        return Order.from_json(text) if (text := self._stored["document"]) else None

    @cached_property
    def as_sent(self) -> dict[str, DocumentLine]:
        return {line.sku: line for line in self.document.lines} if self.document else {}

    @cached_property
    def progress(self) -> dict[str, Progress]:
        """What the supplier has confirmed and delivered, where it has done either."""
        if self.order.status != "released":
            return {}
        lines = order_progress(self._visit.workspace, self.id)
        return lines if self.is_answered or any(one.received for one in lines.values()) else {}

    @cached_property
    def is_answered(self) -> bool:
        """A mere acknowledgement confirms no quantity."""
        replies = order_replies(self._visit.workspace, self.id)
        return any(reply.verdict != "received" for reply in replies)

    @cached_property
    def lines(self) -> list[SheetLine]:
        """The most money first, as proposed, so that they do not move while being edited."""
        lines = [self._priced(field, line) for field, line in self._lines.items()]
        return sorted(lines, key=lambda one: -one.line.proposed * (one.line.unit_price or 0.0))

    @cached_property
    def shown(self) -> list[SheetLine]:
        """A page of the lines, and any other that was edited or is at fault."""
        page = range(self._visit.skip, self._visit.skip + LINES_A_PAGE)
        return [
            one
            for place, one in enumerate(self.lines)
            if place in page or one.quantity != one.line.quantity or one.field in self._visit.errors
        ]

    @property
    def value(self) -> float:
        return sum(one.value or 0.0 for one in self.lines)

    @property
    def released_with(self) -> float:
        """What is on order already for the same delivery, and counts towards the minimum."""
        with open_ledger(self._visit.workspace) as ledger:
            return released_value(ledger, self.document) if self.document else 0.0

    @property
    def was_declined(self) -> bool:
        is_cut = any(line.quantity < line.proposed for line in self._lines.values())
        return self.order.status == "cancelled" or is_cut

    @cached_property
    def descriptions(self) -> dict[str, str]:
        if (run := self._visit.latest) is None:
            return {}
        items = items_of(run, self.order.location, self._shown_skus).dropna(subset="description")
        return dict(zip(items["sku"], items["description"], strict=True))

    @cached_property
    def holds(self) -> dict[str, str]:
        """Each line's own reason, where the order's few sentences would not tell them apart."""
        run = self._visit.latest
        if run is None or not self.is_held:
            return {}
        lines = read_rows(
            run.folder, "orders", pc.field("order_id") == self.id, ["order_id", "sku", "hold"]
        )
        differ = lines["hold"].nunique() > 1
        return dict(zip(lines["sku"], lines["hold"], strict=True)) if differ else {}

    @cached_property
    def positions(self) -> dict[str, Position]:
        run = self._visit.latest
        return positions(run, self.order, self._shown_skus) if run else {}

    @cached_property
    def budgets(self) -> list[BudgetUse]:
        run = self._visit.latest
        if run is None or run.run.run_id != self.order.run_id:
            return []
        recorded = {one.sku: one.quantity * (one.unit_price or 0.0) for one in self._lines.values()}
        edited = {one.line.sku: one.value or 0.0 for one in self.lines}
        return budget_use(run, self.order, recorded, edited)

    def local_time(self, at: str) -> datetime:
        return datetime.fromisoformat(at).astimezone(ZoneInfo(self._visit.settings.timezone))

    @property
    def _shown_skus(self) -> list[str]:
        return [one.line.sku for one in self.shown]

    def _priced(self, field: str, line: Line) -> SheetLine:
        offer = (self.terms and self.terms.offers.get(line.sku)) or _NO_OFFER
        if not self.is_held or line.sku not in self.edits:
            return SheetLine(field, line, line.quantity, line.unit_price, offer)
        quantity = self.edits[line.sku]
        price = offer.price(quantity)
        return SheetLine(field, line, quantity, line.unit_price if price is None else price, offer)
