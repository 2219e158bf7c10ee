"""A run judges its plan by what comes of it, and says what it leaves unsupplied."""

from dataclasses import replace

import pytest

from lotwise.models.joint import auto
from tests.workspaces import PARTIES, TODAY, build, lotwise, row, week


def test_a_joint_plan_that_starves_an_item_gives_way_to_the_plain_one(tmp_path, monkeypatch):
    search = auto.solve_unlimited

    def starving(problem, with_bound):
        found = search(problem, with_bound)
        found.plan[0] = 0
        return replace(found, cost=None)

    monkeypatch.setattr(auto, "solve_unlimited", starving)
    done = build(tmp_path, {"A": 30, "B": 30}, supplier=row(min_order_value=500)).run()
    assert done.ordered() == {"A": 30, "B": 30}
    assert done.table("groups")["method"].tolist() == ["plain_fallback"]
    assert "plain plan" in done.table("exceptions").query("kind == 'fallback'")["message"].item()


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    limits = {
        "FINE": {},
        "ROOM": row(max_stock=30),
        "MONEY": row(budget="B"),
        "CHEAP": row(shortage_cost=0.01, order_cost=500),
        "DEAR": {},
    }
    shop = build(
        tmp_path_factory.mktemp("shop"),
        dict.fromkeys(limits, 70) | {"DEAR": 7000},
        PARTIES + "orders.hold_above = 50000",
        items=[row(sku=sku, holding_cost_per_year=1) | terms for sku, terms in limits.items()],
        budgets=[row(budget="B", week=TODAY, amount=300)],
    )
    return shop, shop.run()


def test_unsupplied_demand_is_told_with_its_true_cause(short):
    found = short[1].table("exceptions").query("kind == 'unsupplied'").set_index("sku")["message"]
    assert sorted(found.index) == ["CHEAP", "MONEY", "ROOM"]
    assert "57% of the demand" in found["ROOM"] and "under max_stock" in found["ROOM"]
    assert "under its budget" in found["MONEY"]
    assert "100% of the demand" in found["CHEAP"] and "shortage_cost" in found["CHEAP"]


def test_it_is_the_first_decision_even_beside_a_larger_held_order(short):
    page = (short[0].path / short[1].json["path"] / "report.html").read_text(encoding="utf-8")
    assert 0 < page.index("Demand not supplied") < page.index("Held order")


def test_a_shortage_that_an_order_could_still_mend_is_not_too_late(short):
    found = short[1].table("exceptions").query("kind == 'stock_out'").set_index("sku")
    assert found["too_late"].to_dict() == {
        **{"FINE": True, "DEAR": True},
        **{"ROOM": False, "MONEY": False, "CHEAP": False},
    }
    assert "No order can arrive sooner" not in lotwise("explain", "ROOM", short[0].path).stdout


def test_a_few_quick_items_are_not_hoarded_to_make_an_extra_order(tmp_path):
    offers = [row(sku=sku, supplier="S", unit_price=10) for sku in ("QUICK", "SLOW")]
    offers[1]["lead_time_days"] = 28
    terms = row(min_order_value=5000, order_cost=50)
    stock = [row(sku="QUICK", quantity=2), row(sku="SLOW", quantity=2000)]
    done = build(
        tmp_path, {"QUICK": 2, "SLOW": 500}, supplier=terms, offers=offers, stock=stock
    ).run()
    assert done.ordered()["QUICK"] < 20
    assert set(done.table("orders")["delivery_date"]) == {week(5)}
    [told] = done.table("exceptions").query("kind == 'stock_out'").itertuples()
    assert "could not reach its supplier's min_order_value" in told.message and not told.too_late
