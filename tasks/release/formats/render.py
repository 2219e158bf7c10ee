"""The formats of order files. A new one is a module with a `write`, and a line in `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Literal

from lotwise.tasks.release.formats import delimited, edifact, excel, peppol, ubl, x12
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.formats.names import safe_name
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.settings.load import SETTINGS_FILE
from lotwise.tasks.workspace.settings.parties import SupplierSettings
from lotwise.tasks.workspace.settings.root import Settings


@dataclass(frozen=True)
class Format:
    write: Callable[[Order, SupplierSettings], bytes]
    suffix: str
    media_type: str
    # Read by a machine, which supplies whatever the codes name.
    structured: bool = False
    # Where set, ids must be printable Latin-1 and no longer than this.
    id_length: int | None = None
    # What names the buyer and the supplier: only a GLN, or a GLN or an id from the settings.
    parties: Literal["gln", "gln or id"] | None = None
    can_mark_test: bool = False

    def needs_gln(self, other_id: str | None) -> bool:
        return self.parties == "gln" or (self.parties == "gln or id" and not other_id)


def _pdf(order: Order, _: SupplierSettings) -> bytes:
    # Most commands write no PDF, and need not wait for ReportLab to load.
    from lotwise.tasks.release.formats import pdf

    return pdf.write(order)


_edi = partial(Format, structured=True, can_mark_test=True)
_xml = partial(Format, suffix="xml", media_type="application/xml", structured=True)
FORMATS = {
    "csv": Format(delimited.write, "csv", "text/csv"),
    "xlsx": Format(excel.write, "xlsx", excel.MEDIA_TYPE),
    "pdf": Format(_pdf, "pdf", "application/pdf", can_mark_test=True),
    "edifact": _edi(edifact.write, "edi", "application/edifact", id_length=35, parties="gln or id"),
    "eancom": _edi(edifact.write, "edi", "application/edifact", id_length=35, parties="gln"),
    "x12": _edi(x12.write, "x12", "application/edi-x12", id_length=48, parties="gln or id"),
    "ubl": _xml(ubl.write),
    "peppol": _xml(peppol.write, parties="gln or id"),
}


def supplier_settings(order: Order, settings: Settings) -> SupplierSettings:
    """A transfer has none, even where its warehouse shares an id with a supplier."""
    stated = settings.suppliers.get(order.supplier.id) if order.kind == "purchase" else None
    return stated or SupplierSettings()


def render(order: Order, settings: Settings) -> bytes:
    """The order's file. Nothing in it comes from the clock, so it is the same every time."""
    if order.test and not FORMATS[order.format].can_mark_test:
        raise Refused([unmarkable(order.supplier.id, order.format)])
    return FORMATS[order.format].write(order, supplier_settings(order, settings))


def unmarkable(supplier: str, kind: str) -> Fault:
    able = ", ".join(name for name, form in FORMATS.items() if form.can_mark_test)
    problem = (
        f"[suppliers.{supplier}] test is set, but a file in {kind} has no mark for a test, so it "
        "would pass for a real order."
    )
    remedy = f"Send a preview from `lotwise run --dry-run` instead, or use one of {able}."
    return Fault("test_not_marked", "fatal", problem, remedy, file=SETTINGS_FILE)


def file_path(order: Order) -> PurePosixPath:
    """Where the file goes within the outbox."""
    name = f"{safe_name(order.order_id)}.{FORMATS[order.format].suffix}"
    return PurePosixPath(safe_name(order.supplier.id), name)
