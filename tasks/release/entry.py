"""Enter orders in the ledger. Each function here works within its caller's transaction."""

from datetime import timedelta

from lotwise.tasks.release.draft import hold_reason
from lotwise.tasks.release.formats.build import Directory
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.numbering import release
from lotwise.tasks.release.terms import Terms, TermsBook
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import AUTOMATIC, Ledger, record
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
        terms = book.terms(lines) if hold else None
        enter_order(ledger, Store(job.workspace), job.settings, run_id, order, hold, terms)
    holds = read_table(job.folder, "holds").drop_duplicates(["order_id", "sku", "rule"])
    ledger.executemany("INSERT INTO holds VALUES (?, ?, ?, ?, ?)", holds.itertuples(index=False))


def enter_order(
    ledger: Ledger,
    store: Store,
    settings: Settings,
    run_id: str,
    order: Order,
    hold: str | None = None,
    terms: Terms | None = None,
    who: str = AUTOMATIC,
) -> None:
    """Release the order, or with a reason to `hold` it, keep it with its `terms` for approval."""
    _insert(ledger, run_id, order, hold)
    how = f"by run {run_id}" if who == AUTOMATIC else "by hand"
    if hold and terms:
        proposal = order.order_id, order.to_json(), terms.model_dump_json()
        ledger.execute("INSERT INTO proposals VALUES (?, ?, ?)", proposal)
        record(ledger, order.order_id, f"held {how}: {hold}", who)
    else:
        release(ledger, store, settings, order)
        record(ledger, order.order_id, f"released {how}", who)


def close_proposal(ledger: Ledger, order_id: str, status: str) -> None:
    ledger.execute("UPDATE orders SET status = ? WHERE order_id = ?", (status, order_id))
    ledger.execute("DELETE FROM proposals WHERE order_id = ?", (order_id,))
    if status != "released":
        ledger.execute("DELETE FROM holds WHERE order_id = ?", (order_id,))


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
