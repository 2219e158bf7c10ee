"""Check the sales in batches, and keep them as compact arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.arrays import Floats, Ints
from lotwise.tasks.history import SERIES
from lotwise.tasks.ingest.stored import UNREADABLE, stored_file
from lotwise.tasks.job import Job
from lotwise.tasks.outputs import to_frame
from lotwise.tasks.tables import TABLES
from lotwise.tasks.validate.columns import ColumnSuite
from lotwise.tasks.validate.expect import Checker

_FLAGS = ("promo", "in_stock")


@dataclass(frozen=True)
class Sales:
    """The lines before the planning date that have an item and a date."""

    # Each sku and location that the lines name, with the `file` and `row` that first does.
    pairs: pd.DataFrame
    pair: Ints
    day: Ints
    quantity: Floats
    # `promo` and `in_stock`, if the sales have them.
    flags: dict[str, Floats]
    # Rows that were read, usable or not: before the planning date, and from it on.
    rows_before: int
    rows_after: int


def read_sales(job: Job, checker: Checker) -> Sales:
    file = stored_file(job.folder, "sales")
    names = file.schema_arrow.names if file else []
    total = file.metadata.num_rows if file else 0
    # Pages of these that are never written to cost no memory.
    pair, day = np.empty(total, np.int32), np.empty(total, np.int32)
    numbers = {name: np.empty(total) for name in ("quantity", *(n for n in _FLAGS if n in names))}
    suite, pairs = ColumnSuite(TABLES["sales"], {}, checker), _Pairs()
    kept = before = 0
    for group in range(file.num_row_groups if file and total else 0):
        assert file is not None
        rows = file.read_row_group(group, [n for n in names if n not in ("line_id", "price")])
        rows = rows.filter(pc.less(rows["date"], job.as_of).fill_null(True))
        before += rows.num_rows
        if not rows.num_rows:
            continue
        frame = _frame(rows)
        broken = suite.check(frame)
        usable = (frame["sku"].notna() & frame["date"].notna()).to_numpy()
        span = slice(kept, kept := kept + int(usable.sum()))
        pair[span] = pairs.number(frame[usable])
        day[span] = np.asarray(rows["date"].cast(pa.int32()).fill_null(0))[usable]
        for name, values in numbers.items():
            # A broken line still shows that its day was exported. Its item is left out.
            values[span] = np.where(broken, 0, frame[name])[usable]
    suite.finish()
    quantity = numbers.pop("quantity")[:kept]
    flags = {name: values[:kept] for name, values in numbers.items()}
    return Sales(pairs.frame(), pair[:kept], day[:kept], quantity, flags, before, total - before)


def _frame(rows: pa.Table) -> pd.DataFrame:
    frame = to_frame(rows)
    for name in ("location", UNREADABLE):
        if name not in frame:
            frame[name] = pd.Categorical.from_codes(np.full(len(frame), -1, np.int8), [""])
    return frame


class _Pairs:
    """Numbers each sku and location as it is first seen. No location is the empty text."""

    def __init__(self) -> None:
        self._known = pd.DataFrame(columns=[*SERIES, "file", "row"]).astype("str")
        self._keys = pa.array([], pa.large_string())

    def number(self, lines: pd.DataFrame) -> Ints:
        sku, site = (lines[name].cat.codes.to_numpy(np.int64) for name in SERIES)
        codes, distinct = pd.factorize((sku << 32) + site + 1)
        first = np.empty(len(distinct), int)
        first[codes[::-1]] = np.arange(len(codes))[::-1]
        seen = lines[[*SERIES, "file", "row"]].iloc[first]
        seen = seen.astype(dict.fromkeys([*SERIES, "file"], "str"))
        keys = pa.chunked_array(seen["sku"] + "\0" + seen["location"].fillna("")).combine_chunks()
        new = ~np.asarray(pc.is_in(keys, self._keys))
        self._keys = pa.concat_arrays([self._keys, keys.filter(new)])
        self._known = pd.concat([self._known, seen[new]]) if len(self._known) else seen[new]
        return np.asarray(pc.index_in(keys, self._keys))[codes]

    def frame(self) -> pd.DataFrame:
        return self._known.reset_index(drop=True)
