"""Reading a generated Shopify export, against plain files: `python -m benchmarks.exports LINES`."""

import sys
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.measure import print_table
from lotwise.tasks.ingest.stage import ingest
from lotwise.tasks.workspace.ingested import stored_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.load import load_settings

AS_OF = date(2026, 1, 5)
ITEMS, OTHER_COLUMNS, ROUNDS = 5_000, 68, 3


def main(shared: Path | None = None, lines: int = 1_000_000) -> None:
    export, plain, sold = _tables(lines)
    files = {
        "Shopify export": (export, 'inputs.sales.system = "shopify"', sold),
        "Plain file of that size": (plain, "", pc.sum(plain["quantity"]).as_py()),
        "Plain file of four columns": (
            plain.select(range(4)),
            "",
            pc.sum(plain["quantity"]).as_py(),
        ),
    }
    results = {name: _measure(*file) for name, file in files.items()}
    ours = results["Shopify export"][1]
    rows = (
        [name, f"{megabytes:,.0f}", f"{seconds:.2f}", f"{ours / seconds:.2f}"]
        for name, (megabytes, seconds) in results.items()
    )
    print_table([f"{lines:,} lines", "MB", "CPU seconds", "The export takes this many times"], rows)


def _tables(lines: int) -> tuple[pa.Table, pa.Table, float]:
    """The export, the same cells as a table that needs no recipe, and the units that were sold."""
    random = np.random.default_rng(0)
    first = random.random(lines) < 0.5
    first[0] = True
    order = np.cumsum(first) - 1
    orders = order[-1] + 1
    times = np.datetime64(AS_OF, "s") - np.sort(random.integers(1, 9e7, orders))
    created = pc.binary_join_element_wise(pa.array(times).cast(pa.string()), "-0700", " ").take(
        order
    )
    item, quantity = random.integers(0, ITEMS, lines), random.integers(1, 5, lines)
    cancelled, tip = (random.random(orders) < 0.03)[order], random.random(lines) < 0.05

    def named(pattern: str, numbers: np.ndarray) -> pa.Array:
        codes, distinct = pd.factorize(numbers)
        return pa.array([pattern.format(number) for number in distinct]).take(codes)

    def where(rows: np.ndarray, texts: pa.Array | str) -> pa.Array:
        return pc.if_else(rows, texts, pa.scalar(None, pa.string()))

    skus, prices = named("SKU-{}", item), named("{}.90", item % 90)
    unread = {"Name": named("#{}", order), "Email": where(first, named("c{}@example.com", order))}
    for number in range(OTHER_COLUMNS):
        unread[f"Field {number}"] = where(first & (number % 2 == 0), "some text")
    export = unread | {
        "Financial Status": where(first, "paid"),
        "Created at": created,
        "Lineitem quantity": quantity,
        "Lineitem name": pc.if_else(tip, "Tip", named("Product {}", item)),
        "Lineitem price": prices,
        "Lineitem sku": where(~tip & (item % 10 > 0), skus),
        "Cancelled at": where(first & cancelled, created),
        "Location": where(first, "Shop"),
        "Notes": where(first & (order % 20 == 0), '"Leave it\nat the door"'),
    }
    plain = {"date": created, "sku": skus, "quantity": quantity, "price": prices} | unread
    plain |= {"Title": export["Lineitem name"], "Paid": export["Financial Status"]}
    return pa.table(export), pa.table(plain), float(quantity[~cancelled & ~tip].sum())


def _write(table: pa.Table, path: Path) -> None:
    """Like Shopify, and unlike Arrow, with no quotation marks but those in the cells."""
    with path.open("w") as stream:
        print(*table.column_names, sep=",", file=stream)
        for batch in table.to_batches(100_000):
            cells = [column.cast(pa.string()) for column in batch.columns]
            rows = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
            print(*rows.to_pylist(), sep="\n", file=stream)


def _measure(table: pa.Table, settings: str, units: float) -> tuple[float, float]:
    """The file's megabytes, and the least CPU time of the stage that reads it."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "inputs").mkdir()
        (folder / "lotwise.toml").write_text(settings)
        (folder / "inputs" / "stock.csv").write_text("sku,quantity\n")
        _write(table, folder / "inputs" / "sales.csv")
        job, seconds = Job(folder, folder / "run", AS_OF, load_settings(folder)), []
        for _ in range(ROUNDS):
            started = time.process_time()
            ingest(job)
            seconds.append(time.process_time() - started)
        assert pc.sum(stored_table(job.folder, "sales")["quantity"]).as_py() == units
        return (folder / "inputs" / "sales.csv").stat().st_size / 1e6, min(seconds)


if __name__ == "__main__":
    main(None, *map(int, sys.argv[1:]))
