"""One attempt to deliver one order. The ledger decides whether and when to try again."""

from typing import Literal

from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.formats.render import file_path, supplier_settings
from lotwise.tasks.release.transmit import mail
from lotwise.tasks.release.transmit.errors import NO_SFTP, NotSent
from lotwise.tasks.workspace.settings.root import Settings


def route(order: Order, settings: Settings) -> Literal["outbox", "sftp", "email"]:
    supplier = supplier_settings(order, settings)
    return "sftp" if supplier.sftp else "email" if supplier.email else "outbox"


def transmit(order: Order, content: bytes, settings: Settings) -> str:
    """Send the order's file and say where it went, or raise `NotSent` or `MaybeSent`."""
    supplier = supplier_settings(order, settings)
    if supplier.email:
        return mail.send(mail.order_message(order, content), supplier.email, settings.smtp)
    if supplier.sftp is None:
        raise NotSent(f"The settings give no email or sftp for supplier {order.supplier.id}.")
    try:
        from lotwise.tasks.release.transmit import sftp
    except ImportError as error:
        raise NotSent(NO_SFTP) from error
    return sftp.upload(file_path(order).name, content, supplier.sftp)
