"""The commands that list and decide on orders and runs."""

from argparse import Namespace
from collections.abc import Sequence

from lotwise.flows.cli.answer import DONE, FAILED, Answer, fault_lines
from lotwise.flows.cli.workspace import known_workspace
from lotwise.flows.terminal import columns, money
from lotwise.tasks.release import decisions
from lotwise.tasks.release.delivery import NOT_IN_OUTBOX, Delivered
from lotwise.tasks.workspace.faults import Fault, refusal
from lotwise.tasks.workspace.ledger.listing import OrderSummary, list_orders, show_order
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.store import prune as pruning
from lotwise.tasks.workspace.store.runs import list_runs
from lotwise.tasks.workspace.words import count


def release_status(undelivered: Sequence[Fault]) -> int:
    """A supplier's server that is down is no failure of ours. A full or blocked outbox is."""
    return FAILED if any(fault.kind == NOT_IN_OUTBOX for fault in undelivered) else DONE


def orders(arguments: Namespace) -> Answer:
    workspace = known_workspace(arguments.workspace)
    if not arguments.ids:
        found = list_orders(workspace, everything=arguments.all)
        return Answer({"orders": found}, _order_lines(found) if found else ["No orders yet."])
    detail = show_order(workspace, arguments.ids[0])
    lines = [
        (one.sku, f"{one.quantity:.12g}", f"{one.proposed:.12g}", one.unit_price)
        for one in detail.lines
    ]
    text = [
        *_order_lines([detail.order]),
        "",
        *columns([("sku", "quantity", "proposed", "unit price"), *lines], right=(1, 2, 3)),
        "",
        *columns((event.at, event.who, event.what) for event in detail.events),
    ]
    return Answer(detail, text)


def approve(arguments: Namespace) -> Answer:
    quantities = dict(arguments.quantity)
    if len(quantities) < len(arguments.quantity):
        raise refusal("usage", "--quantity names an item twice.", "Give each item once.")
    delivered = decisions.approve(
        arguments.workspace,
        load_settings(arguments.workspace),
        arguments.ids,
        quantities or None,
        who=arguments.by,
        force=arguments.force,
    )
    return delivery_answer(
        delivered, [f"Approved {', '.join(arguments.ids)}."], release_status(delivered.faults)
    )


def cancel(arguments: Namespace) -> Answer:
    notes = decisions.cancel(
        known_workspace(arguments.workspace),
        arguments.ids,
        who=arguments.by,
        reason=arguments.reason,
        plan_again=arguments.plan_again,
    )
    return Answer({"cancelled": arguments.ids, "notes": notes}, notes)


def send(arguments: Namespace) -> Answer:
    delivered = decisions.send(
        arguments.workspace,
        load_settings(arguments.workspace),
        arguments.ids,
        answer=arguments.answer,
        who=arguments.by,
    )
    if delivered.faults:
        return delivery_answer(delivered, [], FAILED)
    done = "Nothing more is waiting to be sent." if not arguments.ids else "Done."
    return delivery_answer(delivered, [done], DONE)


def runs(arguments: Namespace) -> Answer:
    found = list_runs(known_workspace(arguments.workspace))
    header = ("run", "as of", "items", "orders", "value", "held", "errors", "warnings", "")
    rows = [
        (
            *(run.run_id, run.as_of, run.summary.items, run.summary.orders),
            money(run.summary.value, run.summary.currency),
            *(run.summary.held_orders, run.summary.errors, run.summary.warnings),
            "" if run.path else "pruned",
        )
        for run in found
    ]
    text = columns([header, *rows], right=range(2, 8)) if found else ["No runs yet."]
    return Answer({"runs": found}, text)


def prune(arguments: Namespace) -> Answer:
    removed = pruning.prune(known_workspace(arguments.workspace), arguments.keep)
    text = f"Deleted {count(len(removed), 'run')}. The ledger keeps their orders."
    return Answer({"pruned": removed}, [text])


def _order_lines(found: Sequence[OrderSummary]) -> list[str]:
    header = ("order", "supplier", "location", "due", "lines", "value", "status", "delivery")
    rows = [
        (
            *(one.order_id, one.supplier, one.location, one.delivery_date, one.lines),
            money(one.value, None) if one.value else None,
            *(one.status, one.delivery),
        )
        for one in found
    ]
    notes = [f"{one.order_id} is held: {one.hold}" for one in found if one.status == "held"]
    notes += [f"{one.order_id}: {one.problem}" for one in found if one.problem]
    return [*columns([header, *rows], right=(4, 5)), *([""] if notes else []), *notes]


def delivery_answer(delivered: Delivered, verdict: list[str], status: int) -> Answer:
    lines = [
        *(f"Released {file}" for file in delivered.files),
        *(f"Sent {order_id}" for order_id in delivered.sent),
        *verdict,
        *fault_lines(delivered.faults),
    ]
    data = {"files": delivered.files, "sent": delivered.sent, "undelivered": delivered.faults}
    return Answer(data, lines, status)
