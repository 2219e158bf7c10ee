"""An Excel workbook with one sheet."""

import io
from datetime import date, datetime, time

import xlsxwriter

from lotwise.tasks.release.formats.columns import tabulate
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.workspace.settings.parties import SupplierSettings

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_WIDEST_COLUMN = 50


def write(order: Order, supplier: SupplierSettings) -> bytes:
    rows = tabulate(order, supplier)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.combine(order.order_date, time())})
        sheet = book.add_worksheet("Order")
        bold = book.add_format({"bold": True})
        as_day = book.add_format({"num_format": "yyyy-mm-dd"})
        # Keeps `0042` and `=1+1` text even after someone edits the cell.
        as_text = book.add_format({"num_format": "@"})
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    _write_text(sheet, row, column, cell, as_text if row else bold)
                elif isinstance(cell, date):
                    sheet.write_datetime(row, column, cell, as_day)
                elif cell is not None:
                    sheet.write_number(row, column, float(cell))
        for column, values in enumerate(zip(*rows, strict=True)):
            width = max(len(str(value)) for value in values) + 2
            sheet.set_column(column, column, min(width, _WIDEST_COLUMN))
        sheet.freeze_panes(1, 0)
    return content.getvalue()


def _write_text(
    sheet: xlsxwriter.worksheet.Worksheet, row: int, column: int, text: str, style: object
) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes a string of this shape for its own markup, and would not escape it.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
