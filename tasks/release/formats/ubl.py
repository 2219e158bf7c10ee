"""OASIS UBL 2.1 Order. The schema fixes the order of elements, and this file follows it."""

import re
from collections.abc import Callable
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from lotwise.tasks.release.formats import units
from lotwise.tasks.release.formats.document import Line, Order, Party, plain
from lotwise.tasks.workspace.settings.parties import SupplierSettings

_SCHEMA = "urn:oasis:names:specification:ubl:schema:xsd"
_NAMESPACES = {
    "xmlns": f"{_SCHEMA}:Order-2",
    "xmlns:cac": f"{_SCHEMA}:CommonAggregateComponents-2",
    "xmlns:cbc": f"{_SCHEMA}:CommonBasicComponents-2",
}
GLN, _GTIN = "0088", "0160"  # ISO 6523 scheme codes
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write(order: Order, supplier: SupplierSettings) -> bytes:
    root = new_order()
    add(root, "UBLVersionID", "2.1")
    heading(root, order)
    add(root, "LineCountNumeric", len(order.lines))
    buyer = group(root, "BuyerCustomerParty")
    add(buyer, "SupplierAssignedAccountID", order.account)
    _party(group(buyer, "Party"), order.buyer)
    _party(group(root, "SellerSupplierParty/Party"), order.supplier)
    _delivery(group(root, "Delivery"), order)
    items = totals_and_lines(root, order, supplier, _delivery)
    for item, line in zip(items, order.lines, strict=True):
        add(item, "PackSizeNumeric", plain(line.pack_size))
        item[:] = [item[-1], *item[:-1]]  # the schema has it before the name
    return serialised(root)


def new_order() -> Element:
    return Element("Order", _NAMESPACES)


def serialised(root: Element) -> bytes:
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def heading(root: Element, order: Order) -> None:
    add(root, "ID", order.order_id)
    add(root, "IssueDate", order.order_date)
    add(root, "DocumentCurrencyCode", order.order_currency)


def totals_and_lines(
    root: Element,
    order: Order,
    supplier: SupplierSettings,
    delivery: Callable[[Element, Order], None],
    most_places: int = 3,
) -> list[Element]:
    """Returns each line's `Item`."""
    amounts = [order.order_amount(line, most_places) for line in order.lines]
    if None not in amounts:
        totals, total = group(root, "AnticipatedMonetaryTotal"), sum(filter(None, amounts))
        for name in ("LineExtensionAmount", "PayableAmount"):
            _money(totals, name, Decimal(total), order)
    items = []
    for number, (line, amount) in enumerate(zip(order.lines, amounts, strict=True), 1):
        parent = group(root, "OrderLine/LineItem")
        add(parent, "ID", number)
        code = units.code(line.unit, "ubl", supplier.unit_codes)
        add(parent, "Quantity", plain(line.order_quantity), unitCode=code)
        _money(parent, "LineExtensionAmount", amount, order)
        delivery(group(parent, "Delivery"), order)
        _money(parent, "Price/PriceAmount", line.order_price, order)
        items.append(_item(group(parent, "Item"), line))
    return items


def _item(item: Element, line: Line) -> Element:
    if not add(item, "Name", line.description):
        add(item, "Name", line.sku)
    add(item, "BuyersItemIdentification/ID", line.sku)
    add(item, "SellersItemIdentification/ID", line.supplier_sku)
    add(item, "StandardItemIdentification/ID", line.gtin, schemeID=_GTIN)
    return item


def _party(parent: Element, party: Party) -> None:
    add(parent, "EndpointID", party.gln, schemeID=GLN)
    add(parent, "PartyIdentification/ID", party.gln, schemeID=GLN)
    add(parent, "PartyName/Name", party.name)
    address(parent, "PostalAddress", party)


def identifier(parent: Element, path: str, party: Party, agreed: str | None) -> None:
    """The supplier's own code for a party, or else its GLN."""
    if not add(parent, path, agreed):
        add(parent, path, party.gln, schemeID=GLN)


def address(parent: Element, name: str, party: Party) -> None:
    element = group(parent, name)
    add(element, "StreetName", party.street)
    add(element, "CityName", party.city)
    add(element, "PostalZone", party.postcode)
    add(element, "AddressLine/Line", None if party.street else party.address)
    add(element, "Country/IdentificationCode", party.country)
    if len(element) == 0:
        parent.remove(element)


def _delivery(parent: Element, order: Order) -> None:
    """Some receivers read it from the order's head, and others from each line."""
    location(parent, order)
    period(parent, order)


def location(parent: Element, order: Order) -> None:
    site, element = order.ship_to, group(parent, "DeliveryLocation")
    identifier(element, "ID", site, order.ship_to_code)
    add(element, "Name", site.name)
    address(element, "Address", site)


def period(parent: Element, order: Order) -> None:
    element = group(parent, "RequestedDeliveryPeriod")
    add(element, "StartDate", order.delivery_date)
    add(element, "EndDate", order.delivery_date)


def _money(parent: Element, path: str, amount: Decimal | None, order: Order) -> None:
    if amount is not None:
        add(parent, path, f"{amount:f}", currencyID=order.order_currency or "")


def group(parent: Element, path: str) -> Element:
    """New aggregate elements, each within the one before."""
    for name in filter(None, path.split("/")):
        parent = SubElement(parent, f"cac:{name}")
    return parent


def add(parent: Element, path: str, value: object, **attributes: str) -> bool:
    """A basic element within new aggregates. UBL forbids empty ones, so a blank adds nothing."""
    text = "" if value is None else _NOT_XML.sub(" ", str(value))
    if text.strip():
        groups, _, name = path.rpartition("/")
        SubElement(group(parent, groups), f"cbc:{name}", attributes).text = text
    return bool(text.strip())
