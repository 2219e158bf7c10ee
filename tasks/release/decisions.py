"""What a buyer can do to an order. Each command takes the lock, and is done whole or not at all."""

import getpass
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from lotwise.tasks.release.amend import amend, breaches, out_of_step
from lotwise.tasks.release.delivery import Delivered, deliver, set_state, settle
from lotwise.tasks.release.entry import close_proposal
from lotwise.tasks.release.formats.document import Order, plain
from lotwise.tasks.release.numbering import release
from lotwise.tasks.release.terms import Terms
from lotwise.tasks.workspace import outbox
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import Ledger, now, open_ledger, record, transaction
from lotwise.tasks.workspace.ledger.listing import find_order
from lotwise.tasks.workspace.ledger.restored import refuse_restored
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store.staging import lock

# How many events each order had when it was shown to the buyer.
Seen = Mapping[str, int] | None


def approve(
    workspace: Path,
    settings: Settings,
    order_ids: Sequence[str],
    quantities: Mapping[str, float] | None = None,
    *,
    who: str | None = None,
    force: bool = False,
    seen: Seen = None,
) -> Delivered:
    """Release held orders. `force` waives the supplier's terms, and the guards on an edit."""
    if quantities and len(set(order_ids)) != 1:
        raise refusal("usage", "Quantities can be changed in only one order at a time.")
    with lock(workspace, decision=True), open_ledger(workspace) as ledger:
        refuse_restored(ledger, workspace, settings)
        day = today(ledger, settings)
        with transaction(ledger):
            for order_id, row in _as_seen(ledger, order_ids, seen):
                edit = _edit(ledger, workspace, settings, row, quantities or {})
                if edit.faults and not force:
                    problem = f"Order {order_id} was not released."
                    first, *rest = edit.faults
                    raise Refused([replace(first, problem=f"{problem} {first.problem}"), *rest])
                what = _write_edit(ledger, edit)
                _decide(ledger, order_id, "released", day)
                release(ledger, Store(workspace), settings, edit.order)
                record(ledger, order_id, what, who or user())
        return deliver(workspace, settings, day, order_ids)


def review(
    workspace: Path, settings: Settings, order_id: str, quantities: Mapping[str, float]
) -> list[Fault]:
    """What `approve` would have against these quantities. Nothing is written."""
    with open_ledger(workspace) as ledger:
        try:
            row = find_order(ledger, order_id)
            return _edit(ledger, workspace, settings, row, quantities).faults
        except Refused as refused:
            return list(refused.faults)


def cancel(
    workspace: Path,
    order_ids: Sequence[str],
    *,
    who: str | None = None,
    reason: str = "",
    plan_again: bool = False,
    seen: Seen = None,
) -> list[str]:
    """Withdraw held or released orders, and say of each what is left for the buyer to do.

    With `plan_again`, an order may have been cancelled already.
    """
    store, advice = Store(workspace), []
    with lock(workspace, decision=True), open_ledger(workspace) as ledger:
        day = today(ledger)
        with transaction(ledger):
            for order_id, row in _as_seen(ledger, order_ids, seen):
                if row["status"] in ("held", "released"):
                    advice.append(f"Cancelled {order_id}. {_aftermath(store, row)}")
                    _decide(ledger, order_id, "cancelled", day)
                    set_state(ledger, order_id, "withdrawing")
                    record(ledger, order_id, f"cancelled: {reason}".rstrip(": "), who or user())
                elif not (plan_again and row["status"] == "cancelled"):
                    raise refusal("order_closed", f"Order {order_id} is already {row['status']}.")
                if plan_again:
                    advice.append(_reopen(ledger, order_id, who or user()))
        settle(ledger, store)
    return advice


def plan_again(
    workspace: Path, order_ids: Sequence[str], *, who: str | None = None, seen: Seen = None
) -> list[str]:
    """Let the day's next run propose the items of orders that were cancelled or cut."""
    cut = "SELECT 1 FROM lines WHERE order_id = ? AND quantity < proposed"
    with lock(workspace, decision=True), open_ledger(workspace) as ledger, transaction(ledger):
        advice = []
        for order_id, row in _as_seen(ledger, order_ids, seen):
            if row["status"] != "cancelled" and not ledger.execute(cut, (order_id,)).fetchone():
                raise refusal("usage", f"Order {order_id} was neither cancelled nor cut.")
            advice.append(_reopen(ledger, order_id, who or user()))
        return advice


def send(
    workspace: Path,
    settings: Settings,
    order_ids: Sequence[str] = (),
    *,
    answer: Literal["again", "arrived"] | None = None,
    who: str | None = None,
    seen: Seen = None,
) -> Delivered:
    """Finish deliveries. `answer` says whether the supplier has the orders that are named."""
    if answer and not order_ids:
        raise refusal("usage", f"--{answer} needs the id of the order that it is about.")
    with lock(workspace, decision=True), open_ledger(workspace) as ledger:
        settle(ledger, Store(workspace))
        with transaction(ledger):
            for order_id, row in _as_seen(ledger, order_ids, seen):
                if row["status"] != "released":
                    problem = f"Order {order_id} is {row['status']}, and so cannot be sent."
                    raise refusal("order_not_released", problem)
                if answer:
                    _answer(ledger, row, answer, who or user())
        return deliver(workspace, settings, today(ledger, settings), order_ids)


def today(ledger: Ledger, settings: Settings | None = None) -> date:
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


def user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def _decide(ledger: Ledger, order_id: str, status: str, day: date) -> None:
    close_proposal(ledger, order_id, status)
    ledger.execute("UPDATE orders SET decided_on = ? WHERE order_id = ?", (day, order_id))


def _as_seen(
    ledger: Ledger, order_ids: Sequence[str], seen: Seen
) -> Iterator[tuple[str, sqlite3.Row]]:
    """Each order once, unless something has happened to it since the buyer looked."""
    for order_id in dict.fromkeys(order_ids):
        row = find_order(ledger, order_id)
        events = ledger.execute("SELECT count(*) FROM events WHERE order_id = ?", (order_id,))
        if seen and order_id in seen and seen[order_id] != events.fetchone()[0]:
            problem = f"Order {order_id} has changed since it was shown, so nothing was done."
            raise refusal("order_changed", problem, "Look at it again.")
        yield order_id, row


def _reopen(ledger: Ledger, order_id: str, who: str) -> str:
    ledger.execute(
        "INSERT OR REPLACE INTO planned_again SELECT ?, max(run_id) FROM runs", [order_id]
    )
    record(ledger, order_id, "to be planned again", who)
    return f"The next `lotwise run` plans the items of {order_id} again."


class _Edit(NamedTuple):
    proposed: Order
    order: Order
    # Those that `force` waives.
    faults: list[Fault]


def _edit(
    ledger: Ledger,
    workspace: Path,
    settings: Settings,
    row: sqlite3.Row,
    quantities: Mapping[str, float],
) -> _Edit:
    day = today(ledger, settings)
    proposed, terms = _proposal(ledger, row, day)
    order = amend(proposed, terms, quantities)
    faults = [
        *breaches(order, terms, released_value(ledger, order)),
        *out_of_step(ledger, workspace, settings, order, day, proposed),
    ]
    return _Edit(proposed, order, faults)


def _write_edit(ledger: Ledger, edit: _Edit) -> str:
    """Write the buyer's quantities to the ledger, and return words for the record."""
    words, kept = ["approved"], {line.sku: line for line in edit.order.lines}
    for old in edit.proposed.lines:
        if (new := kept.get(old.sku)) != old:
            quantity, price = (new.quantity, new.unit_price) if new else (Decimal(), old.unit_price)
            ledger.execute(
                "UPDATE lines SET quantity = ?, unit_price = ? WHERE order_id = ? AND sku = ?",
                (
                    *(float(quantity), None if price is None else float(price)),
                    *(edit.order.order_id, old.sku),
                ),
            )
            words.append(f"{old.sku} from {plain(old.quantity)} to {plain(quantity)}")
    if edit.faults:
        words.append(f"forced: {' '.join(fault.problem for fault in edit.faults)}")
    return "; ".join(words)


def _proposal(ledger: Ledger, row: sqlite3.Row, day: date) -> tuple[Order, Terms]:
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
    if day > terms.last_day:
        raise refusal(
            "order_out_of_date",
            f"Order {order_id} is out of date: to arrive on {row['delivery_date']} it had to be "
            f"placed by {terms.last_day}.",
            "Use `lotwise run` to replace it with one for today.",
        )
    return Order.from_json(document), terms


def released_value(ledger: Ledger, order: Order) -> float:
    """A line that was held alone joins the rest of its order, which met the minimum."""
    return ledger.execute(
        "SELECT total(quantity * unit_price) FROM orders CROSS JOIN lines USING (order_id) "
        "WHERE delivery_date = ? AND +status = 'released' "
        "AND (+order_date, kind, supplier, location) = (?, ?, ?, ?) "
        "AND (? OR order_id NOT IN (SELECT order_id FROM envelopes WHERE test))",
        (
            *(order.delivery_date, order.order_date),
            *(order.kind, order.supplier.id, order.site.id, order.test),
        ),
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
