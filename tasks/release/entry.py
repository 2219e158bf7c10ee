"""Enter orders in the ledger. Each function here works within its caller's transaction."""

from dataclasses import replace
from datetime import timedelta

from lotwise.tasks.release.draft import hold_reason
from lotwise.tasks.release.formats.build import Directory
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.formats.render import file_path, render
from lotwise.tasks.release.terms import TermsBook
from lotwise.tasks.workspace.durable import write_synced
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import Ledger, record
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.settings.root import Settings


def enter_orders(ledger: Ledger, job: Job, run_id: str) -> None:
    """A run's orders. They replace those that were still held."""
    stale = "SELECT order_id FROM orders WHERE status = 'held' AND +order_date <= ?"
    for (order_id,) in ledger.execute(stale, (job.as_of,)).fetchall():
        close_proposal(ledger, order_id, "replaced")
        record(ledger, order_id, f"replaced by run {run_id}")

    orders = read_table(job.folder, "orders")
    held = list(orders.loc[orders["status"] == "held", "sku"].unique())
    directory, book = Directory.load(job), TermsBook(job, held)
    for order_id, lines in orders.groupby("order_id", sort=False):
        order, hold = directory.order(order_id, lines), hold_reason(lines)
        _insert(ledger, run_id, order, hold)
        if hold:
            proposal = order_id, order.to_json(), book.terms(lines).model_dump_json()
            ledger.execute("INSERT INTO proposals VALUES (?, ?, ?)", proposal)
            record(ledger, order_id, f"held by run {run_id}: {hold}")
        else:
            release(ledger, Store(job.workspace), job.settings, order)
            record(ledger, order_id, f"released by run {run_id}")


def release(ledger: Ledger, store: Store, settings: Settings, order: Order) -> None:
    """Number the order and stage its file, which stays out of sight until the ledger commits."""
    order = replace(order, control_number=next_control_number(ledger))
    content = render(order, settings)
    write_synced(store.releasing / order.order_id, content)
    ledger.execute(
        "INSERT INTO deliveries VALUES (?, ?, ?, 'staged', NULL, ?, ?)",
        (order.order_id, order.control_number, str(file_path(order)), order.to_json(), content),
    )


def next_control_number(ledger: Ledger) -> int:
    return (ledger.execute("SELECT max(control_number) FROM deliveries").fetchone()[0] or 0) + 1


def close_proposal(ledger: Ledger, order_id: str, status: str) -> None:
    ledger.execute("UPDATE orders SET status = ? WHERE order_id = ?", (status, order_id))
    ledger.execute("DELETE FROM proposals WHERE order_id = ?", (order_id,))


def _insert(ledger: Ledger, run_id: str, order: Order, hold: str | None) -> None:
    status = "held" if hold else "released"
    ledger.execute(
        "INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL)",
        (
            *(order.order_id, run_id, order.kind, order.supplier.id, order.site.id),
            *(order.order_date, order.delivery_date, status, hold),
        ),
    )
    ledger.executemany(
        "INSERT INTO lines (order_id, sku, proposed, quantity, pack_size, unit_price, closes_on) "
        "VALUES (?, ?, ?, ?, ?, ?, ?)",
        [
            (
                *(order.order_id, line.sku, float(line.quantity), float(line.quantity)),
                float(line.pack_size),
                None if line.unit_price is None else float(line.unit_price),
                order.delivery_date + timedelta(days=1),
            )
            for line in order.lines
        ],
    )
