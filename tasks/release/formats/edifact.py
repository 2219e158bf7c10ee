"""UN/EDIFACT D.96A ORDERS, in syntax version 3 and the UNOC (Latin-1) character set."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import zip_longest

from lotwise.tasks.release.formats.document import Line, Order, Party, plain
from lotwise.tasks.release.formats.edi import digits, envelope_id, latin_1, pieces
from lotwise.tasks.workspace.settings.parties import SupplierSettings

_RELEASE = str.maketrans({separator: f"?{separator}" for separator in "?:+'"})
_FIELD = 35
_MOST_DESCRIPTIONS = 99


def write(order: Order, supplier: SupplierSettings) -> bytes:
    control = str(order.control_number)
    sender = envelope_id(supplier.sender_id, "14", order.buyer.gln)
    receiver = envelope_id(supplier.receiver_id, "14", order.supplier.gln)
    prepared = [f"{order.order_date:%y%m%d}", "0000"]
    message = [_segment("UNH", control, ["ORDERS", "D", "96A", "UN"]), *_body(order)]
    interchange = [
        "UNA:+.? '",
        _segment("UNB", ["UNOC", "3"], sender[::-1], receiver[::-1], prepared, control),
        *message,
        _segment("UNT", str(len(message) + 1), control),
        _segment("UNZ", "1", control),
    ]
    return "".join(interchange).encode("latin-1")


def _body(order: Order) -> Iterator[str]:
    yield _segment("BGM", "220", order.order_id, "9")  # an order, the original
    yield _date("137", order.order_date)
    yield _date("2", order.delivery_date)
    yield _party("BY", order.buyer)
    yield _party("SU", order.supplier)
    yield _party("DP", order.ship_to)
    yield _segment("CUX", ["2", order.currency or "", "9"])  # the order's currency
    for number, line in enumerate(order.lines, 1):
        yield from _line(order, number, line)
    yield _segment("UNS", "S")
    yield _segment("CNT", ["2", str(len(order.lines))])


def _line(order: Order, number: int, line: Line) -> Iterator[str]:
    # Item number types: EN is the GTIN, SA the supplier's number and IN the buyer's.
    stated = ((line.gtin, "EN"), (line.supplier_sku, "SA"), (line.sku, "IN"))
    first, *others = ([item, kind] for item, kind in stated if item)
    yield _segment("LIN", str(number), "", first)
    for other in others:
        yield _segment("PIA", "1", other)
    words = _fields(line.description)[: 2 * _MOST_DESCRIPTIONS]
    for pair in zip_longest(words[::2], words[1::2], fillvalue=""):
        yield _segment("IMD", "F", "", ["", "", "", *pair])
    yield _segment("QTY", ["21", digits(line.quantity, 15)])
    yield _date("2", order.delivery_date)
    amount = order.amount(line)
    if amount is not None and line.unit_price is not None:
        yield _segment("MOA", ["203", plain(amount)])
        yield _segment("PRI", ["AAA", digits(line.unit_price, 15)])  # net


def _party(role: str, party: Party) -> str:
    # Agency 9 is GS1; 92 is a code that the buyer gave.
    number = [party.gln, "", "9"] if party.gln else [latin_1(party.id)[:_FIELD], "", "92"]
    return _segment("NAD", role, number, "", _fields(party.name)[:2], _fields(party.address)[:2])


def _date(qualifier: str, day: date) -> str:
    return _segment("DTM", [qualifier, f"{day:%Y%m%d}", "102"])


def _fields(text: str | None) -> list[str]:
    return pieces(latin_1(text or ""), _FIELD)


def _segment(tag: str, *elements: str | Sequence[str]) -> str:
    composites = ([element] if isinstance(element, str) else element for element in elements)
    written = [
        ":".join(component.translate(_RELEASE) for component in _trimmed(composite))
        for composite in composites
    ]
    return "+".join([tag, *_trimmed(written)]) + "'"


def _trimmed(values: Sequence[str]) -> Sequence[str]:
    """The syntax forbids empty values at the end."""
    return values[: max((n for n, value in enumerate(values, 1) if value), default=0)]
