"""Read a table's files into one typed table, and keep account of every row."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.ingest import limits
from lotwise.tasks.ingest.cells import as_text
from lotwise.tasks.ingest.conventions import Sheet
from lotwise.tasks.ingest.grid import Grid
from lotwise.tasks.ingest.header_checks import unused_columns
from lotwise.tasks.ingest.headers import Layout, Wanted
from lotwise.tasks.ingest.overlap import join_files
from lotwise.tasks.ingest.rows import (
    NO_DATE,
    NO_ITEM,
    NO_QUANTITY,
    REPEATS,
    dated_counts,
    padded_ids,
    to_sheet,
    to_table,
)
from lotwise.tasks.ingest.shaping import BLANK, TOTALS, shape
from lotwise.tasks.ingest.sources import Files, format_of
from lotwise.tasks.ingest.texts import Texts
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.tables import Kind

# A folder of weekly exports would say the same of each file.
_SAID_ONCE = ("unused_column", "known_system", "encoding", "totals_row", "padded_id")


@dataclass
class Account:
    """What reading one table has shown."""

    faults: list[Fault] = field(default_factory=list)
    layouts: dict[str, Layout] = field(default_factory=dict)
    # The rows below the headers, and those of them that were left out, by reason.
    rows: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    # By sku, where they were asked for.
    descriptions: dict[str, str] = field(default_factory=dict)

    @contextmanager
    def noting(self) -> Iterator[None]:
        """A refusal inside the block becomes a fault."""
        try:
            yield
        except Refused as refused:
            self.faults += refused.faults


def read_files(files: Files, wanted: Wanted, account: Account) -> pa.Table | None:
    """The files as one table, or None after a fatal fault."""
    limits.at_most(limits.FILES_A_TABLE, len(files), "files", wanted.table.name)
    sheets = []
    for file, path in sorted(files.items()):
        with account.noting(), format_of(path, file) as kind:
            sheets.append(_sheet(kind.read(path, file, wanted), wanted, account))
        rows = sum(len(sheet.rows) for sheet in sheets)
        limits.at_most(limits.TABLE_ROWS, rows, "rows", wanted.table.name)
    table = _joined(sheets, wanted, account)
    account.faults = _once_each(account.faults)
    return table if len(sheets) == len(files) else None


def read_grid(grid: Grid, wanted: Wanted, account: Account) -> pa.Table | None:
    return _joined([_sheet(grid, wanted, account)], wanted, account)


def left_out_note(account: Account) -> list[Fault]:
    """Empty rows are no news, and totals have their own note."""
    told = {why: n for why, n in account.left_out.most_common() if n and why not in (BLANK, TOTALS)}
    if not told.keys() - {REPEATS} or not account.layouts:
        return []
    problem = f"Rows left out: {'; '.join(f'{why} ({n:,})' for why, n in told.items())}."
    file = next(iter(account.layouts))
    if told.keys() & {NO_ITEM, NO_QUANTITY, NO_DATE}:
        remedy = (
            "If those with an empty cell were sales of goods, fill it in or map another column."
        )
        return [Fault("rows_left_out", "warning", problem, remedy, file=file)]
    return [Fault("rows_left_out", "info", problem, file=file)]


def _sheet(grid: Grid, wanted: Wanted, account: Account) -> Sheet:
    shaped = shape(grid, wanted)
    varying = [at for at in grid.layout.watched if _varies(grid.cells[at])]
    account.faults += grid.notes + unused_columns(grid.layout, varying, wanted, grid.file)
    account.faults += padded_ids(grid, shaped, wanted)
    sheet = to_sheet(grid, shaped, wanted)
    account.faults += dated_counts(sheet, wanted)
    account.layouts[grid.file] = grid.layout
    account.rows += len(grid.rows)
    account.left_out += shaped.left_out
    if "description" in shaped.cells and wanted.describe:
        skus, names = sheet.readings["sku"].typed(0), shaped.cells["description"][0]
        firsts = np.unique(skus.indices.fill_null(-1), return_index=True)[1]
        pairs = zip(skus.take(firsts).to_pylist(), names.take(firsts).to_pylist(), strict=True)
        account.descriptions |= {sku: name for sku, name in pairs if name and name not in str(sku)}
    return sheet


def _varies(cells: pa.Array) -> bool:
    texts = Texts.of(as_text(cells, Kind.TEXT)).in_use()
    return len(pc.unique(pc.utf8_lower(texts.words))) + (not texts.filled.all()) > 1


def _joined(sheets: list[Sheet], wanted: Wanted, account: Account) -> pa.Table | None:
    tables = {}
    for sheet in sheets:
        with account.noting():
            tables[sheet.file], notes = to_table(sheet, sheets, wanted, account.left_out)
            account.faults += notes
    if not sheets or len(tables) < len(sheets):
        return None
    with account.noting():
        table, notes = join_files(tables, wanted)
        account.faults += notes
        if table.num_rows < sum(map(len, tables.values())):
            account.left_out[REPEATS] += sum(map(file_rows, tables.values())) - file_rows(table)
        return table
    return None


def file_rows(table: pa.Table) -> int:
    """How many rows of its files a table has. A row with a column for each week is one."""
    return table.unify_dictionaries().group_by(["file", "row"]).aggregate([]).num_rows


def _once_each(faults: Iterable[Fault]) -> list[Fault]:
    firsts: dict[object, Fault] = {}
    for fault in faults:
        firsts.setdefault((fault.kind, fault.problem) if fault.kind in _SAID_ONCE else fault, fault)
    return list(firsts.values())
