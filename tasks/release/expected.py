"""For each supplier, the orders that the next weeks are expected to bring. They bind nobody."""

import re
from datetime import timedelta

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lotwise.tasks.release.formats.delimited import as_text
from lotwise.tasks.release.formats.names import safe_name
from lotwise.tasks.workspace.job import Job

_NOTICE = '"forecast, not an order"'
_NEEDS_QUOTES = re.compile('[",\r\n]')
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
    keys = ("supplier", "order_date", "delivery_date", "location", "sku")
    table = table.sort_by([(key, "ascending") for key in keys])
    cells = [_cells(table[name]) for name in table.column_names]
    lines = pc.binary_join_element_wise(_NOTICE, *cells, ",", null_handling="replace").to_pylist()
    header = ",".join(["notice", *_TEXT, *_HEADINGS.values()])
    folder, done = job.folder / "expected", 0
    folder.mkdir(exist_ok=True)
    for supplier in table["supplier"].value_counts().to_pylist():
        rows = lines[done : (done := done + supplier["counts"])]
        path = folder / f"{safe_name(supplier['values'])}.csv"
        path.write_bytes("\r\n".join([header, *rows, ""]).encode())


def _cells(column: pa.ChunkedArray) -> pa.Array:
    """Each distinct value is spelt once. pandas goes cell by cell, and Arrow quotes every text."""
    coded = column.combine_chunks().dictionary_encode()
    return pa.array(map(_spelt, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)


def _spelt(value: object) -> str:
    if not isinstance(value, str):
        return f"{value:.14g}" if isinstance(value, float) else str(value)
    text = as_text(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
