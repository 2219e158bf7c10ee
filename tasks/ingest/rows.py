"""From a file's cells to its typed rows, without the rows that are only layout."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Flags
from lotwise.tasks.ingest.cells import Reading, as_text, read_column
from lotwise.tasks.ingest.conventions import Sheet, settle
from lotwise.tasks.ingest.currencies import IN_CELLS, currencies_in_cells
from lotwise.tasks.ingest.dates import are_half_converted, have_short_year_first, names_a_month
from lotwise.tasks.ingest.grid import Grid, coded, joined
from lotwise.tasks.ingest.headers import Wanted
from lotwise.tasks.ingest.recipe import plain
from lotwise.tasks.ingest.shaping import BLANK, TOTALS, Shaped
from lotwise.tasks.ingest.texts import EMPTY, Texts
from lotwise.tasks.ingest.totals import find_totals
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.ingested import CODED, OVERLONG, PLACEHOLDER, UNREADABLE
from lotwise.tasks.workspace.store.fingerprint import content_hash
from lotwise.tasks.workspace.tables import Kind

_PERSONAL = r"(?i)customer|client|kunde|buyer|billing|shipping|address|e-?mail|^name$"
REPEATS = "repeats of other rows"
# The reasons for which a sale may have been lost.
NO_ITEM, NO_QUANTITY, NO_DATE = "a sale of no item", "a sale of no quantity", "a sale with no date"
# Headers that would make `stock` a history of counts.
_COUNTED_ON = ("date", "day", "week", "datum", "asof", "stockdate", "snapshotdate")


def to_sheet(grid: Grid, shaped: Shaped, wanted: Wanted) -> Sheet:
    if grid.overlong and any(re.search(_PERSONAL, name) for name in grid.layout.header):
        shaped = _without_strays(shaped, np.isin(shaped.rows, grid.overlong))
    if grid.layout.wide:
        shaped = _lengthened(grid, shaped, wanted)
    parts = {
        column.name: [
            read_column(cells, column, wanted.zone) for cells in shaped.cells[column.name]
        ]
        for column in wanted.table.columns
        if column.name in shaped.cells
    }
    readings = {name: own[0] for name, own in parts.items()}
    headers = _repeated_headers(grid, readings) if shaped.headers is None else shaped.headers
    return Sheet(
        grid.file,
        grid.layout,
        shaped.rows,
        readings,
        [reading for own in parts.values() for reading in own[1:]],
        np.zeros(len(shaped.rows), bool) if shaped.returns is None else shaped.returns,
        headers,
        grid.overlong,
        grid.points_are_decimal,
    )


def _without_strays(shaped: Shaped, shifted: Flags) -> Shaped:
    """In a row whose cells have shifted, a text that no other row has may be a customer's name."""

    def known(cells: pa.Array) -> pa.Array:
        texts = Texts.of(as_text(cells, Kind.TEXT)).distinct()
        stray = ~np.isin(texts.codes, texts.codes[~shifted])
        return Texts(np.where(stray, EMPTY, texts.codes), texts.words).in_use().array()

    return replace(shaped, cells={name: [*map(known, own)] for name, own in shaped.cells.items()})


def _lengthened(grid: Grid, shaped: Shaped, wanted: Wanted) -> Shaped:
    """With a row for each filled cell of the columns that each hold one week, item or site."""
    named, amount = grid.layout.wide_columns
    headers = list(grid.layout.wide.values())
    if repeated := [name for name, times in Counter(headers).items() if times > 1]:
        problem = "This header is there twice, so its figures would count twice."
        remedy = "Keep one of the two columns."
        fault = Fault("repeated", "fatal", problem, remedy, file=grid.file, column=repeated[0])
        raise Refused([fault])
    amounts = joined([as_text(cells, Kind.NUMBER) for cells in shaped.wide])
    filled = np.flatnonzero(read_column(amounts, wanted.table.column(amount), None).filled())
    place, row = np.divmod(filled, max(len(shaped.rows), 1))
    shaped.left_out[BLANK] += len(shaped.rows) - len(np.unique(row))
    cells = {name: [part.take(row) for part in parts] for name, parts in shaped.cells.items()}
    cells |= {named: [coded(place, headers)], amount: [amounts.take(filled)]}
    returns, again = (None if own is None else own[row] for own in (shaped.returns, shaped.headers))
    return Shaped(cells, [], shaped.rows[row], shaped.left_out, returns, again)


def _repeated_headers(grid: Grid, readings: dict[str, Reading]) -> Flags:
    """As on each page of a printed report."""
    layout, repeated = grid.layout, np.ones(len(next(iter(readings.values())).filled()), bool)
    for name, at in layout.positions.items():
        reading, header = readings[name], layout.header[at].strip()
        if reading.texts is None or not (same := pc.equal(reading.texts, header)).true_count:
            return np.zeros_like(repeated)
        repeated &= reading.flags(same)
    return repeated


def padded_ids(grid: Grid, shaped: Shaped, wanted: Wanted) -> list[Fault]:
    """One warning for each column of ids that had spaces around some of them."""
    faults = []
    for column in wanted.table.columns:
        for cells in shaped.cells.get(column.name, []) if column.kind is Kind.ID else ():
            if not pa.types.is_dictionary(cells.type):
                continue
            padded = pc.match_substring_regex(cells.dictionary, r"^[\s\p{Zs}]+\S|\S[\s\p{Zs}]+$")
            if padded.true_count:
                text = cells.dictionary.filter(padded)[0].as_py()
                problem = f"Spaces around ids were dropped: {text!r} is read as {text.strip()!r}."
                faults.append(
                    Fault("padded_id", "warning", problem, file=grid.file, column=column.name)
                )
    return faults


def dated_counts(sheet: Sheet, wanted: Wanted) -> list[Fault]:
    """Several lots of an item add up. Its counts of several days look the same, and do not."""
    titles = map(sheet.layout.title, sheet.layout.unread)
    dates = [title for title in titles if plain(title) in _COUNTED_ON]
    if wanted.table.name != "stock" or not dates or "count_date" in sheet.readings:
        return []
    keys = {n: r.typed(0).to_pandas() for n, r in sheet.readings.items() if n != "quantity"}
    if not pd.DataFrame(keys).dropna(subset="sku").duplicated().any():
        return []
    problem = f"An item's rows are added up, whatever their {dates[0]!r}."
    remedy = (
        "If they are counts of different days, export only the latest, or set "
        f'columns.count_date = "{dates[0]}" under {wanted.section}.'
    )
    return [Fault("dated_counts", "warning", problem, remedy, file=sheet.file, column=dates[0])]


def to_table(
    sheet: Sheet, siblings: Sequence[Sheet], wanted: Wanted, left_out: Counter[str]
) -> tuple[pa.Table, list[Fault]]:
    """The file's rows in the declared types, and notes. `left_out` counts the others by reason."""
    table = _typed(sheet, siblings, wanted)
    filled = np.logical_or.reduce([reading.filled() for reading in sheet.readings.values()])
    totals = find_totals(sheet, table, filled)
    notes = []
    if totals.any():
        problem = f"Rows that hold totals are not read ({len(np.unique(sheet.rows[totals]))})."
        first = int(sheet.rows[totals].min())
        notes.append(Fault("totals_row", "info", problem, file=sheet.file, row=first))
    reasons = {BLANK: ~filled, "repeats of the header": sheet.headers, TOTALS: totals}
    reasons |= _no_goods(sheet, table) if sheet.layout.recipe.report else {}
    keep = ~np.logical_or.reduce(list(reasons.values()))
    reasons[REPEATS] = np.zeros(len(keep), bool)
    for page in _repeated_pages(table, keep, sheet.headers):
        keep[page], reasons[REPEATS][page] = False, True
        problem = "The rows from here to the next header repeat earlier ones, and are not counted."
        row = int(sheet.rows[page.start])
        notes.append(
            Fault("identical_file", "warning", problem, "Remove them.", file=sheet.file, row=row)
        )
    if not keep.all():
        table = _only(table, keep)
        left_out += _count_rows(sheet, keep, reasons)
    return _signed(table, sheet.returns[keep], sheet, wanted), notes


def _only(table: pa.Table, rows: Flags) -> pa.Table:
    """Without the other rows' texts too, which a dictionary would still hold."""
    table = table.filter(rows)
    for at, name in enumerate(table.column_names):
        if table[name].type == CODED and name != "file":
            table = table.set_column(
                at, name, Texts.of(table[name].combine_chunks()).in_use().array()
            )
    return table


def _typed(sheet: Sheet, siblings: Sequence[Sheet], wanted: Wanted) -> pa.Table:
    columns, faults = dict[str, pa.Array](), list[Fault]()
    for reading in (*sheet.readings.values(), *sheet.addends):
        name = reading.column.name
        try:
            if name in ("date", "week") and reading.texts is not None:
                _refuse_misread_dates(reading, sheet.file)
            values = reading.typed(settle(reading, sheet, siblings, wanted))
        except Refused as refused:
            faults += refused.faults
            continue
        if name in columns:
            values = pc.coalesce(pc.add(columns[name], values), columns[name], values)
        columns[name] = values
    if faults:
        raise Refused(faults)
    columns["file"] = coded(np.zeros(len(sheet.rows), np.int32), [sheet.file])
    columns["row"] = pa.array(sheet.rows)
    unreadable = [reading.unreadable() for reading in (*sheet.readings.values(), *sheet.addends)]
    if sheet.overlong:
        unreadable.append(pc.if_else(np.isin(sheet.rows, sheet.overlong), f"{OVERLONG}: ", None))
    needed = [reading for reading in sheet.readings.values() if wanted.needs(reading.column)]
    others = {
        UNREADABLE: _as_lines(unreadable),
        PLACEHOLDER: _as_lines([reading.quoted(reading.placeholders) for reading in needed]),
        IN_CELLS: currencies_in_cells(sheet) if "currency" in wanted.table.names else None,
    }
    return pa.table(columns | {name: own for name, own in others.items() if own is not None})


def _no_goods(sheet: Sheet, table: pa.Table) -> dict[str, Flags]:
    """A system writes such rows for notes, payments and goods that it does not track."""
    name = "quantity" if "quantity" in sheet.readings else "unit_price"
    parts = [r for r in (*sheet.readings.values(), *sheet.addends) if r.column.name == name]
    no_item = ~sheet.readings["sku"].filled()
    none = ~np.logical_or.reduce([reading.filled() for reading in parts] or [~no_item])
    if "date" not in sheet.readings:
        return {"no item": no_item, f"no {name.replace('_', ' ')}": none}
    no_date = ~sheet.readings["date"].filled()
    return {
        "a quantity of 0": np.asarray(pc.equal(table[name], 0).fill_null(False)),
        "not the line of an item": (none & no_item) | (no_date & (none | no_item)),
        NO_ITEM: no_item,
        NO_QUANTITY: none,
        NO_DATE: no_date,
    }


def _count_rows(sheet: Sheet, keep: Flags, reasons: dict[str, Flags]) -> Counter[str]:
    """By row of the file, which may have become several, and by the first reason that it has."""
    counts, told = Counter[str](), np.zeros(sheet.rows.max() + 1, bool)
    told[sheet.rows[keep]] = True
    for reason, flags in reasons.items():
        before = told.sum()
        told[sheet.rows[flags]] = True
        counts[reason] = int(told.sum() - before)
    return counts


def _signed(table: pa.Table, returns: Flags, sheet: Sheet, wanted: Wanted) -> pa.Table:
    """With sales positive and returns negative."""
    negate = sheet.layout.recipe.negate
    if "quantity" not in table.column_names or not (negate or returns.any()):
        return table
    amounts = table["quantity"]
    # A system's list of movements may be set to show no signs at all.
    if negate and (wanted.source.negate or pc.any(pc.less(amounts, 0)).as_py()):
        amounts = pc.subtract(0.0, amounts)
    amounts = pc.if_else(returns, pc.subtract(0.0, pc.abs(amounts)), amounts)
    return table.set_column(table.column_names.index("quantity"), "quantity", amounts)


def _refuse_misread_dates(reading: Reading, file: str) -> None:
    assert reading.texts is not None
    texts = reading.texts.drop_null()
    unread = reading.texts.filter(pc.coalesce(*reading.values).is_null()).drop_null()
    months = [text for text in unread[:100].to_pylist() if names_a_month(text)]
    if len(months) > min(len(texts), 100) / 2:
        kind, problem = "monthly", f"{months[0]!r} looks like a month, but these are not months."
        remedy = "Write weeks as 2026-W05, and days with their year."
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
    raise Refused([Fault(kind, "fatal", problem, remedy, file=file, column=reading.column.name)])


def _as_lines(parts: list[pa.Array | None]) -> pa.Array | None:
    if not (given := [part for part in parts if part is not None]):
        return None
    lines = pc.binary_join_element_wise(*given, "\n", null_handling="replace")
    lines = pc.utf8_trim(lines, "\n")
    return pc.if_else(pc.equal(lines, ""), None, lines)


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
