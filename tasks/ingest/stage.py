"""The first stage: the user's sources become typed Parquet tables in the run's `inputs/`."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from lotwise.tasks.ingest.absurd import absurdities
from lotwise.tasks.ingest.currencies import with_currencies
from lotwise.tasks.ingest.files import Account, left_out_note, read_files, read_grid
from lotwise.tasks.ingest.headers import Wanted
from lotwise.tasks.ingest.new_names import is_no_new_table, newly_read
from lotwise.tasks.ingest.remote import read_query
from lotwise.tasks.ingest.sources import Files, found_files, stated_files
from lotwise.tasks.ingest.templates import is_template, outdated_template, recorded, series_of
from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.ingested import store_faults, store_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import TABLES


def ingest(job: Job) -> None:
    """Faults are stored with the tables, so that validation can tell them all together."""
    shutil.rmtree(job.folder / "inputs", ignore_errors=True)
    (job.folder / "inputs").mkdir(parents=True)
    found, faults = found_files(job.workspace, job.settings.inputs)
    priced: dict[str, pa.Table] = {}
    taken: set[str] = set()
    sold = None
    with TemporaryDirectory(prefix="lotwise-") as downloads:
        for name in TABLES:
            wanted, account, table = wanted_table(name, job.settings), Account(), None
            with account.noting():
                table = _read(job.workspace, wanted, found[name], Path(downloads), account)
            if is_no_new_table(wanted, account, taken, faults):
                continue
            taken |= account.layouts.keys()
            faults += account.faults + left_out_note(account)
            if table is None:
                continue
            if name == "sales":
                faults += absurdities(table, account, wanted)
                sold = series_of(table) if recorded(job.workspace) else None
            elif outdated := outdated_template(job.workspace, account.layouts, table, sold):
                table, faults = table[:0], [*faults, outdated]
            faults += newly_read(job, table, account, wanted)
            if "currency" in wanted.table.names:
                priced[name] = table
            else:
                store_table(job.folder, name, table)
    for name, table in with_currencies(priced, job.settings.currency, faults).items():
        store_table(job.folder, name, table)
    store_faults(job.folder, faults)
    pa.default_memory_pool().release_unused()


def wanted_table(name: str, settings: Settings) -> Wanted:
    # Where the user named no zone, midnight in Berlin must not become the day before in UTC.
    zone = settings.timezone if "timezone" in settings.model_fields_set else None
    return Wanted(TABLES[name], settings.inputs.of(name), settings.defaults, zone)


def _read(
    workspace: Path, wanted: Wanted, found: list[Files], downloads: Path, account: Account
) -> pa.Table | None:
    """One table, or None if it is absent or if the account says why it cannot be read."""
    name = wanted.table.name
    if wanted.source.query:
        return read_grid(read_query(workspace, wanted), wanted, account)
    if wanted.source.source:
        found = [stated_files(workspace, wanted, downloads)]
    if not found and wanted.table.required:
        needed = ", ".join(column.name for column in wanted.table.columns if column.required)
        remedy = f"Add inputs/{name}.csv with {needed}, or set `source` under {wanted.section}."
        raise refusal("missing_table", f"There is no `{name}` table.", remedy)
    # A template gives way to the real file beside it, whose mapping would not fit it.
    real = [files for files in found if not all(is_template(p, name) for p in files.values())]
    found = real or found
    tables = [read_files(files, wanted, account) for files in found]
    if not tables or any(table is None for table in tables):
        return None
    filled = [at for at, table in enumerate(tables) if table] or [0]
    if len(filled) > 1:
        first, second = (next(iter(found[at])) for at in filled[:2])
        problem = f"Both {first} and {second} hold `{name}`."
        remedy = f"Remove one, or put them together in the folder inputs/{name}/."
        raise refusal("two_sources", problem, remedy)
    return tables[filled[0]]
