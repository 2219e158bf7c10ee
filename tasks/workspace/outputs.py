"""The tables that stages write into a run's folder, each declared once."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.tasks.workspace.faults import FAULT_FIELDS, Fault

TEXT, NUMBER, WHOLE, DAY, FLAG = pa.string(), pa.float64(), pa.int64(), pa.date32(), pa.bool_()
_SERIES = {"sku": TEXT, "location": TEXT}

# The signed steps of a line's reason, in the order told. They add up to its quantity.
NEED_STEPS = (
    "demand",  # from today until the next delivery that a later run can still change
    "owed",  # to customers, on top of `demand`
    "safety_stock",
    "stock",
    "open_orders",
    "replaced_stock",  # in stock or on order, of the item that this one replaces
    "other_lines",  # the plan's other lots of the item, due no later than this one
    "lost_sales",  # demand before the delivery that nothing can meet, and that is not owed
    "expiring",
)
TERM_STEPS = (
    "order_cost",  # later weeks' demand, bought now to save a delivery
    "moq",
    "price_break",
    "price_rise",  # bought ahead of a listed rise
    "price_cut",  # held back before a listed cut
    "max_lot",
    "max_stock",
    "shelf_life",
    "supplier_choice",
    "joint_order",
    "min_order_value",
    "free_freight_value",
    "budget",
    "warehouse_stock",
    "pack_size",
)

_LINE = {
    **_SERIES,
    "supplier": TEXT,  # for a transfer, the warehouse
    "kind": TEXT,  # purchase or transfer
    "order_date": DAY,
    "delivery_date": DAY,
    "quantity": NUMBER,
    "packs": WHOLE,
    "pack_size": NUMBER,
    "unit_price": NUMBER,
    "supplier_sku": TEXT,
    "description": TEXT,
    "gtin": TEXT,
    # The line as the supplier sees it. `quantity` and `unit_price` are in our unit and currency.
    "order_unit": TEXT,
    "order_quantity": NUMBER,
    "order_price": NUMBER,
    "order_currency": TEXT,
}

_COLUMNS: dict[str, dict[str, pa.DataType]] = {
    # What is on its way: `open_orders` reconciled with the ledger.
    "supply": {
        **_SERIES,
        "supplier": TEXT,
        "kind": TEXT,
        "order_id": TEXT,
        "order_date": DAY,  # where the ledger knows it
        "due_date": DAY,
        "arrival_date": DAY,  # when the plan counts it: never before as-of, null if never
        "quantity": NUMBER,  # still to come
        "unit_price": NUMBER,  # where the ledger knows it
    },
    # The items that a supplier has lately refused. `hold` says why it is not to be asked again.
    "refusals": {"sku": TEXT, "supplier": TEXT, "order_id": TEXT, "hold": TEXT},
    # What the receipts show of each supplier. `on_time` and `in_full` are shares of lines.
    "supplier_record": {
        "supplier": TEXT,
        "deliveries": WHOLE,
        **dict.fromkeys(("stated_lead_time_days", "lead_time_days", "lead_time_sd_days"), NUMBER),
        **dict.fromkeys(("on_time", "in_full"), NUMBER),
    },
    "forecast": {
        **_SERIES,
        "week": DAY,
        "mean": NUMBER,
        "sd": NUMBER,
        "method": TEXT,
        # Factors that the mean includes; without them it is the level. Null in a stated week.
        "season": NUMBER,
        "price": NUMBER,
        "promotion": NUMBER,
    },
    # A row for each period. `stock` is what is left when the period ends.
    "plan": {
        **_SERIES,
        "date": DAY,
        "demand": NUMBER,
        "delivery": NUMBER,
        "stock": NUMBER,
        "safety_stock": NUMBER,
        "model": TEXT,
        "open_orders": NUMBER,
        "lost": NUMBER,
        "waste": NUMBER,
    },
    # The lines to place today, before the ledger sees them. `hold` says why one needs approval.
    "lines": {**_LINE, "hold": TEXT},
    "orders": {"order_id": TEXT, **_LINE, "status": TEXT, "hold": TEXT},
    # The lines of released orders that are awaited or have lately arrived.
    "released": {
        **_SERIES,
        **dict.fromkeys(("supplier", "kind", "order_id"), TEXT),
        **dict.fromkeys(("order_date", "due_date"), DAY),
        "quantity": NUMBER,
    },
    # What the guards have against each `line`, which is a row number of `lines`.
    "doubts": {"line": WHOLE, "rule": TEXT, "reason": TEXT},
    # A row for each held line and each rule that holds it.
    "holds": {"order_id": TEXT, "sku": TEXT, "rule": TEXT, "reason": TEXT, "money": NUMBER},
    # The guards' memory: counts that did not add up, and each offer's last accepted prices.
    "stock_differences": {
        **_SERIES,
        "missing": NUMBER,  # null if there was no last count to go by
        "rule": TEXT,
        "order_id": TEXT,  # the order that should have brought it
        "surplus": NUMBER,
        "surplus_on": DAY,
    },
    "accepted_prices": {
        "sku": TEXT,
        "supplier": TEXT,
        "low": NUMBER,
        "high": NUMBER,
        "seen_on": DAY,
    },
    # The lines that the ledger kept from being ordered. `hold` says why.
    "withheld": {**_LINE, "hold": TEXT},
    # The planned lines that a later run will place. They bind nobody.
    "expected": _LINE,
    "reasons": {
        **_SERIES,
        "supplier": TEXT,
        "delivery_date": DAY,
        "covers_until": DAY,  # the last day of `demand`
        "quantity": NUMBER,
        **dict.fromkeys(NEED_STEPS + TERM_STEPS, NUMBER),
        "why_supplier": TEXT,
        "why_today": TEXT,  # where a later run could still order it for the same date
    },
    # A row for each item that was planned.
    "items": {
        **_SERIES,
        "description": TEXT,
        "supplier": TEXT,  # the usual one
        "unit_price": NUMBER,
        "stock": NUMBER,
        "target": TEXT,  # service_level, fill_rate or shortage_cost
        "target_value": NUMBER,
        "forecast_method": TEXT,
        "forecast_error": NUMBER,
        "model": TEXT,
        "method": TEXT,
        "status": TEXT,
        "cost": NUMBER,
        "bound": NUMBER,
        "group": TEXT,  # the row of `groups` that it was planned with
        "next_order_date": DAY,
        "why_not": TEXT,  # why nothing is ordered today
        # Of a lost sale from today's first possible delivery until the day before a later run's.
        "stockout_chance": NUMBER,
        "stockout_chance_without_order": NUMBER,
        "stockout_until": DAY,
    },
    # A row for each set of items that share a supplier's terms or a budget.
    "groups": {
        "group": TEXT,
        "items": WHOLE,
        "method": TEXT,
        "status": TEXT,
        "cost": NUMBER,
        "bound": NUMBER,
        "gap": NUMBER,
        "seconds": NUMBER,
        "timed_out": FLAG,
    },
    "budgets": {
        "budget": TEXT,
        "week": DAY,
        "amount": NUMBER,
        "committed": NUMBER,  # by open orders
        "planned": NUMBER,
        "more_needed": NUMBER,
    },
    "validation": {
        "table": TEXT,
        "column": TEXT,
        "expectation": TEXT,
        "success": FLAG,
        "rows": WHOLE,
        "failed_rows": WHOLE,
    },
    "exceptions": {
        **_SERIES,
        "kind": TEXT,
        "severity": TEXT,
        "message": TEXT,
        "file": TEXT,
        "row": WHOLE,
        "column": TEXT,
        "money_at_stake": NUMBER,
        "supplier": TEXT,
        "order_id": TEXT,
        "too_late": FLAG,  # for any action today to change it
    },
}
SCHEMAS = {name: pa.schema(columns) for name, columns in _COLUMNS.items()}


def to_arrow(name: str, frame: pd.DataFrame) -> pa.Table:
    """`frame` in the declared columns and types. A column that it lacks is null."""
    schema = SCHEMAS[name]
    columns = [
        pa.array(frame[field.name], from_pandas=True).cast(field.type)
        if field.name in frame and frame[field.name].notna().any()
        else pa.nulls(len(frame), field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def to_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(date_as_object=False)


def write_table(folder: Path, name: str, frame: pd.DataFrame) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    pq.write_table(to_arrow(name, frame), folder / f"{name}.parquet", **_encoding(name))


def _encoding(name: str) -> dict[str, Any]:
    """Figures seldom repeat and are never searched, so a dictionary and bounds only cost time."""
    keys = [field.name for field in SCHEMAS[name] if field.type != NUMBER]
    return {"compression": "zstd", "use_dictionary": keys, "write_statistics": keys}


def read_table(
    folder: Path,
    name: str,
    skus: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
) -> pd.DataFrame:
    """A table, or only the rows of `skus`. Dates come back as datetime64.

    A column that is newer than the run is null.
    """
    only = None if skus is None else pq.filters_to_expression([("sku", "in", [*skus, ""])])
    path = folder / f"{name}.parquet"
    return to_frame(pq.read_table(path, columns=columns, filters=only, schema=SCHEMAS.get(name)))


def write_part(scratch: Path, name: str, part: str, frame: pd.DataFrame) -> None:
    """One stage's or one shard's rows of a table. Writing a part again replaces it."""
    write_table(scratch / "parts" / part, name, frame)


def read_part(
    scratch: Path, name: str, part: str, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    return read_table(scratch / "parts" / part, name, columns=columns)


def join_parts(scratch: Path, folder: Path, name: str) -> None:
    """Stream a table's parts into one file, so that memory is bounded by the largest part."""
    with pq.ParquetWriter(folder / f"{name}.parquet", SCHEMAS[name], **_encoding(name)) as writer:
        for path in sorted(scratch.glob(f"parts/*/{name}.parquet")):
            writer.write_table(pq.read_table(path))


def exceptions_frame(faults: Iterable[Fault]) -> pd.DataFrame:
    rows = [(*(getattr(fault, name) for name in FAULT_FIELDS), fault.message) for fault in faults]
    return pd.DataFrame(rows, columns=[*FAULT_FIELDS, "message"])


def errors_so_far(scratch: Path) -> list[Fault]:
    """The errors that the stages have written, each with its whole message as its problem."""
    return [
        Fault(row["kind"], "error", row["message"], sku=row["sku"], location=row["location"])
        for path in sorted(scratch.glob("parts/*/exceptions.parquet"))
        for row in pq.read_table(path, filters=[("severity", "=", "error")]).to_pylist()
    ]


def write_faults(scratch: Path, part: str, faults: Iterable[Fault]) -> None:
    write_part(scratch, "exceptions", part, exceptions_frame(faults))
