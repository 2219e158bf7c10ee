"""Holds, approvals and cancellations."""

from datetime import UTC, datetime, time, timedelta

import pytest

from lotwise.tasks.release import decisions
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.ledger.listing import list_orders, show_order
from lotwise.tasks.workspace.store import manifest
from tests.tasks.release.office import quantities, want
from tests.workspaces import TODAY, week

ODD = {"hold": "Far more than it has ever sold."}


def offers(*rows):
    return [{"sku": "A", "supplier": "S", "unit_price": 10} | row for row in rows]


def minimum(desk, value):
    desk.tables["suppliers"] = [{"supplier": "S", "min_order_value": value}]


def test_nothing_is_held_by_default(desk):
    assert desk.run(want("A", 1e9)).ordered() == {"A": 1e9}


def test_an_order_above_the_limit_is_held_whole(desk):
    result = desk.configure(orders={"hold_above": 100}).run(
        want("A", 6),
        want("B", 5),
        want("C", 10, supplier="T"),
        want("D", 99, supplier="depot", kind="transfer"),
    )
    assert (result.ordered("held"), result.ordered()) == ({"A": 6, "B": 5}, {"C": 10, "D": 99})
    assert sorted(file.parent.name for file in desk.outbox()) == ["T", "depot"]
    (fault,) = result.table("exceptions").itertuples()
    assert (fault.kind, fault.money_at_stake) == ("held_order", 110)
    assert (result.run.summary.held_orders, result.run.summary.held_value) == (1, 110)


@pytest.mark.parametrize(("least", "released"), [(500, {"B": 50}), (501, {})])
@pytest.mark.parametrize("stated_in", ["suppliers", "defaults"])
def test_a_flagged_line_is_held_alone_unless_the_rest_is_too_small(
    desk, least, released, stated_in
):
    if stated_in == "suppliers":
        minimum(desk, least)
    else:
        desk.configure(defaults={"min_order_value": least})
    result = desk.run(want("A", 40, **ODD), want("B", 50))
    assert result.ordered() == released
    assert len(result.ids("held")) == 1


def test_a_held_order_is_neither_duplicated_nor_supply(desk):
    (first,) = desk.run(want("A", 40, **ODD)).ids("held")
    assert desk.run(want("A", 40, **ODD)).ids("held") == [first]
    changed = desk.run(want("A", 45, **ODD))
    assert (changed.counted(), changed.ordered("held")) == ({}, {"A": 45})
    assert [order.order_id for order in list_orders(desk.path)] == changed.ids("held")
    with pytest.raises(Refused, match="is replaced"):
        desk.approve(first)
    assert desk.outbox() == []


def test_going_back_to_the_first_inputs_brings_back_their_proposal(desk):
    for need in (40, 45, 40):
        result = desk.run(want("A", need, **ODD), want("B", 1))
    (held,) = [order for order in desk.orders().values() if order.status == "held"]
    assert (held.value, result.files) == (400, ())


def test_a_buyers_edit_is_in_the_file_and_in_next_weeks_plan(desk):
    (order_id,) = desk.run(want("A", 40, **ODD)).ids("held")
    (file,) = desk.approve(order_id, {"A": 60}, who="ana").files
    assert desk.run(want("A", 40, **ODD)).files == ()
    assert (desk.outbox(), quantities(file.read_bytes())) == ([file], {"A": 60})
    assert desk.run(as_of=week(2)).counted() == {"A": 60}
    (event,) = [event for event in show_order(desk.path, order_id).events if event.who == "ana"]
    assert event.what == "approved; A from 40 to 60"
    assert datetime.now(UTC) - datetime.fromisoformat(event.at) < timedelta(hours=1)
    with pytest.raises(Refused, match="is released"):
        desk.approve(order_id)


@pytest.mark.parametrize(("quantity", "price"), [(990, 10), (1000, 9), (5000, 8)])
def test_a_changed_quantity_is_priced_at_its_break(desk, quantity, price):
    breaks = {"min_quantity": 5000, "unit_price": 8}, {}, {"min_quantity": 1000, "unit_price": 9}
    desk.tables = {"offers": offers(*breaks)}
    (order_id,) = desk.run(want("A", 1200, unit_price=9, **ODD)).ids("held")
    (file,) = desk.approve(order_id, {"A": quantity}).files
    assert desk.orders()[order_id].value == quantity * price
    assert f",{quantity},{quantity},{price}," in file.read_text()


def test_fractional_packs_are_exact(desk):
    (order_id,) = desk.run(want("A", 0.5, pack_size=0.1, **ODD)).ids("held")
    assert ",0.3,3," in desk.approve(order_id, {"A": 0.3}).files[0].read_text()


BAD_CHANGES = [
    ({"A": 45}, "not whole packs of 10. Use 40 or 50"),
    ({"A": -10}, "not a quantity"),
    ({"A": float("nan")}, "not a quantity"),
    ({"A": 1e300}, "not a quantity"),
    ({"Z": 10}, "no line for 'Z'"),
    ({"A": 0}, "Cancel it"),
    ({"A": 10}, "under its minimum of 20"),
    ({"A": 110}, "over its max_lot of 100"),
    ({"A": 20}, "worth 200.00, under the supplier's minimum of 300.00"),
]


def test_a_bad_change_is_refused_and_changes_nothing(desk):
    desk.tables = {"offers": offers({"moq": 20, "max_lot": 100})}
    minimum(desk, 300)
    (order_id,) = desk.run(want("A", 40, pack_size=10, **ODD)).ids("held")
    before = show_order(desk.path, order_id)
    for change, words in BAD_CHANGES:
        with pytest.raises(Refused, match=words):
            desk.approve(order_id, change)
        assert (show_order(desk.path, order_id), desk.outbox()) == (before, [])


def test_force_waives_the_minimum_and_is_recorded(desk):
    minimum(desk, 300)
    (order_id,) = desk.run(want("A", 40, **ODD)).ids("held")
    assert len(desk.approve(order_id, {"A": 5}, force=True).files) == 1
    assert any("forced" in event.what for event in show_order(desk.path, order_id).events)


def test_a_line_held_alone_joins_a_delivery_that_met_the_minimum(desk):
    minimum(desk, 500)
    (order_id,) = desk.run(want("A", 4, **ODD), want("B", 50)).ids("held")
    assert len(desk.approve(order_id).files) == 1


def test_several_orders_are_approved_together_or_not_at_all(desk):
    ids = desk.run(want("A", 4, **ODD), want("B", 4, supplier="T", **ODD)).ids("held")
    with pytest.raises(Refused, match="no order 'PO-typo'"):
        decisions.approve(desk.path, desk.settings, [*ids, "PO-typo"])
    assert (desk.send().files, desk.outbox()) == ((), [])
    assert len(decisions.approve(desk.path, desk.settings, ids).files) == 2


def test_an_approval_must_leave_the_lead_time_whatever_the_hour_of_the_run(desk, monkeypatch):
    desk.tables = {"suppliers": [{"supplier": "S", "lead_time_days": 5}]}
    result = desk.run(want("A", 4, **ODD))
    too_late = result.run.created_at + timedelta(days=3)
    monkeypatch.setattr(decisions, "now", lambda: too_late)
    with pytest.raises(Refused, match=f"placed by {TODAY + timedelta(2)}"):
        desk.approve(*result.ids("held"))
    monkeypatch.setattr(decisions, "now", lambda: too_late - timedelta(seconds=1))
    assert len(desk.approve(*result.ids("held")).files) == 1


def test_an_order_of_a_run_for_today_is_out_of_date_at_midnight(desk, monkeypatch):
    evening = datetime.combine(TODAY, time(23), UTC)
    monkeypatch.setattr(manifest, "now", lambda: evening)
    monkeypatch.setattr(decisions, "now", lambda: evening + timedelta(hours=1))
    with pytest.raises(Refused, match="out of date"):
        desk.approve(*desk.run(want("A", 4, **ODD)).ids("held"))


@pytest.mark.parametrize("decision", ["cancel held", "cancel released", "cut", "strike out"])
def test_what_a_buyer_declined_is_not_proposed_again_today(desk, decision):
    flag = {} if decision == "cancel released" else ODD
    (order_id,) = (
        desk.run(want("A", 40, **flag), want("B", 1, **flag)).table("orders")["order_id"].unique()
    )
    if decision.startswith("cancel"):
        desk.cancel(order_id)
    else:
        desk.approve(order_id, {"A": 25 if decision == "cut" else 0})
    again = desk.run(want("A", 41), want("C", 2))
    assert again.table("orders")["sku"].tolist() == ["C"]
    assert again.kinds() == ["line_withheld"]
    tomorrow = desk.run(want("A", 41), as_of=week(1, 1))
    assert tomorrow.ordered() == {"A": 16 if decision == "cut" else 41}


def test_leaving_out_a_declined_line_never_sends_less_than_the_minimum(desk):
    minimum(desk, 500)
    desk.cancel(desk.run(want("A", 50)).ids()[0])
    again = desk.run(want("A", 45), want("B", 5))
    assert (again.files, again.ordered("held")) == ((), {"B": 5})


def test_cancelling_tuesday_leaves_friday_to_be_decided(desk):
    needs = [want("A", 5, delivery_date=week(2, day), **ODD) for day in (1, 4)]
    desk.cancel(desk.run(*needs).ids("held")[0])
    orders = desk.run(*needs, want("B", 1)).table("orders").set_index("sku")
    assert (orders.loc["A", "status"], orders.loc["A", "delivery_date"].date()) == (
        "held",
        week(2, 4),
    )


def test_cancelling_last_weeks_order_lets_this_week_buy(desk):
    (old,) = desk.run(want("A", 10, delivery_date=week(4))).ids()
    desk.run(want("A", 10), as_of=week(2))
    desk.cancel(old)
    assert desk.run(want("A", 11), as_of=week(2)).ordered() == {"A": 11}


def test_cancelling_takes_back_the_file_or_says_that_it_cannot(desk):
    first, second = desk.run(want("A", 1), want("B", 1, supplier="T")).ids()
    assert "removed from the outbox" in desk.cancel(first, who="ana", reason="wrong size")
    assert [name for name, _ in desk.collect()] == [f"{second}.csv"]
    assert "has been collected from the outbox: tell T" in desk.cancel(second)
    assert [order.status for order in list_orders(desk.path)] == ["cancelled"] * 2
    last = show_order(desk.path, first).events[-1]
    assert (last.who, last.what) == ("ana", "cancelled: wrong size")
    with pytest.raises(Refused, match="already cancelled"):
        desk.cancel(first)


def test_an_offer_without_a_supplier_has_the_default_suppliers_terms(desk):
    desk.tables = {"offers": offers({"supplier": None, "moq": 20})}
    desk.configure(defaults={"supplier": "S"})
    (order_id,) = desk.run(want("A", 40, **ODD)).ids("held")
    with pytest.raises(Refused, match="minimum of 20"):
        desk.approve(order_id, {"A": 10})
