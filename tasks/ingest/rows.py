"""From a file's cells to its typed rows, without the rows that are only layout."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Flags
from lotwise.tasks.ingest.cells import as_text, read_column
from lotwise.tasks.ingest.conventions import Sheet, settle
from lotwise.tasks.ingest.dates import are_half_converted, have_short_year_first, names_a_month
from lotwise.tasks.ingest.grid import Grid, coded, joined
from lotwise.tasks.ingest.headers import WIDE, Wanted, plain
from lotwise.tasks.ingest.totals import find_totals
from lotwise.tasks.workspace.coverage import MONTHLY
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.ingested import OVERLONG, UNREADABLE
from lotwise.tasks.workspace.store.fingerprint import content_hash
from lotwise.tasks.workspace.tables import Kind

# Headers that would make `stock` a history of counts.
_COUNTED_ON = ("date", "day", "week", "datum", "asof", "stockdate", "countdate", "snapshotdate")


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
        week, row = np.divmod(np.flatnonzero(filled.filled()), max(len(rows), 1))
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


def dated_counts(grid: Grid, sheet: Sheet, wanted: Wanted) -> list[Fault]:
    """Several lots of an item add up. Its counts of several days look the same, and do not."""
    dates = [name.strip() for name in grid.layout.unused if plain(name) in _COUNTED_ON]
    if wanted.table.name != "stock" or not dates:
        return []
    keys = {n: r.typed(0).to_pandas() for n, r in sheet.readings.items() if n != "quantity"}
    if not pd.DataFrame(keys).dropna(subset="sku").duplicated().any():
        return []
    problem = f"An item's rows are added up, whatever their {dates[0]!r}."
    remedy = "If they are counts of different days, export only the latest."
    return [Fault("dated_counts", "warning", problem, remedy, file=grid.file, column=dates[0])]


def to_table(
    sheet: Sheet, siblings: Sequence[Sheet], wanted: Wanted
) -> tuple[pa.Table, list[Fault]]:
    """The file's rows in the declared types, and a note of any that are left out."""
    columns, faults = {}, list[Fault]()
    for name, reading in sheet.readings.items():
        try:
            if name in ("date", "week") and reading.texts is not None:
                _refuse_misread_dates(name, reading.texts.drop_null(), sheet.file)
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
    filled = np.logical_or.reduce([reading.filled() for reading in sheet.readings.values()])
    totals = find_totals(sheet, table, filled)
    notes = []
    if totals.any():
        problem = f"Rows that hold totals are not read ({len(np.unique(sheet.rows[totals]))})."
        first = int(sheet.rows[totals].min())
        notes.append(Fault("totals_row", "info", problem, file=sheet.file, row=first))
    headers = _repeated_headers(sheet)
    keep = filled & ~totals & ~headers
    for page in _repeated_pages(table, keep, headers):
        keep[page] = False
        problem = "The rows from here to the next header repeat earlier ones, and are not counted."
        row = int(sheet.rows[page.start])
        notes.append(
            Fault("identical_file", "warning", problem, "Remove them.", file=sheet.file, row=row)
        )
    return table if keep.all() else table.filter(keep), notes


def _refuse_misread_dates(column: str, texts: pa.Array, file: str) -> None:
    sample = texts[:100].to_pylist()
    months = [text for text in sample if names_a_month(text)]
    if len(months) > len(sample) / 2:
        kind, problem = "monthly", f"{months[0]!r} is a month, so these are monthly totals."
        remedy = f"{MONTHLY} If they are weeks, write them as 2026-W05."
    elif have_short_year_first(texts):
        kind = "short_year"
        problem = "These dates seem to have a two-digit year first, which would be read as a day."
        remedy = "Write the year in full, as in 2026-01-31."
    elif are_half_converted(texts):
        kind = "swapped_dates"
        problem = (
            "Days up to the 12th are dates and later ones are text, as when a spreadsheet has "
            "swapped day and month wherever it could."
        )
        remedy = "Use the export as it was before the spreadsheet opened it."
    else:
        return
    raise Refused([Fault(kind, "fatal", problem, remedy, file=file, column=column)])


def _unreadable(sheet: Sheet) -> pa.Array | None:
    parts = [part for r in sheet.readings.values() if (part := r.unreadable()) is not None]
    if sheet.overlong:
        parts.append(pc.if_else(np.isin(sheet.rows, sheet.overlong), f"{OVERLONG}: ", None))
    if not parts:
        return None
    lines = pc.binary_join_element_wise(*parts, "\n", null_handling="replace")
    lines = pc.utf8_trim(lines, "\n")
    return pc.if_else(pc.equal(lines, ""), None, lines)


def _repeated_headers(sheet: Sheet) -> Flags:
    """As on each page of a printed report."""
    repeated = np.ones(len(sheet.rows), bool)
    for name, reading in sheet.readings.items():
        header = sheet.headers.get(name, "")
        if reading.texts is None or not (same := pc.equal(reading.texts, header)).true_count:
            return np.zeros(len(sheet.rows), bool)
        repeated &= reading.flags(same)
    return repeated


def _repeated_pages(table: pa.Table, keep: Flags, headers: Flags) -> Iterator[slice]:
    """As when one export was appended to a file twice. One line alone may be a second sale."""
    starts = np.flatnonzero(headers) + 1
    seen: dict[int, int] = {}
    for start, end in pairwise([0, *starts, len(keep)]) if len(starts) else ():
        page = table[start:end].filter(keep[start:end])
        # Without the whole file's dictionaries, which would be hashed again for each page.
        page = pa.table({n: page[n].cast(pa.string()) for n in page.column_names})
        if len(page) > 1 and seen.setdefault(content_hash(page), start) != start:
            yield slice(start, end)
