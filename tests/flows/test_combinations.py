"""Where orders by hand, test orders, replies, buying terms and the guards meet."""

import shutil

import pytest

from tests.releases.record import STORES
from tests.tasks.verify.firm import monday
from tests.workspaces import PARTIES, Workspace, build, row, week

pytestmark = pytest.mark.usefixtures("no_report")

EDI = PARTIES + '[suppliers.S]\nsender_id = "ZZ:US"\nreceiver_id = "ZZ:THEM"\n'


def by_hand(shop, *words, supplier="S"):
    placed = shop.cli("order", *words, "--supplier", supplier)
    assert placed.status == 0, placed.stderr
    return placed.json["order"]["order_id"]


def reply(shop, order_id, **cells):
    cells = {"order_id": order_id, "sku": "A"} | cells
    folder = shop.path / "inbox" / "S"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "reply.csv").write_text(f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n")


def stock(**counts):
    return [row(sku=sku, quantity=count) for sku, count in counts.items()]


def test_an_order_by_hand_does_not_put_off_a_suppliers_next_review(tmp_path):
    shop = build(tmp_path, {"A": 70, "B": 70}, supplier=row(review_weeks=2))
    assert monday(shop, 1, stock=stock(A=70, B=70)).released == {"A": 140, "B": 140}
    assert monday(shop, 2, stock=stock(A=0, B=0)).released == {}
    by_hand(shop, "A=10")
    assert monday(shop, 3, stock=stock(A=70, B=70)).released == {"A": 130, "B": 140}


def test_cancelling_an_order_by_hand_leaves_the_days_plan_alone(tmp_path):
    shop = build(tmp_path, {"A": 70})
    assert monday(shop, 1, stock=stock(A=140)).released == {}
    assert shop.cli("cancel", by_hand(shop, "A=7")).status == 0
    assert monday(shop, 1, stock=stock(A=70)).released == {"A": 70}


def test_a_test_order_neither_stops_a_real_one_nor_helps_it_to_a_minimum(tmp_path):
    terms = row(format="x12", min_order_value=500)
    shop = build(tmp_path, {"A": 70}, EDI + "test = true\n", supplier=terms, stock=stock(A=70))
    trial = monday(shop, 1).order_id("released")
    by_hand(shop, "A=60")
    shop.configure(EDI)
    small = shop.cli("order", "A=1", "--supplier", "S")
    assert shop.cli("cancel", trial).status == 0
    assert ("minimum" in small.stderr, monday(shop, 1).released) == (True, {"A": 70})
    by_hand(shop, "A=60")


def test_goods_that_were_promised_for_after_a_count_are_added_to_it(tmp_path):
    shop = build(tmp_path, {"A": 70}, stock=stock(A=70))
    reply(shop, monday(shop, 1).order_id("released"), quantity=70, delivery_date=week(2, 4))
    counted = [row(sku="A", quantity=0, count_date=week(2, 3))]
    sales = [row(date=week(number), sku="A", quantity=70) for number in range(-20, 2)]
    sales += [row(date=week(2, day), sku="A", quantity=0) for day in range(7)]
    forecasts = [row(sku="A", week=week(number), mean=35, sd=0) for number in range(3, 60)]
    third = monday(shop, 3, stock=counted, sales=sales, forecasts=forecasts)
    assert third.outcome.ordered() == {}


def test_a_rejection_settles_the_doubt_about_a_missing_delivery(tmp_path):
    shop = build(tmp_path, {"A": [0, 0, 0, 300, 300]}, stock=stock(A=0))
    sales = [row(date=week(n), sku="A", quantity=300 * (n < 0)) for n in range(-20, 9)]
    assert monday(shop, 1, sales=sales).released == {}
    lost = by_hand(shop, "A=300")
    assert monday(shop, 3).held == {"A": "missing_delivery"}
    reply(shop, lost, quantity=0)
    offers = [row(sku="A", supplier=name, unit_price=10) for name in "ST"]
    suppliers = [row(supplier=name, lead_time_days=7, delivery_days="Mon") for name in "ST"]
    fourth = monday(shop, 4, offers=offers, suppliers=suppliers)
    assert (fourth.held, list(fourth.released)) == ({}, ["A"])


def test_a_wrong_count_of_a_replaced_item_holds_its_successor_until_approved(tmp_path):
    items = [row(sku="OLD"), row(sku="NEW", replaces="OLD")]
    sales = [
        row(date=week(number), sku="OLD" if number < 1 else "NEW", quantity=70)
        for number in range(-20, 9)
    ]
    shop = build(tmp_path, {"NEW": 70}, items=items, sales=sales, stock=stock(OLD=900, NEW=0))
    assert monday(shop, 1).released == {}
    # The old goods are sold under the new name.
    second = monday(shop, 2, stock=stock(OLD=830, NEW=0))
    third = monday(shop, 3, stock=stock(OLD=0, NEW=0))
    assert (third.released, third.held) == ({}, {"NEW": "stock_shortfall"})
    assert second.told("stock_shortfall").empty
    assert shop.cli("approve", third.order_id("held")).status == 0
    fourth = monday(shop, 4)
    assert (fourth.held, list(fourth.released)) == ({}, ["NEW"])


def test_an_order_by_hand_in_cases_and_dollars_is_confirmed_short_and_made_up(tmp_path):
    shop = build(
        tmp_path,
        {"A": [0, 0, 120]},
        offer=row(unit="case", unit_price=24, currency="USD"),
        supplier=row(format="pdf"),
        units=[row(sku="A", unit="case", factor=12)],
        rates=[row(currency="USD", rate=0.9)],
    )
    assert monday(shop, 1).released == {}
    placed = shop.cli("order", "A=120", "--supplier", "S").json["order"]
    assert placed["value"] == 216
    reply(shop, placed["order_id"], quantity=6)
    assert monday(shop, 2, "--dry-run").released == {"A": 48}
    mistyped = monday(shop, 2, rates=[row(currency="USD", rate=90)])
    assert "price_jump" in mistyped.held["A"]


def test_an_order_by_hand_can_follow_a_run_of_format_1(tmp_path):
    shop = Workspace(shutil.copytree(STORES / "workspace_e690cd2", tmp_path / "shop"))
    assert shop.cli("order", "A=100", "--supplier", "S", "--force").status == 0


def test_a_barcode_in_a_customers_order_is_held_and_a_large_order_is_not(tmp_path):
    owed = [row(sku="A", quantity=4012345), row(sku="B", quantity=5000)]
    shop = build(tmp_path, dict.fromkeys("ABC", 70), customer_orders=owed)
    assert monday(shop, 1, stock=stock(A=70, B=70, C=70)).released == {"B": 5000, "C": 70}
