"""Peppol BIS Order 3: UBL 2.1, with fewer elements allowed and more of them required."""

from xml.etree.ElementTree import Element

from lotwise.tasks.release.formats import ubl
from lotwise.tasks.release.formats.document import Order, Party
from lotwise.tasks.release.formats.edi import envelope_id
from lotwise.tasks.release.formats.ubl import GLN, add, group
from lotwise.tasks.workspace.settings.parties import SupplierSettings

_SPECIFICATION = "urn:fdc:peppol.eu:poacc:trns:order:3"
# The profile in which the seller may answer, with an OrderResponse.
_PROFILE = "urn:fdc:peppol.eu:poacc:bis:ordering:3"


def write(order: Order, supplier: SupplierSettings) -> bytes:
    root = ubl.new_order()
    add(root, "CustomizationID", _SPECIFICATION)
    add(root, "ProfileID", _PROFILE)
    ubl.heading(root, order)
    _party(group(root, "BuyerCustomerParty/Party"), order.buyer, supplier.sender_id, order.account)
    _party(group(root, "SellerSupplierParty/Party"), order.supplier, supplier.receiver_id)
    _delivery(group(root, "Delivery"), order)
    # Rule PEPPOL-T01-R028 allows two decimals in an amount, and a dinar has three.
    ubl.totals_and_lines(root, order, supplier, ubl.period, most_places=2)
    return ubl.serialised(root)


def _party(parent: Element, party: Party, endpoint: str | None, account: str | None = None) -> None:
    scheme, address = envelope_id(endpoint, GLN, party.gln)
    add(parent, "EndpointID", address, schemeID=scheme)
    ubl.identifier(parent, "PartyIdentification/ID", party, account)
    if party.country:
        ubl.address(parent, "PostalAddress", party)
    add(parent, "PartyLegalEntity/RegistrationName", party.name)


def _delivery(parent: Element, order: Order) -> None:
    """A location needs an address, and an address a country. A party needs only its name."""
    site = order.ship_to
    if site.country:
        ubl.location(parent, order)
    ubl.period(parent, order)
    recipient = group(parent, "DeliveryParty")
    ubl.identifier(recipient, "PartyIdentification/ID", site, order.ship_to_code)
    add(recipient, "PartyName/Name", site.name)
