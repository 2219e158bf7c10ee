"""Stock adds up in a sound firm, whatever moves it, and the rules see through ordinary noise."""

import shutil
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.tasks.verify.guards.counts import Books, likeliest_causes
from lotwise.tasks.workspace.settings.guards import RULES, GuardSettings
from tests.releases.record import STORES
from tests.releases.story import SUPPLIERS, on_monday
from tests.tasks.verify.firm import Monday, monday
from tests.workspaces import Workspace, build, row, week

pytestmark = pytest.mark.usefixtures("no_report")


def doubts(run):
    faults = run.outcome.table("exceptions").dropna(subset="sku")
    return sorted(faults.loc[faults["kind"].isin(RULES), ["sku", "kind"]].to_numpy().tolist())


def test_expiry_blocking_closing_and_receipts_are_accounted_for(tmp_path):
    """Each item sells 70 a week. Only LOST has lost goods, though they last for a year."""
    before = {"DATED": 300, "FRESH": 300, "BLOCKED": 300, "CLOSED": 70, "FOUND": 70, "LOST": 300}
    lives = {"FRESH": 10, "LOST": 365}
    order = row(sku="CLOSED", quantity=500, due_date=week(4), order_id="ERP-1")
    shop = build(
        tmp_path,
        dict.fromkeys(before, 70),
        items=[row(sku=sku, shelf_life_days=lives.get(sku)) for sku in before],
        stock=[
            row(sku=sku, quantity=count, expiry_date=week(1, 4) if sku == "DATED" else None)
            for sku, count in before.items()
        ],
        open_orders=[order],
    )
    monday(shop, 1)
    stock = [row(sku=sku, quantity=500 * (sku == "FOUND")) for sku in before]
    second = monday(
        shop,
        2,
        stock=[*stock, row(sku="BLOCKED", quantity=230, status="quarantine")],
        open_orders=[order | row(status="cancelled")],
        receipts=[row(sku="FOUND", quantity=500, date=week(1, 2))],
    )
    assert doubts(second) == [["LOST", "stock_shortfall"]]


def test_a_shops_wrong_count_holds_its_warehouses_purchase_until_that_is_approved(tmp_path):
    def stock(**counts):
        return [row(sku="A", location=site, quantity=count) for site, count in counts.items()]

    locations = [row(location="depot")] + [
        row(location=site, supplied_from="depot", lead_time_days=2) for site in ("north", "south")
    ]
    demand = {("A", "north"): 70, ("A", "south"): 70}
    shop = build(tmp_path, demand, locations=locations, stock=stock(depot=200, north=20, south=400))
    first = monday(shop, 1).outcome.table("orders")
    sent = first.loc[first["kind"] == "transfer", "quantity"].sum()
    second = monday(shop, 2, stock=stock(depot=200 - sent, north=sent - 50, south=0))
    assert sent > 0 and second.told("stock_shortfall")["location"].tolist() == ["south"]
    orders = second.outcome.table("orders").set_index("location")
    assert orders["status"].to_dict() == {"depot": "held", "north": "released", "south": "held"}


def test_the_last_run_of_a_format_1_store_is_the_memory(tmp_path):
    shop = Workspace(shutil.copytree(STORES / "workspace_e690cd2", tmp_path / "shop"))
    on_monday(shop, 4, **dict.fromkeys(SUPPLIERS, 0) | {"B": 900})
    offers = shop.path / "inputs" / "offers.csv"
    offers.write_text(offers.read_text().replace("A,S,10", "A,S,1000"))
    assert doubts(Monday(shop.cli("run", "--dry-run"))) == [
        ["A", "price_jump"],
        ["B", "stock_surplus"],
    ]


def books(seed, error):
    """Sixty series at three sites, counted twice, each time wrongly by up to `error`."""
    random, size = np.random.default_rng(seed), 60
    last, arrived = np.round(random.lognormal(3, 1.5, (2, size)))
    arrived *= random.random(size) < 0.5
    sold = np.round((last + arrived) * random.random(size))
    counted = np.round(
        [last, last + arrived - sold] * random.uniform(1 - error, 1 + error, (2, size))
    )
    left = (counted[0] + arrived - sold).clip(0)
    return {field.name: np.zeros(size) for field in fields(Books)} | {
        **dict.fromkeys(("expected", "likely", "least", "most"), left),
        **dict.fromkeys(("listed", "was_listed", "selling"), np.ones(size, bool)),
        **dict.fromkeys(("arrived", "largest"), arrived),
        **dict.fromkeys(("supplier", "delivered_by"), random.integers(4, size=size)),
        "last": counted[0],
        "count": counted[1],
        "goods": counted[0] + arrived,
        "sold": sold,
        "unit_price": random.lognormal(2, 1, size),
        "earlier_rule": np.full(size, ""),
        "sku": np.arange(size) // 3,
        "location": np.arange(size) % 3,
    }


@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_counts_within_three_percent_hold_nothing_and_a_site_of_zeros_holds_only_itself(seed):
    columns = books(seed, 0.03)
    broken = columns["location"] == 0
    columns["count"][broken] = 0
    causes = likeliest_causes(Books(**columns), GuardSettings())
    assert [cause is not None for cause in causes] == list(broken & (columns["expected"] > 0))
