"""The form for an order that no run proposed."""

import pandas as pd
from starlette.responses import Response

from lotwise.flows.by_hand import place_order
from lotwise.flows.desk.pages.orders import delivery_problems
from lotwise.flows.desk.state import Done
from lotwise.flows.desk.visit import WHOLE_FORM, Visit
from lotwise.tasks.report.reading import records
from lotwise.tasks.workspace.faults import Fault

_ROWS, _MOST_ROWS, _MOST_SUGGESTED = 5, 200, 1000
_OF_THE_ITEM = ("unknown_sku", "no_offer", "left_out")
_FIELDS = {"unknown_supplier": "supplier", "unknown_location": "location", "bad_due_date": "due"}


def blank(visit: Visit) -> Response:
    """Links from an item's or a supplier's page fill in what they know."""
    rows = _rows(visit) + _ROWS * (visit.form.get("action") == "more" or not visit.form)
    items, supplier = visit.run.catalogue, visit.form.get("supplier", visit.query.get("supplier"))
    usual = items[items["supplier"] == supplier].head(_MOST_SUGGESTED)
    suggested = pd.concat([usual, items.head(_MOST_SUGGESTED)]).drop_duplicates("sku")
    return visit.page(
        "by_hand.html",
        rows=min(rows, _MOST_ROWS),
        suggested=records(suggested[["sku", "description"]].head(_MOST_SUGGESTED)),
        sites=[(site, site) for site in visit.run.locations],
        wanted={name: visit.query.get(name, "") for name in ("supplier", "location", "sku")},
    )


def place(visit: Visit) -> Done | None:
    if visit.form.get("action") == "more":
        return None
    form, who = visit.form, visit.name()
    quantities, rows = _lines(visit)
    due = visit.day("due") if form.get("due") else None
    if not form.get("supplier"):
        visit.errors["supplier"] = "Choose a supplier."
    if visit.errors:
        return None

    def field_of(fault: Fault) -> str:
        if fault.sku not in rows:
            return _FIELDS.get(fault.kind, WHOLE_FORM)
        return f"{'sku' if fault.kind in _OF_THE_ITEM else 'quantity'}-{rows[fault.sku]}"

    with visit.refusals_shown(field_of):
        placed = place_order(
            *(visit.workspace, visit.settings, quantities, form["supplier"]),
            location=form.get("location") or None,
            due=due,
            who=who,
            force=visit.is_forced,
        )
        here = {"id": placed.order.order_id}
        if placed.order.hold:
            return Done("order", [], here, ["It has not gone yet: check it, and approve it."])
        messages = [f"Placed {placed.order.order_id}."]
        return Done("order", messages, here, delivery_problems(placed.delivered))
    return None


def _rows(visit: Visit) -> int:
    return min(sum(name.startswith("sku-") for name in visit.form), _MOST_ROWS)


def _lines(visit: Visit) -> tuple[dict[str, float], dict[str, int]]:
    """Each item's quantity, and its row in the form."""
    quantities, rows = {}, {}
    for row in range(_rows(visit)):
        item, amount = f"sku-{row}", f"quantity-{row}"
        sku = visit.form.get(item, "").strip()
        if not sku and not visit.form.get(amount, "").strip():
            continue
        quantities[sku] = visit.quantity(amount) or 0.0
        if not sku or sku in rows:
            visit.errors[item] = "This item is on an earlier line." if sku else "Give its SKU."
        rows[sku] = row
    if not rows:
        visit.errors["sku-0"] = "Give at least one item."
    return quantities, rows
