"""A table or column that an earlier release ignored must not change a workspace unnoticed."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.tasks.ingest.files import Account
from lotwise.tasks.ingest.headers import Wanted, is_new
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.store.runs import previous_run

# What shows that a file is not the table whose name it bears.
_OTHER_CONTENT = ("missing_column", "missing_table", "unreadable_file", "empty_file")


def is_no_new_table(wanted: Wanted, account: Account, taken: set[str], faults: list[Fault]) -> bool:
    """Whether files only share a new table's name. `taken` are those of the other tables."""
    source = wanted.source
    if wanted.table.since == 1 or source.source or source.sheet or source.columns:
        return False
    if not taken.isdisjoint([*account.layouts, *(fault.file for fault in account.faults)]):
        return True
    fatal = [fault for fault in account.faults if fault.severity == "fatal"]
    if account.layouts or not fatal or any(fault.kind not in _OTHER_CONTENT for fault in fatal):
        return False
    problem = f"It is not read as `{wanted.table.name}`. {fatal[0].problem}"
    faults.append(replace(fatal[0], kind="unused_file", severity="warning", problem=problem))
    return True


def newly_read(job: Job, table: pa.Table, account: Account, wanted: Wanted) -> list[Fault]:
    """Told until a run has been stored that read the column."""
    found = {
        name: (file, layout.title(at))
        for file, layout in account.layouts.items()
        for name, at in layout.positions.items()
        if is_new(wanted.table, name) and name not in layout.recipe.columns
        if name in table.column_names and table[name].null_count < table.num_rows
    }
    previous = previous_run(job.workspace, job.as_of) if found else None
    known = []
    if previous:
        try:
            known = pq.read_schema(previous / "inputs" / f"{wanted.table.name}.parquet").names
        except (OSError, pa.ArrowException):
            previous = None
    # Without an earlier run there is no other reading to be warned of.
    severity: Severity = "warning" if previous else "info"
    return [
        Fault(
            "newly_read",
            severity,
            f"The column {title!r} is now read as `{name}`.",
            f'To leave it unread, set {name} = "" under [inputs.{wanted.table.name}.columns].',
            file=file,
            column=name,
        )
        for name, (file, title) in found.items()
        if name not in known
    ]
