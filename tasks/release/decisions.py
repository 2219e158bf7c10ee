"""What a buyer can do to an order. Each command takes the lock, and is done whole or not at all."""

import getpass
import sqlite3
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from lotwise.tasks.release.amend import amend, breaches
from lotwise.tasks.release.delivery import Delivered, deliver, set_state, settle
from lotwise.tasks.release.entry import close_proposal
from lotwise.tasks.release.formats.document import Order, plain
from lotwise.tasks.release.numbering import release
from lotwise.tasks.release.terms import Terms
from lotwise.tasks.workspace import outbox
from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import Ledger, now, open_ledger, record, transaction
from lotwise.tasks.workspace.ledger.listing import find_order
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store.staging import lock


def approve(
    workspace: Path,
    settings: Settings,
    order_ids: Sequence[str],
    quantities: Mapping[str, float] | None = None,
    *,
    who: str | None = None,
    force: bool = False,
) -> Delivered:
    """Release held orders. `force` waives the supplier's minimums and maximum lot."""
    if quantities and len(set(order_ids)) != 1:
        raise refusal("usage", "Quantities can be changed in only one order at a time.")
    with lock(workspace), open_ledger(workspace) as ledger:
        today = _today(ledger, settings)
        with transaction(ledger):
            for order_id in dict.fromkeys(order_ids):
                order, what = _approved(ledger, order_id, quantities or {}, today, force)
                _decide(ledger, order_id, "released", today)
                release(ledger, Store(workspace), settings, order)
                record(ledger, order_id, what, who or _user())
        return deliver(workspace, settings, today, order_ids)


def cancel(
    workspace: Path, order_ids: Sequence[str], *, who: str | None = None, reason: str = ""
) -> list[str]:
    """Withdraw held or released orders, and say of each what is left for the buyer to do."""
    store, advice = Store(workspace), []
    with lock(workspace), open_ledger(workspace) as ledger:
        today = _today(ledger)
        with transaction(ledger):
            for order_id in dict.fromkeys(order_ids):
                row = find_order(ledger, order_id)
                if row["status"] not in ("held", "released"):
                    raise refusal("order_closed", f"Order {order_id} is already {row['status']}.")
                advice.append(f"Cancelled {order_id}. {_aftermath(store, row)}")
                _decide(ledger, order_id, "cancelled", today)
                set_state(ledger, order_id, "withdrawing")
                record(ledger, order_id, f"cancelled: {reason}".rstrip(": "), who or _user())
        settle(ledger, store)
    return advice


def send(
    workspace: Path,
    settings: Settings,
    order_ids: Sequence[str] = (),
    *,
    answer: Literal["again", "arrived"] | None = None,
    who: str | None = None,
) -> Delivered:
    """Finish deliveries. `answer` says whether the supplier has the orders that are named."""
    if answer and not order_ids:
        raise refusal("usage", f"--{answer} needs the id of the order that it is about.")
    with lock(workspace), open_ledger(workspace) as ledger:
        settle(ledger, Store(workspace))
        with transaction(ledger):
            for order_id in dict.fromkeys(order_ids):
                row = find_order(ledger, order_id)
                if row["status"] != "released":
                    problem = f"Order {order_id} is {row['status']}, and so cannot be sent."
                    raise refusal("order_not_released", problem)
                if answer:
                    _answer(ledger, row, answer, who or _user())
        return deliver(workspace, settings, _today(ledger, settings), order_ids)


def _today(ledger: Ledger, settings: Settings | None = None) -> date:
    """The calendar's date, unless the latest run was for a past one.

    Then the data's own calendar holds, and moves on a day for every 24 hours since that run.
    """
    run = ledger.execute("SELECT * FROM runs ORDER BY as_of DESC, rowid DESC").fetchone()
    if run is None:
        return now().date()
    if settings and settings.run.as_of:
        return max(run["as_of"], settings.run.as_of)
    zone, made = ZoneInfo(run["timezone"]), datetime.fromisoformat(run["created_at"])
    if run["as_of"] < made.astimezone(zone).date():
        return run["as_of"] + timedelta(max((now() - made).days, 0))
    return max(run["as_of"], now().astimezone(zone).date())


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def _decide(ledger: Ledger, order_id: str, status: str, today: date) -> None:
    close_proposal(ledger, order_id, status)
    ledger.execute("UPDATE orders SET decided_on = ? WHERE order_id = ?", (today, order_id))


def _approved(
    ledger: Ledger, order_id: str, quantities: Mapping[str, float], today: date, force: bool
) -> tuple[Order, str]:
    """Write the buyer's quantities to the ledger. Returns the order, and words for the record."""
    row = find_order(ledger, order_id)
    proposed, terms = _proposal(ledger, row, today)
    order = amend(proposed, terms, quantities)
    broken = " ".join(breaches(order, terms, _released_value(ledger, row)))
    if broken and not force:
        remedy = "Change the quantities, or use --force if the supplier has agreed."
        raise refusal("terms_broken", f"Order {order_id} was not released. {broken}", remedy)
    words, kept = ["approved"], {line.sku: line for line in order.lines}
    for old in proposed.lines:
        if (new := kept.get(old.sku)) != old:
            price = new.unit_price if new else old.unit_price
            ledger.execute(
                "UPDATE lines SET quantity = ?, unit_price = ? WHERE order_id = ? AND sku = ?",
                (
                    float(new.quantity if new else 0),
                    None if price is None else float(price),
                    order_id,
                    old.sku,
                ),
            )
            words.append(
                f"{old.sku} from {plain(old.quantity)} to {plain(new.quantity) if new else 0}"
            )
    if broken:
        words.append(f"forced: {broken}")
    return order, "; ".join(words)


def _proposal(ledger: Ledger, row: sqlite3.Row, today: date) -> tuple[Order, Terms]:
    order_id = row["order_id"]
    if row["status"] != "held":
        remedy = {
            "replaced": "A later run planned its items again: see `lotwise orders`.",
            "released": "`lotwise send` finishes a delivery that was cut short.",
        }.get(row["status"], "")
        raise refusal("order_not_held", f"Order {order_id} is {row['status']}, not held.", remedy)
    query = "SELECT document, terms FROM proposals WHERE order_id = ?"
    document, stored = ledger.execute(query, (order_id,)).fetchone()
    terms = Terms.model_validate_json(stored)
    if today > terms.last_day:
        raise refusal(
            "order_out_of_date",
            f"Order {order_id} is out of date: to arrive on {row['delivery_date']} it had to be "
            f"placed by {terms.last_day}.",
            "Use `lotwise run` to replace it with one for today.",
        )
    return Order.from_json(document), terms


def _released_value(ledger: Ledger, row: sqlite3.Row) -> float:
    """A line that was held alone joins the rest of its delivery, which met the minimum."""
    return ledger.execute(
        "SELECT total(quantity * unit_price) FROM orders CROSS JOIN lines USING (order_id) "
        "WHERE delivery_date = ? AND +status = 'released' "
        "AND (kind, supplier, location) = (?, ?, ?)",
        (row["delivery_date"], row["kind"], row["supplier"], row["location"]),
    ).fetchone()[0]


def _aftermath(store: Store, row: sqlite3.Row) -> str:
    supplier = row["supplier"]
    if row["status"] == "held" or outbox.is_staged(store, row["order_id"]):
        return "It never left."
    if row["state"] == "sent":
        return f"It has been sent: tell {supplier}."
    if not (store.outbox / row["file"]).exists():
        return f"Its file has been collected from the outbox: tell {supplier}."
    if row["state"] in ("sending", "unknown"):
        return f"It may have been sent: tell {supplier}."
    return f"Its file is removed from the outbox. If a copy has gone out, tell {supplier}."


def _answer(ledger: Ledger, row: sqlite3.Row, answer: str, who: str) -> None:
    order_id, state = row["order_id"], row["state"]
    if answer == "again" and state in ("unknown", "sent"):
        set_state(ledger, order_id, "waiting")
        record(ledger, order_id, "to be sent again: the supplier does not have it", who)
    elif answer == "arrived" and state in ("unknown", "waiting", "failed"):
        set_state(ledger, order_id, "sent")
        record(ledger, order_id, "confirmed: the supplier has it", who)
    else:
        problem = f"--{answer} does not apply to order {order_id}, whose delivery is {state}."
        raise refusal("usage", problem)
