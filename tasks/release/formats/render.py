"""The formats of order files. A new one is a module with a `write`, and a line in `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePosixPath

from lotwise.tasks.release.formats import delimited, edifact, excel, ubl, x12
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.formats.names import safe_name
from lotwise.tasks.workspace.settings.parties import SupplierSettings
from lotwise.tasks.workspace.settings.root import Settings


@dataclass(frozen=True)
class Format:
    write: Callable[[Order, SupplierSettings], bytes]
    suffix: str
    media_type: str
    # Read by a machine that knows the parties by their GLNs and the items by their GTINs.
    structured: bool = False
    # Where set, an item's ids must be printable Latin-1 and no longer than this.
    id_length: int | None = None


FORMATS = {
    "csv": Format(delimited.write, "csv", "text/csv"),
    "xlsx": Format(excel.write, "xlsx", excel.MEDIA_TYPE),
    "edifact": Format(edifact.write, "edi", "application/edifact", structured=True, id_length=35),
    "x12": Format(x12.write, "x12", "application/edi-x12", structured=True, id_length=48),
    "ubl": Format(ubl.write, "xml", "application/xml", structured=True),
}


def supplier_settings(order: Order, settings: Settings) -> SupplierSettings:
    """A transfer has none, even where its warehouse shares an id with a supplier."""
    stated = settings.suppliers.get(order.supplier.id) if order.kind == "purchase" else None
    return stated or SupplierSettings()


def render(order: Order, settings: Settings) -> bytes:
    """The order's file. Nothing in it comes from the clock, so it is the same every time."""
    return FORMATS[order.format].write(order, supplier_settings(order, settings))


def file_path(order: Order) -> PurePosixPath:
    """Where the file goes within the outbox."""
    name = f"{safe_name(order.order_id)}.{FORMATS[order.format].suffix}"
    return PurePosixPath(safe_name(order.supplier.id), name)
