"""Parquet files."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.tasks.ingest import limits
from lotwise.tasks.ingest.grid import SAMPLE_ROWS, Grid, cell_text
from lotwise.tasks.ingest.header_checks import find_layout
from lotwise.tasks.ingest.headers import Wanted
from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.ingested import CODED


def read_parquet(path: Path, file: str, wanted: Wanted) -> Grid:
    schema = pq.read_schema(path)
    header = schema.names
    layout = find_layout([header], wanted, file)
    flat = [at for at in layout.watched if not pa.types.is_nested(schema.types[at])]
    layout = replace(layout, watched=flat)
    if nested := [header[at] for at in layout.used if pa.types.is_nested(schema.types[at])]:
        problem = f"The column {nested[0]!r} holds lists or records."
        raise refusal("unreadable_file", problem, "Export one value a cell.", file)
    coded = [header[at] for at in layout.used if at != layout.positions.get("line_id")]
    with pq.ParquetFile(path, read_dictionary=coded) as source:
        count = source.metadata.num_rows
        limits.at_most(limits.TABLE_ROWS, count, "rows", file)
        cells = {at: _column(source.read([header[at]]).column(0)) for at in layout.used}
    rows = np.arange(1, count + 1, dtype=np.int32)
    return Grid(file, layout, cells, rows, points_are_decimal=True)


def top_of_parquet(path: Path, file: str, wanted: Wanted) -> list[list[str]]:
    with pq.ParquetFile(path) as source:
        batches = islice(source.iter_batches(SAMPLE_ROWS), 1)
        first = [row for batch in batches for row in batch.to_pylist()]
        return [source.schema_arrow.names, *([cell_text(v) for v in row.values()] for row in first)]


def _column(chunks: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_dictionary(chunks.type) and "string" in str(chunks.type.value_type):
        return chunks.cast(CODED).combine_chunks()
    if pa.types.is_dictionary(chunks.type):
        chunks = chunks.cast(chunks.type.value_type)
    return chunks.combine_chunks()
