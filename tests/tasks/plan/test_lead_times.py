"""One supplier whose items have different lead times."""

import numpy as np
import pandas as pd
import pytest

from tests.workspaces import PARTIES, TODAY, Workspace, lotwise, row, week

SUPPLIERS = {
    "cost": row(order_cost=50),
    "truck": row(truck_cost=300, truck_capacity=1000),
    "minimum": row(min_order_value=500),
    "high-minimum": row(min_order_value=9000),
    "freight": row(truck_cost=80, free_freight_value=6000),
    "wednesdays": row(order_cost=50, delivery_days="Wed"),
    "weekdays": row(order_cost=50, min_order_value=3000, delivery_days="Mon,Tue,Wed,Thu,Fri"),
    "fortnightly": row(order_cost=50, review_weeks=2),
}


class Catalogue:
    """Items that each sell 80 to 120 a week at a price of 20, with a line cost of 5."""

    def __init__(self):
        self.random = np.random.default_rng(0)
        self.tables = {name: [] for name in ("sales", "stock", "items", "offers", "suppliers")}

    def add(self, supplier, terms, **items):
        self.tables["suppliers"].append(row(supplier=supplier, **terms))
        for name, (lead_time, stock) in items.items():
            sku, sold = f"{supplier}-{name}", self.random.integers(80, 121, 60)
            self.tables["sales"] += [
                row(sku=sku, date=week(-n), quantity=units) for n, units in enumerate(sold)
            ]
            self.tables["stock"].append(row(sku=sku, quantity=stock))
            self.tables["items"].append(row(sku=sku, order_cost=5, fill_rate=0.95))
            self.tables["offers"].append(
                row(sku=sku, supplier=supplier, unit_price=20, lead_time_days=lead_time)
            )


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    catalogue = Catalogue()
    for name, terms in SUPPLIERS.items():
        catalogue.add(name, terms, A=(7, 150), B=(12, 200))
    catalogue.add("a-week-apart", row(order_cost=50), A=(7, 150), B=(14, 200))
    catalogue.add("stocked", row(order_cost=50), A=(7, 1200), B=(12, 0))
    catalogue.add("slow-one-stocked", row(order_cost=50), A=(7, 250), B=(21, 4000))
    catalogue.add("together", row(order_cost=200), A=(7, 230), B=(12, 170))
    return Workspace(tmp_path_factory.mktemp("shop")).write(**catalogue.tables).configure(PARTIES)


@pytest.fixture(scope="module")
def planned(shop):
    return shop.run()


@pytest.mark.parametrize("supplier", SUPPLIERS)
def test_a_years_demand_is_bought_of_both(planned, supplier):
    year = planned.table("plan").groupby("sku")[["delivery", "demand", "lost"]].sum()
    for item in year.loc[[f"{supplier}-A", f"{supplier}-B"]].itertuples():
        assert 4600 < item.delivery < 5600
        assert item.lost < 0.06 * item.demand


def test_every_order_has_one_date_of_each_kind_and_meets_the_minimum_by_itself(planned):
    lines = pd.concat([planned.table("orders"), planned.table("expected")])
    lines["value"] = lines["quantity"] * lines["unit_price"]
    orders = lines.groupby(["supplier", "order_date", "delivery_date"])["value"].sum()
    for name, terms in SUPPLIERS.items():
        assert orders[name].min() >= terms.get("min_order_value", 0)
    waits = (pd.to_datetime(lines["delivery_date"]) - pd.to_datetime(lines["order_date"])).dt.days
    assert (waits >= np.where(lines["sku"].str.endswith("A"), 7, 12)).all()
    assert (planned.table("orders")["status"] == "released").all()


def test_no_plan_falls_back_and_no_demand_is_left_unsupplied(planned):
    assert set(planned.table("groups")["method"]) == {"auto"}
    assert "unsupplied" not in set(planned.table("exceptions")["kind"])


def test_no_shelf_is_left_empty_for_weeks_to_save_one_order(planned):
    assert "a-week-apart-B" in planned.ordered()


def test_an_item_with_months_of_stock_is_not_bought(planned):
    assert "stocked-B" in planned.ordered() and "stocked-A" not in planned.ordered()


def test_a_quick_item_waits_for_a_slow_one(planned):
    lines = planned.table("orders").query("supplier == 'together'")
    assert (len(lines), lines["order_id"].nunique()) == (2, 1)
    assert set(lines["delivery_date"]) == {week(1, 12)}


def test_an_order_without_its_slow_item_is_placed_as_late_as_it_can_be(planned):
    lines = pd.concat([planned.table("orders"), planned.table("expected")])
    alone = lines.query("supplier == 'slow-one-stocked'")
    assert set(alone["sku"]) == {"slow-one-stocked-A"}
    assert {(x.delivery_date - x.order_date).days for x in alone.itertuples()} == {7}


def test_a_line_that_is_alone_on_its_order_is_not_said_to_share_it(shop, planned):
    assert "share" not in lotwise("explain", "stocked-B", shop.path).stdout


def test_a_line_that_could_wait_says_which_item_it_goes_with(tmp_path):
    catalogue = Catalogue()
    catalogue.add("S", row(order_cost=400), A=(7, 330), B=(21, 290))
    shop = Workspace(tmp_path).write(**catalogue.tables).configure(PARTIES)
    assert set(shop.run().table("orders")["order_date"]) == {TODAY}
    told = lotwise("explain", "S-A", shop.path).stdout
    assert f"It could wait until {week(3)}, but it shares the order with S-B" in told


def test_an_item_whose_lines_are_free_is_not_said_to_save_a_delivery(tmp_path):
    catalogue = Catalogue()
    catalogue.add("S", SUPPLIERS["weekdays"], A=(7, 100), B=(7, 0), C=(20, 250), D=(12, 120))
    for item in catalogue.tables["items"]:
        item["order_cost"] = 0
    reasons = (
        Workspace(tmp_path).write(**catalogue.tables).configure(PARTIES).run().table("reasons")
    )
    assert reasons["sku"].duplicated().any()
    assert reasons["order_cost"].eq(0).all()
