"""CSV as in RFC 4180, in UTF-8."""

import csv
import io
import re
from decimal import Decimal

from lotwise.tasks.release.formats.columns import Cell, tabulate
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.workspace.settings.parties import SupplierSettings

# What a spreadsheet would run as a formula. A signed code such as `-42` can do no harm, and a
# supplier's system must find it unchanged.
_FORMULA = re.compile(r"\s*[=@]|\s*[+-].*[^A-Za-z0-9_.-]|[\t\r]")


def write(order: Order, supplier: SupplierSettings) -> bytes:
    rows = tabulate(order, supplier)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=supplier.delimiter)
    writer.writerows([_text(cell, supplier.decimal) for cell in row] for row in rows)
    return text.getvalue().encode()


def as_text(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) else cell


def _text(cell: Cell, decimal_mark: str) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}".replace(".", decimal_mark)
    if isinstance(cell, str):
        return as_text(cell)
    return "" if cell is None else str(cell)
