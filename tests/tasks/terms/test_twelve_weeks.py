"""One business with all the terms at once, followed day by day for twelve weeks."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pytest

from tests.workspaces import PARTIES, Workspace, row

pytestmark = pytest.mark.usefixtures("no_report")

START, WEEKS = date(2027, 3, 1), 12
ENGLISH_HOLIDAYS = ["2027-03-26", "2027-05-03", "2027-05-31"]


def day(days):
    return START + timedelta(days)


# Sold each day. A gift box is two mugs and half a kilogram of tea.
DAILY = {"MUG": 6, "TEA": 2, "GIFT": 2, "LAMP": 3, "KETTLE": 1, "EGG": 4, "MILK": 5, "SIGN": 0}
GIFT = {"MUG": 2, "TEA": 0.5}
LAST_EGG = day(40)
# The day on which each is placed and due, and the first on which the terms let it be met.
CUSTOMERS = [
    row(sku="URN", quantity=3, placed=0, due=-5, earliest=3),
    row(sku="URN", quantity=2, placed=24, due=30, earliest=31),
    row(sku="MUG", quantity=200, placed=7, due=60, earliest=60),
    row(sku="MILK", quantity=60, placed=14, due=22, earliest=22),
    row(sku="SIGN", quantity=30, placed=35, due=35, earliest=38),
]
TABLES = {
    "items": [
        row(sku="MUG", unit="pcs", budget="shop"),
        row(sku="TEA", unit="kg", budget="shop"),
        row(sku="KETTLE", replaces="OLD-KETTLE"),
        row(sku="OLD-KETTLE", status="discontinued"),
        row(sku="EGG", last_sale_date=LAST_EGG, order_cost=15),
        row(sku="MILK", shelf_life_days=14),
        row(sku="SIGN", min_stock=12),
        row(sku="URN", status="to_order"),
    ],
    "components": [
        row(sku="GIFT", component="MUG", quantity=2),
        row(sku="GIFT", component="TEA", quantity=500, unit="g"),
    ],
    "units": [row(sku="MUG", unit="case", factor=24), row(sku="MUG", unit="kg", factor=2.5)],
    "rates": [
        row(currency="GBP", rate=1.17),
        row(currency="GBP", rate=1.2, date=day(40)),
        row(currency="USD", rate=0.9),
    ],
    "budgets": [row(budget="shop", week=START, amount=3000)],
    "suppliers": [
        row(supplier="UK", currency="GBP", lead_time_working_days=6, country="GB", review_weeks=2)
        | row(min_order_value=300, truck_cost=20, truck_capacity=0.2, truck_unit="t"),
        row(supplier="FAR", currency="USD", lead_time_days=28, transit_days=21),
        row(supplier="NEAR", lead_time_days=3),
    ],
    "offers": [
        row(sku="MUG", supplier="UK", unit="case", unit_price=48, priority=1, valid_to=day(27)),
        row(sku="MUG", supplier="UK", unit="case", unit_price=50, priority=1, valid_from=day(28)),
        row(sku="MUG", supplier="NEAR", unit_price=2.2, priority=2),
        row(sku="TEA", supplier="UK", unit="g", unit_price=0.01, pack_size=2500, discount=0.1),
        row(sku="LAMP", supplier="FAR", unit="dozen", unit_price=96),
        *(row(sku=s, supplier="NEAR", unit_price=5) for s in ("KETTLE", "EGG", "MILK", "SIGN")),
        row(sku="URN", supplier="NEAR", unit_price=80),
    ],
    "closures": [
        row(supplier="FAR", first_day=day(22), last_day=day(42), stops="production"),
        row(supplier="UK", sku="MUG", first_day=day(0), last_day=day(15)),
    ],
    "open_orders": [row(sku="LAMP", quantity=90, received=10, due_date=day(9), status="closed")],
    "forecasts": [
        row(sku=sku, week=day(7 * n), mean=7 * a_day, sd=0)
        for sku, a_day in DAILY.items()
        for n in range(WEEKS + 52)
    ],
}


@dataclass
class Business:
    stock: Counter
    sales: list = field(default_factory=list)
    orders: list = field(default_factory=list)
    lost: Counter = field(default_factory=Counter)
    met_on: dict = field(default_factory=dict)
    signs: list = field(default_factory=list)

    def owed(self, today):
        return [
            (n, c) for n, c in enumerate(CUSTOMERS) if c["placed"] <= today and n not in self.met_on
        ]

    def export(self, today):
        counts = [row(sku=sku, quantity=n) for sku, n in self.stock.items()]
        return {
            "sales": self.sales,
            "stock": [*counts, row(sku="MUG", quantity=500, status="damaged")],
            "customer_orders": [
                row(sku=c["sku"], quantity=c["quantity"], due_date=day(c["due"]), extra="yes")
                for _, c in self.owed(today)
            ],
        }

    def live(self, today):
        for line in self.orders:
            self.stock[line["sku"]] += line["quantity"] * (line["delivery_date"] == day(today))
        for n, order in self.owed(today):
            if order["due"] <= today and self.stock[order["sku"]] >= order["quantity"]:
                self.met_on[n] = today
                self.sell(order["sku"], order["quantity"], today)
        for sku, a_day in DAILY.items():
            if sku == "KETTLE" and self.stock["OLD-KETTLE"]:
                self.sell("OLD-KETTLE", a_day, today)
            elif sku != "EGG" or day(today) <= LAST_EGG:
                self.sell(sku, a_day, today)
        self.signs.append(self.stock["SIGN"])

    def sell(self, sku, quantity, today):
        self.sales.append(row(date=day(today), sku=sku, quantity=quantity))
        for part, each in (GIFT if sku == "GIFT" else {sku: 1}).items():
            self.lost[part] += max(quantity * each - self.stock[part], 0)
            self.stock[part] = max(self.stock[part] - quantity * each, 0)


@pytest.fixture(scope="module")
def business(tmp_path_factory):
    opening = {"MUG": 60, "TEA": 30, "LAMP": 90, "OLD-KETTLE": 30, "EGG": 20, "MILK": 15, "SIGN": 5}
    business = Business(Counter(opening))
    business.sales += [
        row(date=day(past), sku=sku.replace("KETTLE", "OLD-KETTLE"), quantity=a_day)
        for past in range(-70, 0)
        for sku, a_day in DAILY.items()
    ]
    shop = Workspace(tmp_path_factory.mktemp("business")).write(**TABLES).configure(PARTIES)
    for monday in range(0, 7 * WEEKS, 7):
        done = shop.write(**business.export(monday)).run(as_of=day(monday))
        assert done.table("exceptions").query("severity == 'error'")["message"].tolist() == []
        assert done.table("orders")["hold"].dropna().tolist() == []
        business.orders += done.table("orders").to_dict("records")
        for today in range(monday, monday + 7):
            business.live(today)
    return business


def lines(business, **wanted):
    found = [x for x in business.orders if all(x[key] == value for key, value in wanted.items())]
    assert found
    return found


def test_no_sale_is_lost_and_what_is_owed_is_met_as_early_as_the_terms_allow(business):
    assert +business.lost == {}
    assert business.met_on == {n: order["earliest"] for n, order in enumerate(CUSTOMERS)}


def test_the_english_supplier_gets_its_units_money_and_calendar(business):
    orders = lines(business, supplier="UK")
    dates = sorted({line["order_date"] for line in orders})
    assert len(dates) > 2 and min(np.diff(dates)) >= timedelta(weeks=2)
    for line in orders:
        ordered = line["order_date"]
        assert line["delivery_date"] >= np.busday_offset(
            ordered, 6, "backward", holidays=ENGLISH_HOLIDAYS
        )
        case = ("case", 24, 48 if ordered < day(28) else 50)
        unit, factor, price = case if line["sku"] == "MUG" else ("g", 0.001, 0.009)
        assert (line["order_unit"], line["order_price"], line["order_currency"]) == (
            unit,
            price,
            "GBP",
        )
        assert line["order_quantity"] % (1 if unit == "case" else 2500) == 0
        assert line["quantity"] == pytest.approx(line["order_quantity"] * factor)
        rate = 1.17 if ordered < day(40) else 1.2
        assert line["unit_price"] * factor == pytest.approx(price * rate)
    for placed in dates:
        order = lines(business, supplier="UK", order_date=placed)
        assert sum(line["order_quantity"] * line["order_price"] for line in order) >= 300
        assert sum(line["quantity"] * line["unit_price"] for line in order) <= 3000


def test_the_cheaper_second_choice_only_bridges_the_first_ones_gap(business):
    first = min(line["delivery_date"] for line in lines(business, sku="MUG", supplier="UK"))
    assert first > day(15)
    bridging = lines(business, sku="MUG", supplier="NEAR")
    assert sum(line["quantity"] for line in bridging) <= 10 * (first - START).days - 60 + 70
    assert all(line["delivery_date"] < first for line in bridging)


def test_nothing_is_made_while_the_factory_stands_still(business):
    for line in lines(business, sku="LAMP"):
        shipped = line["delivery_date"] - timedelta(21)
        making = [day(n) for n in range(200) if line["order_date"] < day(n) <= shipped]
        assert sum(not day(22) <= each <= day(42) for each in making) >= 7
        assert line["order_quantity"] % 1 == 0 and line["order_unit"] == "dozen"


def test_each_item_is_bought_as_its_life_allows(business):
    assert {line["sku"] for line in business.orders}.isdisjoint({"GIFT", "OLD-KETTLE"})
    assert business.stock["EGG"] == business.stock["URN"] == business.stock["OLD-KETTLE"] == 0
    assert min(line["delivery_date"] for line in lines(business, sku="KETTLE")) > day(21)
    assert min(business.signs[3:]) == 12
