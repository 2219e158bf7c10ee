"""OASIS UBL 2.1 Order. The schema fixes the order of elements, and this file follows it."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from lotwise.tasks.release.formats.document import Line, Order, Party, plain
from lotwise.tasks.workspace.settings.parties import SupplierSettings

_SCHEMA = "urn:oasis:names:specification:ubl:schema:xsd"
_NAMESPACES = {
    "xmlns": f"{_SCHEMA}:Order-2",
    "xmlns:cac": f"{_SCHEMA}:CommonAggregateComponents-2",
    "xmlns:cbc": f"{_SCHEMA}:CommonBasicComponents-2",
}
_GLN, _GTIN = "0088", "0160"  # ISO 6523 scheme codes
_ONE = "C62"  # UN/ECE Recommendation 20: a unit
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write(order: Order, supplier: SupplierSettings) -> bytes:
    root = Element("Order", _NAMESPACES)
    _add(root, "UBLVersionID", "2.1")
    _add(root, "ID", order.order_id)
    _add(root, "IssueDate", order.order_date)
    _add(root, "DocumentCurrencyCode", order.currency)
    _add(root, "LineCountNumeric", len(order.lines))
    _party(_group(root, "BuyerCustomerParty/Party"), order.buyer)
    _party(_group(root, "SellerSupplierParty/Party"), order.supplier)
    _delivery(_group(root, "Delivery"), order)
    if order.total is not None:
        totals = _group(root, "AnticipatedMonetaryTotal")
        _money(totals, "LineExtensionAmount", order.total, order)
        _money(totals, "PayableAmount", order.total, order)
    for number, line in enumerate(order.lines, 1):
        _line(_group(root, "OrderLine/LineItem"), order, number, line)
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _line(parent: Element, order: Order, number: int, line: Line) -> None:
    _add(parent, "ID", number)
    _add(parent, "Quantity", plain(line.quantity), unitCode=_ONE)
    _money(parent, "LineExtensionAmount", order.amount(line), order)
    _delivery(_group(parent, "Delivery"), order)
    if line.unit_price is not None:
        _money(_group(parent, "Price"), "PriceAmount", line.unit_price, order)
    item = _group(parent, "Item")
    _add(item, "PackSizeNumeric", plain(line.pack_size))
    _add(item, "Name", line.description or line.sku)
    _add(item, "BuyersItemIdentification/ID", line.sku)
    _add(item, "SellersItemIdentification/ID", line.supplier_sku)
    _add(item, "StandardItemIdentification/ID", line.gtin, schemeID=_GTIN)


def _party(parent: Element, party: Party) -> None:
    _add(parent, "EndpointID", party.gln, schemeID=_GLN)
    _add(parent, "PartyIdentification/ID", party.gln, schemeID=_GLN)
    _add(parent, "PartyName/Name", party.name)
    _add(parent, "PostalAddress/AddressLine/Line", party.address)


def _delivery(parent: Element, order: Order) -> None:
    """Some receivers read it from the order's head, and others from each line."""
    site, location = order.ship_to, _group(parent, "DeliveryLocation")
    _add(location, "ID", site.gln, schemeID=_GLN)
    _add(location, "Name", site.name)
    _add(location, "Address/AddressLine/Line", site.address)
    period = _group(parent, "RequestedDeliveryPeriod")
    _add(period, "StartDate", order.delivery_date)
    _add(period, "EndDate", order.delivery_date)


def _money(parent: Element, name: str, amount: Decimal | None, order: Order) -> None:
    if amount is not None:
        _add(parent, name, f"{amount:f}", currencyID=order.currency or "")


def _group(parent: Element, path: str) -> Element:
    """New aggregate elements, each within the one before."""
    for name in filter(None, path.split("/")):
        parent = SubElement(parent, f"cac:{name}")
    return parent


def _add(parent: Element, path: str, value: object, **attributes: str) -> None:
    """A basic element within new aggregates. UBL forbids empty ones, so None adds nothing."""
    if value is not None:
        groups, _, name = path.rpartition("/")
        element = SubElement(_group(parent, groups), f"cbc:{name}", attributes)
        element.text = _NOT_XML.sub(" ", str(value))
