"""Large tables in batches, on two cores. Arrow and NumPy release the interpreter as they work."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

Batch = TypeVar("Batch")


def one_ahead(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same batches in the same order, each made while the caller works on the one before."""
    remaining = iter(batches)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(list, islice(remaining, 1))
        while made := coming.result():
            coming = thread.submit(list, islice(remaining, 1))
            yield made.pop()


def matching_rows(
    path: Path, where: pc.Expression | None, columns: Sequence[str] | None = None
) -> list[pa.Table]:
    """Of each row group. Arrow's own read runs far ahead of its filter, and fills the memory."""
    (whole,) = ds.dataset(path).get_fragments()

    def read(group: ds.RowGroupInfo) -> pa.Table:
        with pq.ParquetFile(path, metadata=whole.metadata) as file:
            table = file.read_row_group(group.id, columns)
        return table if where is None else table.filter(where)

    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(read, (whole if where is None else whole.subset(where)).row_groups))
