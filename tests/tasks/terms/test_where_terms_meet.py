"""Kits, successors, transfers and offers in combination. `cases` has the defaults."""

from datetime import date

import pytest

from tests.tasks.terms.cases import MONDAY, Tables, day
from tests.workspaces import lotwise, row


def kit(t, name, part, each, a_week=0, **terms):
    t.add(components=row(sku=name, component=part, quantity=each), items=row(sku=name, **terms))
    if a_week:
        t.demand(name, a_week)


def kits(t):
    t.case("SPARE")
    kit(t, "SPECIAL-KIT", "SPARE", 3, status="to_order")
    t.add(customer_orders=row(sku="SPECIAL-KIT", quantity=20, due_date=day(8)))

    # The kit's own forecast is 5 a week, so an order for 20 is 15 more kits than expected.
    t.case("SHARED", a_week=55)
    kit(t, "SLOW-KIT", "SHARED", 3, a_week=5)
    t.add(customer_orders=row(sku="SLOW-KIT", quantity=20, due_date=day(8)))

    t.case("SHOWN", a_week=0)
    kit(t, "SHOWN-KIT", "SHOWN", 2, a_week=35, min_stock=5)

    t.case("ENDING", a_week=0)
    kit(t, "ENDING-KIT", "ENDING", 2, a_week=35, last_sale_date=day(9))

    t.case("OLD-PART", a_week=0, stock=100)
    t.case("NEW-PART", a_week=0, stock=0, item=row(replaces="OLD-PART"))
    kit(t, "OLD-KIT", "OLD-PART", 2, a_week=35)

    t.case("SHOWN-OLD", a_week=0, stock=0)
    t.case("SHOWN-NEW", a_week=0, item=row(replaces="SHOWN-OLD"))
    kit(t, "SHOWN-OLD-KIT", "SHOWN-OLD", 2, a_week=35, min_stock=5)

    t.case("LOOSE-OLD", a_week=0, stock=0)
    t.add(sales=[row(sku="LOOSE-OLD", quantity=70, date=day(-7 * n)) for n in range(1, 27)])
    t.case("LOOSE", a_week=0, item=row(replaces="LOOSE-OLD"))
    kit(t, "LAST-KIT", "LOOSE", 1, last_sale_date=day(3))
    t.add(sales=[row(sku="LAST-KIT", quantity=1, date=day(-7 * n)) for n in range(1, 27)])

    for part, in_kits in (("TWICE", 35), ("ONCE", 30)):
        t.case(part, a_week=0)
        kit(t, f"{part}-KIT", part, 2, a_week=35)
        t.add(stock=row(sku=f"{part}-KIT", quantity=in_kits))


def successors(t):
    t.case("KILOS", a_week=0, stock=7, item=row(unit="kg"))
    t.add(sales=[row(sku="KILOS", quantity=7, date=day(-7 * n)) for n in range(1, 27)])
    t.case("GRAMS", a_week=0, stock=0, item=row(unit="g", replaces="KILOS"))

    t.case("LITRES", a_week=0, item=row(unit="l"))
    t.case("TINS", item=row(unit="tin", replaces="LITRES"))

    for name, left in (("OWED", 0), ("PARTLY", 20)):
        t.case(f"{name}-OLD", a_week=0, stock=left)
        t.case(name, item=row(replaces=f"{name}-OLD"))
        t.add(customer_orders=row(sku=f"{name}-OLD", quantity=50, due_date=day(8), extra="yes"))


def transfers(t):
    t.add(locations=[row(location="main"), row(location="depot")])
    t.add(locations=row(location="shop", supplied_from="depot", lead_time_days=2))
    for sku, sold, moved in (("MOVED", 0, 6), ("MOVED-MUCH", 70, 700)):
        t.case(sku, a_week=0, stock=[row(location="depot", quantity=0)])
        t.demand(sku, sold, location="shop")
        t.add(stock=row(sku=sku, location="shop", quantity=2 * sold))
        t.add(open_orders=row(sku=sku, location="shop", quantity=moved, due_date=day(11)))


def offers(t):
    slow, quick = row(unit_price=1, lead_time_days=28), row(unit_price=3, lead_time_days=7)
    t.case("TWO-SPEEDS", offers=[slow, quick])
    t.case("ONE-STATED", offers=[slow, row(unit_price=3)])
    t.case("SLOW-MOQ", offers=[slow | row(moq=100), quick])
    t.case("SLOW-PACK", offers=[slow | row(pack_size=100), quick])
    t.case("QUICK-LIMIT", offers=[slow, quick | row(max_lot=50)])
    by_the_case = slow | row(unit="case", unit_price=12)
    cases = row(item=row(unit="piece"), units=[row(unit="case", factor=12)])
    t.case("SLOW-CASES", offers=[quick, by_the_case], **cases)
    bulk = row(min_quantity=500, unit_price=1.5)
    t.case("SLOW-BREAK", offers=[row(lead_time_days=7), bulk | row(lead_time_days=42)])
    dear = row(holding_cost_per_year=20)
    t.case("PALLET", item=dear, offers=[row(pack_size=1), bulk | row(pack_size=500)])
    # One pallet and 20 loose would be cheapest, but an order has one line for each item.
    t.case("BOTH", 520, 520, item=dear, offers=[row(pack_size=1), bulk | row(pack_size=500)])
    t.case("LATE", a_week=137, stock=137, open_orders=[row(quantity=45216, due_date=day(21))])


def price_list(today, later, from_day=7, **terms):
    return [
        row(unit_price=today, valid_to=day(from_day - 1), **terms),
        row(unit_price=later, valid_from=day(from_day), **terms),
    ]


def prices(t):
    # A unit costs 0.3 a week to hold, so a rise of 4 pays for the lots of 13 more weeks.
    held = row(holding_cost_per_year=15.6)
    t.case("RISE", item=held, offers=price_list(20, 24))
    t.case("RISE-LATER", item=held, offers=price_list(20, 24, from_day=21))
    t.case("RISE-FRESH", item=held | row(shelf_life_days=21), offers=price_list(20, 24))
    t.case("RISE-ROOM", item=held | row(max_stock=300), offers=price_list(20, 24))
    t.case("RISE-MONEY", item=held | row(budget="B"), offers=price_list(20, 24))
    t.add(budgets=row(budget="B", week=MONDAY, amount=4000))
    t.case("RISE-JOINT", item=held, offers=price_list(20, 24), supplier=row(order_cost=10))
    t.case("BESIDE", item=held, offers=[row(supplier="RISE-JOINT-1", unit_price=20)])
    lots = held | row(order_cost=160)
    t.case("NO-CUT", item=lots, offers=[row(unit_price=24)])
    t.case("CUT", item=lots, offers=price_list(24, 20))
    t.case("SLIP", item=held, offers=price_list(20, 2400))
    t.case("FREE", item=held, offers=price_list(20, 0, from_day=60))
    t.case("OTHER-RISES", offers=[row(unit_price=1, lead_time_days=28), *price_list(3, 3.1)])
    slower = row(unit_price=20, lead_time_days=90, valid_from=day(7))
    t.case("SLOWER-LATER", item=lots, offers=[row(unit_price=24), slower])
    dollars = row(unit_price=30, currency="USD", valid_from=day(7))
    t.case("DOLLARS", item=held, offers=[row(unit_price=20, valid_to=day(6)), dollars])
    t.add(rates=row(currency="USD", rate=0.8))
    spells = [(20, -7), (24, 7), (20, 21), (24, 35)]
    twice = [row(unit_price=x, valid_from=day(n), valid_to=day(n + 13)) for x, n in spells]
    t.case("TWO-RISES", item=held | row(shelf_life_days=14), offers=twice)
    t.case("LAPSES", item=held, offers=[row(unit_price=20, valid_to=day(6))])


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    tables = Tables()
    for cases in (kits, successors, transfers, offers, prices):
        cases(tables)
    return tables.run(tmp_path_factory.mktemp("meeting"))


def findings(week, sku):
    return week[1].table("exceptions").query("sku == @sku").set_index("kind")["message"]


def lots(week, sku, table="orders"):
    lines = week[1].table(table).query("sku == @sku and kind == 'purchase'")
    days = [(due - MONDAY).days for due in lines["delivery_date"]]
    return sorted(zip(days, lines["quantity"], lines["unit_price"], strict=True))


@pytest.mark.parametrize(
    ("sku", "right"),
    {
        "SPARE": 130,
        "SHARED": 115,
        "SHOWN": 80,
        "ENDING": 30,
        "NEW-PART": 40,
        "OLD-PART": 0,
        "GRAMS": pytest.approx(7000, rel=0.05),
        "OWED": 120,
        "OWED-OLD": 0,
        "PARTLY": 100,
        "MOVED": 6,
        "MOVED-MUCH": 700,
        "RISE": 14 * 70,
        "RISE-LATER": 70,
        "RISE-FRESH": 210,
        "RISE-ROOM": 300,
        "RISE-MONEY": 200,
        "RISE-JOINT": 14 * 70,
        "BESIDE": 70,
        "NO-CUT": 280,
        "CUT": 70,
        "LAPSES": 70,
        "SHOWN-NEW": 80,
        "LOOSE": pytest.approx(70, abs=5),
        "SLIP": 70,
        "FREE": 70,
        "SLOWER-LATER": 280,
        "DOLLARS": 14 * 70,
    }.items(),
)
def test_what_is_bought(week, sku, right):
    assert sum(quantity for _, quantity, _ in lots(week, sku)) == right


@pytest.mark.parametrize(
    ("sku", "right"),
    {
        "TWO-SPEEDS": [(7, 70, 3), (28, 70, 1)],
        "ONE-STATED": [(7, 70, 3), (28, 70, 1)],
        "SLOW-BREAK": [(7, 70, 2), (42, 500, 1.5)],
        "PALLET": [(7, 70, 2)],
        "SLOW-MOQ": [(7, 70, 3), (28, 100, 1)],
        "SLOW-PACK": [(7, 70, 3), (28, 100, 1)],
        "QUICK-LIMIT": [(7, 50, 3), (28, 70, 1)],
        "SLOW-CASES": [(7, 70, 3), (28, 72, 1)],
        "OTHER-RISES": [(7, 210, 3), (28, 70, 1)],
    }.items(),
)
def test_one_suppliers_offers_may_differ_in_lead_time_and_pack(week, sku, right):
    assert lots(week, sku) == right


def test_an_order_has_one_line_for_an_item(week):
    [(_, quantity, _)] = lots(week, "BOTH")
    assert quantity >= 520


def test_nothing_is_held_and_only_what_cannot_be_converted_is_left_out(week):
    assert week[1].table("orders").query("status != 'released'")["hold"].tolist() == []
    assert week[1].table("exceptions").query("severity == 'error'")["sku"].tolist() == ["TINS"]
    assert "one 'l'" in findings(week, "TINS")["unknown_unit"]


def test_an_heir_in_a_kit_has_no_false_stock_out(week):
    assert "stock_out" not in {*findings(week, "NEW-PART").index, *findings(week, "OLD-PART").index}


def test_a_kit_whose_stock_is_worked_out_from_its_parts_is_questioned(week):
    assert "may be the same goods" in findings(week, "TWICE-KIT")["kit_counted_twice"]
    assert findings(week, "ONCE-KIT").empty


def test_a_late_order_that_is_far_too_large_is_partly_expedited_and_mostly_cancelled(week):
    found = findings(week, "LATE")
    assert "Bring 274 of it forward" in found["expedite"]
    assert f"about {45216 - 51 * 137:,} more than" in found["cancel_order"]


def test_later_orders_are_at_the_listed_price(week):
    assert {price for _, _, price in lots(week, "CUT", "expected")} == {20}
    assert lots(week, "RISE-LATER", "expected")[:2] == [(14, 70, 20), (21, 14 * 70, 20)]
    assert {price for _, _, price in lots(week, "RISE-FRESH", "expected")} == {24}
    assert lots(week, "TWO-RISES", "expected")[-1][2] == 24


def test_a_later_price_that_is_out_of_step_is_questioned(week):
    assert "2,400.00 from 2027-03-08, against 20.00" in findings(week, "SLIP")["later_price_jump"]


def test_explain_gives_a_price_the_dates_of_its_own_row(week):
    assert lotwise("explain", "OTHER-RISES", week[0].path).stdout.count("price holds until") == 1


@pytest.mark.parametrize(
    ("sku", "step", "units", "label"),
    [
        ("RISE", "price_rise", 13 * 70, "Bought ahead of a listed price rise"),
        ("RISE-JOINT", "price_rise", 13 * 70, "Bought ahead of a listed price rise"),
        ("CUT", "price_cut", -210, "Held back for a listed price cut"),
    ],
)
def test_explain_has_a_step_for_a_change_of_price(week, sku, step, units, label):
    assert week[1].table("reasons").set_index("sku").loc[sku, step] == units
    assert label in lotwise("explain", sku, week[0].path).stdout


def test_an_order_by_hand_takes_the_offer_that_suits_it(week):
    def by_hand(*words):
        placed = week[0].cli("order", *words, "--force")
        return placed.json["order"]["delivery_date"], placed.json["order"]["value"]

    speeds = "TWO-SPEEDS=10", "--supplier", "TWO-SPEEDS-1"
    assert by_hand(*speeds) == (str(day(7)), 30)
    assert by_hand(*speeds, "--due", day(30)) == (str(day(30)), 10)
    assert by_hand("PALLET=500", "--supplier", "PALLET-1") == (str(day(7)), 750)


def test_working_days_follow_a_subdivisions_holidays_and_a_countrys_weekend(tmp_path):
    tables = Tables(date(2027, 3, 24))  # the Wednesday before Easter
    days = {"GB-ENG": 3, "GB-SCT": 3, "IL": 2, "SA": 2, "FR": 2}
    for country, working in days.items():
        terms = row(lead_time_days="", lead_time_working_days=working, country=country)
        tables.case(country, stock=0, supplier=terms)
    due = tables.run(tmp_path, "--dry-run")[1].table("orders").set_index("sku")["delivery_date"]
    assert {sku: day.day for sku, day in due.items()} == {
        **{"GB-ENG": 31, "GB-SCT": 30},
        **{"IL": 28, "SA": 28, "FR": 26},
    }
