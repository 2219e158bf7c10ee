"""What a buyer must hear of replies, and of their absence. Each notice is stored, and told once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path

from pydantic import TypeAdapter

from lotwise.tasks.release.formats.document import Line, Order
from lotwise.tasks.release.notify import notify
from lotwise.tasks.release.replies.message import ON_HOLD, OTHER_CURRENCY, SUBSTITUTE
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.ledger.database import Ledger, open_ledger, transaction
from lotwise.tasks.workspace.ledger.promises import Portion, Promise, total
from lotwise.tasks.workspace.ledger.replies import Reply, ReplyLine
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.words import count, number, price

# Long enough for a weekend.
SILENCE = timedelta(days=3)
_HABIT = timedelta(weeks=26)
_LINES_TOLD, _LONGEST_NOTICE = 15, 3000
_BOUGHT_AGAIN = "The next run buys what is missing, from another supplier if there is one."
_FAULT: TypeAdapter = TypeAdapter(Fault)


def in_words(reply: Reply) -> str:
    """For the order's record."""
    if reply.kind == "acknowledgement":
        return f"the supplier's system {reply.verdict} the file {reply.note}".strip()
    parts = [
        f"{x.sku} {number(x.quantity)}" + (f" on {x.day}" if x.day else "") for x in reply.lines
    ]
    more = [f"and {len(parts) - 5:,} more"] if len(parts) > 5 else []
    verdict = {"changed": "answered", "cancelled": "shipment withdrawn"}.get(reply.verdict)
    detail = f": {', '.join(parts[:5] + more)}" if parts and reply.verdict != "rejected" else ""
    return f"{verdict or reply.verdict}{detail} {reply.note}".strip()


def changes(
    order: Order, reply: Reply, before: Mapping[str, Promise], after: Mapping[str, Promise]
) -> Iterator[Fault]:
    """What a new reply has changed. One that a newer has overtaken changes nothing."""
    who, said = order.supplier.id, {line.sku: line for line in reply.lines}
    if any(x.portions for x in before.values()) and not any(x.portions for x in after.values()):
        what = "the file of order" if reply.kind == "acknowledgement" else "order"
        why = _reason(reply.note or next((line.note for line in reply.lines if line.note), ""))
        value = sum(_worth(line, total(before[line.sku].portions)) for line in order.lines)
        problem = f"{who} rejected {what} {order.order_id}.{why}"
        yield _fault("order_rejected", order, None, problem, _BOUGHT_AGAIN, value)
        return
    for line in order.lines:
        if line.sku in said:
            old, new = before[line.sku].portions, after[line.sku].portions
            yield from _line_changes(order, line, said[line.sku], old, new)
    if reply.note.startswith(OTHER_CURRENCY):
        problem = f"{who} answered order {order.order_id}. {reply.note}"
        yield _fault("price_changed", order, None, problem, "Check its prices.", 0.0)


def _line_changes(
    order: Order, line: Line, said: ReplyLine, old: Sequence[Portion], new: Sequence[Portion]
) -> Iterator[Fault]:
    who, ordered, confirmed = order.supplier.id, float(line.quantity), total(new)
    what, why = f"{line.sku} in order {order.order_id}", _reason(said.note)
    at_stake, moved = _worth(line, abs(ordered - confirmed)), confirmed != total(old)
    if moved and not confirmed:
        problem = f"{who} rejected {what}.{why}"
        yield _fault("order_rejected", order, line, problem, _BOUGHT_AGAIN, at_stake)
    elif moved and confirmed < ordered:
        problem = f"{who} will deliver {number(confirmed)} of the {number(ordered)} of {what}.{why}"
        yield _fault("order_short", order, line, problem, _BOUGHT_AGAIN, at_stake)
    elif (moved and confirmed > ordered) or said.note.startswith((SUBSTITUTE, ON_HOLD)):
        problem = (
            f"{who} will deliver {number(confirmed)} for the {number(ordered)} of {what}.{why}"
        )
        yield _fault("order_changed", order, line, problem, "Check that you want it.", at_stake)
    late = [part for part in new if part.day > order.delivery_date]
    if late and (not old or late[-1].day > old[-1].day):
        problem = (
            f"{who} will deliver {number(total(late))} of {what} by {late[-1].day}, "
            f"instead of {order.delivery_date}."
        )
        remedy = "The plan counts on the new date."
        yield _fault("order_delayed", order, line, problem, remedy, _worth(line, total(late)))
    if said.price is not None and line.order_price is not None and confirmed:
        ours = float(line.order_price)
        each = f"{order.order_currency or ''} per {line.unit or 'piece'}".strip()
        change = f"from {price(ours)} to {price(said.price)} {each}"
        problem = f"{who} has changed the price of {what} {change}."
        extra = abs(said.price - ours) * float(line.rate / line.factor) * confirmed
        remedy = "Dispute it, or put the new price in offers."
        yield _fault("price_changed", order, line, problem, remedy, extra)


def _reason(text: str) -> str:
    return f" Note: {text.rstrip('.')}." if text else ""


def _worth(line: Line, quantity: float) -> float:
    return quantity * float(line.unit_price or 0)


def _fault(
    kind: str, order: Order, line: Line | None, problem: str, remedy: str, money: float
) -> Fault:
    return Fault(
        *(kind, "warning", problem, remedy, line.sku if line else None, order.site.id),
        money_at_stake=money,
        supplier=order.supplier.id,
        order_id=order.order_id,
    )


def after_cancelling(order: Order, reply: Reply) -> Iterator[Fault]:
    if reply.verdict != "rejected" and any(line.quantity for line in reply.lines):
        problem = (
            f"{order.supplier.id} is still filling order {order.order_id}, which is cancelled."
        )
        remedy = "Tell the supplier, or list it in open_orders: the plan does not count on it."
        value = sum(_worth(line, float(line.quantity)) for line in order.lines)
        yield _fault("order_changed", order, None, problem, remedy, value)


def silences(
    ledger: Ledger, today: date, overdue_days: int, unrecorded: Sequence[Reply]
) -> Iterator[Fault]:
    """Orders that lack the kind of answer that most of their supplier's earlier ones had."""
    orders = ledger.execute(
        """SELECT order_id, supplier, location, delivery_date,
            (SELECT max(1 + (replies.kind != 'acknowledgement')) FROM replies
                WHERE order_id = orders.order_id),
            EXISTS (SELECT 1 FROM arrivals WHERE order_id = orders.order_id)
        FROM orders CROSS JOIN deliveries USING (order_id)
        WHERE order_date > ? AND coalesce(decided_on, order_date) <= ? AND +status = 'released'
        AND state IN ('filed', 'sent') ORDER BY orders.rowid""",
        (today - _HABIT, today - SILENCE),
    )
    # How fully each order was answered: 1 by an acknowledgement, and 2 by anything more.
    fresh = {reply.order_id: 2 for reply in unrecorded}
    earlier: dict[str, list[int]] = defaultdict(list)
    for order_id, supplier, location, due, depth, has_arrived in orders:
        depth, habit = fresh.get(order_id, depth or 0), earlier[supplier][-10:]
        fuller = sum(other > depth for other in habit)
        if (
            fuller >= max(2, len(habit) / 2)
            and not has_arrived
            and (today - due).days <= overdue_days
        ):
            yield Fault(
                "supplier_silent",
                "warning",
                f"{supplier} usually answers, but has not confirmed order {order_id}.",
                "Ask whether it has the order. The plan counts on it.",
                location=location,
                supplier=supplier,
                order_id=order_id,
            )
        earlier[supplier].append(depth)


def is_noted(ledger: Ledger, key: str) -> bool:
    return bool(ledger.execute("SELECT 1 FROM notices WHERE key = ?", (key,)).fetchone())


def note_down(ledger: Ledger, notices: Mapping[str, Fault]) -> None:
    ledger.executemany(
        "INSERT OR IGNORE INTO notices (key, fault) VALUES (?, ?)",
        [(key, _FAULT.dump_json(fault).decode()) for key, fault in notices.items()],
    )


def current(ledger: Ledger, as_of: date) -> list[Fault]:
    """The notices that no run on another day has shown."""
    query = "SELECT fault FROM notices WHERE shown_on IS NULL OR shown_on = ? ORDER BY rowid"
    return [_FAULT.validate_json(fault) for (fault,) in ledger.execute(query, (as_of,))]


def mark_shown(ledger: Ledger, as_of: date) -> None:
    ledger.execute("UPDATE notices SET shown_on = ? WHERE shown_on IS NULL", (as_of,))


def tell(workspace: Path, settings: Settings) -> None:
    """Send the notices not yet sent, as one. If a channel fails, they wait for the next time."""
    with open_ledger(workspace) as ledger:
        rows = ledger.execute("SELECT fault FROM notices WHERE NOT told").fetchall()
        if not rows:
            return
        faults = sorted((_FAULT.validate_json(x) for (x,) in rows), key=lambda x: -x.money_at_stake)
        # One of each kind comes first, so that many delays cannot crowd out a rejection.
        firsts = list({fault.kind: fault for fault in reversed(faults)}.values())[::-1]
        shown = list(dict.fromkeys(firsts + faults))[:_LINES_TOLD]
        text = "\n".join(fault.message for fault in shown)[:_LONGEST_NOTICE]
        if len(faults) > len(shown):
            text += f"\nThe next report lists {count(len(faults) - len(shown), 'more notice')}."
        orders = sorted({fault.order_id for fault in faults if fault.order_id})
        if not notify(settings, "supplier_news", text, workspace=workspace, orders=orders):
            with transaction(ledger):
                ledger.execute("UPDATE notices SET told = 1 WHERE NOT told")
