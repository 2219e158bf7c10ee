"""UN/EDIFACT D.96A ORDERS, plain or as GS1's subset EANCOM, in syntax 3 and UNOC (Latin-1)."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import zip_longest

from lotwise.tasks.release.formats import units
from lotwise.tasks.release.formats.document import Line, Order, Party, plain
from lotwise.tasks.release.formats.edi import digits, envelope_id, latin_1, pieces
from lotwise.tasks.workspace.settings.parties import SupplierSettings

_RELEASE = str.maketrans({separator: f"?{separator}" for separator in "?:+'"})
_FIELD = 35
_STREET_FIELDS = 4
_MOST_DESCRIPTIONS = 99


def write(order: Order, supplier: SupplierSettings) -> bytes:
    control = str(order.control_number)
    sender = envelope_id(supplier.sender_id, "14", order.buyer.gln)
    receiver = envelope_id(supplier.receiver_id, "14", order.supplier.gln)
    prepared = [f"{order.order_date:%y%m%d}", "0000"]
    kind = ["ORDERS", "D", "96A", "UN", "EAN008" if _is_eancom(order) else ""]
    message = [_segment("UNH", control, kind), *_body(order, supplier)]
    # The test indicator is the envelope's eleventh element.
    test = [*[""] * 5, "1" if order.test else ""]
    interchange = [
        "UNA:+.? '",
        _segment("UNB", ["UNOC", "3"], sender[::-1], receiver[::-1], prepared, control, *test),
        *message,
        _segment("UNT", str(len(message) + 1), control),
        _segment("UNZ", "1", control),
    ]
    return "".join(interchange).encode("latin-1")


def _is_eancom(order: Order) -> bool:
    return order.format == "eancom"


def _body(order: Order, supplier: SupplierSettings) -> Iterator[str]:
    yield _segment("BGM", "220", order.order_id, "9")  # an order, the original
    yield _date("137", order.order_date)
    yield _date("2", order.delivery_date)
    yield from _eancom_parties(order) if _is_eancom(order) else _parties(order)
    yield _segment("CUX", ["2", order.order_currency or "", "9"])  # the order's currency
    for number, line in enumerate(order.lines, 1):
        yield from _item(order, number, line)
        yield from _terms(order, line, units.code(line.unit, "edifact", supplier.unit_codes))
    yield _segment("UNS", "S")
    yield _segment("CNT", ["2", str(len(order.lines))])


def _item(order: Order, number: int, line: Line) -> Iterator[str]:
    # Item number types: EN is the GTIN, SA the supplier's number and IN the buyer's.
    stated = ((line.gtin, "EN"), (line.supplier_sku, "SA"), (line.sku, "IN"))
    first, *others = ([item, kind] for item, kind in stated if item)
    if _is_eancom(order) and not line.gtin:
        # LIN takes only a GTIN. PIA 5 identifies the item, where 1 just adds a number.
        yield _segment("LIN", str(number))
        yield _segment("PIA", "5", first)
    else:
        yield _segment("LIN", str(number), "", first)
    for other in others:
        yield _segment("PIA", "1", other)
    words = _fields(line.description)[: 2 * _MOST_DESCRIPTIONS]
    for pair in zip_longest(words[::2], words[1::2], fillvalue=""):
        yield _segment("IMD", "F", "", ["", "", "", *pair])


def _terms(order: Order, line: Line, unit: str) -> Iterator[str]:
    yield _segment("QTY", ["21", digits(line.order_quantity, 15), unit])
    yield _date("2", order.delivery_date)
    amount = order.order_amount(line)
    if amount is not None and line.order_price is not None:
        yield _segment("MOA", ["203", plain(amount)])
        basis = [] if unit == units.PIECE.edifact else ["", "", "1", unit]
        yield _segment("PRI", ["AAA", digits(line.order_price, 15), *basis])  # net


def _parties(order: Order) -> Iterator[str]:
    yield _party("BY", order.buyer, None if order.buyer.gln else order.account)
    if order.buyer.gln and order.account:
        yield _party("IV", order.buyer, order.account)  # the account to invoice
    yield _party("SU", order.supplier)
    yield _party("DP", order.ship_to, order.ship_to_code)


def _eancom_parties(order: Order) -> Iterator[str]:
    """NAD takes only a GLN, so the supplier's own number for a party follows it in RFF."""
    for role, party, agreed in (
        ("BY", order.buyer, order.account),
        ("SU", order.supplier, None),
        ("DP", order.ship_to, order.ship_to_code),
    ):
        yield _segment("NAD", role, [party.gln, "", "9"] if party.gln else "", "", *_address(party))
        if agreed:
            yield _segment("RFF", ["IT", agreed])


def _party(role: str, party: Party, agreed: str | None = None) -> str:
    # Agency 9 is GS1. 91 is the seller's code, and 92 the buyer's.
    ours = (latin_1(party.id)[:_FIELD], "92")
    code, agency = (agreed, "91") if agreed else (party.gln, "9") if party.gln else ours
    return _segment("NAD", role, [code, "", agency] if code else "", "", *_address(party))


def _address(party: Party) -> list[str | list[str]]:
    """Name, street, city, region, postcode and country."""
    text = latin_1(party.street or party.address or "")
    street = pieces(text, _FIELD)
    if len(street) > _STREET_FIELDS:  # Better a broken word than a lost postcode.
        street = [text[n * _FIELD :][:_FIELD].strip() for n in range(_STREET_FIELDS)]
    city, postcode = latin_1(party.city or "")[:_FIELD], latin_1(party.postcode or "")
    if len(postcode) > 9:
        postcode = postcode.replace("-", "").replace(" ", "")[:9]
    return [_fields(party.name)[:2], street, city, "", postcode, party.country or ""]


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
