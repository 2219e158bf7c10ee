"""From a file's cells to its typed rows, without the rows that are only layout."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.arrays import Flags
from lotwise.tasks.faults import Fault, Refused
from lotwise.tasks.ingest.cells import Reading, as_text, read_column
from lotwise.tasks.ingest.conventions import Sheet, settle
from lotwise.tasks.ingest.dates import have_short_year_first, names_a_month
from lotwise.tasks.ingest.grid import Grid, coded, joined
from lotwise.tasks.ingest.headers import WIDE, Wanted
from lotwise.tasks.ingest.stored import OVERLONG, UNREADABLE
from lotwise.tasks.tables import Kind
from lotwise.tasks.validate.coverage import MONTHLY

_TOTAL = (
    r"(?i)^(?:(?:grand|sub|report)[ -]?)?"
    r"(?:totals?|totale|totaal|sum|summe|gesamt(?:summe|ergebnis)?|somme|suma|summa|razem)"
    r"(?: g[eé]n[eé]ral)?(?: ?\(.*\))? ?:?$"
)


def to_sheet(grid: Grid, wanted: Wanted) -> Sheet:
    cells = {name: grid.cells[at] for name, at in grid.layout.positions.items()}
    rows = grid.rows
    if weeks := grid.layout.weeks:
        when, amount = WIDE[wanted.table.name]
        headers = [grid.layout.header[at].strip() for at in weeks]
        if repeated := [name for name in headers if headers.count(name) > 1]:
            problem = "This header is there twice, so its week would count twice."
            remedy = "Keep one of the two columns."
            fault = Fault("repeated", "fatal", problem, remedy, file=grid.file, column=repeated[0])
            raise Refused([fault])
        amounts = joined([as_text(grid.cells[at], Kind.NUMBER) for at in weeks])
        filled = read_column(amounts, wanted.table.column(amount), None)
        week, row = np.divmod(np.flatnonzero(_filled(filled)), max(len(rows), 1))
        cells = {name: values.take(row) for name, values in cells.items()}
        cells |= {when: coded(week, headers), amount: amounts.take(week * len(rows) + row)}
        rows = rows[row]
    readings = {
        column.name: read_column(cells[column.name], column, wanted.zone)
        for column in wanted.table.columns
        if column.name in cells
    }
    names = {name: grid.layout.header[at].strip() for name, at in grid.layout.positions.items()}
    return Sheet(grid.file, rows, readings, names, grid.overlong, grid.points_are_decimal)


def padded_ids(grid: Grid, wanted: Wanted) -> list[Fault]:
    """One warning for each column of ids that had spaces around some of them."""
    faults = []
    for name, at in grid.layout.positions.items():
        cells = grid.cells[at]
        if wanted.table.column(name).kind is Kind.ID and pa.types.is_dictionary(cells.type):
            padded = pc.match_substring_regex(cells.dictionary, r"^[\s\p{Zs}]+\S|\S[\s\p{Zs}]+$")
            if padded.true_count:
                text = cells.dictionary.filter(padded)[0].as_py()
                problem = f"Spaces around ids were dropped: {text!r} is read as {text.strip()!r}."
                faults.append(Fault("padded_id", "warning", problem, file=grid.file, column=name))
    return faults


def to_table(
    sheet: Sheet, siblings: Sequence[Sheet], wanted: Wanted
) -> tuple[pa.Table, list[Fault]]:
    """The file's rows in the declared types, and a note of any that were taken for totals."""
    columns, faults = {}, list[Fault]()
    for name, reading in sheet.readings.items():
        try:
            if name in ("date", "week") and reading.texts is not None:
                _refuse_misread_periods(name, reading.texts.drop_null(), sheet.file)
            columns[name] = reading.typed(settle(reading, sheet, siblings, wanted))
        except Refused as refused:
            faults += refused.faults
    if faults:
        raise Refused(faults)
    columns["file"] = coded(np.zeros(len(sheet.rows), np.int32), [sheet.file])
    columns["row"] = pa.array(sheet.rows)
    if (unreadable := _unreadable(sheet)) is not None:
        columns[UNREADABLE] = unreadable
    table = pa.table(columns)
    filled = np.logical_or.reduce([_filled(reading) for reading in sheet.readings.values()])
    totals = _totals(sheet, table, filled)
    notes = []
    if totals.any():
        problem = f"Rows that hold totals are not read ({len(np.unique(sheet.rows[totals]))})."
        first = int(sheet.rows[totals].min())
        notes.append(Fault("totals_row", "info", problem, file=sheet.file, row=first))
    keep = filled & ~totals & ~_repeated_headers(sheet)
    return table if keep.all() else table.filter(keep), notes


def _filled(reading: Reading) -> Flags:
    if reading.texts is None:
        return np.asarray(reading.values[0].is_valid())
    return _flags(reading, reading.texts.is_valid())


def _flags(reading: Reading, distinct: pa.Array) -> Flags:
    return np.asarray(reading.by_row(distinct).fill_null(False))


def _refuse_misread_periods(column: str, texts: pa.Array, file: str) -> None:
    sample = texts[:100].to_pylist()
    months = [text for text in sample if names_a_month(text)]
    if len(months) > len(sample) / 2:
        problem = f"{months[0]!r} is a month, so these are monthly totals."
        remedy = f"{MONTHLY} If they are weeks, write them as 2026-W05."
        raise Refused([Fault("monthly", "fatal", problem, remedy, file=file, column=column)])
    if have_short_year_first(texts):
        problem = "These dates seem to have a two-digit year first, which would be read as a day."
        remedy = "Write the year in full, as in 2026-01-31."
        raise Refused([Fault("short_year", "fatal", problem, remedy, file=file, column=column)])


def _unreadable(sheet: Sheet) -> pa.Array | None:
    parts = [part for r in sheet.readings.values() if (part := r.unreadable()) is not None]
    if sheet.overlong:
        parts.append(pc.if_else(np.isin(sheet.rows, sheet.overlong), f"{OVERLONG}: ", None))
    if not parts:
        return None
    lines = pc.binary_join_element_wise(*parts, "\n", null_handling="replace")
    lines = pc.utf8_trim(lines, "\n")
    return pc.if_else(pc.equal(lines, ""), None, lines)


def _totals(sheet: Sheet, table: pa.Table, filled: Flags) -> Flags:
    """An item may be called Total, so a label alone does not make a totals row."""
    labelled = np.zeros(len(filled), bool)
    incomplete = labelled.copy()
    for name, reading in sheet.readings.items():
        if reading.texts is not None and reading.column.kind is not Kind.TEXT:
            labels = pc.match_substring_regex(reading.texts, _TOTAL)
            labelled |= _flags(reading, labels) if labels.true_count else False
        if reading.column.required:
            incomplete |= np.asarray(table[name].is_null())
    numbers = [table[n] for n, r in sheet.readings.items() if r.column.kind is Kind.NUMBER]
    totals = labelled & incomplete
    if "quantity" in sheet.readings:
        # A row of an item called Total that lacks its quantity is a broken row.
        totals &= np.asarray(table["quantity"].is_valid()) | ("date" in sheet.readings)
    last = sheet.rows == sheet.rows[filled].max(initial=0)
    nameless = "sku" in sheet.readings and not _filled(sheet.readings["sku"])[last].any()
    if labelled[last].any() or nameless:
        others = filled & ~totals & ~last
        sums = [(_sum(values, last), _sum(values, others)) for values in numbers]
        if others.any() and any(np.isclose(own, rest) and rest for own, rest in sums):
            totals |= last
    return totals


def _sum(values: pa.ChunkedArray, chosen: Flags) -> float:
    return pc.sum(values.filter(chosen)).as_py() or 0.0


def _repeated_headers(sheet: Sheet) -> Flags:
    """As on each page of a printed report."""
    repeated = np.ones(len(sheet.rows), bool)
    for name, reading in sheet.readings.items():
        header = sheet.headers.get(name, "")
        if reading.texts is None or not (same := pc.equal(reading.texts, header)).true_count:
            return np.zeros(len(sheet.rows), bool)
        repeated &= _flags(reading, same)
    return repeated
