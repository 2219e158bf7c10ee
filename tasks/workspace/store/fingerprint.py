"""A hash of what the inputs say, whatever their row order, file names and dialect."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lotwise.tasks.workspace.history import planning_date
from lotwise.tasks.workspace.ingested import PLACEHOLDER
from lotwise.tasks.workspace.tables import TABLES


def fingerprint(folder: Path) -> str:
    """Of a validated run's inputs. Sales from the planning date on are no part of it."""
    digest, as_of = hashlib.sha256(), planning_date(folder)
    for name, table in TABLES.items():
        content = _stored_hash(folder, name, as_of)
        # A run that was stored before a table existed is still a repeat without it.
        if content or table.since == 1:
            digest.update(f"{name}:{content};".encode())
    return digest.hexdigest()


def _stored_hash(folder: Path, name: str, as_of: date) -> int:
    path = folder / "inputs" / f"{name}.parquet"
    if not path.exists():
        return 0
    ids = [column for column in ("sku", "location") if column in pq.read_schema(path).names]

    def of_group(group: int) -> int:
        with pq.ParquetFile(path, read_dictionary=ids) as file:
            rows = file.read_row_group(group)
        if name == "sales":
            rows = rows.filter(pc.fill_null(pc.less(rows["date"], as_of), True))
        return content_hash(rows)

    with ThreadPoolExecutor(2) as threads:
        return sum(threads.map(of_group, range(pq.read_metadata(path).num_row_groups))) % 2**64


def content_hash(table: pa.Table) -> int:
    """The sum of the rows' hashes. An empty column counts the same as one that is absent."""
    rows = np.zeros(table.num_rows, np.uint64)
    for name in sorted(set(table.column_names) - {"file", "row", PLACEHOLDER}):
        column = table[name].combine_chunks()
        if column.null_count < len(column):
            salt = np.frombuffer(hashlib.sha256(name.encode()).digest(), np.uint64)[0]
            rows += pd.util.hash_array(_cell_hashes(column) ^ salt) * np.asarray(column.is_valid())
    return int(pd.util.hash_array(rows).sum())


def _cell_hashes(column: pa.Array) -> np.ndarray:
    if pa.types.is_floating(column.type):
        # Adding 0 turns -0 into 0.
        return pd.util.hash_array(np.asarray(column.fill_null(0)) + 0.0)
    if pa.types.is_date(column.type):
        return pd.util.hash_array(np.asarray(column.cast(pa.int32()).fill_null(0), np.int64))
    coded = column.dictionary_encode()
    words = pd.util.hash_array(np.asarray(coded.dictionary.fill_null("")), categorize=False)
    return words[np.asarray(coded.indices.fill_null(0))]
