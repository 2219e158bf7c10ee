"""The input tables once they are read and checked, as later stages see them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lotwise.tasks.workspace.outputs import DAY, NUMBER, TEXT, WHOLE, to_frame
from lotwise.tasks.workspace.tables import NUMERIC, TABLES, Column, Kind, Table

# Small enough that a shard of items reads little more than its own rows.
_ROWS_A_GROUP = 10_000
# What restating the tables leaves beside their own columns.
_DERIVED = {
    # The row's quantity as it was counted, and how much of that is not supply.
    "stock": {"counted": NUMBER, "blocked": NUMBER},
    # What a closed row will never bring.
    "open_orders": {"closed_short": NUMBER},
    # The stock units in one `unit` and in one `truck_unit`, and what one `currency` costs.
    "offers": {"stock_unit": TEXT, "unit_factor": NUMBER, "truck_factor": NUMBER, "rate": NUMBER},
    # The kit or item that was ordered, and its share of that week's demand for the row's item.
    "customer_orders": {"sold_as": TEXT, "demand_share": NUMBER},
    # The item's stock units in one of the item that it replaces.
    "items": {"replaces_factor": NUMBER},
    # From the ledger, where any supplier has `review_weeks`.
    "suppliers": {"last_order_date": DAY},
}


@dataclass(frozen=True)
class Inputs:
    """Every table but `sales`, which later stages see only as weekly history.

    A table that the user left out is empty. Every declared column is present: text as `str`,
    numbers as float64, dates as datetime64, and empty cells as missing. `file` and `row` say where
    each row came from. Rows are in the order of their keys. Of `[defaults]`, only `sd` and an
    offer's `supplier`, `unit_price` and `min_quantity` are applied.
    `location` is filled in wherever a row must belong to one site (`stock`, `open_orders`,
    `forecasts`, `customer_orders`, `receipts`); elsewhere a missing one means every site.

    Quantities are in stock units and money is in our currency, whatever `unit` and `currency`
    say. `offers` are those of today, net of their discount. Kits are gone: their rows are their
    components'. `stock` is what can be used this morning, reserved or not, and never negative.
    A `week` is its week's first day, and `delivery_days` is spelled as `Tue,Fri`.
    """

    stock: pd.DataFrame
    items: pd.DataFrame
    suppliers: pd.DataFrame
    offers: pd.DataFrame
    open_orders: pd.DataFrame
    closures: pd.DataFrame
    budgets: pd.DataFrame
    locations: pd.DataFrame
    promotions: pd.DataFrame
    forecasts: pd.DataFrame
    units: pd.DataFrame
    rates: pd.DataFrame
    customer_orders: pd.DataFrame
    components: pd.DataFrame
    prices: pd.DataFrame
    receipts: pd.DataFrame
    # The rows of `offers` that start after today, restated in the same way.
    later_offers: pd.DataFrame


def with_default_supplier(offers: pd.DataFrame, defaults: Mapping[str, object]) -> pd.DataFrame:
    """An offer that names no supplier is one of `[defaults]`'s."""
    return offers.fillna({"supplier": defaults["supplier"]}) if "supplier" in defaults else offers


def arrow_type(column: Column) -> pa.DataType:
    return NUMBER if column.kind in NUMERIC else DAY if column.kind is Kind.DATE else TEXT


def declared_as(name: str) -> Table:
    """The input table whose rows a checked table holds."""
    return TABLES["offers" if name == "later_offers" else name]


def schema_of(name: str) -> pa.Schema:
    name = declared_as(name).name
    declared = {column.name: arrow_type(column) for column in TABLES[name].columns}
    return pa.schema({**declared, "file": TEXT, "row": WHOLE, **_DERIVED.get(name, {})})


def only_skus(skus: Sequence[str] | None) -> pc.Expression | None:
    """A Parquet filter. The bounds let the reader skip row groups of a file sorted by item."""
    if skus is None:
        return None
    sku = pc.field("sku")
    within = (sku >= min(skus, default="")) & (sku <= max(skus, default=""))
    return within & sku.isin(pa.array(list(skus), TEXT))


def among(ids: pd.Series, known: pd.Series | pd.Index) -> pd.Series:
    """`ids.isin(known)`, which for text would convert the known ids one at a time."""
    found = pc.is_in(pa.array(ids, TEXT), pa.array(known, TEXT))
    return pd.Series(np.asarray(found), ids.index)


def save_inputs(folder: Path, inputs: Inputs) -> None:
    (folder / "checked").mkdir(exist_ok=True)
    for name in (field.name for field in fields(Inputs)):
        schema = schema_of(name)
        table = pa.Table.from_pandas(getattr(inputs, name)[schema.names], preserve_index=False)
        order = dict.fromkeys([*declared_as(name).key, *schema.names])
        table = table.cast(schema).sort_by([(column, "ascending") for column in order])
        path = folder / "checked" / f"{name}.parquet"
        pq.write_table(table, path, _ROWS_A_GROUP, compression="zstd")


def load_table(folder: Path, name: str, skus: Sequence[str] | None = None) -> pd.DataFrame:
    """One checked table of a run. With `skus`, only their rows and those that name no item.

    A run from before a table or a column existed has it empty.
    """
    path, schema = folder / "checked" / f"{name}.parquet", schema_of(name)
    is_newer = name not in TABLES or TABLES[name].since > 1
    if (is_newer and not path.exists()) or not pq.read_metadata(path).num_rows:
        return _no_rows(name).copy()
    only = only_skus(skus) if "sku" in schema.names else None
    if only is not None and not declared_as(name).column("sku").required:
        only |= pc.field("sku").is_null()
    return to_frame(pq.read_table(path, filters=only, schema=schema))


@cache
def _no_rows(name: str) -> pd.DataFrame:
    """Most tables are empty, and a copy is far quicker than a conversion."""
    return to_frame(schema_of(name).empty_table())


def load_inputs(folder: Path, skus: Sequence[str] | None = None) -> Inputs:
    return Inputs(**{field.name: load_table(folder, field.name, skus) for field in fields(Inputs)})
