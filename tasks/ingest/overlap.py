"""Join a table's files so that no export is counted twice."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Flags, Ints
from lotwise.tasks.ingest.headers import Wanted
from lotwise.tasks.ingest.sources import name_order
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.store.fingerprint import content_hash

# In these tables rows add up, so two files that share one of these are two copies of one list.
_COUNTS = {"stock": ["sku", "location"], "open_orders": ["sku", "location", "order_id"]}
# A till may number its lines afresh in each shop and on each day.
_LINE_KEY = ["line_id", "sku", "location", "date"]
_MOST_SHOWN = 10
_MANY_ROWS = 10


@dataclass(frozen=True)
class _Export:
    file: str
    table: pa.Table
    # The first and last date at each location, and whether all its lines there have ids.
    spans: dict[str | None, tuple[date, date, bool]]

    @cached_property
    def skus(self) -> set[str]:
        return set(pc.unique(self.table["sku"]).drop_null().to_pylist())


def join_files(tables: dict[str, pa.Table], wanted: Wanted) -> tuple[pa.Table, list[Fault]]:
    filled = {file: table for file, table in tables.items() if table.num_rows}
    if len(filled) < 2:
        [table] = filled.values() or [next(iter(tables.values()))]
        return _without_repeated_lines(table, [])
    exports, notes = _distinct(filled)
    parts = [export.table for export in exports]
    if wanted.table.name == "sales":
        parts = _sales_apart(exports, wanted, notes)
    elif wanted.source.overlap != "add":
        parts = _lists_apart(exports, wanted)
    return _without_repeated_lines(pa.concat_tables(parts, promote_options="default"), notes)


def _distinct(tables: dict[str, pa.Table]) -> tuple[list[_Export], list[Fault]]:
    """The files from oldest to newest, without those that repeat another row for row."""
    seen: dict[int, str] = {}
    exports, notes = [], []
    for file in sorted(tables, key=name_order):
        if (first := seen.setdefault(content_hash(tables[file]), file)) == file:
            exports.append(_Export(file, tables[file], _spans(tables[file])))
        else:
            problem = f"It has the same rows as {first}, and is not counted."
            notes.append(Fault("identical_file", "warning", problem, "Remove it.", file=file))
    exports.sort(key=lambda e: max((span[1] for span in e.spans.values()), default=date.min))
    return exports, notes


def _column(table: pa.Table, name: str) -> pa.ChunkedArray | pa.Array:
    return table[name] if name in table.column_names else pa.nulls(table.num_rows, pa.string())


def _spans(table: pa.Table) -> dict[str | None, tuple[date, date, bool]]:
    if "date" not in table.column_names:
        return {}
    has_id = _column(table, "line_id").is_valid()
    rows = pa.table({"site": _column(table, "location"), "date": table["date"], "id": has_id})
    spans = rows.filter(table["date"].is_valid()).group_by("site", use_threads=False)
    found = spans.aggregate([("date", "min"), ("date", "max"), ("id", "all")]).to_pylist()
    return {row["site"]: (row["date_min"], row["date_max"], row["id_all"]) for row in found}


def _sales_apart(exports: Sequence[_Export], wanted: Wanted, notes: list[Fault]) -> list[pa.Table]:
    parts = {export.file: export.table for export in exports}
    faults = []
    for older, newer in combinations(exports, 2) if wanted.source.overlap != "add" else ():
        for site, first, last in _shared_days(older, newer):
            other_items = older.skus.isdisjoint(newer.skus)
            if wanted.source.overlap is None:
                what = f"sales from {first} to {last}" + ("" if site is None else f" at {site}")
                what += ", though no item in common" * other_items
                faults.append(_overlap(older, newer, what, wanted))
                break
            if other_items:
                break
            table = parts[older.file]
            replaced = _within(table, site, first, last)
            parts[older.file] = table.filter(~replaced)
            lost, kept = replaced.sum(), _within(newer.table, site, first, last).sum()
            # One back-dated line would stretch the newer file over weeks that it does not hold.
            if lost >= _MANY_ROWS and lost > 2 * kept:
                problem = (
                    f"{lost:,} rows of {older.file} from {first} to {last} give way to only "
                    f"{kept:,} of this file."
                )
                remedy = "Check that it holds all the sales of those days."
                notes.append(Fault("overlap", "warning", problem, remedy, file=newer.file))
    if faults:
        raise Refused(faults[:_MOST_SHOWN])
    return list(parts.values())


def _within(table: pa.Table, site: str | None, first: date, last: date) -> Flags:
    within = pc.and_(pc.greater_equal(table["date"], first), pc.less_equal(table["date"], last))
    if site is not None and "location" in table.column_names:
        within = pc.and_(within, pc.equal(table["location"], site))
    return np.asarray(within.fill_null(False))


def _shared_days(older: _Export, newer: _Export) -> list[tuple[str | None, date, date]]:
    """Where both files have sales that ids do not tell apart. No location may mean any."""
    shared = []
    for site, (start, end, has_ids) in newer.spans.items():
        rivals = list(older.spans) if site is None else {site, None} & older.spans.keys()
        for first, last, had_ids in (older.spans[rival] for rival in rivals):
            if max(start, first) <= min(end, last) and not (has_ids and had_ids):
                shared.append((site, max(start, first), min(end, last)))
    return shared


def _lists_apart(exports: Sequence[_Export], wanted: Wanted) -> list[pa.Table]:
    name = wanted.table.name
    key = _COUNTS.get(name) or list(wanted.table.key)
    if not key or (name not in _COUNTS and wanted.source.overlap is None):
        return [export.table for export in exports]
    keys = [_keys(export.table, key) for export in exports]
    kept = [np.ones(len(own), bool) for own in keys]
    for older, newer in combinations(range(len(exports)), 2):
        shared = keys[older].isin(keys[newer])
        if shared.any() and wanted.source.overlap is None:
            what = f"the item {keys[older][shared][0][0]!r}"
            raise Refused([_overlap(exports[older], exports[newer], what, wanted)])
        if name in _COUNTS:
            # What a newer count of a site does not list is gone.
            sites = keys[older].get_level_values("location")
            shared = sites.isin(sites[shared])
        kept[older] &= ~shared
    return [export.table.filter(keep) for export, keep in zip(exports, kept, strict=True)]


def _keys(table: pa.Table, names: list[str]) -> pd.MultiIndex:
    texts = [np.asarray(_column(table, name).cast(pa.string()).fill_null("")) for name in names]
    return pd.MultiIndex.from_arrays(texts, names=names)


def _overlap(older: _Export, newer: _Export, what: str, wanted: Wanted) -> Fault:
    problem = f"It overlaps with {older.file}: both have {what}."
    remedy = (
        f'Under {wanted.section}, set overlap = "newer" if it replaces the other there, '
        'or overlap = "add" if they add up.'
    )
    return Fault("overlap", "fatal", problem, remedy, file=newer.file)


def _without_repeated_lines(table: pa.Table, notes: list[Fault]) -> tuple[pa.Table, list[Fault]]:
    """Keep each `line_id` once, from the newest file. Two quantities in one file are an error."""
    if "line_id" not in table.column_names:
        return table, notes
    suspects = np.flatnonzero(_repeated_ids(table["line_id"]))
    if not len(suspects):
        return table, notes
    table = table.combine_chunks()
    lines = pd.DataFrame(
        {name: _codes(_column(table, name).take(suspects)) for name in [*_LINE_KEY, "file"]}
        | {"quantity": table["quantity"].take(suspects).to_numpy()}
    )
    newest = lines.groupby(_LINE_KEY)["file"].transform("last")
    dropped = (lines["file"] != newest) | lines.duplicated()
    left = lines[~dropped]
    notes = notes + _contradictions(table.take(suspects[left.index[left.duplicated(_LINE_KEY)]]))
    if not dropped.any():
        return table, notes
    keep = np.ones(table.num_rows, bool)
    keep[suspects[dropped]] = False
    problem = f"{dropped.sum():,} sales lines repeat another's `line_id`, and are counted once."
    return table.filter(keep), [*notes, Fault("repeated_lines", "info", problem)]


def _contradictions(lines: pa.Table) -> list[Fault]:
    return [
        Fault(
            "duplicate_key",
            "error",
            f"Another row has the line_id {line['line_id']!r} and another quantity.",
            "Give each line its own id, or leave the column out.",
            line["sku"],
            file=line["file"],
            row=line["row"],
            column="line_id",
        )
        for line in lines.to_pandas().dropna(subset="sku").drop_duplicates("sku").to_dict("records")
    ]


def _codes(column: pa.ChunkedArray | pa.Array) -> Ints:
    single = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return np.asarray(single.dictionary_encode().indices.fill_null(-1))


def _repeated_ids(ids: pa.ChunkedArray) -> Flags:
    """By sorting, which is quick for ids in their order and needs no table of them all."""
    order = np.asarray(pc.sort_indices(ids))
    ranked = ids.take(order)
    same = np.flatnonzero(pc.equal(ranked[1:], ranked[:-1]).fill_null(False))
    repeated = np.zeros(len(ids), bool)
    repeated[order[same]] = repeated[order[same + 1]] = True
    return repeated
