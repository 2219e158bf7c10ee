"""Receipts close orders, and give each supplier a record."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lotwise.models.common.lead_times import is_off_target, spread
from lotwise.tasks.workspace.ledger.performance import supplier_records
from lotwise.tasks.workspace.ledger.promises import Portion, total, without
from tests.tasks.release.office import listed, want
from tests.workspaces import build, row, week


def came(sku, quantity, day, **columns):
    return {"sku": sku, "location": "main", "quantity": quantity, "date": day} | columns


def run_with(desk, as_of, *receipts, **options):
    desk.tables = {"receipts": list(receipts)}
    return desk.run(want("A", 0), as_of=as_of, **options)


@pytest.fixture
def po(desk):
    """Due on Monday of week 2."""
    return desk.run(want("A", 10), want("B", 10)).ids()[0]


@pytest.mark.parametrize("named", [True, False])
def test_a_partial_delivery_leaves_the_rest_awaited(desk, po, named):
    order = {"order_id": po} if named else {}
    result = run_with(desk, week(2, 2), came("A", 6, week(2), **order))
    assert result.counted() == {"A": 4, "B": 10}
    assert result.kinds().count("overdue_order") == 2
    # The next export shows only the latest days.
    assert run_with(desk, week(3), came("A", 4, week(2, 3), **order)).counted() == {"B": 10}


def test_an_early_delivery_is_no_longer_on_its_way(desk, po):
    assert run_with(desk, week(1, 3), came("A", 10, week(1, 2))).counted() == {"B": 10}


def test_what_was_sent_back_or_booked_in_error_is_awaited_again(desk, po):
    first = [came(sku, 10, week(2), order_id=po) for sku in "AB"]
    assert run_with(desk, week(2, 1), *first).counted() == {}
    back = came("A", -3, week(2, 1), order_id=po)
    assert run_with(desk, week(2, 2), first[0], back).counted() == {"A": 3, "B": 10}


@pytest.mark.parametrize(
    "receipt",
    [
        came("A", 3, week(1, 1)),
        came("A", 10, week(1, 4), supplier="T"),
        came("A", 10, week(1, 4), location="north"),
        came("A", 10, week(1, 4), order_date=week(0)),
        came("A", 10, week(1, 6), order_id="from the future"),
    ],
)
def test_another_orders_goods_close_nothing_of_ours(desk, po, receipt):
    assert run_with(desk, week(1, 5), receipt).counted() == {"A": 10, "B": 10}


def test_a_receipt_is_not_taken_off_twice_where_open_orders_knows_of_it(desk, po):
    rows = [listed("A", 10, week(2), order_id=po, received=6), listed("B", 4, week(2), order_id=po)]
    receipts = [came(sku, 6, week(1, 4), order_id=po) for sku in "AB"]
    assert run_with(desk, week(2), *receipts, open_orders=rows).counted() == {"A": 4, "B": 4}


def test_the_record_counts_lines_on_time_and_in_full(desk):
    desk.run(*(want(sku, 10) for sku in "ABCD"))
    receipts = came("A", 10, week(2)), came("B", 10, week(2, 2)), came("C", 6, week(2))
    (record,) = supplier_records(run_with(desk, week(5), *receipts).run.path)
    assert (record.deliveries, record.on_time, record.in_full) == (2, 0.5, 0.5)


def past_deliveries(*days):
    return [
        row(sku="A", quantity=10, supplier="S", order_date=week(-9 - n), date=week(-9 - n, took))
        for n, took in enumerate(days)
    ]


def test_a_stated_lead_time_stands_with_a_warning_and_the_spread_is_learnt(tmp_path):
    def planned(folder, **tables):
        return build(tmp_path / folder, {"A": 70}, **tables).run("--dry-run")

    receipts = past_deliveries(12, 14, 16, 14, 11, 17)
    learnt = planned("learnt", receipts=receipts)
    (record,) = learnt.table("supplier_record").itertuples()
    assert (record.lead_time_days, record.lead_time_sd_days) == (14, 2.28)
    assert "lead_time_contradicted" in set(learnt.table("exceptions")["kind"])
    assert list(learnt.table("orders")["delivery_date"]) == [week(2)]
    stated = planned("stated", receipts=receipts, supplier={"lead_time_sd_days": 0})
    assert learnt.ordered()["A"] > stated.ordered()["A"] == 70


def test_a_lead_time_that_nobody_stated_is_learnt(tmp_path):
    shop = build(tmp_path, {"A": 70}, suppliers=None, receipts=past_deliveries(*[10] * 5))
    orders = shop.run("--dry-run").table("orders")
    assert (orders["delivery_date"][0], orders["status"][0]) == (week(1, 10), "released")


def test_goods_bought_by_hand_must_show_in_the_count(tmp_path):
    shop = build(tmp_path, {"A": 70}, stock=[row(sku="A", quantity=140)])
    assert shop.run().ordered() == {}
    shop.write(receipts=[row(sku="A", quantity=500, date=week(1, 3))])
    orders = shop.write(stock=[row(sku="A", quantity=70)]).run(as_of=week(2)).table("orders")
    assert list(orders["status"]) == ["held"]


def test_one_wild_date_neither_contradicts_a_lead_time_nor_makes_a_spread():
    days_late = [0, 1, -1, 0] * 5
    days_late[7] = 365
    assert spread(days_late) < 1
    assert not is_off_target(days_late, 7)


@given(st.lists(st.integers(1, 99), max_size=4), st.integers(0, 400))
def test_taking_from_portions_leaves_the_latest(quantities, taken):
    portions = [Portion(week(n), quantity) for n, quantity in enumerate(quantities)]
    left = without(portions, taken)
    assert total(left) == max(sum(quantities) - taken, 0)
    assert list(left[1:]) == portions[len(portions) - len(left) + 1 :]
