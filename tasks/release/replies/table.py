"""A reply as a plain CSV: a few columns, or the order's own file sent back with changes."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import get_args

from lotwise.tasks.release.replies.message import (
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
from lotwise.tasks.workspace.settings.parties import Column, SupplierSettings

Row = Mapping[str, str]

# Units that only the order can resolve. AS_SENT is that of the quantity in the order's own file.
AS_SENT, PACKS = "<as sent>", "<packs>"
_NAMES = {
    "order_id": "order, order number, order no, po, po number, purchase order",
    "sku": "item",
    "supplier_sku": "",
    "gtin": "ean",
    "quantity": "qty",
    "confirmed_quantity": "confirmed, confirmed qty, quantity confirmed, qty confirmed",
    "order_quantity": "",
    "packs": "",
    "unit": "uom",
    "delivery_date": "date, due date",
    "confirmed_delivery_date": "confirmed date, promised date",
    "unit_price": "price",
    "confirmed_unit_price": "confirmed price",
    "order_price": "",
    "status": "",
    "note": "reason, comment",
    "reply_date": "",
}
_QUANTITIES = ("quantity", "confirmed_quantity", "order_quantity", "packs")
_STATUSES: dict[str, Verdict] = {
    **dict.fromkeys(("", "changed", "short", "late", "delayed", "partial"), "changed"),
    **dict.fromkeys(("accepted", "confirmed", "ok", "yes"), "accepted"),
    **dict.fromkeys(("rejected", "refused", "cancelled", "canceled", "no"), "rejected"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TITLE_ROWS = 20


def read(content: bytes, own: SupplierSettings) -> Iterator[Message]:
    """A message for each order and reply date."""
    messages: dict[tuple[str, str], Message] = {}
    for row_number, row, mark in _rows(_decoded(content), own):
        try:
            key = row.get("order_id", ""), row.get("reply_date", "")
            if key not in messages:
                dated = _moment(row, "reply_date")
                messages[key] = Message("response", "changed", key[0], dated=dated)
            _add(messages[key], row, row_number, mark)
        except Unusable as error:
            raise Unusable(f"Row {row_number}: {error}") from None
    if not messages:
        raise Unusable("It has headings, but no rows.")
    yield from messages.values()


def _add(message: Message, row: Row, row_number: int, mark: str) -> None:
    if not message.order_id:
        raise Unusable("order_id is empty.")
    if (verdict := _STATUSES.get(row.get("status", "").lower())) is None:
        raise Unusable(f"status is {quoted(row['status'])}. Use accepted or rejected, or none.")
    day = _moment(row, "delivery_date")
    when, why = When(day.date()) if day else None, note(row.get("note", ""))
    ids = {kind: row[kind].removeprefix("'") for kind in get_args(IdKind) if kind in row}
    if not ids:
        if row.keys() & _QUANTITIES or (verdict == "changed" and not when):
            raise Unusable("It names no item. Fill in sku, or a status for the whole order.")
        message.verdict, message.when, message.note = verdict, when, why
        return

    def amounts(**units: str | None) -> tuple[Amount, ...]:
        return tuple(Amount(_number(row, x, mark), units[x]) for x in units if x in row)

    unit = row.get("unit", AS_SENT)
    part = Part(amounts(quantity=unit, order_quantity=None, packs=PACKS), when)
    parts = [] if verdict == "rejected" else [part]
    prices = amounts(unit_price=unit, order_price=None)
    message.items.append(Item(ids, parts=parts, prices=prices, note=why, row=row_number))


def _decoded(content: bytes) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise Unusable("It is a workbook, an archive or a PDF. Save the reply as CSV.")
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeError:
        return content.decode("cp1252", "replace")


def _rows(text: str, own: SupplierSettings) -> Iterator[tuple[int, Row, str]]:
    """Each row's number, its cells that are not empty, and the decimal mark that is expected."""
    # The rest of an order's own columns are known, and say nothing new.
    names = {_plain(column): column for column in get_args(Column)}
    names |= {_plain(x): name for name, more in _NAMES.items() for x in (name, *more.split(","))}
    if isinstance(own.columns, dict):
        names |= {_plain(heading): column for heading, column in own.columns.items()}
    names.pop("", None)
    delimiter, skipped, columns = _heading(text, names)
    # A file in another dialect than the order's has been through someone's spreadsheet.
    mark = own.decimal if delimiter == own.delimiter else "." if delimiter == "," else ""
    lines = io.StringIO(text, newline=None).readlines()[skipped:]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=True)
    try:
        for cells in reader:
            at, filled = skipped + reader.line_num, [cell.strip() for cell in cells]
            if any(filled):
                yield at, _cells(filled, columns, at), mark
    except csv.Error as error:
        raise Unusable(f"Row {skipped + reader.line_num} is not valid CSV: {error}.") from None


def _cells(cells: list[str], columns: list[str | None], at: int) -> Row:
    """A row that is too short or too long has been cut off, or has slipped."""
    if len(cells) < len(columns) or any(cells[len(columns) :]):
        raise Unusable(f"Row {at} has {len(cells)} cells, and the headings {len(columns)}.")
    row = {name: cell for name, cell in zip(columns, cells, strict=False) if name and cell}
    # A column that the supplier has added to the order's own file wins over the original.
    return row | {name.removeprefix("confirmed_"): cell for name, cell in row.items()}


def _heading(text: str, names: Mapping[str, str]) -> tuple[str, int, list[str | None]]:
    """The delimiter, the number of the row of headings, and the column under each."""
    for row_number, line in enumerate(re.split("\r\n|\r|\n", text, maxsplit=_TITLE_ROWS)[:-1], 1):
        for delimiter in ",;\t|":
            headings = line.rstrip(f"{delimiter} ").split(delimiter)
            columns = [names.get(_plain(heading)) for heading in headings]
            if "order_id" in columns and {*_QUANTITIES, "status", "delivery_date"} & set(columns):
                _check_headings(headings, columns)
                return delimiter, row_number, columns
    raise Unusable(
        "It is not X12, EDIFACT or UBL, nor a CSV with rows under the headings order_id, sku and "
        "quantity."
    )


def _check_headings(headings: list[str], columns: list[str | None]) -> None:
    """An unread column of quantities would make a short delivery pass for a full one."""
    if twice := [name for name in _NAMES if columns.count(name) > 1]:
        raise Unusable(f"Two of its columns are both {twice[0]}. Remove one.")
    unread = [heading for heading, name in zip(headings, columns, strict=True) if name is None]
    if set(columns) & set(get_args(IdKind)) and set(columns).isdisjoint(_QUANTITIES):
        doubtful = unread
    else:
        doubtful = [x for x in unread if re.search("confirm|qty|quantity", x, re.IGNORECASE)]
    if doubtful:
        raise Unusable(f"The column {quoted(doubtful[0])} is not known. Rename or remove it.")


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _number(row: Row, column: str, mark: str) -> float:
    text = row[column]
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) and text[-4] != mark:
        raise Unusable(f"{column} is {text!r}, which could be thousands. Write it without a mark.")
    return number(text.replace(",", "."), column)


def _moment(row: Row, column: str) -> datetime | None:
    if (text := row.get(column)) is None:
        return None
    clock = r"(?:[ T](\d\d?):(\d\d)(?::(\d\d))?\S*)?"
    if found := re.fullmatch(rf"(\d{{4}})[-/.]?(\d\d)[-/.]?(\d\d){clock}", text):
        year, month, day, *time = found.groups("0")
    elif found := re.fullmatch(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}){clock}", text):
        day, separator, month, year, *time = found.groups("0")
        if separator != "." and int(month) > 12:
            day, month = month, day
        elif separator != "." and int(month) != int(day) <= 12:
            raise Unusable(f"{column} is {text!r}, which could be two dates. Write 2026-01-31.")
    elif (
        found := re.fullmatch(r"(?:\w+,? )?(\d\d?)[ -]([A-Za-z]{3})[a-z]*[ -](\d{4})", text)
    ) and (found[2].lower() in _MONTHS):
        day, month, year, time = found[1], str(_MONTHS.index(found[2].lower()) + 1), found[3], []
    else:
        raise Unusable(f"{column} is {quoted(text)}. Write a date as 2026-01-31.")
    return moment(year + "".join(part.zfill(2) for part in (month, day, *time)), column)
