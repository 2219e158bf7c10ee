"""From broken rows to the items that must be left out because of them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from lotwise.tasks.validate.sites import Frames, warehouses
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.history import SERIES

# The tables whose rows belong to no one item, and the column that says whom they concern.
_SHARED = {
    "suppliers": "supplier",
    "closures": "supplier",
    "budgets": "budget",
    "locations": "location",
}
# These only sharpen a forecast or a lead time, so an item does without a broken row of theirs.
_ADVISORY = ("prices", "receipts")


def with_owners(
    faults: list[Fault], frames: Frames, series: pd.DataFrame, defaults: Mapping[str, object]
) -> list[Fault]:
    """The faults, with an error for each item that depends on a broken row or on an unsafe item."""
    concerns = {
        (file, row): (column, name)
        for table, column in _SHARED.items()
        for file, row, name in frames[table][["file", "row", column]].dropna().to_numpy()
    }
    advisory = {file for table in _ADVISORY for file in frames[table]["file"].unique()}
    linked = bool(warehouses(frames))
    told: set[tuple[str, str]] = set()
    result = []
    for fault in faults:
        concern = None if fault.sku else concerns.get((fault.file, fault.row))
        if fault.severity == "error" and fault.file in advisory and fault.kind != "lookalike_id":
            result.append(replace(fault, severity="warning"))
        elif fault.severity == "error" and concern and concern not in told:
            told.add(concern)
            result += _passed_on(
                fault, *concern, _dependants(*concern, frames, series, defaults), linked
            )
        elif fault.severity == "error" and concern:
            # Its items are out already.
            result.append(replace(fault, severity="warning"))
        elif fault.severity == "error" and (linked or fault.kind == "lookalike_id"):
            # A warehouse and its shops are planned together, or not at all.
            result.append(replace(fault, location=None))
        else:
            result.append(fault)
    return result + list(_by_inheritance(result, frames))


def _dependants(
    column: str, name: str, frames: Frames, series: pd.DataFrame, defaults: Mapping[str, object]
) -> pd.Series:
    if column == "location":
        return series.loc[series["location"] == name, "sku"]
    rows = frames["offers" if column == "supplier" else "items"]
    named = series["sku"].isin(rows.loc[rows[column] == name, "sku"])
    if defaults.get(column) == name:
        named |= ~series["sku"].isin(rows["sku"])
        named |= series["sku"].isin(rows.loc[rows[column].isna(), "sku"])
    return series.loc[named, "sku"].drop_duplicates()


def _passed_on(fault: Fault, column: str, name: str, skus: pd.Series, linked: bool) -> list[Fault]:
    if skus.empty:
        return [replace(fault, severity="warning")]
    problem = f"{fault.problem} The item depends on this {column}, {name!r}."
    site = name if column == "location" and not linked and fault.kind != "lookalike_id" else None
    return [replace(fault, problem=problem, sku=sku, location=site) for sku in skus]


def _by_inheritance(faults: list[Fault], frames: Frames) -> Iterator[Fault]:
    """Without the sales of its kits, or of the item that it replaces, a forecast is too low."""
    unsafe = {fault.sku for fault in faults if fault.severity == "error"}
    ways = {
        "replaced_item": ("items", "sku", "replaces", "replaces", "It replaces"),
        "kit_left_out": ("components", "component", "sku", "component", "It is in the kit"),
    }
    links: list[tuple] = [
        (*link, kind, column, how)
        for kind, (table, heir, source, column, how) in ways.items()
        for link in frames[table][[heir, source, "file", "row"]].dropna().to_numpy().tolist()
    ]
    while found := [link for link in links if link[1] in unsafe and link[0] not in unsafe]:
        for sku, source, file, row, kind, column, how in found:
            unsafe.add(sku)
            problem, remedy = f"{how} {source!r}, which is left out.", f"Mend {source!r}."
            yield Fault(kind, "error", problem, remedy, sku, None, file, row, column)


def safe_rows(frame: pd.DataFrame, faults: list[Fault]) -> pd.DataFrame:
    """The rows of a table with a `sku`, but for those of an item that has an error."""
    errors = [f for f in faults if f.severity == "error" and f.sku is not None]
    everywhere = pd.Series([f.sku for f in errors if f.location is None], dtype="str")
    unsafe = frame["sku"].isin(everywhere)
    if "location" in frame and (there := [(f.sku, f.location) for f in errors if f.location]):
        unsafe |= pd.MultiIndex.from_frame(frame[SERIES]).isin(there)
    return frame[~unsafe]
