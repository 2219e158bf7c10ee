"""The list of orders, an order's page, and what a buyer decides there."""

from typing import Any, Literal

from starlette.responses import Response

from lotwise.flows.desk.pages.worksheet import Worksheet
from lotwise.flows.desk.state import Done
from lotwise.flows.desk.visit import PAGE_SIZE, WHOLE_FORM, Visit
from lotwise.tasks.release import decisions
from lotwise.tasks.release.delivery import Delivered
from lotwise.tasks.workspace.ledger.listing import latest_orders, show_order
from lotwise.tasks.workspace.ledger.lookups import order_file
from lotwise.tasks.workspace.words import number

RECALCULATE = "recalculate"
_ANSWERS: dict[str, Literal["again", "arrived"] | None] = {
    "send": None,
    "again": "again",
    "arrived": "arrived",
}
_MOST_NAMED = 20


def listing(visit: Visit) -> Response:
    orders = latest_orders(visit.workspace, PAGE_SIZE + 1, visit.skip)
    return visit.page("order_list.html", orders=orders)


def order(visit: Visit) -> Response:
    sheet = _worksheet(visit)
    if sheet.is_held and visit.form:
        for fault in decisions.review(visit.workspace, visit.settings, sheet.id, sheet.edits):
            visit.complain(fault, sheet.field_of(fault))
    if visit.form and _seen(visit) != sheet.version:
        visit.errors[WHOLE_FORM] = _overtaken(sheet, _seen(visit))
    return visit.page("order.html", sheet=sheet, order=sheet.order)


def decide(visit: Visit) -> Done | None:
    action = visit.form.get("action")
    if action not in ("approve", "cancel", "plan_again", *_ANSWERS):
        return None
    sheet, who = _worksheet(visit), visit.name()
    edits = sheet.edits if action == "approve" else {}
    if visit.errors:
        return None
    # The ledger compares this inside its transaction, where nobody else can come between.
    by: dict[str, Any] = {"who": who, "seen": {sheet.id: _seen(visit)}}
    workspace, ids, here = visit.workspace, [sheet.id], {"id": sheet.id}
    with visit.refusals_shown(sheet.field_of):
        if action == "cancel":
            reason = " ".join(visit.form.get("reason", "").split())
            return Done("order", decisions.cancel(workspace, ids, reason=reason, **by), here)
        if action == "plan_again":
            decisions.plan_again(workspace, ids, **by)
            return Done("runs", [f"The next run plans the items of {sheet.id} again."])
        if action == "approve":
            force = visit.is_forced
            sent = decisions.approve(workspace, visit.settings, ids, edits, force=force, **by)
            return Done("order", [f"Approved {sheet.id}."], here, delivery_problems(sent))
        sent = decisions.send(workspace, visit.settings, ids, answer=_ANSWERS[action], **by)
        messages = [] if sent.faults else [f"Order {sheet.id} has gone to its supplier."]
        return Done("order", messages, here, delivery_problems(sent))
    return None


def download(visit: Visit) -> Response:
    name, content = order_file(visit.workspace, visit.query.get("id", ""))
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type="application/octet-stream", headers=headers)


def delivery_problems(delivered: Delivered) -> list[str]:
    return [fault.problem for fault in delivered.faults]


def _worksheet(visit: Visit) -> Worksheet:
    return Worksheet(visit, show_order(visit.workspace, visit.query.get("id", "")))


def _seen(visit: Visit) -> int:
    """How many events the order had when the form was shown."""
    seen = visit.form.get("seen", "")
    return int(seen) if seen.isdecimal() and len(seen) < 9 else 0


def _overtaken(sheet: Worksheet, seen: int) -> str:
    """The fields may be gone with the hold, so the message itself keeps what was typed."""
    since = [f"{event.who}: {event.what.rstrip('.')}." for event in sheet.events[seen:]]
    text = f"Nothing was done: the order changed while you had it open. {' '.join(since[:1])}"
    if not sheet.is_held and sheet.edits:
        lost = [f"{number(quantity, 6)} of {sku}" for sku, quantity in sheet.edits.items()]
        more = ", and more" * (len(lost) > _MOST_NAMED)
        text += f" Your own changes were not applied: {', '.join(lost[:_MOST_NAMED])}{more}."
    return text
