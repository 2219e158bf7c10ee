"""Terms that buyers have, each with the order that is right by hand. `cases` has the defaults."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lotwise.tasks.verify.stage import broken_as_ordered, broken_by_line
from lotwise.tasks.verify.stated import restated_apart
from lotwise.tasks.workspace.inputs import load_inputs
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.settings.load import load_settings
from tests.tasks.terms.cases import MONDAY, Tables, day
from tests.workspaces import lotwise, row


def rivals(sku, first, second):
    return [first, row(supplier=f"{sku}-2") | second]


def units_and_money(t):
    dozens = [row(quantity=10, unit="pieces"), row(quantity=5, unit="dozen")]
    t.case("MIXED", sold=dozens)
    del t.rows["forecasts"][-54:]
    by_case = rivals("CASE", row(unit_price=18, unit="case"), {})
    t.case("CASE", offers=by_case, units=[row(unit="case", factor=10)])
    t.case("BOXES", sold=[row(quantity=7, unit="box")], stock=[row(quantity=70, unit="pcs")])
    t.case("POUND", offers=rivals("POUND", {}, row(unit_price=1.9, currency="GBP")))
    t.case("YEN", offers=[row(unit_price="300 JPY")])
    t.add(rates=[row(currency="GBP", rate=1.17), row(currency="JPY", rate=0.006)])
    truck = row(truck_cost=100, truck_capacity=3000, truck_unit="kg")
    t.add(suppliers=row(supplier="HAULIER", lead_time_days=7) | truck)
    for sku, kg in (("CEMENT", 25), ("SPONGE", 0.1)):
        t.case(sku, offers=[row(supplier="HAULIER")], units=[row(unit="kg", factor=1 / kg)])


def offers(t):
    dated = [row(unit_price=1.5, valid_to=day(-1)), row(valid_from=day(0))]
    t.case("EXPIRED", offers=dated)
    t.case("DISCOUNT", offers=rivals("DISCOUNT", row(discount="20%"), row(unit_price=1.8)))
    second = row(priority=2, unit_price=1.99)
    t.case("FIRST", offers=rivals("FIRST", row(priority=1), second))
    t.case("SLOW", offers=rivals("SLOW", row(priority=1, lead_time_days=14), second))
    t.case("SMALL", offers=rivals("SMALL", row(priority=1, max_lot=50), second))
    month = row(supplier="NONE-1", first_day=day(0), last_day=day(30))
    t.case("NONE", offers=rivals("NONE", {}, row(unit_price=2.1)), closures=[month])
    t.case("OTHER", offers=[row(supplier="NONE-1")])


def commitments(t):
    t.case("RESERVED", stock=[row(quantity=200, reserved=130)])
    t.case("QUARANTINE", stock=[row(quantity=70), row(quantity=150, status="quarantine")])
    t.case("BACKORDER", stock=0, customer_orders=[row(quantity=40)])
    t.case("FIRM", customer_orders=[row(quantity=300, due_date=day(9))])
    t.case("EXTRA", customer_orders=[row(quantity=300, due_date=day(9), extra="yes")])
    t.case("PART", customer_orders=[row(quantity=30, due_date=day(9))])
    to_order = row(item=row(status="to_order"), customer_orders=[row(quantity=6)])
    t.case("SPECIAL", 0, 0, open_orders=[row(quantity=2, due_date=day(21))], **to_order)
    t.case("UNASKED", item=row(status="to_order"), stock=0)
    t.case("CHEAP", item=row(shortage_cost=0.01, order_cost=50), **row(a_week=1, stock=0))
    t.add(customer_orders=row(sku="CHEAP", quantity=3))
    t.add(budgets=row(budget="tight", week=MONDAY, amount=140))
    t.case("WALK-IN", item=row(budget="tight", shortage_cost=100))
    t.case("PROMISED", 0, 0, item=row(budget="tight"), customer_orders=[row(quantity=50)])
    closed = row(quantity=100, received=30, due_date=day(7), status="closed")
    t.case("SHORT", open_orders=[closed])


def lives(t):
    t.case("DISPLAY", 2, 5, item=row(min_stock=12))
    t.case("SEASON", item=row(last_sale_date=day(20), order_cost=30))
    t.case("MIDWEEK", item=row(last_sale_date=day(9), min_stock=5))
    t.case("LOOSE", stock=130)
    t.case("KIT", 20, 0, components=[row(component="LOOSE", quantity=3)])
    for old, left in (("SHELF", row(stock=350)), ("COMING", row(stock=0))):
        t.case(old, 0, item=row(status="discontinued"), **left)
        t.case(f"NEW-{old}", item=row(replaces=old))
    t.add(open_orders=row(sku="COMING", quantity=350, due_date=day(3)))
    t.case("BRANCH")
    t.demand("BRANCH", location="sister")
    t.add(stock=row(sku="BRANCH", location="sister", quantity=2100))
    t.case("NOVELTY", 0, 0)


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    tables = Tables()
    for cases in (units_and_money, offers, commitments, lives):
        cases(tables)
    tables.case("FORTNIGHT", supplier=row(review_weeks=2))
    return tables.run(tmp_path_factory.mktemp("terms"))


@pytest.fixture(scope="module")
def as_checked(week):
    shop, done = week
    job = Job(shop.path, Path(done.json["path"]), MONDAY, load_settings(shop.path))
    inputs = load_inputs(job.folder)
    return job, restated_apart(job, inputs, [*inputs.items["sku"], "KIT"])


def lines_of(done, sku):
    return done.table("orders").query("sku == @sku")


def findings(done, sku):
    return done.table("exceptions").query("sku == @sku").set_index("kind")


@pytest.mark.parametrize(
    ("sku", "right"),
    {
        "MIXED": {1: 70},
        "CASE": {1: 70},
        "BOXES": {},
        "POUND": {1: 70},
        "YEN": {1: 70},
        "EXPIRED": {1: 70},
        "DISCOUNT": {1: 70},
        "FIRST": {1: 70},
        "SLOW": {1: 70, 2: 70},
        "SMALL": {1: 50, 2: 20},
        "NONE": {2: 70},
        "OTHER": {1: 70},
        "RESERVED": {1: 70},
        "QUARANTINE": {1: 70},
        "BACKORDER": {1: 110},
        "FIRM": {1: 300},
        "EXTRA": {1: 370},
        "PART": {1: 70},
        "SPECIAL": {1: 4},
        "UNASKED": {},
        "SHORT": {1: 70},
        "PROMISED": {1: 50},
        "WALK-IN": {1: 20},
        "FORTNIGHT": {1: 140},
        "DISPLAY": {1: 11},
        "SEASON": {1: 140},
        "MIDWEEK": {1: 35},
        "LOOSE": {1: 130},
        "KIT": {},
        "NEW-SHELF": {},
        "NEW-COMING": {},
        "BRANCH": {1: 70},
    }.items(),
)
def test_what_is_ordered_from_the_first_and_the_second_supplier(week, sku, right):
    lines = lines_of(week[1], sku)
    assert dict(zip(lines["supplier"].str[-1].astype(int), lines["quantity"], strict=True)) == right
    assert (lines["status"] == "released").all()


def test_only_the_item_in_an_unknown_unit_is_left_out(week):
    errors = week[1].table("exceptions").query("severity == 'error'")
    assert errors["sku"].tolist() == ["BOXES"]
    assert "'box'" in errors["message"].item() and "'pcs'" in errors["message"].item()


@pytest.mark.parametrize(
    ("sku", "price", "as_ordered"),
    [
        ("CASE", 1.8, ["case", 7, 18, "EUR"]),
        ("YEN", 1.8, ["", 70, 300, "JPY"]),
        ("EXPIRED", 2, ["", 70, 2, "EUR"]),
        ("DISCOUNT", 1.6, ["", 70, 1.6, "EUR"]),
    ],
)
def test_a_line_has_our_price_and_the_suppliers(week, sku, price, as_ordered):
    [line] = lines_of(week[1], sku).fillna({"order_unit": ""}).to_dict("records")
    assert line["unit_price"] == price
    assert [line[f"order_{x}"] for x in ("unit", "quantity", "price", "currency")] == as_ordered


def test_the_file_for_a_foreign_supplier_is_in_its_currency(week):
    [file] = [file for file in week[1].files if file.parent.name == "YEN-1"]
    [line] = pd.read_csv(file).to_dict("records")
    assert (line["order_quantity"] * line["order_price"], line["order_currency"]) == (21000, "JPY")


def test_trucks_are_paid_by_weight(week):
    """Counted in pieces, three trucks would do for the year. By weight it takes thirty."""
    deliveries = week[1].table("plan").pivot_table("delivery", "date", "sku")
    trucks = np.ceil((25 * deliveries["CEMENT"] + 0.1 * deliveries["SPONGE"]) / 3000).sum()
    goods = 2 * 2 * 70 * 51
    assert 30 <= trucks <= 36
    group = week[1].table("items").set_index("sku").loc["CEMENT", "group"]
    cost = week[1].table("groups").set_index("group").loc[group, "cost"]
    assert cost == pytest.approx(goods + 100 * trucks, rel=0.02)


def test_what_is_owed_is_bought_even_where_a_lost_sale_would_be_cheaper(week):
    assert lines_of(week[1], "CHEAP")["quantity"].sum() >= 3


def test_a_reason_tells_owed_demand_from_the_forecast(week):
    reasons = week[1].table("reasons").set_index("sku")
    steps = ["demand", "owed", "stock", "lost_sales"]
    assert reasons.loc["BACKORDER", steps].tolist() == [140, 40, 0, -70]
    assert reasons.loc["RESERVED", steps].tolist() == [140, 130, -200, 0]


def test_the_advice(week):
    _, done = week
    assert "cancel_order" not in findings(done, "SPECIAL").index
    assert findings(done, "SHELF").empty and findings(done, "COMING").empty
    assert "2027-03-08" in findings(done, "BACKORDER").loc["owed_late", "message"]
    move = findings(done, "BRANCH").loc["move_surplus"]
    assert "Move 70 from sister" in move["message"] and move["money_at_stake"] == 140
    assert done.table("exceptions").query("kind == 'first_quantity'")["sku"].tolist() == ["NOVELTY"]


@pytest.mark.parametrize(
    ("sku", "told"),
    [
        ("CASE", "7 case at 18.00 EUR"),
        ("YEN", "300.00 JPY, at a rate of 0.006"),
        ("DISCOUNT", "discount of 20"),
        ("FIRST", "FIRST-2 is a later choice"),
        ("QUARANTINE", "150 more is blocked"),
        ("BACKORDER", "Ordered or reserved by customers"),
        ("SHORT", "70 will not come"),
        ("NEW-SHELF", "It replaces SHELF"),
        ("KIT", "bought as its components: LOOSE"),
    ],
)
def test_explain_tells_the_term(week, sku, told):
    assert told in lotwise("explain", sku, week[0].path).stdout


@pytest.mark.parametrize(
    ("sku", "slip", "term"),
    [
        ("CASE", row(order_quantity=70), "its unit"),
        ("CASE", row(quantity=7, packs=7), "pack_size"),
        ("YEN", row(order_price=1.8), "its currency"),
        ("YEN", row(unit_price=300), "its price list"),
        ("EXPIRED", row(unit_price=1.5), "its price list"),
        ("DISCOUNT", row(unit_price=2), "its price list"),
        ("FIRST", row(supplier="FIRST-2", unit_price=1.99), "priority"),
        ("NONE", row(supplier="NONE-1", unit_price=2), "a closure"),
        ("SEASON", row(delivery_date=pd.Timestamp(day(21))), "last_sale_date"),
        ("SPECIAL", row(sku="UNASKED", supplier="UNASKED-1"), "to_order"),
        ("LOOSE", row(sku="KIT", supplier="KIT-1"), "its being a kit"),
    ],
)
def test_the_independent_check_finds_a_slip(as_checked, sku, slip, term):
    job, inputs = as_checked
    line = read_table(job.folder, "orders", [sku]).assign(**slip).astype({"hold": "str"})
    plan, supply = (read_table(job.folder, name, [sku]) for name in ("plan", "supply"))
    found = broken_by_line(line, plan, supply, inputs, MONDAY, job.settings)
    assert found.fillna(broken_as_ordered(line, inputs, job.settings)).tolist() == [term]


def test_a_fortnightly_supplier_gets_nothing_the_week_after_even_if_stock_is_short(tmp_path):
    tables = Tables()
    tables.case("A", supplier=row(review_weeks=2, delivery_days="Mon,Thu"))
    shop, first = tables.run(tmp_path)
    assert first.ordered() == {"A": 140}
    shop.write(customer_orders=[row(sku="A", quantity=100)], stock=[row(sku="A", quantity=0)])
    second = shop.run(as_of=day(7))
    assert second.ordered() == {}
    assert "2027-03-15" in second.table("items")["why_not"].item()
    assert shop.cli("replay").status == 0


def test_a_default_min_quantity_is_the_least_that_is_ordered(tmp_path):
    tables = Tables()
    tables.case("A")
    tables.case("B", offers=[row(min_quantity=1)])
    assert tables.run(tmp_path, "--dry-run", defaults="min_quantity = 100")[1].ordered() == {
        "A": 100,
        "B": 70,
    }


def test_working_days_pass_over_weekends_and_the_suppliers_holidays(tmp_path):
    tables = Tables(date(2027, 3, 25))  # the Thursday before Easter
    for sku, country in (("A", ""), ("B", "DE")):
        terms = row(lead_time_days="", lead_time_working_days=3, country=country)
        tables.case(sku, stock=0, supplier=terms)
    due = tables.run(tmp_path, "--dry-run")[1].table("orders").set_index("sku")["delivery_date"]
    assert due.to_dict() == {"A": date(2027, 3, 30), "B": date(2027, 4, 1)}


def test_the_last_order_before_a_factorys_holiday_covers_it(tmp_path):
    tables = Tables(date(2027, 1, 4))
    stop = row(supplier="A-1", first_day="2027-01-26", last_day="2027-02-22", stops="production")
    tables.case("A", stock=700, supplier=row(lead_time_days=70, transit_days=49))
    tables.add(closures=stop)
    _, done = tables.run(tmp_path, "--dry-run")
    assert done.ordered() == {"A": 350}
    assert done.table("expected")["delivery_date"].min() == date(2027, 4, 19)
