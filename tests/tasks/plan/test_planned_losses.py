"""A long lot lets a plan lose some sales at its end. No mix of terms may lose them every week."""

from itertools import product

import numpy as np
import pytest

from tests.workspaces import PARTIES, Workspace, row, week

TARGETS = {"fill": row(fill_rate=0.9), "service": row(service_level=0.6)}
TERMS = {"keeps": {}, "perishes": row(shelf_life_days=60), "line cost": row(order_cost=0.1)}
CASES = {
    f"{target} {terms} {weeks}": (TARGETS[target] | TERMS[terms], weeks)
    for target, terms, weeks in product(TARGETS, TERMS, (3, 5))
}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """Items that sell 26 a week, and are 1.5% cheaper in lots of some weeks."""
    random, tables = np.random.default_rng(0), {"sales": [], "items": [], "offers": []}
    for sku, (terms, weeks) in CASES.items():
        sold = random.poisson(26, 60)
        tables["sales"] += [row(sku=sku, date=week(-n), quantity=x) for n, x in enumerate(sold)]
        tables["items"].append(row(sku=sku, holding_cost_per_year=3.2, order_cost=0) | terms)
        offer = row(sku=sku, supplier="S", unit_price=12.75, lead_time_days=3)
        tables["offers"] += [offer, offer | row(unit_price=12.56, min_quantity=26 * weeks)]
    shop = Workspace(tmp_path_factory.mktemp("shop"))
    shop.write(stock=[row(sku=sku, quantity=12) for sku in CASES], **tables)
    return shop.configure(PARTIES).run().table("plan")


@pytest.mark.parametrize("sku", CASES)
def test_a_price_break_that_is_passed_over_does_not_starve_its_item(plan, sku):
    first_weeks = plan[plan["sku"] == sku].head(9)
    allowed = 1 - max(CASES[sku][0].get(target, 0) for target in ("fill_rate", "service_level"))
    assert first_weeks["lost"].sum() <= (allowed + 0.02) * first_weeks["demand"].sum()


def test_goods_that_perish_between_their_suppliers_cheapest_orders_stay_on_the_shelf(tmp_path):
    random, sold = np.random.default_rng(0), {"FRESH": 8, "TINS": 100}
    sales = [
        row(sku=sku, date=week(-n), quantity=random.poisson(mean))
        for (sku, mean), n in product(sold.items(), range(60))
    ]
    shop = Workspace(tmp_path).write(
        sales=sales,
        stock=[row(sku=sku, quantity=2 * mean) for sku, mean in sold.items()],
        items=[row(sku="FRESH", fill_rate=0.95, shelf_life_days=21), row(sku="TINS")],
        offers=[row(sku=sku, supplier="S", unit_price=3) for sku in sold],
        suppliers=[row(supplier="S", lead_time_days=7, order_cost=40)],
    )
    plan = shop.configure(PARTIES).run().table("plan").query("sku == 'FRESH'")
    assert plan["lost"].sum() < 0.05 * plan["demand"].sum()
