"""UBL 2.1 OrderResponse, with the codes of Peppol BIS Ordering 3, and OrderResponseSimple."""

from collections.abc import Iterator
from datetime import datetime
from itertools import product
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from lotwise.tasks.release.replies.message import (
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
)
from lotwise.tasks.workspace.ledger.replies import Verdict

_VERDICTS: dict[str, Verdict] = {
    "AB": "received",
    **dict.fromkeys(("AP", "29", "true", "1"), "accepted"),
    **dict.fromkeys(("RE", "27", "false", "0"), "rejected"),
    **dict.fromkeys(("CA", "30", ""), "changed"),
}
# Peppol's line statuses (added, changed, accepted, already delivered), then UBL's own.
_ACCEPTED = ("", "1", "3", "5", "42", "Added", "Revised", "NoStatus")
_REFUSED = ("7", "Cancelled", "Disputed")
_IDS: dict[IdKind, str] = {"sku": "Buyers", "supplier_sku": "Sellers", "gtin": "Standard"}


def read(content: bytes) -> Iterator[Message]:
    root = _parsed(content)
    # An access point may leave its own envelope around the document.
    document = next((e for e in (root, *root) if _name(e).startswith("OrderResponse")), None)
    if document is None:
        if _name(root) in ("Invoice", "CreditNote"):
            return
        raise Unusable(f"It is XML, but {quoted(_name(root))} is not a UBL OrderResponse.")
    code = _text(document, "OrderResponseCode") or _text(document, "AcceptedIndicator")
    if code not in _VERDICTS:
        raise Unusable(f"Its OrderResponseCode is {quoted(code)}, not AB, AP, CA or RE.")
    items = [_item(line) for line in document.iterfind("{*}OrderLine")]
    if not (code or items):
        raise Unusable("It neither accepts nor rejects the order, and has no lines.")
    yield Message(
        "response",
        _VERDICTS[code],
        _text(document, "OrderReference/ID"),
        items=items,
        when=_promised(document.find("{*}Delivery")),
        number=_text(document, "ID"),
        dated=_moment(_text(document, "IssueDate"), _text(document, "IssueTime")),
        currency=_text(document, "DocumentCurrencyCode"),
        note=note(_text(document, "Note"), _text(document, "RejectionNote")),
    )


def _parsed(content: bytes) -> Element:
    try:
        return fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise Unusable("It declares a DTD or entities, which are not read.") from None
    except (ParseError, ValueError, LookupError) as error:  # the last two: its encoding
        raise Unusable(f"It is not well-formed XML: {note(str(error))}.") from None


def _item(order_line: Element) -> Item:
    if (line := order_line.find("{*}LineItem")) is None:
        raise Unusable("An OrderLine has no LineItem.")
    ids = {kind: _text(line, f"Item/{name}ItemIdentification/ID") for kind, name in _IDS.items()}
    swapped = order_line.find("{*}SellerSubstitutedLineItem") is not None
    item = Item(
        {kind: value for kind, value in ids.items() if value},
        _text(order_line, "OrderLineReference/LineID") or _text(line, "ID"),
        note=note(SUBSTITUTE if swapped else "", _text(line, "Note")),
    )
    if price := _text(line, "Price/PriceAmount"):
        (basis, unit), *_ = _amounts(line, "Price/BaseQuantity") or [Amount(1)]
        item.prices = (Amount(number(price, "PriceAmount") / (basis or 1), unit),)
    if (status := _text(line, "LineStatusCode")) in _ACCEPTED:
        deliveries = line.findall("{*}Delivery")
        parts = [Part(_amounts(one, "Quantity"), _promised(one)) for one in deliveries]
        whole = Part(_amounts(line, "Quantity"), parts[0].when if parts else None)
        item.parts = parts if len(parts) > 1 and all(x.quantities for x in parts) else [whole]
    elif status not in _REFUSED:
        raise Unusable(f"A LineStatusCode is {quoted(status)}, not 1, 3, 5, 7 or 42.")
    if any(amount.number for amount in _amounts(line, "MaximumBackorderQuantity")):
        item.note = note(UNDATED, item.note)
    return item


def _amounts(parent: Element, path: str) -> tuple[Amount, ...]:
    found = parent.findall(_anywhere(path))[:1]
    return tuple(Amount(number(e.text or "", _name(e)), e.get("unitCode")) for e in found)


def _promised(delivery: Element | None) -> When | None:
    """Of a period, the end is what is promised."""
    for name, end in product(("Promised", "Estimated", "Requested"), ("EndDate", "StartDate")):
        if delivery is not None and (day := _text(delivery, f"{name}DeliveryPeriod/{end}")):
            return When(_moment(day).date())
    return None


def _moment(day: str, time: str = "") -> datetime:
    return moment(day[:10].replace("-", "") + time[:8].replace(":", ""), "A date")


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _anywhere(path: str) -> str:
    """The path in any namespace."""
    return "/".join(f"{{*}}{name}" for name in path.split("/"))


def _text(parent: Element, path: str) -> str:
    return parent.findtext(_anywhere(path), "").strip()
