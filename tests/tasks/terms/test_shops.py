"""A buyer's terms at a shop that a warehouse supplies.

The shop sells a certain 70 a week and has 70. A transfer takes a week, and so does a purchase.
"""

import pytest

from tests.workspaces import build, row, week

# For each item: the shop's weekly demand, the warehouse's stock, and the item's own terms.
ITEMS = {
    "PLAIN": (70, 70, {}),
    "OWED": (70, 70, {}),
    "LATER": (70, 70, {}),
    "SPECIAL": (0, 0, row(status="to_order")),
    "STOCKED": (0, 6, row(status="to_order")),
    "DISPLAY": (70, 100, {}),
    "SEASON": (70, 70, row(last_sale_date=week(3, 1))),
    "OLD": (0, 50, row(status="discontinued")),
    "HEIR": (70, 40, row(replaces="OLD")),
}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    def at_shop(sku, quantity, **more):
        return row(sku=sku, location="shop", quantity=quantity, **more)

    return build(
        tmp_path_factory.mktemp("chain"),
        {(sku, "shop"): a_week for sku, (a_week, _, _) in ITEMS.items()},
        locations=[row(location="W"), row(location="shop", supplied_from="W", lead_time_days=7)],
        stock=[at_shop(sku, a_week) for sku, (a_week, _, _) in ITEMS.items()]
        + [row(sku=sku, location="W", quantity=n) for sku, (_, n, _) in ITEMS.items()],
        items=[row(sku=sku, holding_cost_per_year=1) | own for sku, (_, _, own) in ITEMS.items()]
        + [row(sku="DISPLAY", location="shop", min_stock=12)],
        customer_orders=[
            at_shop("OWED", 120, due_date=week(2), extra="yes"),
            at_shop("LATER", 300, due_date=week(3)),
            at_shop("SPECIAL", 6),
            at_shop("STOCKED", 6),
        ],
    ).run("--dry-run")


@pytest.mark.parametrize(
    ("sku", "sent", "bought"),
    [
        ("PLAIN", 70, 70),
        # The 70 that are sent go to the customer, who then waits for 50 more.
        ("OWED", 70, 120),
        ("LATER", 70, 300),
        ("SPECIAL", 0, 6),
        ("STOCKED", 6, 0),
        ("DISPLAY", 82, 52),
        ("SEASON", 70, 20),
        ("OLD", 50, 0),
        ("HEIR", 20, 50),
    ],
)
def test_what_the_warehouse_sends_and_buys(done, sku, sent, bought):
    assert done.json["summary"]["errors"] == 0
    lines = done.table("orders").query("sku == @sku").groupby("kind")["quantity"].sum()
    assert (lines.get("transfer", 0), lines.get("purchase", 0)) == (sent, bought)


def test_an_heirs_reason_counts_the_old_stock_that_went_in_its_place(done):
    reason = done.table("reasons").query("sku == 'HEIR' and location == 'shop'")
    assert reason[["quantity", "replaced_stock"]].to_numpy().tolist() == [[20, -50]]
