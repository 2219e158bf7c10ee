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


def with_owners(
    faults: list[Fault], frames: Frames, series: pd.DataFrame, defaults: Mapping[str, object]
) -> list[Fault]:
    """The faults, with an error for each item that depends on a broken row or on an unsafe item."""
    concerns = {
        (file, row): (column, name)
        for table, column in _SHARED.items()
        for file, row, name in frames[table][["file", "row", column]].dropna().to_numpy()
    }
    linked = bool(warehouses(frames))
    told: set[tuple[str, str]] = set()
    result = []
    for fault in faults:
        concern = None if fault.sku else concerns.get((fault.file, fault.row))
        if fault.severity == "error" and concern and concern not in told:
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
    return result + list(_heirs(result, frames["items"]))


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


def _heirs(faults: list[Fault], items: pd.DataFrame) -> Iterator[Fault]:
    """Without the sales of the item that it replaces, an item would be forecast too low."""
    unsafe = {fault.sku for fault in faults if fault.severity == "error"}
    heirs = items[["sku", "replaces", "file", "row"]].dropna().to_numpy().tolist()
    while found := [heir for heir in heirs if heir[1] in unsafe and heir[0] not in unsafe]:
        for sku, old, file, row in found:
            unsafe.add(sku)
            problem, remedy = f"It replaces {old!r}, which is left out.", f"Mend {old!r}."
            yield Fault("replaced_item", "error", problem, remedy, sku, None, file, row, "replaces")


def safe_rows(frame: pd.DataFrame, faults: list[Fault]) -> pd.DataFrame:
    """The rows of a table with a `sku`, but for those of an item that has an error."""
    errors = [f for f in faults if f.severity == "error" and f.sku is not None]
    everywhere = pd.Series([f.sku for f in errors if f.location is None], dtype="str")
    unsafe = frame["sku"].isin(everywhere)
    if "location" in frame and (there := [(f.sku, f.location) for f in errors if f.location]):
        unsafe |= pd.MultiIndex.from_frame(frame[SERIES]).isin(there)
    return frame[~unsafe]
