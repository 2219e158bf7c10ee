"""Kinds of fault that users of replenishment tools have reported, through the command line."""

import pandas as pd
import pytest

from tests.workspaces import PARTIES, TODAY, build, row, week

pytestmark = pytest.mark.usefixtures("no_report")


def kinds(outcome, sku="A"):
    exceptions = outcome.table("exceptions")
    return set(exceptions.loc[exceptions["sku"] == sku, "kind"])


def lines(outcome):
    orders = outcome.table("orders")
    return list(zip(orders["delivery_date"], orders["quantity"], strict=True))


def dry(shop, **options):
    return shop.run("--dry-run", **options)


def test_an_open_order_is_netted(tmp_path):
    shop = build(
        tmp_path, {"A": [0, 18]}, open_orders=[row(sku="A", quantity=15, due_date=week(2))]
    )
    assert dry(shop).ordered() == {"A": 3}


def test_a_late_open_order_leaves_a_gap_that_is_covered_once(tmp_path):
    due = [row(sku="A", quantity=30, due_date=week(3))]
    shop = build(
        tmp_path, {"A": [10, 10, 10, 10, 10]}, stock=[row(sku="A", quantity=10)], open_orders=due
    )
    outcome = dry(shop)
    assert lines(outcome) == [(week(2), 10)]
    assert outcome.table("plan")["delivery"].sum() == 10
    assert "expedite" in kinds(outcome)


def test_an_open_order_due_midweek_leaves_only_the_days_before_it(tmp_path):
    due = [row(sku="A", quantity=100, due_date=week(2, day=3))]
    assert dry(build(tmp_path, {"A": [0, 70]}, open_orders=due)).ordered() == {"A": 30}


def test_open_orders_that_are_not_needed_yet_or_at_all(tmp_path):
    due = [row(sku=sku, quantity=10, due_date=week(2)) for sku in "AB"]
    outcome = dry(build(tmp_path, {"A": [0] * 9 + [10], "B": [0]}, open_orders=due))
    assert (kinds(outcome, "A"), kinds(outcome, "B")) == ({"postpone"}, {"cancel_order"})


def test_a_part_delivery_and_one_due_today(tmp_path):
    due = [
        row(sku="A", quantity=50, received=30, due_date=week(2)),
        row(sku="B", quantity=10, received=0, due_date=TODAY),
    ]
    outcome = dry(build(tmp_path, {"A": [0, 25], "B": [0, 25]}, open_orders=due))
    assert outcome.ordered() == {"A": 5, "B": 15}


@pytest.mark.parametrize(
    ("need", "pack", "packs", "quantity"), [(40, 10, 4, 40), (6, 10, 1, 10), (0.3, 0.1, 3, 0.3)]
)
def test_packs(tmp_path, need, pack, packs, quantity):
    outcome = build(tmp_path, {"A": [0, need]}, offer={"pack_size": pack}).run()
    [file] = outcome.files
    assert pd.read_csv(file)[["packs", "quantity"]].to_numpy().tolist() == [[packs, quantity]]


def test_a_price_break_is_reached_whatever_the_order_of_its_rows(tmp_path):
    offers = [
        row(sku="A", supplier="S", unit_price=9, min_quantity=1000),
        row(sku="A", supplier="S", unit_price=10, min_quantity=0),
    ]
    outcome = dry(build(tmp_path, {"A": [0, 950]}, offers=offers))
    assert outcome.table("orders")[["quantity", "unit_price"]].to_numpy().tolist() == [[1000, 9]]
    assert outcome.table("reasons")["price_break"].tolist() == [50]


def test_one_run_orders_for_both_delivery_days(tmp_path):
    outcome = dry(build(tmp_path, {"A": 70}, supplier={"delivery_days": "Tue,Fri"}))
    assert lines(outcome) == [(week(2, day=1), 30), (week(2, day=4), 40)]


def test_a_supplier_without_delivery_days_delivers_once_a_week(tmp_path):
    shop = build(tmp_path, {"A": 70}, supplier={"delivery_days": "", "lead_time_days": 10})
    assert lines(dry(shop)) == [(week(2, day=3), 70)]


def test_a_closure_is_covered_by_the_delivery_before_it(tmp_path):
    shut = [row(supplier="S", first_day=week(3), last_day=week(4, day=6))]
    assert lines(dry(build(tmp_path, {"A": 10}, closures=shut))) == [(week(2), 30)]


def test_stock_that_will_expire_is_waste_and_is_replaced(tmp_path):
    stock = [row(sku="A", quantity=100, expiry_date=week(1, day=6))]
    outcome = dry(build(tmp_path, {"A": 10}, stock=stock))
    assert lines(outcome) == [(week(2), 10)]
    assert outcome.table("plan")["waste"].sum() == 90
    assert "expiring_stock" in kinds(outcome)


def test_sales_lost_before_the_delivery_are_not_bought(tmp_path):
    outcome = dry(build(tmp_path, {"A": 10}, stock=[row(sku="A", quantity=-8)]))
    assert outcome.ordered() == {"A": 10}
    assert "stock_out" in kinds(outcome)


def test_empty_periods_cost_nothing(tmp_path):
    outcome = dry(build(tmp_path, {"A": [0, 0, 0, 0, 0, 7]}, item={"order_cost": 50}))
    assert outcome.ordered() == {}
    assert outcome.table("plan").query("delivery > 0")["date"].tolist() == [week(6)]
    [item] = outcome.table("items").itertuples()
    assert (item.cost, item.next_order_date) == (pytest.approx(50 + 70), week(5))
    assert str(week(5)) in item.why_not


def test_a_dearer_supplier_bridges_the_wait_for_the_cheap_one(tmp_path):
    offers = [
        row(sku="A", supplier="Far", unit_price=5, lead_time_days=21),
        row(sku="A", supplier="S", unit_price=10, lead_time_days=7),
    ]
    suppliers = [row(supplier=name, delivery_days="Mon") for name in ("Far", "S")]
    outcome = dry(build(tmp_path, {"A": 10}, offers=offers, suppliers=suppliers))
    orders = outcome.table("orders").sort_values("delivery_date")
    assert orders[["supplier", "quantity"]].to_numpy().tolist() == [["S", 10], ["Far", 10]]
    why = outcome.table("reasons").set_index("supplier")["why_supplier"]
    assert f"cannot deliver before {week(4)}" in why["S"]


def test_safety_stock_covers_the_error_from_today(tmp_path):
    forecasts = [row(sku="A", week=week(n), mean=100, sd=10) for n in range(1, 60)]
    shop = build(
        tmp_path,
        {"A": 100},
        item={"service_level": 0.95},
        forecasts=forecasts,
        stock=[row(sku="A", quantity=170)],
    )
    assert dry(shop).ordered() == {"A": 54}  # 200 + 1.645 * 10 * sqrt(2) - 170, rounded up


def test_a_shortage_that_costs_less_than_the_order_is_accepted(tmp_path):
    item = {"order_cost": 100, "shortage_cost": 2}
    offers = [row(sku=sku, supplier="S", unit_price=10) for sku in "ABC"]
    offers.append(row(sku="C", supplier="S", unit_price=5, min_quantity=10**6))  # out of reach
    shop = build(tmp_path, {"A": [0, 10], "B": [0, 60], "C": [0, 60]}, item=item, offers=offers)
    assert dry(shop).ordered() == {"B": 60, "C": 60}


def test_a_second_run_today_respects_the_maximum_lot(tmp_path):
    shop = build(tmp_path, {"A": [0, 30], "B": [0, 1]}, offer={"max_lot": 50})
    shop.run()
    build(tmp_path, {"A": [0, 80], "B": [0, 1]}, offer={"max_lot": 50})
    assert shop.run().ordered() == {"A": 20}


def test_a_lot_that_cannot_exist_leaves_only_its_item_out(tmp_path):
    offers = [
        row(sku="A", supplier="S", unit_price=1, moq=100, max_lot=50),
        row(sku="B", supplier="S", unit_price=1, moq=None, max_lot=None),
    ]
    shop = build(tmp_path, {"A": 10, "B": 10}, offers=offers)
    outcome = dry(shop)
    assert outcome.ordered() == {"B": 10}
    [message] = outcome.table("exceptions").query("severity == 'error'")["message"]
    assert all(word in message for word in ("offers.csv", "row 2", "moq 100", "max_lot is 50"))
    assert shop.run("--strict").status == 2
    assert shop.outbox() == []


def test_a_minimum_above_the_stock_limit_is_held(tmp_path):
    outcome = build(tmp_path, {"A": 10}, item={"max_stock": 30}, offer={"moq": 50}).run()
    [line] = outcome.table("orders").itertuples()
    assert (line.quantity, line.status, outcome.files) == (50, "held", [])
    assert "max_stock is 30" in line.hold


def test_an_item_without_a_supplier_is_planned_but_held(tmp_path):
    outcome = build(tmp_path, {"A": 10}, offers=None, suppliers=None).run()
    assert outcome.table("orders")[["quantity", "status"]].to_numpy().tolist() == [[10, "held"]]


def test_defaults_stand_in_for_missing_tables(tmp_path):
    defaults = PARTIES + '[defaults]\nsupplier = "D"\nlead_time_days = 14\npack_size = 6\n'
    outcome = build(tmp_path, {"A": 10}, defaults, offers=None, suppliers=None, items=None).run()
    assert (lines(outcome), len(outcome.files)) == ([(week(3), 12)], 1)
    assert "default_used" in set(outcome.table("exceptions")["kind"])


def test_a_line_far_from_the_history_is_held_alone(tmp_path):
    sales = [row(date=week(n), sku=sku, quantity=10) for n in range(-25, 1) for sku in "AB"]
    orders = build(tmp_path, {"A": 500, "B": 10}, sales=sales).run().table("orders")
    assert orders.set_index("sku")["status"].to_dict() == {"A": "held", "B": "released"}


def test_a_discontinued_item_is_not_bought(tmp_path):
    outcome = dry(build(tmp_path, {"A": 10}, item={"status": "discontinued"}))
    assert outcome.ordered() == {}
    assert outcome.table("items")["why_not"].tolist() == ["It is discontinued."]


def test_the_mip_gives_a_plan_of_the_same_cost(tmp_path):
    demand = {"A": [(7 * n) % 23 + 5 for n in range(60)], "B": 12.5}
    terms = {"item": {"order_cost": 40, "holding_cost_per_year": 9}, "offer": {"pack_size": 6}}
    by_dp = dry(build(tmp_path / "dp", demand, **terms)).table("items")
    settings = PARTIES + '[methods]\nseasonal = "mip"\n'
    by_mip = dry(build(tmp_path / "mip", demand, settings, **terms)).table("items")
    assert (set(by_dp["method"]), set(by_mip["method"])) == ({"dp"}, {"mip"})
    assert by_mip["cost"].tolist() == pytest.approx(by_dp["cost"].tolist())


def test_the_odd_cycle_that_the_horizon_leaves_over_is_not_todays(tmp_path):
    # Lots of n weeks are the largest allowed, or the economic ones: 100 = 10 n² h / (2 * 52).
    items, offers, best = [], [], {}
    for n in (2, 4, 5):
        items += [
            row(sku=f"room{n}", order_cost=100, holding_cost_per_year=1, max_stock=10 * n),
            row(sku=f"lot{n}", order_cost=100, holding_cost_per_year=1),
            row(sku=f"eoq{n}", order_cost=100, holding_cost_per_year=1040 / n**2),
        ]
        for name, most in (("room", ""), ("lot", 10 * n), ("eoq", "")):
            offers.append(row(sku=f"{name}{n}", supplier="S", unit_price=10, max_lot=most))
            best[f"{name}{n}"] = 10 * n
    shop = build(tmp_path, dict.fromkeys(best, 10), items=items, offers=offers)
    assert shop.run("--dry-run").ordered() == best


def test_a_limit_that_shortens_the_cycle_allows_fewer_lost_sales_in_each(tmp_path):
    limits = {"free": "", "capped": 120}
    forecasts = [row(sku=s, week=week(n), mean=40, sd=6) for s in limits for n in range(1, 54)]
    items = [
        row(sku=s, order_cost=500, holding_cost_per_year=1, fill_rate=0.98, max_stock=limit)
        for s, limit in limits.items()
    ]
    shop = build(tmp_path, dict.fromkeys(limits, 40), items=items, forecasts=forecasts)
    plan = dry(shop).table("plan").set_index(["date", "sku"])["safety_stock"][week(10)]
    assert plan["free"] < plan["capped"] - 1


def test_an_uncertain_lot_outlasts_its_weeks_but_is_not_ordered_any_sooner(tmp_path):
    """The best cycle is three weeks."""
    stock = {f"S{units}": units for units in range(200, 250)}
    forecasts = [row(sku=s, week=week(n), mean=100, sd=20) for s in stock for n in range(1, 54)]
    shop = build(
        tmp_path,
        dict.fromkeys(stock, 100),
        item=row(service_level=0.95, order_cost=450, holding_cost_per_year=52),
        stock=[row(sku=sku, quantity=units) for sku, units in stock.items()],
        forecasts=forecasts,
    )
    outcome = dry(shop)
    reorder_point = 200 + outcome.table("plan")["safety_stock"].iloc[1]
    # Two more weeks, and two sds so that the third week's run seldom has to order.
    assert outcome.ordered() == {
        sku: pytest.approx(reorder_point - units + 200 + 40, abs=1)
        for sku, units in stock.items()
        if units < reorder_point
    }
    assert 0 < len(outcome.ordered()) < len(stock)
