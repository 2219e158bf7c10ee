"""Ordinary mishaps, each played over several weekly runs."""

import shutil
from datetime import UTC, date, datetime, time, timedelta

import pytest

from lotwise.tasks.verify.guards import stage
from lotwise.tasks.workspace.ledger.holds import holds_of
from lotwise.tasks.workspace.store import manifest
from tests.tasks.verify.firm import SKUS, Monday, copy, counts, daily_sales, firm, monday, offers
from tests.workspaces import PARTIES, TODAY, build, row, week

pytestmark = pytest.mark.usefixtures("no_report")


def every(rule):
    return dict.fromkeys(SKUS, rule)


@pytest.fixture(scope="module")
def due_on_thursday(tmp_path_factory):
    """With 30 of each in stock, a lot was ordered on the first Monday, at a lead time of 3."""
    shop = firm(tmp_path_factory.mktemp("thursday"), counts(30), lead_time=3)
    first = monday(shop, 1)
    assert first.released == every(350)
    return shop, first.order_id("released")


@pytest.fixture(scope="module")
def weekly_lots(tmp_path_factory):
    """Ordering is free, so 70 of each are ordered every Monday. L has enough for three weeks."""
    shop = firm(tmp_path_factory.mktemp("weekly"), counts(70, L=210), order_cost=0)
    assert monday(shop, 1).released == dict.fromkeys(SKUS[:-1], 70)
    return shop


def test_a_sound_week_raises_no_doubt(weekly_lots, tmp_path, notices):
    second = monday(copy(weekly_lots, tmp_path), 2, stock=counts(0, L=137), offers=offers(11.5))
    assert (second.held, notices) == ({}, {})
    assert second.released == dict.fromkeys(SKUS[:-1], 70) | {"L": 3}


def test_stock_stuck_at_zero_is_held_week_after_week(due_on_thursday, tmp_path):
    shop = copy(due_on_thursday[0], tmp_path)
    second, third = (monday(shop, number, stock=counts(0)) for number in (2, 3))
    assert (second.held, third.held) == (every("empty_stock"), every("stuck_stock"))
    assert second.released == third.released == {}
    reason = holds_of(shop.path, third.order_id("held"))[0].reason
    assert "about 240, but inputs/stock.csv has 0. At stake: 3," in reason
    mended = monday(shop, 3, stock=counts(240))
    assert (mended.held, mended.released, len(mended.told("stock_surplus"))) == ({}, {}, 0)


def test_stock_stuck_high_is_a_notice_and_the_true_count_is_not_held(tmp_path, notices):
    shop = firm(tmp_path, counts(150), settings="guards.stock_changed = false")
    assert monday(shop, 1).released == {}
    assert monday(shop, 2).held == {}
    assert "inputs/stock.csv: The count of A has not moved" in notices["inputs_in_doubt"]
    assert set(monday(shop, 3, stock=counts(10)).released) == set(SKUS)


@pytest.mark.parametrize("stock", [counts(None), counts(0)], ids=["header", "zeros"])
def test_a_first_run_without_stock_is_held(tmp_path, stock):
    first = monday(firm(tmp_path, stock), 1)
    assert (first.held, first.released) == (every("empty_stock"), {})


def test_an_empty_stock_is_asked_about_until_it_is_approved(tmp_path):
    shop = firm(tmp_path, counts(0), lead_time=3, order_cost=0)
    monday(shop, 1)
    second = monday(shop, 2)
    assert second.held == every("empty_stock")
    assert shop.cli("approve", second.order_id("held")).status == 0
    third = monday(shop, 3, stock=counts(0, **{k: n - 70 for k, n in second.lines("held").items()}))
    assert third.held == {}


def test_an_item_that_drops_out_of_stock_is_held_alone_until_approved(tmp_path):
    shop = firm(tmp_path, counts(200, A=470))
    monday(shop, 1)
    second = monday(shop, 2, stock=counts(130, A=None))
    assert (second.held, set(second.released)) == ({"A": "missing_count"}, set(SKUS[1:]))
    assert "should leave about 400" in second.told("missing_count")["message"].item()
    shop.cli("approve", second.order_id("held"))
    assert monday(shop, 3, stock=counts(60, A=None)).told("missing_count").empty


def test_a_count_after_the_mornings_delivery_is_told_and_not_missed_later(weekly_lots, tmp_path):
    shop = copy(weekly_lots, tmp_path)
    second = monday(shop, 2, stock=counts(70, L=140))
    assert set(second.told("early_delivery")["sku"]) == set(SKUS[:-1])
    assert monday(shop, 3, stock=counts(0, L=70)).held == {}


def test_a_delivery_that_has_not_come_holds_the_next(due_on_thursday, tmp_path):
    shop, first_order = copy(due_on_thursday[0], tmp_path), due_on_thursday[1]
    sales = daily_sales(until={"A": week(1, 3)})
    second = monday(shop, 2, stock=counts(310, A=0), sales=sales)
    assert (second.held, second.released) == ({"A": "missing_delivery"}, {})
    assert first_order in holds_of(shop.path, second.order_id("held"))[0].reason
    late = [row(sku="A", quantity=350, due_date=week(2, 1), order_id=first_order)]
    assert monday(shop, 2, open_orders=late).told("missing_delivery").empty


def test_open_orders_that_vanish_early_hold_their_items(tmp_path):
    listed = [row(sku=sku, quantity=350, due_date=week(3), order_id="ERP-1") for sku in SKUS]
    shop = firm(tmp_path, counts(140), open_orders=listed)
    assert monday(shop, 1).released == {}
    second = monday(shop, 2, stock=counts(70), open_orders="sku,quantity,due_date\n")
    assert (second.held, second.released) == (every("orders_vanished"), {})
    assert set(second.told("orders_vanished")["file"]) == {"inputs/open_orders.csv"}
    back = monday(shop, 3, stock=counts(0), open_orders=listed)
    assert back.told("orders_vanished").empty


def test_a_week_caught_up_with_as_of_buys_one_lot(tmp_path, monkeypatch):
    monkeypatch.setattr(manifest, "now", lambda: datetime.combine(week(2), time(9), UTC))
    shop = firm(tmp_path, counts(30), lead_time=3)
    caught_up, today = monday(shop, 1), monday(shop, 2)
    assert (caught_up.released, today.released) == (every(350), {})
    reason = holds_of(shop.path, today.order_id("held"))[0].reason
    assert caught_up.order_id("released") in reason and f"only made on {week(2)}" in reason


def test_a_catch_up_that_is_given_todays_count_is_held_and_then_passed_over(
    due_on_thursday, tmp_path
):
    shop = copy(due_on_thursday[0], tmp_path)
    sales = daily_sales(until=dict.fromkeys(SKUS, week(5, 1)))
    caught_up = monday(shop, 4, stock=counts(90), sales=sales)
    assert (caught_up.held, caught_up.released) == (every("caught_up"), {})
    assert set(Monday(shop.run(as_of=week(5, 1))).released) == set(SKUS)


def test_a_restored_store_is_refused_but_can_be_rehearsed(weekly_lots, tmp_path):
    shop = copy(weekly_lots, tmp_path)
    later = monday(shop, 2, stock=counts(0, L=140)).order_id("released")
    shutil.rmtree(shop.path / "store")
    shutil.copytree(weekly_lots.path / "store", shop.path / "store")
    files, refused = shop.outbox(), shop.run(as_of=week(2))
    assert (refused.status, shop.outbox()) == (2, files)
    assert later in refused.json["error"]
    assert shop.run("--dry-run", as_of=week(2)).status == 0


def test_a_price_jump_is_asked_about_until_it_is_approved(weekly_lots, tmp_path):
    shop, ordered = copy(weekly_lots, tmp_path), SKUS[:-1]
    second = monday(shop, 2, stock=counts(0, L=140), offers=offers(1000))
    assert (second.held, second.released) == (dict.fromkeys(ordered, "price_jump"), {})
    assert second.told("price_jump")["money_at_stake"].max() == 70_000
    shop.cli("approve", second.order_id("held"), "--quantity", "A=0")
    # A was struck out, and L's price was questioned in a week when it was not ordered.
    assert monday(shop, 3, stock=counts(0, L=70)).held == dict.fromkeys("AL", "price_jump")


def test_a_rule_is_loosened_or_switched_off_alone(weekly_lots, tmp_path):
    shop, found = copy(weekly_lots, tmp_path), []
    tables = {"stock": counts(0, L=0), "offers": offers(A=20, B=40)}
    for setting in ("price_jump = 3", "stock_shortfall = false"):
        shop.configure(f"{PARTIES}[guards]\n{setting}")
        found.append(monday(shop, 2, "--dry-run", **tables).held)
    assert found == [{"B": "price_jump", "L": "stock_shortfall"}, dict.fromkeys("AB", "price_jump")]


def test_a_barcode_for_a_pack_size_is_held_on_a_first_run(tmp_path):
    first = monday(firm(tmp_path, counts(70), offers=offers(A={"pack_size": 4012345})), 1)
    assert (first.held, set(first.released)) == ({"A": "absurd_lot"}, set(SKUS[1:]))


def test_spending_far_above_the_suppliers_usual_is_held(weekly_lots, tmp_path):
    moq = offers(**{sku: {"moq": 2800} for sku in SKUS[:9]})
    second = monday(copy(weekly_lots, tmp_path), 2, stock=counts(0, L=140), offers=moq)
    assert second.held == dict.fromkeys(SKUS[:9], "unusual_spend")
    assert second.released == {"J": 70, "K": 70}


def test_an_absurd_edit_asks_for_force(tmp_path):
    shop = firm(tmp_path, counts(70), order_cost=0, settings="orders.hold_above = 0")
    approve = ("approve", monday(shop, 1).order_id("held"), "--quantity", "B=140", "--quantity")
    for slip in (7_000_000, 3000):
        refused = shop.cli(*approve, f"A={slip}")
        assert (refused.status, [fault["sku"] for fault in refused.json["faults"]]) == (2, ["A"])
        assert "--force" in refused.json["error"]
    assert len(shop.cli(*approve, "A=7000000", "--force").files) == 1


def test_a_shop_whose_export_lacks_its_last_days_is_still_supplied(tmp_path):
    days = [TODAY - timedelta(back) for back in range(1, 183)]
    sales = [
        row(date=day, sku="A", location=site, quantity=10)
        for site, known in (("north", days), ("south", days[5:]))
        for day in known
    ]
    stock = [row(sku="A", location=site, quantity=70) for site in ("north", "south")]
    first = monday(build(tmp_path, {"A": 0}, sales=sales, stock=stock, forecasts=None), 1)
    assert first.outcome.table("orders")["quantity"].tolist() == [70, 70]
    assert first.told("silent_site")["location"].tolist() == ["south"]


def test_a_run_that_can_plan_nothing_fails_with_a_notice(tmp_path, notices):
    shop = firm(tmp_path, counts(70), lead_time="2 weeks")
    assert shop.run().status == 2
    assert "Nothing could be planned" in notices["run_failed"]
    assert "2 weeks" in notices["run_failed"]


def test_a_cancelled_item_is_planned_again_when_the_buyer_asks(weekly_lots, tmp_path):
    shop = copy(weekly_lots, tmp_path)
    (order,) = shop.cli("orders").json["orders"]
    shop.cli("cancel", order["order_id"])
    mended = monday(shop, 1, offers=offers(A=9))
    assert (mended.held, mended.released) == ({"A": "declined"}, {})
    assert "--plan-again" in mended.told("line_withheld")["message"].iloc[0]
    assert shop.cli("cancel", order["order_id"], "--plan-again").status == 0
    assert monday(shop, 1).released == dict.fromkeys(SKUS[:-1], 70)
    assert shop.run().json["repeat"]


def test_a_run_for_next_week_warns_and_still_releases(tmp_path, monkeypatch):
    monkeypatch.setattr(stage, "now", lambda: datetime.combine(week(0), time(9), UTC))
    first = Monday(build(tmp_path, {"A": 10}).run())
    assert first.released == {"A": 10}
    assert f"today is {date(2025, 12, 29)}" in first.told("post_dated")["message"].item()
