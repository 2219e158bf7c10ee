"""ASC X12 004010 850 Purchase Order."""

import re
from collections.abc import Iterator

from anyascii import anyascii

from lotwise.tasks.release.formats import units
from lotwise.tasks.release.formats.document import Line, Order, Party, plain
from lotwise.tasks.release.formats.edi import digits, envelope_id, latin_1, pieces
from lotwise.tasks.workspace.settings.parties import SupplierSettings

Segment = list[str]

# X12 has no escape character. Free text gives up the usual separators. An id must not change, so
# one that holds a separator makes the interchange declare another. No id holds the last of each.
_ELEMENT, _COMPONENT, _TERMINATOR = "*|\x1d", ">\\\x1f", "~!\x1c"
_NO_SEPARATORS = str.maketrans("*>~", "x)-")
_MOST_DESCRIPTIONS = 200


def write(order: Order, supplier: SupplierSettings) -> bytes:
    control = (order.control_number - 1) % 999_999_999 + 1
    sender_kind, sender = envelope_id(supplier.sender_id, "07", order.buyer.gln)
    receiver_kind, receiver = envelope_id(supplier.receiver_id, "07", order.supplier.gln)
    day = f"{order.order_date:%Y%m%d}"
    transaction = [["ST", "850", f"{control:04}"], *_body(order, supplier)]
    segments = [
        ["GS", "PO", sender, receiver, day, "0000", str(control), "X", "004010"],
        *transaction,
        ["SE", str(len(transaction) + 1), f"{control:04}"],
        ["GE", "1", str(control)],
        ["IEA", "1", f"{control:09}"],
    ]
    used = set("".join(map("".join, segments)))
    element, component, terminator = (
        next(c for c in choices if c not in used) for choices in (_ELEMENT, _COMPONENT, _TERMINATOR)
    )
    no_password = ["00", " " * 10] * 2
    parties = [sender_kind, f"{sender:15}", receiver_kind, f"{receiver:15}"]
    isa = ["ISA", *no_password, *parties, day[2:], "0000", "U", "00401", f"{control:09}", "0"]
    isa.append("T" if order.test else "P")
    written = (element.join(segment).rstrip(element) for segment in [[*isa, component], *segments])
    return "".join(segment + terminator for segment in written).encode("latin-1")


def _body(order: Order, supplier: SupplierSettings) -> Iterator[Segment]:
    due = ["DTM", "002", f"{order.delivery_date:%Y%m%d}"]
    yield ["BEG", "00", "SA", order.order_id, "", f"{order.order_date:%Y%m%d}"]  # stand-alone
    yield ["CUR", "BY", order.order_currency or ""]
    yield due
    yield from _party("BY", order.buyer, None if order.buyer.gln else order.account)
    if order.buyer.gln and order.account:
        yield from _party("BT", order.buyer, order.account)  # the account to bill
    yield from _party("SE", order.supplier)
    yield from _party("ST", order.ship_to, order.ship_to_code)
    for number, line in enumerate(order.lines, 1):
        yield from _line(number, line, supplier)
        yield due
    yield ["CTT", str(len(order.lines)), str(_hash_total(order))]


def _line(number: int, line: Line, supplier: SupplierSettings) -> Iterator[Segment]:
    price = "" if line.order_price is None else digits(line.order_price, 16)
    unit = units.code(line.unit, "x12", supplier.unit_codes)
    ids = [("BP", line.sku), ("VP", line.supplier_sku), _gtin(line.gtin or "")]
    numbers = [field for kind, item in ids if item for field in (kind, item)]
    yield ["PO1", str(number), _quantity(line), unit, price, "", *numbers]
    for words in _fields(line.description, 80)[:_MOST_DESCRIPTIONS]:
        yield ["PID", "F", "", "", "", words]
    yield from _contents(line)


def _contents(line: Line) -> Iterator[Segment]:
    """PO4 says what is in one of the unit ordered: so many pieces, or one lot of such a size."""
    inner = units.codes_of(line.stock_unit)
    if line.factor <= 1 or line.factor >= 10**6 or inner == units.AGREED:
        return
    if inner == units.PIECE and line.factor % 1 == 0:
        yield ["PO4", plain(line.factor)]
    else:
        yield ["PO4", "1", digits(line.factor, 8), inner.x12]


def _gtin(gtin: str) -> tuple[str, str]:
    """UP takes 12 digits, EN 13 and UK 14. Leading zeros are no part of the number."""
    if len(gtin) == 12:
        return "UP", gtin
    shortest = gtin and gtin.lstrip("0").zfill(13)
    return "UK" if len(shortest) == 14 else "EN", shortest


def _quantity(line: Line) -> str:
    return digits(line.order_quantity, 14)


def _hash_total(order: Order) -> int:
    """Element 347: the quantities added without their decimal points, cut to ten digits."""
    return sum(int(_quantity(line).replace(".", "")) for line in order.lines) % 10**10


def _party(role: str, party: Party, agreed: str | None = None) -> Iterator[Segment]:
    name = _fields(party.name, 60) or [""]
    code = "".join(_fields(party.id, 80)[:1])
    # UL is a GLN. 91 is the seller's code and 92 the buyer's, of at least two characters.
    number = ["UL", party.gln] if party.gln else ["92", code] if len(code) > 1 else []
    yield ["N1", role, name[0], *(["91", agreed] if agreed else number)]
    if name[1:]:
        yield ["N2", *name[1:3]]
    street = _fields(party.street or party.address, 55)
    for start in range(0, min(len(street), 4), 2):
        yield ["N3", *street[start : start + 2]]
    if any(place := _place(party)):
        yield ["N4", *place]


def _place(party: Party) -> Segment:
    """City, state, postcode and country. North Americans write the state as `Columbus, OH`."""
    city, state = " ".join(_fields(party.city, 999)), ""
    if party.country in ("US", "CA") and (found := re.fullmatch(r"(.+?),? ([A-Z]{2})", city)):
        city, state = found.groups()
    # Element 116 leaves out punctuation and blanks.
    postcode = re.sub(r"[^A-Za-z0-9]", "", anyascii(party.postcode or ""))
    return [city[:30].strip(), state, postcode[:15], party.country or ""]


def _fields(text: str | None, length: int) -> list[str]:
    """X12 declares no character set, so free text is spelt in ASCII."""
    return pieces(anyascii(latin_1(text or "")).translate(_NO_SEPARATORS), length)
