"""A warehouse and its shops: one week's plan, reruns, and the service over many weeks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.tasks.workspace.outputs import NEED_STEPS, TERM_STEPS
from tests.tasks.plan.chains import FORECAST_WEEKS, Chain, forecast_of, plan
from tests.workspaces import TODAY, build, row, week

pytestmark = pytest.mark.usefixtures("no_report")

# Today is an odd number of weeks after the week from which reviews are counted.
REVIEW_WEEK = week(2)


def chain(demand, stock, as_of=TODAY, cv=0.0, **terms):
    """Plan SKU A. A site's demand is a figure for every week, or a list with none after it."""
    sites = sorted({"W", *demand})
    mean = np.zeros((len(sites), FORECAST_WEEKS))
    for site, figures in demand.items():
        mean[sites.index(site), : len(figures) if isinstance(figures, list) else None] = figures
    counts = [
        row(sku="A", location=site) | (count if isinstance(count, dict) else row(quantity=count))
        for site, count in stock.items()
    ]
    series = pd.DataFrame({"sku": "A", "location": sites})
    outcome = plan(series, forecast_of(mean, cv * mean, as_of), as_of, stock=counts, **terms)
    reasons = outcome.tables["reasons"]
    steps = reasons[[*NEED_STEPS, *TERM_STEPS]].sum(axis=1)
    assert steps.tolist() == pytest.approx(outcome.tables["lines"]["quantity"].tolist())
    return outcome


def coming(location, quantity, due):
    source = (
        row(supplier="S", kind="purchase")
        if location == "W"
        else row(supplier="W", kind="transfer")
    )
    dates = row(due_date=due, arrival_date=max(due, TODAY))
    return row(sku="A", location=location, quantity=quantity) | source | dates


def ordered(outcome):
    return outcome.tables["lines"].groupby("location")["quantity"].sum().to_dict()


def kinds(outcome):
    return {fault.kind for fault in outcome.faults if fault.sku}


def test_shops_get_transfers_and_the_warehouse_buys_the_next_ones():
    outcome = chain({"N": 10, "S": 30}, {"W": 55, "N": 10, "S": 30})
    lines = outcome.tables["lines"][["location", "supplier", "kind", "delivery_date", "quantity"]]
    lines["delivery_date"] = lines["delivery_date"].dt.date
    assert sorted(lines.to_numpy().tolist()) == [
        ["N", "W", "transfer", week(2), 10],
        ["S", "W", "transfer", week(2), 30],
        ["W", "S", "purchase", week(2), 25],
    ]
    rows = outcome.tables["plan"]
    assert set(rows["model"]) == set(outcome.tables["items"]["model"]) == {"echelon"}
    assert rows["lost"].sum() == 0


def test_stock_in_the_shops_counts_against_the_warehouses_purchase():
    assert ordered(chain({"N": 10}, {"W": 0, "N": 500})) == {}


def test_transfers_follow_the_season_and_each_shops_lead_time():
    season = {"N": [0, 70, 140, 700]}
    outcome = chain(season, {"W": 1000}, site={"lead_time_days": 9})
    [line] = outcome.tables["lines"].itertuples()
    assert (line.delivery_date.date(), line.quantity) == (week(2, day=2), 50 + 40)


def test_a_short_warehouse_is_shared_pro_rata_in_whole_units():
    outcome = chain({"N": 10, "S": 20, "T": 70}, {"W": 33.5})
    assert ordered(outcome) == {"N": 3, "S": 7, "T": 23, "W": 100}
    assert "warehouse_short" in kinds(outcome)


@pytest.mark.parametrize(("stock", "severity"), [(99, "warning"), (101, "info")])
def test_a_short_warehouse_is_a_warning_only_if_expected_sales_go_unmet(stock, severity):
    faults = chain({"N": 100}, {"W": stock}, cv=0.3, item={"fill_rate": 0.99}).faults
    assert [fault.severity for fault in faults if fault.kind == "warehouse_short"] == [severity]


def test_safety_stock_moves_to_the_warehouse_as_holding_there_gets_cheaper():
    def safety_stock(at_warehouse):
        costs = [
            row(sku="A", holding_cost_per_year=10, fill_rate=0.98),
            row(sku="A", location="W", holding_cost_per_year=at_warehouse),
        ]
        tables = chain({"N": 100, "S": 100}, {"W": 400}, cv=0.3, items=costs).tables
        assert set(tables["items"]["target_value"]) == {0.98}
        return tables["plan"].groupby("location")["safety_stock"].median()

    dear, cheap = safety_stock(10), safety_stock(1)
    assert cheap["W"] > 2 * dear["W"] > 0
    assert cheap["N"] < dear["N"]


def test_an_empty_chain_buys_what_the_shops_will_ask_when_it_arrives():
    assert ordered(chain({"N": 10}, {"W": 0}, supplier={"lead_time_days": 21})) == {"W": 10}


@pytest.mark.parametrize(("due", "sent"), [(TODAY, 10), (week(0), 4), (week(1, day=1), 4)])
def test_only_an_order_due_today_can_be_passed_on_today(due, sent):
    assert ordered(chain({"N": 10}, {"W": 4}, supply=[coming("W", 50, due)]))["N"] == sent


def test_transfers_in_transit_are_counted_on_their_dates():
    late = [coming("N", 100, week(2, day=3))]
    assert ordered(chain({"N": [0, 70]}, {"W": 500}, supply=late)) == {"N": 30}


def test_the_warehouse_sells_too():
    outcome = chain({"N": 10, "W": 5}, {"W": 12, "N": 10})
    assert ordered(outcome) == {"N": 7, "W": 15}


def test_the_warehouse_buys_under_its_suppliers_terms():
    offers = [
        row(sku="A", supplier="S", unit_price=10, min_quantity=0, pack_size=12),
        row(sku="A", supplier="S", unit_price=5, min_quantity=120, pack_size=12),
    ]
    outcome = chain({"N": 100}, {"W": 100, "N": 100}, offers=offers)
    assert ordered(outcome) == {"N": 100, "W": 120}


def test_the_warehouse_keeps_to_its_suppliers_minimum_and_to_its_budget():
    demand, stock = {"N": 10}, {"W": 10, "N": 10}
    assert ordered(chain(demand, stock, supplier={"min_order_value": 300})) == {"N": 10, "W": 30}
    budgets = [row(budget="B", week=TODAY, amount=60)]
    assert ordered(chain(demand, stock, item={"budget": "B"}, budgets=budgets)) == {"N": 10, "W": 6}


@pytest.mark.parametrize(
    ("method", "lot"), [("search", 400), ("upper", 400), ("lower", 500), ("eoq", 500)]
)
def test_a_locations_order_cost_makes_larger_transfers(method, lot):
    """Holding 100 for a week costs 100, so the economic lot is 400."""
    terms = {"site": {"order_cost": 800}, "item": {"holding_cost_per_year": 52}}
    outcome = chain({"N": 100}, {"W": 5000}, method=method, **terms)
    assert ordered(outcome) == {"N": lot}
    assert set(outcome.tables["items"]["method"]) == {method}


def test_max_stock_holds_at_a_shop():
    items = [row(sku="A", location="N", max_stock=25, order_cost=1000)]
    outcome = chain({"N": 10}, {"W": 900, "N": 15}, items=items)
    # With 5 left, that lasts two weeks. A third would not fit, and half of it saves no transfer.
    assert ordered(outcome) == {"N": 15}
    rows = outcome.tables["plan"].query("location == 'N'")
    assert (rows["stock"] + rows["demand"]).max() == 20


def test_a_fortnightly_shop_and_warehouse_order_only_in_their_review_week():
    terms = {"site": {"review_weeks": 2}, "warehouse": {"review_weeks": 2}}
    assert ordered(chain({"N": 10}, {"W": 20, "N": 10}, **terms)) == {}
    assert ordered(chain({"N": 10}, {"W": 20, "N": 10}, REVIEW_WEEK, **terms)) == {"N": 20, "W": 20}


def test_an_empty_shop_out_of_its_review_week_is_put_to_the_buyer():
    outcome = chain({"N": 10}, {"W": 900}, site={"review_weeks": 2})
    [line] = outcome.tables["lines"].itertuples()
    assert "review week" in line.hold


def test_a_shop_without_a_lead_time_is_held():
    outcome = chain({"N": 10}, {"W": 900}, site={"lead_time_days": None})
    assert "7 days is a guess" in outcome.tables["lines"]["hold"].item()


def test_stock_about_to_expire_is_neither_shipped_nor_relied_on():
    old = row(quantity=100, expiry_date=week(1, day=6))
    outcome = chain({"N": 10}, {"W": old, "N": old})
    assert ordered(outcome) == {"W": 10}
    assert outcome.tables["plan"].query("location == 'N'")["waste"].sum() == 90
    assert "expiring_stock" in kinds(outcome)


def test_a_perishable_goes_through_the_warehouse_in_lots_that_will_sell():
    """Of 21 days, the journey takes 7. Without a shelf life the economic lot is four weeks."""
    item = {"holding_cost_per_year": 52, "shelf_life_days": 21}
    outcome = chain({"N": 100}, {"W": 200}, item=item, site={"order_cost": 800})
    assert ordered(outcome) == {"N": 200}
    assert outcome.tables["plan"]["waste"].sum() == 0
    bought = outcome.tables["plan"].query("location == 'W' and delivery > 0")["delivery"]
    assert set(bought.iloc[:-1]) == {200}


def test_a_perishable_that_would_expire_on_the_way_is_refused_by_name():
    outcome = chain({"N": 10}, {"W": 900}, item={"shelf_life_days": 7})
    [error] = [fault.message for fault in outcome.faults if fault.severity == "error"]
    assert ordered(outcome) == {}
    assert "shelf_life_days of 7" in error and "reach N" in error


def test_a_shop_is_left_out_with_its_warehouse():
    items = [row(sku="A", location="W", budget="none such")]
    outcome = chain({"N": 10}, {"W": 900}, items=items)
    assert (ordered(outcome), "warehouse_left_out" in kinds(outcome)) == ({}, True)


@settings(max_examples=12)
@given(
    demand=st.fixed_dictionaries({site: st.sampled_from([0, 0.2, 7, 90]) for site in "NSW"}),
    stock=st.fixed_dictionaries({site: st.sampled_from([0, 3.5, 40, 700]) for site in "NSW"}),
    site=st.fixed_dictionaries(
        {
            "lead_time_days": st.sampled_from([0, 2, 7, 17]),
            "review_weeks": st.integers(1, 3),
            "order_cost": st.sampled_from([0, 5]),
        }
    ),
    target=st.sampled_from([{"fill_rate": 0.9}, {"service_level": 0.99}, {"shortage_cost": 3}]),
    max_stock=st.sampled_from([None, 60]),
    as_of=st.sampled_from([TODAY, week(2, day=3)]),
    method=st.sampled_from(["search", "upper", "lower", "eoq"]),
)
def test_limits_hold_and_a_rerun_orders_nothing(
    demand, stock, site, target, max_stock, as_of, method
):
    items = [row(sku="A", **target), row(sku="A", location="N", max_stock=max_stock)]
    terms = {"cv": 0.4, "site": site, "items": items, "method": method}
    outcome = chain(demand, stock, as_of, **terms)
    lines = outcome.tables["lines"]
    transfers = lines.query("kind == 'transfer'")
    assert not [fault for fault in outcome.faults if fault.severity == "error"]
    assert transfers["quantity"].sum() <= stock["W"]
    assert (transfers["quantity"] % 1 == 0).all()
    delivered = outcome.tables["plan"].query("location == 'N' and delivery > 0")
    after_delivery = delivered["stock"] + delivered["demand"] - delivered["lost"]
    assert (after_delivery <= (max_stock or np.inf) + 1e-5).all()
    placed = [coming(x.location, x.quantity, x.delivery_date.date()) for x in lines.itertuples()]
    assert ordered(chain(demand, stock, as_of, supply=placed, **terms)) == {}


def test_an_items_plan_does_not_depend_on_the_others():
    both = Chain(items=2, shops=3, terms={"site": {"order_cost": 1}})
    rows = (both.series["sku"] == "P0001").to_numpy()
    mean, sd = both.mean[rows, :FORECAST_WEEKS], both.sd[rows, :FORECAST_WEEKS]
    series = both.series[rows].reset_index(drop=True)
    stock = series.assign(quantity=both.stock[rows])
    alone = plan(series, forecast_of(mean, sd), stock=stock, **both.terms).tables["plan"]
    together = both.plan(lines_only=False).tables["plan"].query("sku == 'P0001'")
    pd.testing.assert_frame_equal(alone.reset_index(drop=True), together.reset_index(drop=True))


@pytest.mark.parametrize(
    ("target", "asked", "within", "site"),
    [
        ("fill_rate", 0.98, 0.007, {"lead_time_days": 2, "order_cost": 5}),
        ("service_level", 0.9, 0.025, {"lead_time_days": 7}),
    ],
)
def test_the_shops_get_the_service_asked_for(target, asked, within, site):
    terms = {"item": {target: asked}, "site": site, "supplier": {"lead_time_days": 14}}
    service = Chain(items=40, shops=4, terms=terms).replay(weeks=10, warm_up=3)
    assert getattr(service, target) == pytest.approx(asked, abs=within)


def test_a_real_run_releases_transfers_once(tmp_path):
    """On our own, uncertain, forecasts, from a warehouse that is short."""
    sales = [
        row(date=week(-n), sku="A", location=shop, quantity=size + (n * n * size) % 17)
        for n in range(26)
        for shop, size in (("N", 10), ("S", 30))
    ]
    workspace = build(
        tmp_path,
        {"A": 0},
        sales=sales,
        forecasts=None,
        stock=[row(sku="A", location="W", quantity=37)],
        locations=[row(location="W")]
        + [row(location=shop, supplied_from="W", lead_time_days=2) for shop in "NS"],
    )
    first = workspace.run()
    orders = first.table("orders")
    assert set(orders["location"]) == {"N", "S", "W"}
    assert orders.query("kind == 'transfer'")["quantity"].sum() == 37
    assert len(first.files) == 3
    assert workspace.run().files == []
