"""The first stage: the user's sources become typed Parquet tables in the run's `inputs/`."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from lotwise.tasks.ingest import limits
from lotwise.tasks.ingest.conventions import Sheet
from lotwise.tasks.ingest.grid import Grid
from lotwise.tasks.ingest.headers import Wanted, unused_columns
from lotwise.tasks.ingest.overlap import join_files
from lotwise.tasks.ingest.remote import read_query
from lotwise.tasks.ingest.rows import dated_counts, padded_ids, to_sheet, to_table
from lotwise.tasks.ingest.sources import Files, format_of, found_files, is_template, stated_files
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.ingested import store_faults, store_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import TABLES

# A folder of weekly exports would say the same of each file.
_SAID_ONCE = ("unused_column", "encoding", "totals_row", "padded_id")


def ingest(job: Job) -> None:
    """Faults are stored with the tables, so that validation can tell them all together."""
    shutil.rmtree(job.folder / "inputs", ignore_errors=True)
    (job.folder / "inputs").mkdir(parents=True)
    found, faults = found_files(job.workspace, job.settings.inputs)
    with TemporaryDirectory(prefix="lotwise-") as downloads:
        for name in TABLES:
            wanted = wanted_table(name, job.settings)
            with _noting(faults):
                table = _read(job.workspace, wanted, found[name], Path(downloads), faults)
                if table is not None:
                    store_table(job.folder, name, table)
                    del table
    store_faults(job.folder, faults)
    pa.default_memory_pool().release_unused()


def wanted_table(name: str, settings: Settings) -> Wanted:
    # Where the user named no zone, midnight in Berlin must not become the day before in UTC.
    zone = settings.timezone if "timezone" in settings.model_fields_set else None
    return Wanted(TABLES[name], settings.inputs.of(name), settings.defaults, zone)


@contextmanager
def _noting(faults: list[Fault]) -> Iterator[None]:
    try:
        yield
    except Refused as refused:
        faults += refused.faults


def _read(
    workspace: Path, wanted: Wanted, found: list[Files], downloads: Path, faults: list[Fault]
) -> pa.Table | None:
    """One table, or None if it is absent or if `faults` has been told why it cannot be read."""
    name = wanted.table.name
    if wanted.source.query:
        return _joined([_sheet(read_query(workspace, wanted), wanted, faults)], wanted, faults)
    if wanted.source.source:
        found = [stated_files(workspace, wanted, downloads)]
    if not found and wanted.table.required:
        needed = ", ".join(column.name for column in wanted.table.columns if column.required)
        remedy = f"Add inputs/{name}.csv with {needed}, or set `source` under {wanted.section}."
        raise refusal("missing_table", f"There is no `{name}` table.", remedy)
    # A template gives way to the real file beside it, whose mapping would not fit it.
    real = [files for files in found if not all(is_template(p, name) for p in files.values())]
    found = real or found
    tables = [read_files(files, wanted, faults) for files in found]
    if not tables or any(table is None for table in tables):
        return None
    filled = [at for at, table in enumerate(tables) if table] or [0]
    if len(filled) > 1:
        first, second = (next(iter(found[at])) for at in filled[:2])
        problem = f"Both {first} and {second} hold `{name}`."
        remedy = f"Remove one, or put them together in the folder inputs/{name}/."
        raise refusal("two_sources", problem, remedy)
    return tables[filled[0]]


def read_files(files: Files, wanted: Wanted, faults: list[Fault]) -> pa.Table | None:
    """The files as one table, or None after a fatal fault. Findings are added to `faults`."""
    limits.at_most(limits.FILES_A_TABLE, len(files), "files", wanted.table.name)
    sheets, notes = [], list[Fault]()
    for file, path in sorted(files.items()):
        with _noting(notes), format_of(path, file) as kind:
            sheets.append(_sheet(kind.read(path, file, wanted), wanted, notes))
        rows = sum(len(sheet.rows) for sheet in sheets)
        limits.at_most(limits.TABLE_ROWS, rows, "rows", wanted.table.name)
    table = _joined(sheets, wanted, notes)
    faults += _once_each(notes)
    return table if len(sheets) == len(files) else None


def _sheet(grid: Grid, wanted: Wanted, faults: list[Fault]) -> Sheet:
    faults += grid.notes + unused_columns(grid.layout, wanted, grid.file) + padded_ids(grid, wanted)
    sheet = to_sheet(grid, wanted)
    faults += dated_counts(grid, sheet, wanted)
    return sheet


def _joined(sheets: list[Sheet], wanted: Wanted, faults: list[Fault]) -> pa.Table | None:
    tables = {}
    for sheet in sheets:
        with _noting(faults):
            tables[sheet.file], notes = to_table(sheet, sheets, wanted)
            faults += notes
    if not sheets or len(tables) < len(sheets):
        return None
    with _noting(faults):
        table, notes = join_files(tables, wanted)
        faults += notes
        return table
    return None


def _once_each(faults: Iterable[Fault]) -> list[Fault]:
    firsts: dict[object, Fault] = {}
    for fault in faults:
        firsts.setdefault((fault.kind, fault.problem) if fault.kind in _SAID_ONCE else fault, fault)
    return list(firsts.values())
