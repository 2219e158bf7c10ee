"""What the reader of every format hands on: the cells of the wanted columns, not yet understood."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Ints
from lotwise.tasks.ingest import limits
from lotwise.tasks.ingest.headers import Layout, Wanted
from lotwise.tasks.ingest.numbers import STORED
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.ingested import CODED
from lotwise.tasks.workspace.tables import NUMERIC, Kind

_CELLS_A_BATCH = 500_000
# How many of a file's first rows `init` looks at to tell its columns.
SAMPLE_ROWS = 20_000


@dataclass(frozen=True)
class Grid:
    file: str
    layout: Layout
    # By position in the header. Text is dictionary-encoded, so that each value is parsed once.
    cells: dict[int, pa.Array]
    # Each row's number in the user's editor.
    rows: Ints
    # The numbers of the rows that have more cells than the header.
    overlong: Sequence[int] = ()
    # Whether the format is one in which `1.234` is a decimal, unless the file shows otherwise.
    points_are_decimal: bool = False
    notes: list[Fault] = field(default_factory=list)


def cell_text(value: object, kind: Kind = Kind.TEXT) -> str:
    """A spreadsheet's or a database's value, as text that can be read in only one way."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, float | Decimal):
        return str(value)
    if kind in NUMERIC:
        return f"{Decimal(str(value)):f}{STORED}"
    if isinstance(value, float) and abs(value) >= 1e15:
        # A float this large has lost its last digits, and is shown as a spreadsheet would.
        return f"{value:.5E}"
    return f"{Decimal(str(value)):f}".removesuffix(".0")


def kinds_of(layout: Layout, wanted: Wanted) -> dict[int, Kind]:
    """What each place that is used holds."""
    kinds = dict.fromkeys(layout.used, Kind.TEXT) | dict.fromkeys(layout.wide, Kind.NUMBER)
    for column in wanted.table.columns:
        places = [at for parts in layout.origins.get(column.name, []) for at in parts if at >= 0]
        kinds |= dict.fromkeys(places, column.kind)
    return kinds | {at: kinds[first] for first, later in layout.series.items() for at in later}


def from_records(
    file: str, layout: Layout, wanted: Wanted, records: Iterable[tuple[int, Sequence[object]]]
) -> tuple[dict[int, pa.Array], Ints]:
    """The cells and the row numbers of numbered rows, taken in batches."""
    kinds = kinds_of(layout, wanted)
    chunks: dict[int, list[pa.Array]] = {at: [] for at in kinds}
    rows, count, remaining = [np.empty(0, np.int32)], 0, iter(records)
    while batch := list(islice(remaining, max(_CELLS_A_BATCH // len(layout.header), 1))):
        count += len(batch)
        limits.at_most(limits.TABLE_ROWS, count, "rows", file)
        rows.append(np.array([number for number, _ in batch], np.int32))
        for at, kind in kinds.items():
            texts = [cell_text(cells[at], kind) if at < len(cells) else "" for _, cells in batch]
            chunks[at].append(pa.array(texts, pa.string()).dictionary_encode())
    return {at: joined(parts) for at, parts in chunks.items()}, np.concatenate(rows)


def joined(chunks: Sequence[pa.Array], stored: pa.DataType = CODED) -> pa.Array:
    """Chunks as one array. Where they share few values, their dictionaries go end to end."""
    whole = pa.chunked_array(chunks, stored)
    sizes = [len(chunk.dictionary) for chunk in chunks] if stored == CODED else []
    if sum(sizes) <= len(whole) / 2:
        return whole.combine_chunks()
    starts = np.cumsum([0, *sizes[:-1]], dtype=np.int32)
    indices = [pc.add(chunk.indices, start) for chunk, start in zip(chunks, starts, strict=True)]
    words = pa.concat_arrays([chunk.dictionary for chunk in chunks])
    return pa.DictionaryArray.from_arrays(pa.concat_arrays(indices), words)


def coded(indices: Ints, words: Sequence[str]) -> pa.Array:
    return pa.DictionaryArray.from_arrays(
        pa.array(indices, pa.int32()), pa.array(words, pa.string())
    )
