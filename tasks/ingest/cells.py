"""Give each column its declared type. What can be read in two ways is settled or refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Flags
from lotwise.tasks.ingest.dates import days_of_times, read_dates, read_months, without_times
from lotwise.tasks.ingest.grid import cell_text
from lotwise.tasks.ingest.numbers import read_numbers
from lotwise.tasks.workspace.ingested import CODED
from lotwise.tasks.workspace.inputs import arrow_type
from lotwise.tasks.workspace.settings.defaults import read_weekdays
from lotwise.tasks.workspace.tables import NUMERIC, Column, Kind

# Ways to leave a number or a date empty. In an id they are the id.
_NOTHING = ("", "-", "na", "n/a", "nan", "nat", "null", "none", "\\n", "0000-00-00", "00000000")
# How a database's export leaves any cell empty. Only in a required id is it the id.
_NULL = ("", "NULL", "\\N")
_SPACE = r"[\s\p{Zs}\x{200b}]"
# What a spreadsheet leaves of a long barcode.
MANGLED = r"^\d(?:[.,]\d+)?[Ee]\+\d\d$"


@dataclass(frozen=True)
class Reading:
    """One column of one file: its distinct texts, and their values under each convention.

    The first convention is the decimal point or day-first, the second the comma or month-first.
    """

    column: Column
    # Each row's place among the distinct values. None where there is a value for each row.
    index: pa.Array | None
    texts: pa.Array | None
    values: tuple[pa.Array, pa.Array]
    # The texts, such as `n/a`, that stand for an empty cell.
    placeholders: pa.Array | None = None

    def by_row(self, distinct: pa.Array) -> pa.Array:
        return distinct if self.index is None else distinct.take(self.index)

    def flags(self, distinct: pa.Array) -> Flags:
        """For each row, whether its value is flagged."""
        if not distinct.true_count:
            return np.zeros(len(distinct if self.index is None else self.index), bool)
        return np.asarray(self.by_row(distinct).fill_null(False))

    def filled(self) -> Flags:
        return self.flags((self.values[0] if self.texts is None else self.texts).is_valid())

    def first_where(self, flags: pa.Array) -> int | None:
        """The first row whose value is flagged."""
        rows = self.flags(flags)
        return int(rows.argmax()) if rows.any() else None

    def text_at(self, row: int) -> str:
        assert self.texts is not None and self.index is not None
        return self.texts[self.index[row].as_py()].as_py()

    def doubtful(self) -> pa.Array:
        return pc.not_equal(*self.values)

    def only_under(self, convention: int) -> pa.Array:
        return pc.and_(self.values[convention].is_valid(), self.values[1 - convention].is_null())

    def typed(self, convention: int) -> pa.Array:
        """A value that only the other convention can read means the same to everyone."""
        if self.index is None:
            return self.values[0]
        values = pc.coalesce(self.values[convention], self.values[1 - convention])
        if not pa.types.is_string(values.type):
            return self.by_row(values)
        words = values.dictionary_encode()
        return pa.DictionaryArray.from_arrays(self.by_row(words.indices), words.dictionary)

    def unreadable(self) -> pa.Array | None:
        """For each row, the text of a cell that is filled but not understood, if any is."""
        if self.texts is None:
            return None
        return self.quoted(pc.if_else(pc.coalesce(*self.values).is_null(), self.texts, None))

    def quoted(self, texts: pa.Array | None) -> pa.Array | None:
        """For each row, its text as a line `column: text`, if any row has one."""
        if texts is None or texts.null_count == len(texts):
            return None
        shown = pc.replace_substring_regex(pc.utf8_slice_codeunits(texts, 0, 60), r"\s", " ")
        return self.by_row(pc.binary_join_element_wise(self.column.name, shown, ": "))


def read_column(cells: pa.Array, column: Column, zone: str | None) -> Reading:
    if (typed := _already_typed(cells, column, zone)) is not None:
        return Reading(column, None, None, (typed, typed))
    if column.unique:
        lines = (
            cells if cells.type == pa.string() else as_text(cells, column.kind).cast(pa.string())
        )
        texts = _trimmed(lines, column)
        ids = _words(texts, column.kind)
        return Reading(column, None, texts, (ids, ids))
    cells = as_text(cells, column.kind)
    if column.kind is Kind.DATE:
        cells = without_times(cells, zone)
    texts = _trimmed(cells.dictionary, column)
    if column.kind in NUMERIC:
        values = read_numbers(texts, column.kind)
    elif column.kind is Kind.DATE:
        totals = column.required and column.name in ("date", "week")
        values = (read_months(texts) if totals else None) or read_dates(texts, zone)
    else:
        words = _words(texts, column.kind)
        values = (words, words)
    written = pc.utf8_trim_whitespace(cells.dictionary)
    placeholders = pc.if_else(pc.and_(texts.is_null(), pc.not_equal(written, "")), written, None)
    return Reading(column, cells.indices, texts, values, placeholders)


def _already_typed(cells: pa.Array, column: Column, zone: str | None) -> pa.Array | None:
    stored = cells.type
    if pa.types.is_null(stored) and arrow_type(column) != pa.string():
        return cells.cast(arrow_type(column))
    if column.kind is Kind.DATE and pa.types.is_timestamp(stored):
        return days_of_times(cells, zone)
    if column.kind is Kind.DATE and pa.types.is_date(stored):
        return cells.cast(pa.date32())
    if column.kind in NUMERIC and pa.types.is_integer(stored):
        return cells.cast(pa.float64(), safe=False)
    if column.kind in NUMERIC and pa.types.is_float64(stored):
        missing = pc.is_nan(cells)
        return pc.if_else(missing, None, cells) if missing.true_count else cells
    return None


def as_text(cells: pa.Array, kind: Kind) -> pa.DictionaryArray:
    if cells.type == CODED:
        return cells
    if pa.types.is_null(cells.type):
        return pa.nulls(len(cells), pa.string()).dictionary_encode()
    if pa.types.is_integer(cells.type) or "string" in str(cells.type):
        return cells.cast(pa.string()).dictionary_encode()
    distinct = cells.dictionary_encode()
    values: Sequence[object] = distinct.dictionary.to_pylist()
    if pa.types.is_float32(cells.type):
        # By way of its shortest text, so that 0.1 does not become 0.10000000149.
        values = [float(str(value)) for value in np.asarray(distinct.dictionary)]
    texts = pa.array([cell_text(value, kind) for value in values], pa.string())
    return pa.DictionaryArray.from_arrays(distinct.indices, texts)


def _trimmed(texts: pa.Array, column: Column) -> pa.Array:
    """Without surrounding space, and null where the cell is empty."""
    if pc.any(pc.match_substring_regex(texts, rf"^(?:{_SPACE}|['=])|{_SPACE}$")).as_py():
        # A quoted cell after a padded delimiter still has its quotes.
        texts = pc.replace_substring_regex(texts, r'^ +"([^"]*)" *$', r"\1")
        texts = pc.replace_substring_regex(texts, rf"^{_SPACE}+|{_SPACE}+$", "")
        # Two ways in which exports tell a spreadsheet that a cell is text.
        texts = pc.replace_substring_regex(texts, r"""^="([^"]*)"$|^'(\d+|[-=+@].*)$""", r"\1\2")
    if column.kind in (Kind.ID, Kind.TEXT):
        empty = pc.is_in(texts, pa.array([""] if column.required else _NULL))
    else:
        empty = pc.is_in(pc.utf8_lower(texts), pa.array(_NOTHING))
    return pc.if_else(empty, None, texts)


def _words(texts: pa.Array, kind: Kind) -> pa.Array:
    if kind is Kind.WEEKDAYS:
        return pa.array([text and read_weekdays(text) for text in texts.to_pylist()], pa.string())
    if kind is Kind.CHOICE:
        return pc.utf8_lower(texts)
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        texts = pc.replace_substring(texts, "\xa0", " ")
        # An accent is one character on Windows and two on a Mac.
        texts = pa.array(
            [text and normalize("NFC", text) for text in texts.to_pylist()], pa.string()
        )
    if kind is Kind.ID:
        return pc.if_else(pc.match_substring_regex(texts, MANGLED), None, texts)
    return texts
