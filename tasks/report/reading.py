"""Read a few items' rows out of a run's tables, in memory that does not grow with the run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lotwise.tasks.workspace.batches import matching_rows
from lotwise.tasks.workspace.outputs import SCHEMAS, to_frame

Row = dict[str, Any]


def read_rows(
    folder: Path, name: str, where: pc.Expression | None, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    return to_frame(read_arrow(folder, name, where, columns))


def read_arrow(
    folder: Path, name: str, where: pc.Expression | None, columns: Sequence[str] | None
) -> pa.Table:
    """A column that is newer than the run is null."""
    path = folder / f"{name}.parquet"
    declared = SCHEMAS.get(name) or pq.read_schema(path)
    empty = declared.empty_table().select(columns or declared.names)
    parts = [empty, *matching_rows(path, where, columns)]
    return pa.concat_tables(parts, promote_options="default")


def supplier_names(folder: Path) -> dict[str, str]:
    """Every supplier that a run knows, by its id. One without a name goes by its id."""
    named = read_rows(folder, "checked/suppliers", None, ["supplier", "name"])
    offered = read_arrow(folder, "checked/offers", None, ["supplier"])["supplier"]
    usual = read_arrow(folder, "items", None, ["supplier"])["supplier"]
    # A shop's usual supplier is its warehouse.
    sites = read_arrow(folder, "checked/locations", None, ["location"])["location"].to_pylist()
    ids = ({*pc.unique(usual).to_pylist()} - {*sites} | {*pc.unique(offered).to_pylist()}) - {None}
    stated = zip(named["supplier"], named["name"].fillna(named["supplier"]), strict=True)
    return {supplier: supplier for supplier in ids} | dict(stated)


def records(frame: pd.DataFrame) -> list[Row]:
    """The rows as plain Python values, with None for what is missing."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    days = [
        field.with_type(pa.date32()) if pa.types.is_timestamp(field.type) else field
        for field in table.schema
    ]
    return table.cast(pa.schema(days)).to_pylist()


def with_value(lines: pd.DataFrame) -> pd.DataFrame:
    """Each line's value to the cent, so that the totals shown are sums of the figures shown."""
    # The nudge rounds a half up, as an order file does, where the float falls just short of it.
    value = (lines["quantity"] * lines["unit_price"] + 1e-7).round(2)
    return lines.assign(value=value.where(lines["kind"] != "transfer"))
