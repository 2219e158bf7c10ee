"""Put a supplier's message in our terms: our item ids, stock units and dates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from math import isclose
from typing import get_args

from lotwise.tasks.release.formats import units
from lotwise.tasks.release.formats.document import Line, Order
from lotwise.tasks.release.replies.message import (
    OTHER_CURRENCY,
    Amount,
    IdKind,
    Item,
    Message,
    Part,
    Unusable,
    When,
    note,
    quoted,
    whole,
)
from lotwise.tasks.release.replies.table import AS_SENT, PACKS
from lotwise.tasks.workspace.ledger.replies import Reply, ReplyLine
from lotwise.tasks.workspace.settings.parties import SupplierSettings
from lotwise.tasks.workspace.words import number

_FURTHEST = timedelta(days=3 * 366)
# Systems disagree on which of these they call the outer box.
_BOXES = {units.codes_of(name) for name in ("case", "carton", "box", "pack")}


def resolve(
    message: Message, order: Order, own: SupplierSettings, file: str, known_after: date
) -> Reply:
    if message.currency and message.currency.upper() != (order.order_currency or "").upper():
        warning = f"{OTHER_CURRENCY}, {message.currency}."
        message = replace(message, note=note(warning, message.note))
    return Reply(
        order.order_id,
        message.kind,
        message.verdict,
        tuple(sorted(_lines(message, order, own), key=lambda x: (x.sku, x.day or date.min))),
        message.note,
        message.number,
        dated=message.dated.isoformat() if message.dated else "",
        issued=_issued(message),
        sequence=message.sequence,
        file=file,
        known_after=known_after,
    )


def _issued(message: Message) -> datetime:
    """A document often states only its day, and then its envelope or its file tells the time."""
    dated, sent = message.dated, message.sent
    assert sent
    is_vague = dated and dated.date() == sent.date() and dated.time() == time()
    return sent if is_vague or dated is None else dated


def _lines(message: Message, order: Order, own: SupplierSettings) -> Iterator[ReplyLine]:
    if message.verdict in ("received", "cancelled"):
        return
    finder, said = _Finder(order), defaultdict(list)
    for item in message.items:
        said[finder.line_of(item).sku].append(item)
    when = _plausible(message.when, order)
    is_moved = when is not None and when != When(order.delivery_date)
    for line in order.lines:
        items = said.get(line.sku, [])
        if message.verdict == "rejected":
            yield ReplyLine(line.sku, 0.0, note=note(*(item.note for item in items)))
        elif items:
            yield from _Reading(order, line, own).lines(items, when)
        elif message.verdict == "accepted" or (message.verdict == "changed" and is_moved):
            yield ReplyLine(line.sku, float(line.quantity), *(when or ()))


def _plausible(when: When | None, order: Order) -> When | None:
    """A date before the order's would make the goods count as having arrived."""
    if when and when.day > order.delivery_date + _FURTHEST:
        raise Unusable(f"It promises {when.day}, which is years after the order is due.")
    return when if when and when.day >= order.order_date else None


def _at(item: Item) -> str:
    name = next(iter(item.ids.values()), f"line {item.line_number}")
    return f"{f'Row {item.row}: ' if item.row else ''}{quoted(name)}"


class _Finder:
    """Finds an item's line by its ids, and by its number where those leave it open."""

    def __init__(self, order: Order) -> None:
        self.order, self.by_id = order, defaultdict(list)
        for line in order.lines:
            for kind in get_args(IdKind):
                if value := getattr(line, kind):
                    self.by_id[kind, value].append(line)
                    # Suppliers mislabel ids, and spreadsheets drop leading zeros.
                    self.by_id[None, _loosely(value)].append(line)

    def line_of(self, item: Item) -> Line:
        position = whole(item.line_number) or 0
        numbered = self.order.lines[position - 1] if 0 < position <= len(self.order.lines) else None
        keys = [(kind, item.ids[kind]) for kind in get_args(IdKind) if kind in item.ids]
        for key in [*keys, *((None, _loosely(value)) for _, value in keys)]:
            found = set(self.by_id.get(key, ()))
            if len(found) == 1:
                return found.pop()
            if numbered in found:
                return numbered
        if numbered and not any(getattr(numbered, kind) for kind in item.ids):
            return numbered
        raise Unusable(f"{_at(item)} is not one of the lines of order {self.order.order_id}.")


def _loosely(text: str) -> str:
    return text.casefold().lstrip("0")


@dataclass(frozen=True)
class _Reading:
    """What a message says of one line."""

    order: Order
    line: Line
    own: SupplierSettings

    def lines(self, items: Sequence[Item], usual: When | None) -> Iterator[ReplyLine]:
        parts = [(part, self._quantity(item, part)) for item in items for part in item.parts]
        rest = max(float(self.line.quantity) - sum(quantity or 0 for _, quantity in parts), 0)
        price = next((x for item in items if (x := self._new_price(item)) is not None), None)
        said = ReplyLine(self.line.sku, 0.0, price=price, note=note(*(x.note for x in items)))
        if not parts:
            yield said
        for part, quantity in parts:
            if quantity is None:
                quantity, rest = rest, 0
            day, ships = _plausible(part.when, self.order) or usual or (None, False)
            yield replace(said, quantity=round(quantity, 9), day=day, ships=ships)

    def _quantity(self, item: Item, part: Part) -> float | None:
        found = [amount.number * self._size(item, amount) for amount in part.quantities]
        ordered = float(self.line.quantity)
        changed = [quantity for quantity in found if not isclose(quantity, ordered, rel_tol=1e-6)]
        if changed and not isclose(min(changed), max(changed), rel_tol=1e-6):
            figures = " and ".join(map(number, changed))
            raise Unusable(f"{_at(item)} has quantities that disagree: {figures}. Change just one.")
        return changed[0] if changed else ordered if found else None

    def _new_price(self, item: Item) -> float | None:
        """A price that is ours rounded to cents is no change."""
        ours = self.line.order_price
        for price, size in ((amount, self._size(item, amount)) for amount in item.prices):
            theirs = price.number * float(self.line.factor) / size
            if price.unit == AS_SENT and self._is_tabular:
                theirs /= float(self.line.rate)
            if ours is not None and not any(
                isclose(theirs, x, rel_tol=1e-4)
                for x in (float(ours), round(float(ours), 2) or ours)
            ):
                return float(f"{theirs:.10g}")
        return None

    @property
    def _is_tabular(self) -> bool:
        """In CSV and Excel orders, `quantity` and `unit_price` are in our unit and currency."""
        return self.order.format in ("csv", "xlsx")

    def _size(self, item: Item, amount: Amount) -> float:
        """The stock units in one of the amount's unit."""
        line, unit = self.line, amount.unit
        if unit in (AS_SENT, PACKS):
            as_sent = 1 if self._is_tabular else line.factor
            return float(line.pack_size if unit == PACKS else as_sent)
        # What a supplier calls the unit in which it repeats our quantity, is our unit.
        echo = item.ordered
        is_echo = echo and echo.unit == unit and isclose(echo.number, line.order_quantity)
        if unit is None or is_echo or unit.upper() in self._names(line.unit):
            return float(line.factor)
        theirs, ours = units.codes_of(unit), units.codes_of(line.unit)
        if (theirs == ours != units.AGREED) or {theirs, ours} <= _BOXES:
            return float(line.factor)
        if theirs == units.codes_of(line.stock_unit) != units.AGREED:
            return 1.0
        if theirs in _BOXES and line.factor == 1 and line.pack_size > 1:
            return float(line.pack_size)
        asked = line.unit or "pieces"
        raise Unusable(f"{_at(item)} is in {quoted(unit)}, but was ordered in {asked}.")

    def _names(self, unit: str | None) -> Iterable[str]:
        codes = (
            units.code(unit, standard, self.own.unit_codes) for standard in units.Codes._fields
        )
        return (unit or "").upper(), *codes
