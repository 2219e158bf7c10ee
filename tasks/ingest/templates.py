"""Tell the tables that `lotwise init` wrote from those that the user has filled."""

import hashlib
import json
from collections.abc import Collection
from pathlib import Path

import pyarrow as pa

from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.tables import TABLES

# The hash of each template that `init` filled with items, by its path in the workspace.
RECORD = "inputs/.templates.json"
_LONGEST_HEADER = 2_000


def is_template(path: Path, name: str) -> bool:
    """Whether the file has no more than the header that this release, or an earlier one, wrote."""
    if not path.is_file() or path.stat().st_size > _LONGEST_HEADER:
        return False
    columns = TABLES[name].columns
    headers = {",".join(c.name for c in columns if c.since <= last.since) for last in columns}
    return path.read_bytes().strip().decode("latin-1") in headers


def recorded(workspace: Path) -> dict[str, str]:
    try:
        return dict(json.loads((workspace / RECORD).read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def is_untouched(workspace: Path, file: str) -> bool:
    known, path = recorded(workspace).get(file), workspace / file
    return known is not None and path.is_file() and known == digest(path)


def series_of(table: pa.Table) -> pa.Table:
    """Each sku and location that a table names."""
    ids = table.select([name for name in ("sku", "location") if name in table.column_names])
    found = ids.unify_dictionaries().group_by(ids.column_names, use_threads=False).aggregate([])
    found = pa.table({name: found[name].cast(pa.string()) for name in found.column_names})
    return found.filter(found["sku"].is_valid())


def outdated_template(
    workspace: Path, files: Collection[str], table: pa.Table, sales: pa.Table | None
) -> Fault | None:
    """After the mapping is corrected by hand, a template still lists what the wrong one found."""
    if sales is None or not files or not all(is_untouched(workspace, file) for file in files):
        return None
    listed = series_of(table)
    for name in listed.column_names:
        own = set(listed[name].drop_null().to_pylist())
        sold = set(sales[name].to_pylist()) if name in sales.column_names else set()
        if len(own - sold) > len(own) / 2:
            problem = "It is not read: `init` wrote it for other ids than the sales now have."
            remedy = "Run `lotwise init .` in the workspace to renew it."
            return Fault("outdated_template", "warning", problem, remedy, file=next(iter(files)))
    return None
