"""Excel workbooks."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from lotwise.tasks.ingest import limits
from lotwise.tasks.ingest.grid import SAMPLE_ROWS, Grid, cell_text, from_records
from lotwise.tasks.ingest.header_checks import find_layout
from lotwise.tasks.ingest.headers import (
    TOP_ROWS,
    Wanted,
    best_layout,
    likeness,
    missing_columns,
)
from lotwise.tasks.ingest.recipe import plain
from lotwise.tasks.workspace.faults import refusal

_FILLED_CELL = re.compile(rb"""\sr=["']([A-Z]+)(\d+)["'][^>/]*>""")
_ERROR = re.compile(rb'''\sr="([A-Z]+)(\d+)"[^>]*\st="e"''')
# A formula that a script wrote and no spreadsheet has worked out. One of type `str` may be blank.
_NO_VALUE = re.compile(
    rb"""\sr="([A-Z]+)(\d+)"(?![^>]*\st="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>"""
)


@contextmanager
def _opened(path: Path, file: str) -> Iterator[CalamineWorkbook]:
    try:
        _check_unpacked_size(path, file)
        with CalamineWorkbook.from_path(path) as book:
            yield book
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        SyntaxError,
    ) as error:
        remedy = "Save it again as .xlsx, without a password."
        problem = f"It cannot be read as a workbook ({error})."
        raise refusal("unreadable_file", problem, remedy, file) from None


def sheet_names(path: Path, file: str) -> list[str]:
    with _opened(path, file) as book:
        return [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]


def read_workbook(path: Path, file: str, wanted: Wanted) -> Grid:
    file, rows = _sheet(path, file, wanted)
    layout = find_layout(_top(rows), wanted, file)
    below = enumerate(rows[layout.header_row + 1 :], layout.header_row + 2)
    return Grid(file, layout, *from_records(file, layout, wanted, below))


def top_of_workbook(path: Path, file: str, wanted: Wanted) -> list[list[str]]:
    return _top(_sheet(path, file, wanted)[1], SAMPLE_ROWS)


def _top(rows: list[list], count: int = TOP_ROWS) -> list[list[str]]:
    return [[cell_text(cell) for cell in row] for row in rows[:count]]


def _sheet(path: Path, file: str, wanted: Wanted) -> tuple[str, list[list]]:
    """What to call the table's sheet in a message, and its rows from row 1."""
    names, stated = sheet_names(path, file), wanted.source.sheet
    with _opened(path, file) as book:

        def fit(sheet: str) -> tuple[int, ...]:
            """Sheets that have every column tie. Of the others, the nearest shows what it lacks."""
            layout = best_layout(_top(_rows(book, path, sheet, file)), wanted)
            return (0, *likeness(layout)) if missing_columns(layout, wanted) else (1,)

        chosen = [name for name in names if plain(name) == plain(stated or wanted.table.name)]
        if not chosen and not stated:
            fits = {name: fit(name) if len(names) > 1 else () for name in names}
            chosen = [name for name in names if fits[name] == max(fits.values())]
        if len(chosen) != 1:
            problem = f"No single sheet is {stated or wanted.table.name!r}. It has {names}."
            raise refusal("missing_table", problem, f"Set `sheet` under {wanted.section}.", file)
        rows = _rows(book, path, chosen[0], file)
    return file if len(names) == 1 else f"{file}, sheet {chosen[0]}", rows


def _rows(book: CalamineWorkbook, path: Path, sheet: str, file: str) -> list[list]:
    errors = _survey(path, sheet, file) if zipfile.is_zipfile(path) else []
    rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    for row, column in errors:
        rows += [[] for _ in range(row - len(rows))]
        rows[row - 1] += [""] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = "#ERROR"
    return rows


def _check_unpacked_size(path: Path, file: str) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.at_most(limits.WORKBOOK_BYTES, size, "bytes when unpacked", file)


def _survey(path: Path, sheet: str, file: str) -> list[tuple[int, int]]:
    """Check a sheet's size, and return the row and column of each formula without a value.

    Calamine loads a sheet as a rectangle, so a stray cell in a far corner would fill the memory.
    And it reads `#N/A` as an empty cell, which would drop a term without a word.
    """
    rows, columns, tail, errors = 0, 0, b"", []
    with zipfile.ZipFile(path) as archive, archive.open(_member(archive, sheet)) as member:
        while block := member.read(1 << 22):
            text, tail = tail + block, block[-200:]
            cells = _FILLED_CELL.findall(text)
            rows = max([rows, *map(int, {row for _, row in cells})])
            columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
            limits.at_most(limits.SHEET_CELLS, rows * columns, "cells in a sheet", file)
            for sign, pattern in ((b't="e"', _ERROR), (b"<f", _NO_VALUE)):
                if sign in text:
                    errors += [(int(row), _column_number(at)) for at, row in pattern.findall(text)]
    return errors


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    """Where in the archive a sheet's cells are."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entries = {entry.get("name"): entry.attrib for entry in book.iterfind(".//{*}sheet")}
    link = next(value for key, value in entries[sheet].items() if key.endswith("}id"))
    target = {entry.get("Id"): entry.attrib["Target"] for entry in links}[link]
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
