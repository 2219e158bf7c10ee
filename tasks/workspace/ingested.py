"""A run's `inputs/`: each table as it was read, and what the reader had to say.

A table has the columns that its source had, then `file` and `row`. A cell that could not be read is
empty, and its text is in `unreadable`, on a line of the form `column: text`.
"""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.inputs import schema_of

UNREADABLE = "unreadable"
# Likewise for a required cell that says `n/a` or the like.
PLACEHOLDER = "placeholder"
# In place of a column's name, for a row with more cells than the header.
OVERLONG = "(row)"
_ROWS_A_GROUP = 1_000_000
# Text whose values repeat, held as a dictionary.
CODED = pa.dictionary(pa.int32(), pa.string())
# Columns with few distinct values in many rows.
_CODED_COLUMNS = ("sku", "location", "unit", "file")


def store_table(folder: Path, name: str, table: pa.Table) -> None:
    # Without Arrow's own schema, other readers see plain text where this process had codes.
    path = folder / "inputs" / f"{name}.parquet"
    with pq.ParquetWriter(
        path,
        table.schema,
        compression="zstd",
        store_schema=False,
        use_dictionary=[
            column for column in table.column_names if column not in ("row", "line_id")
        ],
        dictionary_pagesize_limit=1 << 26,
        column_encoding={"row": "DELTA_BINARY_PACKED"},
        write_statistics=["date"],
    ) as writer:
        writer.write_table(table, _ROWS_A_GROUP)


def stored_file(folder: Path, name: str) -> pq.ParquetFile | None:
    """For reading a large table in batches, with its ids dictionary-encoded."""
    path = folder / "inputs" / f"{name}.parquet"
    if not path.exists():
        return None
    return pq.ParquetFile(
        path, read_dictionary=set(_CODED_COLUMNS) & set(pq.read_schema(path).names)
    )


def stored_table(folder: Path, name: str) -> pa.Table:
    """With every declared column. A table that was not given has no rows."""
    path = folder / "inputs" / f"{name}.parquet"
    empty = schema_of(name).append(pa.field(UNREADABLE, pa.string())).empty_table()
    if not path.exists():
        return empty
    return pa.concat_tables([empty, pq.read_table(path)], promote_options="permissive")


def store_faults(folder: Path, faults: Iterable[Fault]) -> None:
    rows = pa.Table.from_pylist([asdict(fault) for fault in faults])
    pq.write_table(rows, folder / "inputs" / "faults.parquet")


def stored_faults(folder: Path) -> list[Fault]:
    return [Fault(**row) for row in pq.read_table(folder / "inputs" / "faults.parquet").to_pylist()]
