"""For each supplier, the orders that the next weeks are expected to bring. They bind nobody."""

from datetime import timedelta

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lotwise.tasks.release.formats.delimited import FORMULA
from lotwise.tasks.release.formats.names import safe_name
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import to_frame

_TEXT = ("supplier", "sku", "supplier_sku", "description", "location")
# No heading is an order's `quantity` or `order_id`, so an importer cannot take this for an order.
_HEADINGS = {
    "order_date": "expected_order_date",
    "delivery_date": "expected_delivery_date",
    "quantity": "expected_quantity",
    "packs": "expected_packs",
}


def write_expected(job: Job) -> None:
    """Write `expected/<supplier>.csv` in the run's folder. It never goes into the outbox."""
    last_day = job.as_of + timedelta(weeks=job.settings.plan.expected_weeks)
    soon = pc.field("order_date") <= last_day
    table = pq.read_table(
        job.folder / "expected.parquet",
        columns=[*_TEXT, *_HEADINGS],
        filters=soon & (pc.field("kind") == "purchase") & pc.field("supplier").is_valid(),
    )
    keys = ("order_date", "delivery_date", "location", "sku")
    table = table.sort_by([(key, "ascending") for key in keys])
    # Arrow spells the dates, and each quantity is spelt once: pandas would go cell by cell.
    days = {name: table[name].cast(pa.string()).to_pandas() for name in keys[:2]}
    lines = to_frame(table).assign(**days)
    spelt = {quantity: f"{quantity:.14g}" for quantity in lines["quantity"].unique()}
    lines = lines.assign(quantity=lines["quantity"].map(spelt)).rename(columns=_HEADINGS)
    suppliers = lines["supplier"].copy()
    for column in _TEXT:
        lines[column] = _as_text(table[column]).to_pandas()
    lines.insert(0, "notice", "forecast, not an order")
    folder = job.folder / "expected"
    folder.mkdir(exist_ok=True)
    for supplier, rows in lines.groupby(suppliers):
        path = folder / f"{safe_name(supplier)}.csv"
        rows.to_csv(path, index=False, lineterminator="\r\n")


def _as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.replace_substring_regex(cells, FORMULA, r"'\1")
