"""EDIFACT and EANCOM replies: CONTRL, ORDRSP and DESADV."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from lotwise.tasks.release.replies.message import (
    SUBSTITUTE,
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
from lotwise.tasks.release.replies.segments import Segment, edifact_messages, first, loops, required
from lotwise.tasks.workspace.ledger.replies import Verdict

Segments = Sequence[Segment]

# BGM says it in its response type (4343) or, as EANCOM does, in its message function (1225).
_VERDICTS: dict[str, Verdict] = {
    **dict.fromkeys(("RE", "27"), "rejected"),
    **dict.fromkeys(("AP", "AD", "29", "6"), "accepted"),
    **dict.fromkeys(("AB", "12"), "received"),
    **dict.fromkeys(("AC", "AI", "CA", "4", "28", "30", "34"), "changed"),
}
_CANCELLING = ("1", "3")
# Element 1229: deleted, not accepted, not found.
_REFUSED = ("2", "7", "10")
# Element 6063: to be delivered, despatched, allocated; back order, cancelled, rejected.
_FIRM, _ORDERED, _BACKORDER, _WITHHELD = ("113", "12", "170"), "21", "83", ("83", "182", "185")
# Element 2005, the best first. True is a day of despatch. 2 may just echo what we asked for.
_DATES = dict.fromkeys(("67", "69", "76", "17", "132", "35", "63"), False)
_DATES |= dict.fromkeys(("11", "79", "10"), True) | {"2": False}
_IDS: dict[str, IdKind] = {
    **dict.fromkeys(("IN", "BP"), "sku"),
    **dict.fromkeys(("SA", "VP", "VN"), "supplier_sku"),
    **dict.fromkeys(("EN", "UP", "SRV"), "gtin"),
}


def read(content: bytes) -> Iterator[Message]:
    """Other messages, such as invoices, are passed over."""
    readers = {"CONTRL": _receipt, "ORDRSP": _response, "DESADV": _despatch}
    for enclosed in edifact_messages(content):
        reader = readers.get(enclosed.segments[0].get(2))
        for message in reader(loops(enclosed.segments, "UNS")[0]) if reader else ():
            yield replace(
                message, sender=enclosed.sender, sent=enclosed.sent, sequence=enclosed.sequence
            )


def _receipt(segments: Segments) -> Iterator[Message]:
    """Action 4 rejects a level and all below it, 7 acknowledges it, and 8 is a mere receipt."""
    interchange = required(segments, "UCI")
    if interchange.get(4) not in ("4", "7", "8"):
        raise Unusable(f"The action in UCI is {quoted(interchange.get(4))}, not 4, 7 or 8.")
    where = {"UCI": 4, "UCF": 4, "UCM": 3}
    refusing = [s for s in segments if s.tag in where and s.get(where[s.tag]) == "4"]
    errors = [f"syntax error {code}" for s in refusing if (code := s.get(where[s.tag] + 1))]
    verdict: Verdict = "rejected" if refusing else "received"
    yield Message("acknowledgement", verdict, "", whole(interchange.get(1)), note=note(*errors))


def _response(segments: Segments) -> Iterator[Message]:
    heading, *lines = loops(segments, "LIN")
    bgm, currency = required(heading, "BGM"), first(heading, "CUX")
    if bgm.get(3) in _CANCELLING:
        raise Unusable("It cancels an earlier ORDRSP, and does not say what holds instead.")
    verdict = _VERDICTS.get(bgm.get(4)) or _VERDICTS.get(bgm.get(3)) or "changed"
    if verdict == "changed" and not lines and not _when(heading):
        raise Unusable("It neither accepts nor rejects the order, and has no lines.")
    yield Message(
        "response",
        verdict,
        _order_id(heading),
        items=[_line(line) for line in lines if not line[0].get(4)],  # no sub-lines
        when=_when(heading),
        number=bgm.get(2),
        dated=_dated(heading),
        currency=currency.get(1, 2) if currency else "",
        note=_note(heading),
    )


def _line(segments: Segments) -> Item:
    item = _item(segments, segments[0].get(1))
    prices = [s for s in segments if s.tag == "PRI" and s.get(1, 2)]
    if price := first(prices, "PRI", "AAA") or first(prices, "PRI", "AAB"):  # net, or gross
        basis = _number(price.get(1, 5) or "1", "The price's basis") or 1
        unit = price.get(1, 6) or (item.ordered.unit if item.ordered else None)
        item.prices = (Amount(_number(price.get(1, 2), "The price") / basis, unit),)
    if segments[0].get(2) not in _REFUSED:
        # A delivery schedule, where there is one, repeats the quantity day by day.
        details, *schedules = loops(segments, "SCC")
        scheduled = [segment for schedule in schedules for segment in schedule]
        item.parts = _parts(scheduled if first(scheduled, "QTY") else segments, _when(details))
    return item


def _parts(segments: Segments, usual: When | None) -> list[Part]:
    """A date belongs to the quantity before it, and the line's date to a quantity without one."""
    stated = [(qty.get(1), _amount(qty), _when(rest)) for qty, *rest in loops(segments, "QTY")[1:]]
    firm = next(filter(None, ([x for x in stated if x[0] == code] for code in _FIRM)), None)
    if firm is None:
        firm = [x for x in stated if x[0] == _ORDERED]
        if not firm:
            return [Part((), usual)]
        withheld = sum(amount.number for code, amount, _ in stated if code in _WITHHELD)
        code, amount, when = firm[0]
        firm[0] = code, Amount(max(amount.number - withheld, 0), amount.unit), when
    parts = [Part((amount,), when or usual) for _, amount, when in firm]
    # Some write any shortfall as a back order. It is one only if it has a date to itself.
    if all(when or not amount.number for _, amount, when in firm):
        parts += [Part((x,), when) for code, x, when in stated if code == _BACKORDER and when]
    return parts


def _despatch(segments: Segments) -> Iterator[Message]:
    heading, *lines = loops(segments, "LIN")
    bgm, dated = required(heading, "BGM"), _dated(heading)
    when = _when(heading) or (When(dated.date(), ships=True) if dated else None)
    orders: dict[str, list[Item]] = {} if lines else {_order_id(heading): []}
    for line in lines:
        if line[0].get(4):  # a sub-line, which says what is inside the line before it
            continue
        reference, shipped = first(line, "RFF", "ON"), first(line, "QTY", "12")
        if shipped is None:
            raise Unusable(f"Line {quoted(line[0].get(1))} has no QTY+12, the quantity sent.")
        item = _item(line, reference.get(1, 3) if reference else "")
        item.parts = [Part((_amount(shipped),), when)]
        orders.setdefault(_order_id([*line, *heading]), []).append(item)
    verdict: Verdict = "cancelled" if bgm.get(3) in _CANCELLING else "shipped"
    for order_id, items in orders.items():
        yield Message("despatch", verdict, order_id, None, items, None, bgm.get(2), dated)


def _item(segments: Segments, line_number: str) -> Item:
    """PIA 3 and 4 name a substitute, which is not the item ordered."""
    numbers = [(segments[0].get(3, 2), segments[0].get(3))]
    for pia in (s for s in segments if s.tag == "PIA" and s.get(1) in ("1", "5")):
        numbers += [(pia.get(n, 2), pia.get(n)) for n in range(2, 7)]
    ids = {_IDS[kind]: value for kind, value in reversed(numbers) if kind in _IDS and value}
    ordered = first(segments, "QTY", _ORDERED)
    swapped = SUBSTITUTE if first(segments, "PIA", "3") else ""
    return Item(
        ids,
        line_number,
        ordered=_amount(ordered) if ordered else None,
        note=note(swapped, _note(segments)),
    )


def _order_id(segments: Segments) -> str:
    if (reference := first(segments, "RFF", "ON")) is None:
        raise Unusable("It has no RFF+ON to name its order.")
    return reference.get(1, 2)


def _number(text: str, what: str) -> float:
    return number(text.replace(",", "."), what)  # The syntax allows either decimal mark.


def _amount(qty: Segment) -> Amount:
    return Amount(_number(qty.get(1, 2), "A quantity"), qty.get(1, 3) or None)


def _moment(dtm: Segment) -> datetime:
    text, form, what = dtm.get(1, 2), dtm.get(1, 3), f"The date {quoted(dtm.get(1))}"
    if form in ("718", "719"):  # a period, of which the end is what is promised
        text = text.replace("-", "")
        text = text[len(text) // 2 :]
    return moment(f"20{text}" if form in ("101", "201") else text[:12], what)


def _dated(heading: Segments) -> datetime | None:
    dtm = first(heading, "DTM", "137")
    return _moment(dtm) if dtm else None


def _when(segments: Segments) -> When | None:
    stated = {segment.get(1): segment for segment in segments if segment.tag == "DTM"}
    best = next((qualifier for qualifier in _DATES if qualifier in stated), None)
    return When(_moment(stated[best]).date(), _DATES[best]) if best else None


def _note(segments: Segments) -> str:
    return note(*(s.get(4, n) for s in segments if s.tag == "FTX" for n in range(1, 6)))
