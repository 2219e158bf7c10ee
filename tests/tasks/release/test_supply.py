"""Released orders and open_orders together count everything once."""

from datetime import timedelta

import pandas as pd
import pytest

from lotwise.tasks.workspace.catalogue.offers import NO_SUPPLIER
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.ledger import listing
from tests.tasks.release.office import listed, want
from tests.workspaces import TODAY, week


@pytest.fixture
def order_id(desk):
    """10 of A, released today and due on Monday of week 3."""
    return desk.run(want("A", 10, delivery_date=week(3))).ids()[0]


def test_a_part_delivery_leaves_the_rest_on_order(desk):
    rows = [listed("A", 50, week(2), received=30), listed("B", 5, week(2), received=7)]
    assert desk.run(open_orders=rows).counted() == {"A": 20}


def test_an_order_never_listed_counts_until_the_morning_it_is_due(desk, order_id):
    days = week(2), week(3), week(3, 1)
    assert [desk.run(as_of=day).counted() for day in days] == [{"A": 10}, {"A": 10}, {}]


def test_due_today_and_listed_is_counted_once(desk, order_id):
    result = desk.run(as_of=week(3), open_orders=[listed("A", 10, week(3))])
    assert (result.counted(), result.kinds()) == ({"A": 10}, [])


def test_a_row_with_our_id_speaks_for_the_order(desk, order_id):
    rows = [listed("A", 4, week(4), order_id=order_id), listed("A", 3, week(6), order_id=order_id)]
    result = desk.run(as_of=week(2), open_orders=rows)
    supply = result.table("supply")
    assert list(zip(supply["quantity"], supply["arrival_date"].dt.date, strict=True)) == [
        (4, week(4)),
        (3, week(6)),
    ]
    assert result.kinds() == []


def test_when_the_row_goes_the_order_has_arrived(desk, order_id):
    desk.run(as_of=week(1, 1), open_orders=[listed("A", 10, week(3))])
    gone = desk.run(as_of=week(2))
    assert (gone.counted(), gone.kinds()) == ({}, ["arrived_early"])
    later = desk.run(as_of=week(2, 1))
    assert (later.counted(), later.kinds()) == ({}, [])


def test_an_order_stays_on_its_way_for_as_long_as_it_is_listed(desk, order_id):
    for number in (2, 9, 20):
        row = listed("A", 10, week(21), order_id=order_id)
        supply = desk.run(as_of=week(number), open_orders=[row]).table("supply")
        assert supply[["quantity", "unit_price"]].to_numpy().tolist() == [[10, 10]]


def test_a_row_that_is_received_in_full_is_not_awaited_and_may_stay_or_go(
    desk, order_id, monkeypatch
):
    rows = [listed("A", 10, week(3), received=10)]
    assert desk.run(as_of=week(1, 1), open_orders=rows).kinds() == []
    assert desk.run(as_of=week(2)).kinds() == []
    assert desk.run(as_of=week(4), open_orders=rows).counted() == {}
    assert len(listing.list_orders(desk.path)) == 1
    monkeypatch.setattr(listing, "RECENT", 0)
    assert listing.list_orders(desk.path) == []


def test_an_order_that_had_no_supplier_is_listed_with_one(desk):
    desk.run(want("A", 10, supplier=NO_SUPPLIER))
    rows = [listed("A", 10, week(2), supplier="S")]
    assert desk.run(as_of=week(1, 1), open_orders=rows).counted() == {"A": 10}


def test_a_dry_run_marks_nothing_as_listed(desk, order_id):
    desk.run(as_of=week(1, 1), open_orders=[listed("A", 10, week(3))], dry=True)
    assert desk.run(as_of=week(2)).counted() == {"A": 10}


def test_a_run_for_a_past_date_marks_nothing_as_listed(desk, order_id):
    desk.run(as_of=week(2))
    desk.run(as_of=week(1, 1), open_orders=[listed("A", 10, week(3))])
    assert desk.run(as_of=week(2, 1)).counted() == {"A": 10}


def test_a_past_date_sees_an_order_as_it_then_was(desk, order_id):
    desk.run(as_of=week(2), open_orders=[listed("A", 10, week(3))])
    desk.run(as_of=week(2, 3))
    assert desk.run(as_of=week(1, 1)).counted() == {"A": 10}


def test_the_rows_of_an_item_with_an_error_have_not_gone(desk, order_id):
    row = listed("A", 9, week(4), order_id="ERP-7")
    desk.run(as_of=week(1, 1), open_orders=[row])
    broken = desk.run(as_of=week(2), faults=[Fault("broken_row", "error", "Broken.", sku="A")])
    assert broken.kinds() == ["broken_row"]


def test_rows_without_ids_go_to_the_nearest_due_date(desk, order_id):
    later = desk.run(want("A", 17, delivery_date=week(5))).ids()[0]
    supply = desk.run(as_of=week(2), open_orders=[listed("A", 6, week(5, 1))]).table("supply")
    assert dict(zip(supply["order_id"], supply["quantity"], strict=True)) == {
        order_id: 10,
        later: 6,
    }


@pytest.mark.parametrize("other", [{"supplier": "T"}, {"location": "north"}])
def test_another_suppliers_or_sites_row_is_another_order(desk, order_id, other):
    result = desk.run(as_of=week(2), open_orders=[listed("A", 10, week(3), **other)])
    assert result.counted() == {"A": 20}


@pytest.mark.parametrize(("quantity", "due"), [(8, week(3)), (10, week(4))])
def test_a_match_on_other_terms_is_doubtful(desk, order_id, quantity, due):
    row = listed("A", quantity, due, file="inputs/open_orders.csv", row=2)
    result = desk.run(as_of=week(2), open_orders=[row])
    assert result.counted() == {"A": quantity}
    (message,) = result.table("exceptions")["message"]
    assert message.startswith("inputs/open_orders.csv, row 2:")
    assert order_id in message


def test_an_erps_own_id_is_remembered(desk, order_id):
    desk.run(as_of=week(1, 1), open_orders=[listed("A", 10, week(3), order_id="ERP-7")])
    rows = [listed("A", 10, week(6), order_id="ERP-7"), listed("A", 2, week(3), order_id="ERP-8")]
    result = desk.run(as_of=week(2), open_orders=rows)
    supply = result.table("supply").set_index("order_id")["quantity"]
    assert (supply.to_dict(), result.kinds()) == ({order_id: 10, "ERP-8": 2}, [])


@pytest.mark.parametrize("theirs", [15, 9])
@pytest.mark.parametrize("erp_id", [None, "ERP-1"])
def test_a_row_that_was_there_before_our_order_is_not_our_order(desk, theirs, erp_id):
    row = listed("A", theirs, week(2), order_id=erp_id)
    assert desk.run(want("A", 18), open_orders=[row]).ordered() == {"A": 18 - theirs}
    assert desk.run(want("A", 18), want("B", 1), open_orders=[row]).ordered() == {"B": 1}
    both = [row, listed("A", 18 - theirs, week(2))]
    assert desk.run(as_of=week(1, 3), open_orders=both).counted() == {"A": 18, "B": 1}


def test_one_row_may_be_the_sum_of_two_orders(desk, order_id):
    desk.run(want("A", 14, delivery_date=week(3)))
    result = desk.run(as_of=week(1, 1), open_orders=[listed("A", 14, week(3))])
    assert result.table("supply")["quantity"].tolist() == [14]


def test_last_weeks_arrival_does_not_take_this_weeks_row(desk):
    desk.run(want("A", 10))
    desk.run(want("A", 20), as_of=week(2), open_orders=[listed("A", 10, week(2))])
    desk.run(as_of=week(2, 1))
    # Brought forward, the new order is nearer to the old one's date than to its own.
    assert desk.run(as_of=week(2, 2), open_orders=[listed("A", 10, week(2, 3))]).counted() == {
        "A": 10
    }


def test_a_late_order_first_listed_does_not_hide_the_next_one(desk):
    desk.run(want("A", 10))
    desk.run(want("A", 20, delivery_date=week(4)), as_of=week(2))
    result = desk.run(as_of=week(3), open_orders=[listed("A", 10, week(2))])
    assert (result.counted(), result.kinds()) == ({"A": 20}, ["overdue_order"])


def test_a_cancelled_order_that_is_still_listed_counts_and_is_queried(desk, order_id):
    desk.cancel(order_id)
    assert desk.run(as_of=week(2)).counted() == {}
    result = desk.run(as_of=week(2), open_orders=[listed("A", 10, week(3), order_id=order_id)])
    assert (result.counted(), result.kinds()) == ({"A": 10}, ["doubtful_match"])


@pytest.mark.parametrize(
    ("late", "settings", "counts"),
    [(1, {}, True), (14, {}, True), (15, {}, False), (21, {"overdue_days": 21}, True)],
)
def test_the_overdue_rule(desk, late, settings, counts):
    desk.tables = {"offers": [{"sku": "A", "supplier": "S", "unit_price": 3}]}
    result = desk.configure(orders=settings).run(
        open_orders=[listed("A", 20, TODAY - timedelta(late))]
    )
    (arrival,) = result.table("supply")["arrival_date"]
    assert arrival == pd.Timestamp(TODAY) if counts else pd.isna(arrival)
    (fault,) = result.table("exceptions").itertuples()
    assert (fault.kind, fault.money_at_stake) == ("overdue_order", 60)


def test_what_has_arrived_this_week_is_kept_for_the_budget(desk):
    desk.run(want("A", 10, delivery_date=week(1, 1)), want("B", 8, delivery_date=week(1, 4)))
    result = desk.run(as_of=week(1, 2), open_orders=[listed("B", 8, week(1, 4), received=3)])
    assert result.counted() == {"B": 5}
    assert result.table("supply").groupby("sku")["quantity"].sum().to_dict() == {"A": 10, "B": 8}
    assert desk.run(as_of=week(2)).table("supply").empty


def test_a_shops_open_order_from_its_warehouse_is_a_transfer(desk):
    desk.tables = {"locations": [{"location": "north", "supplied_from": "depot"}]}
    rows = [listed("A", 1, week(2), location="north", supplier=name) for name in (None, "S")]
    supply = desk.run(open_orders=rows).table("supply").set_index("supplier")["kind"]
    assert supply.to_dict() == {"depot": "transfer", "S": "purchase"}


def test_a_small_manual_order_is_not_taken_for_our_unlisted_lot(desk):
    desk.run(want("A", 350, delivery_date=week(4)))
    result = desk.run(want("A", 350), as_of=week(2), open_orders=[listed("A", 20, week(2, 2))])
    assert (result.counted(), result.ordered()) == ({"A": 370}, {})
