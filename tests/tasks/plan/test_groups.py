"""Joint orders and budgets, through the command line."""

import pytest

from tests.workspaces import PARTIES, TODAY, build, row, week

pytestmark = pytest.mark.usefixtures("no_report")


def dry(shop):
    return shop.run("--dry-run")


def findings(outcome, kind):
    exceptions = outcome.table("exceptions")
    return exceptions[exceptions["kind"] == kind]


def deliveries(outcome):
    """Units planned for each week's number, over all items."""
    by_date = outcome.table("plan").groupby("date")["delivery"].sum()
    return {(day - TODAY).days // 7 + 1: units for day, units in by_date.items() if units}


def with_budget(path, demand, amounts, settings=PARTIES, item=(), **tables):
    budgets = [row(budget="B", week=week(n), amount=amount) for n, amount in amounts.items()]
    return build(
        path, demand, settings, item={"budget": "B", **dict(item)}, budgets=budgets, **tables
    )


def test_next_weeks_item_is_brought_forward_to_reach_the_minimum(tmp_path):
    demand = {"A": [0, 45], "B": [0, 0, 5], "C": [0] * 20 + [60]}
    outcome = dry(build(tmp_path, demand, supplier={"min_order_value": 500}))
    assert outcome.ordered() == {"A": 45, "B": 5}
    assert outcome.table("reasons").set_index("sku")["min_order_value"].to_dict() == {
        "A": 0,
        "B": 5,
    }
    assert outcome.table("orders")["hold"].isna().all()


def test_an_order_is_put_off_when_that_is_cheaper_than_filling_it(tmp_path):
    items = [row(sku=sku, holding_cost_per_year=104, shortage_cost=3) for sku in "AB"]
    demand = {"A": [0, 1], "B": [0, 0, 0, 50]}
    outcome = dry(build(tmp_path, demand, supplier={"min_order_value": 500}, items=items))
    assert outcome.ordered() == {}
    assert deliveries(outcome) == {4: 50}


def test_the_order_cost_is_paid_once_for_all_lines(tmp_path):
    # Together they cost 20 a week to hold, so the economic cycle is sqrt(2 * 160 / 20) = 4 weeks.
    demand = {sku: [0] + [10] * 48 for sku in "AB"}
    shop = build(tmp_path, demand, item={"holding_cost_per_year": 52}, supplier={"order_cost": 160})
    outcome = dry(shop)
    assert deliveries(outcome) == dict.fromkeys(range(2, 50, 4), 80)
    assert outcome.table("reasons")["joint_order"].tolist() == [30, 30]
    [group] = outcome.table("groups").itertuples()
    assert group.cost == pytest.approx(9600 + 12 * (160 + 20 * 6))
    assert 0 <= group.gap < 0.01


def test_lines_share_a_truck(tmp_path):
    demand = {"A": [0, 30, 30], "B": [0, 20, 20]}
    supplier = {"truck_cost": 100, "truck_capacity": 100}
    assert dry(build(tmp_path, demand, supplier=supplier)).ordered() == {"A": 60, "B": 40}


@pytest.mark.parametrize(("truck_cost", "brought_forward"), [(50, 10), (5, 0)])
def test_free_freight_is_reached_when_it_pays(tmp_path, truck_cost, brought_forward):
    shop = build(
        tmp_path,
        {"A": [0, 40], "B": [0, 0, 0, 100]},
        item={"holding_cost_per_year": 52},
        supplier={"truck_cost": truck_cost, "free_freight_value": 500},
    )
    outcome = dry(shop)
    assert outcome.ordered().get("B", 0) == brought_forward
    assert outcome.table("reasons")["free_freight_value"].sum() == brought_forward


@pytest.mark.parametrize(
    ("term", "terms"),
    [
        ("max_stock", {"item": {"max_stock": 15}}),
        ("max_lot", {"offer": {"max_lot": 15}}),
        ("shelf_life_days", {"item": {"shelf_life_days": 7}}),
        ("budget", {"item": {"budget": "B"}, "budgets": [row(budget="B", week=TODAY, amount=300)]}),
    ],
)
def test_a_minimum_out_of_reach_is_named_and_held(tmp_path, term, terms):
    outcome = build(tmp_path, {"A": 10, "B": 10}, supplier={"min_order_value": 500}, **terms).run()
    assert outcome.files == []
    assert min(outcome.ordered().values()) >= 10
    for hold in outcome.table("orders")["hold"]:
        assert "min_order_value" in hold and term in hold
    assert set(findings(outcome, "contradictory_terms")["sku"]) == {"A", "B"}


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_a_peak_is_bought_early_to_stay_within_the_budget(tmp_path, method):
    items = [row(sku=s, holding_cost_per_year=h, budget="B") for s, h in (("A", 1), ("B", 2))]
    demand = {"A": [0, 5, 5, 20], "B": [0, 5, 5, 20]}
    settings = f'{PARTIES}methods.budget = "{method}"'
    outcome = dry(with_budget(tmp_path, demand, {1: 200}, settings, items=items))
    assert outcome.ordered() == {"A": 15, "B": 5}
    assert deliveries(outcome) == {2: 20, 3: 20, 4: 20}
    assert outcome.table("reasons")["budget"].tolist() == [10, 0]
    assert set(outcome.table("items")["method"]) == {method}
    assert findings(outcome, "budget_short").empty


def test_the_heuristic_extends_lots_while_the_money_lasts(tmp_path):
    settings = f'{PARTIES}methods.budget = "heuristic"'
    demand = {"A": [0, 10, 10, 10], "B": [0, 10, 10, 10]}
    outcome = dry(with_budget(tmp_path, demand, {1: 400}, settings, item={"order_cost": 50}))
    assert outcome.ordered() == {"A": 30, "B": 10}
    assert set(outcome.table("items")["method"]) == {"heuristic"}


def test_a_heuristic_that_runs_out_of_budget_is_replaced_by_name(tmp_path):
    settings = f'{PARTIES}methods.budget = "heuristic"'
    outcome = dry(with_budget(tmp_path, {"A": [0, 5, 25]}, {1: 150}, settings))
    assert outcome.ordered() == {"A": 15}
    assert set(outcome.table("items")["method"]) == {"auto_fallback"}
    assert "ran out of budget" in findings(outcome, "fallback")["message"].item()


@pytest.mark.parametrize(("spent_in", "ordered"), [("order", 10), ("delivery", 30)])
def test_the_week_in_which_spending_falls(tmp_path, spent_in, ordered):
    settings = f'{PARTIES}plan.budget_week = "{spent_in}"'
    shop = with_budget(tmp_path, {"A": [0, 40]}, {1: 100, 2: 300}, settings)
    assert dry(shop).ordered() == {"A": ordered}


def test_open_orders_use_up_their_weeks_budget(tmp_path):
    due = [row(sku="B", quantity=12, due_date=week(2))]
    shop = with_budget(tmp_path, {"A": [0, 20], "B": [0, 12]}, {1: 200}, open_orders=due)
    outcome = dry(shop)
    assert outcome.ordered() == {"A": 8}
    second = outcome.table("budgets").iloc[1]
    assert second[["amount", "committed", "planned", "more_needed"]].tolist() == [200, 120, 80, 120]


def test_no_sale_is_given_up_today_to_stock_up_another_item(tmp_path):
    forecasts = [row(sku=s, week=week(n), mean=50, sd=15) for s in "AB" for n in range(1, 54)]
    tables = {"forecasts": forecasts, "stock": [row(sku=s, quantity=50) for s in "AB"]}
    items = [row(sku=s, budget="B", service_level=0.95) for s in "AB"]
    shop = with_budget(tmp_path, {"A": 50, "B": 50}, {1: 800}, items=items, **tables)
    ordered = dry(shop).ordered()
    assert sum(ordered.values()) == 80
    assert max(ordered.values()) <= 50


def test_terms_that_make_orders_dear_do_not_make_it_cheaper_to_sell_nothing(tmp_path):
    terms = {
        "trucks": (row(truck_cost=200, truck_capacity=200), {}, {}),
        "room": (row(order_cost=200), row(max_stock=120), {}),
        "lots": (row(order_cost=200), {}, row(max_lot=80)),
        "money": (row(order_cost=20), row(budget="B"), {}),
        "break": (row(order_cost=20), {}, {}),
    }
    skus = {f"{name}{number}": name for name in terms for number in (1, 2)}
    offers = [row(sku=s, supplier=n, unit_price=10, **terms[n][2]) for s, n in skus.items()]
    offers.append(row(sku="break1", supplier="break", unit_price=8, min_quantity=50_000))
    shop = build(
        tmp_path,
        dict.fromkeys(skus, 40),
        forecasts=[row(sku=s, week=week(n), mean=40, sd=6) for s in skus for n in range(1, 54)],
        stock=[row(sku=s, quantity=76) for s in skus],
        items=[row(sku=s, holding_cost_per_year=1, **terms[n][1]) for s, n in skus.items()],
        offers=offers,
        suppliers=[row(supplier=n, lead_time_days=7, **terms[n][0]) for n in terms],
        budgets=[row(budget="B", week=week(1), amount=1500)],
    )
    year = dry(shop).table("plan").groupby("sku")[["lost", "demand"]].sum()
    assert len(year) == len(skus)
    assert (year["lost"] <= 0.05 * year["demand"]).all(), year


def test_a_short_budget_saves_the_dearest_sales_and_says_what_would_mend_it(tmp_path):
    items = [row(sku=s, shortage_cost=cost, budget="B") for s, cost in (("A", 5), ("B", 50))]
    demand = {"A": [0, 20, 10], "B": [0, 20, 10]}
    outcome = dry(with_budget(tmp_path, demand, {1: 250}, items=items))
    assert outcome.ordered() == {"A": 5, "B": 20}
    short = findings(outcome, "budget_short")
    assert short["sku"].dropna().tolist() == ["A"]
    assert short["message"].str.contains(f"150.00 more in the week of {week(2)}").all()
    mended = dry(with_budget(tmp_path, demand, {2: 400, 3: 250}, items=items))
    assert findings(mended, "budget_short").empty


def test_safety_stock_is_paid_from_the_budget_after_sales(tmp_path):
    forecasts = [
        row(sku=sku, week=week(n), mean=100 * (n > 1), sd=30 * (sku == "A" and n > 1))
        for sku in "AB"
        for n in range(1, 60)
    ]
    terms = {"item": {"service_level": 0.95}, "forecasts": forecasts}
    outcome = dry(with_budget(tmp_path, {"A": 100, "B": 100}, {1: 2100}, **terms))
    assert outcome.ordered() == {"A": 110, "B": 100}
    assert "under its safety stock" in findings(outcome, "budget_short")["message"].str.cat()


def test_an_item_under_a_budget_without_a_price_is_an_error(tmp_path):
    offers = [row(sku="A", supplier="S", unit_price=10)]
    outcome = dry(with_budget(tmp_path, {"A": 5, "B": 5}, {1: 1000}, offers=offers))
    assert outcome.ordered() == {"A": 5}
    assert findings(outcome, "missing_price")[["sku", "severity"]].values.tolist() == [
        ["B", "error"]
    ]


def test_a_further_need_today_is_an_order_that_reaches_the_minimum_itself(tmp_path):
    terms = {"supplier": {"min_order_value": 500}}
    assert len(build(tmp_path, {"A": 30, "B": 30}, **terms).run().files) == 1
    outcome = build(tmp_path, {"A": 45, "B": 30}, **terms).run()
    orders = outcome.table("orders")
    assert len(outcome.files) == 1
    assert orders.groupby("order_id")["quantity"].sum().min() >= 50
