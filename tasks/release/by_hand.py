"""Check an order that no run proposed as a buyer's edit is checked, and enter it in the ledger."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from lotwise.tasks.release.amend import amend, breaches, out_of_step
from lotwise.tasks.release.decisions import released_value
from lotwise.tasks.release.draft import hold_reason, numbered
from lotwise.tasks.release.entry import enter_order
from lotwise.tasks.release.formats.build import Directory
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.terms import MONEY_TOLERANCE, TermsBook
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import Ledger, record


def enter_by_hand(
    ledger: Ledger,
    job: Job,
    lines: pd.DataFrame,
    quantities: Mapping[str, float],
    who: str,
    force: bool,
) -> str:
    """Within the caller's transaction. `job` is the latest run's. Returns the order's id."""
    terms = TermsBook(job, list(quantities)).terms(lines)
    order = amend(Directory.load(job).order("", lines), terms, quantities)
    faults = [
        *breaches(order, terms, released_value(ledger, order)),
        *out_of_step(ledger, job.workspace, job.settings, order, job.as_of),
        *_placed_already(ledger, order),
    ]
    if faults and not force:
        raise Refused(faults)
    query = "SELECT count(*) FROM orders WHERE order_date = ?"
    (placed_today,) = ledger.execute(query, (job.as_of,)).fetchone()
    packs = lines["sku"].map({line.sku: line.packs for line in order.lines})
    named = numbered(lines.assign(packs=packs, hold=None), placed_today, job.settings.buyer)
    order_id, run_id = named["order_id"].iloc[0], job.folder.name
    order, hold = replace(order, order_id=order_id), hold_reason(lines) or _too_large(order, job)
    enter_order(ledger, Store(job.workspace), job.settings, run_id, order, hold, terms, who)
    ledger.execute("INSERT INTO hand_orders VALUES (?)", (order_id,))
    if faults:
        record(ledger, order_id, f"forced: {' '.join(fault.problem for fault in faults)}", who)
    return order_id


def _too_large(order: Order, job: Job) -> str | None:
    value = sum(float(order.amount(line) or 0) for line in order.lines)
    limit = job.settings.orders.hold_above
    if limit is None or value <= limit + MONEY_TOLERANCE:
        return None
    return f"The order is worth more than {limit:,.2f}."


def _placed_already(ledger: Ledger, order: Order) -> Iterator[Fault]:
    """A command typed twice, or two buyers with the same idea."""
    query = """
        SELECT order_id, sku, quantity FROM hand_orders
        JOIN orders USING (order_id) JOIN lines USING (order_id)
        WHERE (order_date, supplier, location) = (?, ?, ?) AND status IN ('held', 'released')
        AND order_id NOT IN (SELECT order_id FROM envelopes WHERE test)
    """
    wanted = {line.sku: float(line.quantity) for line in order.lines}
    today = ledger.execute(query, (order.order_date, order.supplier.id, order.site.id))
    for order_id, sku, quantity in today:
        if wanted.get(sku) == quantity:
            problem = f"{quantity:,.10g} of {sku} was already ordered by hand today, in {order_id}."
            yield Fault("terms_broken", "fatal", problem, "Use --force to order it again.", sku)
