"""Check the sales in batches, and keep them as compact arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lotwise.models.common.arrays import Floats, Ints
from lotwise.tasks.validate.columns import ColumnSuite
from lotwise.tasks.validate.expect import Checker
from lotwise.tasks.validate.selling_prices import check_prices
from lotwise.tasks.workspace.batches import one_ahead
from lotwise.tasks.workspace.coverage import Months
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.ingested import CODED, UNREADABLE, stored_file
from lotwise.tasks.workspace.inputs import schema_of
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import to_frame
from lotwise.tasks.workspace.tables import TABLES

_PAIR = [*SERIES, "unit"]
_WHERE = [*_PAIR, "file", "row"]
_FLAGS = ("promo", "in_stock", "price")


@dataclass(frozen=True)
class Sales:
    """The lines before the planning date that have an item and a date."""

    # Each sku, location and unit that the lines name, with the `file` and `row` that first does.
    pairs: pd.DataFrame
    pair: Ints
    day: Ints
    quantity: Floats
    # `promo`, `in_stock` and `price`, if the sales have them.
    flags: dict[str, Floats]
    # How many rows are not dated from the planning date on, usable or not.
    rows_before: int
    # The distinct days of the other rows, in order.
    later_days: Ints
    # Set once monthly totals have been split into weeks.
    months: Months | None = None


def read_sales(job: Job, checker: Checker) -> Sales:
    file = stored_file(job.folder, "sales")
    names = file.schema_arrow.names if file else []
    total = file.metadata.num_rows if file else 0
    # Pages of these that are never written to cost no memory.
    pair, day = np.empty(total, np.int32), np.empty(total, np.int32)
    numbers = {name: np.empty(total) for name in ("quantity", *(n for n in _FLAGS if n in names))}
    suite, pairs = ColumnSuite(TABLES["sales"], {}, checker), _Pairs()
    kept = before = 0
    later = np.empty(0, np.int32)
    for rows in one_ahead(_row_groups(file)) if total else ():
        known = pc.less(rows["date"], job.as_of).fill_null(True)
        if not pc.all(known).as_py():
            days = pc.unique(rows["date"].filter(pc.invert(known))).cast(pa.int32())
            rows, later = rows.filter(known), np.union1d(later, days)
        before += rows.num_rows
        if not rows.num_rows:
            continue
        frame = _frame(rows)
        broken = suite.check(frame)
        usable = (frame["sku"].notna() & frame["date"].notna()).to_numpy()
        span = slice(kept, kept := kept + int(usable.sum()))
        pair[span] = pairs.number(rows if usable.all() else rows.filter(usable))
        day[span] = np.asarray(rows["date"].cast(pa.int32()).fill_null(0))[usable]
        if "price" in frame:
            check_prices("sales", frame if usable.all() else frame[usable], pair[span], checker)
        for name, values in numbers.items():
            # A broken line still shows that its day was exported. Its item is left out.
            values[span] = np.where(broken, 0, frame[name])[usable]
    suite.finish()
    quantity = numbers.pop("quantity")[:kept]
    flags = {name: values[:kept] for name, values in numbers.items()}
    return Sales(pairs.frame(), pair[:kept], day[:kept], quantity, flags, before, later)


def _row_groups(file: pq.ParquetFile) -> Iterator[pa.Table]:
    names = [name for name in file.schema_arrow.names if name != "line_id"]
    for group in range(file.num_row_groups):
        yield file.read_row_group(group, names)


def _frame(rows: pa.Table) -> pd.DataFrame:
    frame = to_frame(rows)
    for name in ("location", UNREADABLE):
        if name not in frame:
            frame[name] = pd.Categorical.from_codes(np.full(len(frame), -1, np.int8), [""])
    return frame


class _Pairs:
    """Numbers each sku, location and unit as it is first seen."""

    def __init__(self) -> None:
        self._firsts = [schema_of("sales").empty_table().select(_WHERE)]
        self._keys = pa.array([], pa.string())

    def number(self, lines: pa.Table) -> Ints:
        key = np.zeros(len(lines), np.int64)
        for name in _PAIR:
            if name in lines.column_names:
                cells = lines[name].combine_chunks().dictionary_encode()
                key = key * (len(cells.dictionary) + 1) + np.asarray(cells.indices.fill_null(-1))
            else:
                lines = lines.append_column(name, pa.nulls(len(lines), CODED))
        codes, distinct = pd.factorize(key)
        first = np.empty(len(distinct), int)
        first[codes[::-1]] = np.arange(len(codes))[::-1]
        seen = lines.select(_WHERE).take(first).cast(self._firsts[0].schema)
        keys = pc.binary_join_element_wise(
            *seen.select(_PAIR).columns, "\0", null_handling="replace"
        )
        numbers = pc.index_in(keys, self._keys).fill_null(-1).to_numpy().copy()
        new = numbers < 0
        numbers[new] = len(self._keys) + np.arange(new.sum())
        self._keys = pa.concat_arrays([self._keys, keys.filter(new).combine_chunks()])
        self._firsts.append(seen.filter(new))
        return numbers[codes]

    def frame(self) -> pd.DataFrame:
        return to_frame(pa.concat_tables(self._firsts))
