"""X12 replies: the 997 (or 999, or TA1), the 855 and the 856."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lotwise.tasks.release.replies.message import (
    ON_HOLD,
    SUBSTITUTE,
    UNDATED,
    Amount,
    IdKind,
    Item,
    Message,
    Part,
    Unusable,
    When,
    moment,
    note,
    number,
    quoted,
    whole,
)
from lotwise.tasks.release.replies.segments import Segment, first, loops, required, x12_messages
from lotwise.tasks.workspace.ledger.replies import Verdict

Segments = Sequence[Segment]

# Element 587, the acknowledgment type.
_VERDICTS: dict[str, Verdict] = {
    **dict.fromkeys(("AD", "AK", "AT", "AP"), "accepted"),
    **dict.fromkeys(("AC", "AE"), "changed"),
    **dict.fromkeys(("RJ", "RD", "RF", "RO", "RN"), "rejected"),
    "AH": "received",
}
# Element 668, the line's status, with what a buyer should be told of it.
_ACCEPTED = dict.fromkeys(("IA", "IC", "IP", "IQ", "IE", "DR", "AA", "AC", "AR", "BP", "SP"), "")
_ACCEPTED |= {"IS": SUBSTITUTE, "IH": ON_HOLD}
_REFUSED = {"IR", "ID", "R1", "R2", "R3", "R4", "R5", "R6", "R7", "R8"}
_BACKORDERED = "IB"
# Element 374, the best first. True is a day of shipping. 002 may just echo what we asked for.
_DATES = dict.fromkeys(("067", "017", "069", "371", "035"), False)
_DATES |= dict.fromkeys(("068", "011", "079", "080"), True) | {"002": False}
_IDS: dict[str, IdKind] = {
    **dict.fromkeys(("BP", "IN", "SK"), "sku"),
    **dict.fromkeys(("VP", "VN", "VC"), "supplier_sku"),
    **dict.fromkeys(("UP", "EN", "UK"), "gtin"),
}
# Element 639: how many units a price is for.
_PRICE_BASES = {"HP": 100, "TP": 1000}


def read(content: bytes) -> Iterator[Message]:
    """Other transaction sets, such as invoices, are passed over."""
    readers = {"997": _receipt, "999": _receipt, "855": _response, "856": _despatch}
    for enclosed in x12_messages(content):
        header = enclosed.segments[0]
        reader = _envelope_receipt if header.tag == "TA1" else readers.get(header.get(1))
        for message in reader(enclosed.segments) if reader else ():
            yield replace(
                message, sender=enclosed.sender, sent=enclosed.sent, sequence=enclosed.sequence
            )


def _envelope_receipt(segments: Segments) -> Iterator[Message]:
    receipt = segments[0]
    yield _acknowledgement(receipt.get(1), [receipt.get(4)], f"TA1 code {receipt.get(5)}")


def _receipt(segments: Segments) -> Iterator[Message]:
    group = required(segments, "AK1")
    codes = [required(segments, "AK9").get(1)]
    codes += [s.get(1) for s in segments if s.tag in ("AK5", "IK5")]
    errors = [f"error in {s.get(1)}" for s in segments if s.tag in ("AK3", "IK3")]
    if group.get(1) == "PO":
        yield _acknowledgement(group.get(2), codes, ", ".join(errors))


def _acknowledgement(control: str, codes: Sequence[str], why: str) -> Message:
    """A is accepted, and E accepted with errors. The other codes are ways to reject."""
    if unknown := set(codes) - set("AEPRMWX"):
        raise Unusable(f"{quoted(min(unknown))} is not an acknowledgment code.")
    if set(codes) <= {"A", "E"}:
        return Message("acknowledgement", "received", control_number=whole(control))
    return Message("acknowledgement", "rejected", control_number=whole(control), note=note(why))


def _response(segments: Segments) -> Iterator[Message]:
    heading, *lines = loops(segments, "PO1")
    bak, currency = required(heading, "BAK"), first(heading, "CUR")
    if bak.get(1) == "01":
        raise Unusable("It cancels an earlier 855, and does not say what holds instead.")
    if bak.get(2) not in _VERDICTS:
        raise Unusable(f"BAK02 is {quoted(bak.get(2))}, which is not an acknowledgment type.")
    yield Message(
        "response",
        _VERDICTS[bak.get(2)],
        bak.get(3),
        items=list(map(_line, lines)),
        when=_when(heading),
        number=bak.get(8),
        dated=moment(bak.get(9), "BAK09") if bak.get(9) else None,
        currency=currency.get(2) if currency else "",
        note=_note(heading),
    )


def _line(segments: Segments) -> Item:
    (po1, *details), *answers = loops(segments, "ACK")
    ordered = _amount(po1, 2)
    item = Item(_ids(po1, 6), po1.get(1), ordered=ordered, note=_note(segments))
    if po1.get(4):
        price = number(po1.get(4), "PO104") / _PRICE_BASES.get(po1.get(5), 1)
        item.prices = (Amount(price, po1.get(3) or None),)
    when = _when(details)
    if not answers:
        item.parts.append(Part((ordered,) if ordered else (), when))
    for ack, *dates in answers:
        status, amount = ack.get(1), _amount(ack, 2)
        own = _when([Segment([["DTM"], [ack.get(4)], [ack.get(5)]]), *dates]) or when
        if status in _ACCEPTED:
            item.parts.append(Part((amount,) if amount else (), own))
            item.note = note(_ACCEPTED[status], item.note)
        elif status == _BACKORDERED and own:
            item.parts.append(Part((amount,) if amount and amount.number else (), own))
        elif status == _BACKORDERED:
            item.note = note(UNDATED, item.note)
        elif status not in _REFUSED:
            raise Unusable(f"ACK01 is {quoted(status)}, which is not a line's status.")
    return item


def _despatch(segments: Segments) -> Iterator[Message]:
    """An item belongs to the last order named before it, as in any hierarchy written top down."""
    bsn, (shipment, *orders) = required(segments, "BSN"), loops(segments, "PRF")
    if not orders:
        raise Unusable("It has no PRF segment to name its order.")
    dated = moment(bsn.get(3) + bsn.get(4), "BSN03")
    items: dict[str, list[Item]] = {}
    for order in orders:
        heading, *lines = loops(order, "LIN")
        when = _when(heading) or _when(shipment) or When(dated.date(), ships=True)
        for line in lines:
            shipped = _amount(required(line, "SN1"), 2)
            if shipped is None:
                raise Unusable("SN102, the quantity shipped, is missing.")
            item = Item(_ids(line[0], 2), line[0].get(1), [Part((shipped,), when)])
            item.ordered = _amount(required(line, "SN1"), 5)
            items.setdefault(order[0].get(1), []).append(item)
        items.setdefault(order[0].get(1), [])
    verdict: Verdict = "cancelled" if bsn.get(1) in ("01", "03") else "shipped"
    for order_id, shipped_items in items.items():
        yield Message("despatch", verdict, order_id, None, shipped_items, None, bsn.get(2), dated)


def _amount(segment: Segment, position: int) -> Amount | None:
    text, unit = segment.get(position), segment.get(position + 1) or None
    return Amount(number(text, f"{segment.tag}{position:02}"), unit) if text else None


def _ids(segment: Segment, start: int) -> dict[IdKind, str]:
    pairs = ((segment.get(n), segment.get(n + 1)) for n in range(start, len(segment.elements), 2))
    return {_IDS[kind]: value for kind, value in pairs if kind in _IDS and value}


def _when(segments: Segments) -> When | None:
    stated = {s.get(1): s.get(2) for s in segments if s.tag == "DTM" and s.get(2)}
    best = next((qualifier for qualifier in _DATES if qualifier in stated), None)
    return When(moment(stated[best], f"The date {best}").date(), _DATES[best]) if best else None


def _note(segments: Segments) -> str:
    where = {"MSG": 1, "NTE": 2, "REF": 3}
    return note(*(s.get(where[s.tag]) for s in segments if s.tag in where))
