"""Random mixes of the single-item terms, as one catalogue."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lotwise.tasks.verify.stage import broken_by_line, broken_by_order
from lotwise.tasks.workspace.inputs import load_inputs
from lotwise.tasks.workspace.outputs import NEED_STEPS, TERM_STEPS, read_table
from lotwise.tasks.workspace.settings.root import Settings
from tests.workspaces import PARTIES, TODAY, Workspace, row, week

SKUS = [f"item-{number:02}" for number in range(80)]
SUPPLIERS = [
    row(supplier="weekly", lead_time_days=7, delivery_days="Mon"),
    row(supplier="twice", lead_time_days=3, delivery_days="Tue,Fri", lead_time_sd_days=1),
    row(supplier="far", lead_time_days=24),
    row(supplier="shut", lead_time_days=5, delivery_days="Wed"),
]
TARGETS = [{"fill_rate": 0.95}, {"service_level": 0.9}, {"shortage_cost": 4}]


def random_catalogue(path, seed):
    rng = np.random.default_rng(seed)

    def maybe(**columns):
        return columns if rng.random() < 0.3 else {}

    tables = {name: [] for name in ("sales", "stock", "items", "offers", "open_orders")}
    for sku in SKUS:
        mean = float(rng.choice([0.4, 5, 60]))
        weeks = np.ceil(mean * rng.uniform(0.5, 6, 6))
        tables["sales"] += [
            row(date=week(n), sku=sku, quantity=rng.poisson(mean)) for n in range(-40, 1)
        ]
        expiry = maybe(expiry_date=week(1, int(rng.integers(20))))
        tables["stock"].append(row(sku=sku, quantity=weeks[0] // 2) | expiry)
        tables["items"].append(
            row(sku=sku, holding_cost_per_year=2, order_cost=rng.choice([0, 15]))
            | TARGETS[rng.integers(3)]
            | maybe(shelf_life_days=rng.integers(4, 30))
            | maybe(max_stock=2 * weeks[1])
        )
        for supplier in rng.choice(SUPPLIERS, rng.choice([1, 1, 2]), replace=False):
            offer = row(sku=sku, supplier=supplier["supplier"], unit_price=rng.integers(4, 9))
            offer |= maybe(pack_size=rng.choice([0.5, 6])) | maybe(moq=weeks[2] // 2)
            tables["offers"].append(offer | maybe(max_lot=weeks[2] + 6))
            if rng.random() < 0.3:
                tables["offers"].append(offer | row(min_quantity=weeks[3], unit_price=3.5))
        if rng.random() < 0.3:
            due = week(1, int(rng.integers(25)))
            tables["open_orders"].append(row(sku=sku, quantity=weeks[4], due_date=due))
    closures = [row(supplier="shut", first_day=week(3), last_day=week(5))]
    shop = Workspace(path).write(**tables, suppliers=SUPPLIERS, closures=closures)
    return shop.configure(PARTIES)


@pytest.fixture(scope="module", params=[1, 2])
def planned(request, tmp_path_factory):
    shop = random_catalogue(tmp_path_factory.mktemp("mixed"), request.param)
    return shop, shop.run()


def test_every_item_is_planned_and_passes_the_check(planned):
    outcome = planned[1]
    assert outcome.table("exceptions").query("severity == 'error'")["message"].tolist() == []
    assert outcome.table("items")["sku"].tolist() == SKUS
    assert len(outcome.table("orders")) > 30


def test_every_reason_adds_up_to_its_line(planned):
    keys = ["sku", "supplier", "delivery_date"]
    reasons = planned[1].table("reasons").set_index(keys).sort_index()
    ordered = planned[1].table("orders").set_index(keys)["quantity"].sort_index()
    total = reasons[[*NEED_STEPS, *TERM_STEPS]].sum(axis=1)
    assert total.to_dict() == pytest.approx(ordered.to_dict())
    assert (reasons["demand"] >= 0).all()
    assert (reasons[["stock", "open_orders", "lost_sales"]] <= 0).all(axis=None)


def test_a_reason_names_only_terms_that_the_item_has(planned):
    shop, outcome = planned
    items, offers = (pd.read_csv(shop.path / f"inputs/{name}.csv") for name in ("items", "offers"))
    having = {
        "moq": offers.dropna(subset="moq"),
        "max_lot": offers.dropna(subset="max_lot"),
        "price_break": offers.dropna(subset="min_quantity"),
        "max_stock": items.dropna(subset="max_stock"),
        "shelf_life": items.dropna(subset="shelf_life_days"),
        "order_cost": items[items["order_cost"] > 0],
    }
    reasons = outcome.table("reasons")
    for step, rows in having.items():
        assert set(reasons.loc[reasons[step] != 0, "sku"]) <= set(rows["sku"]), step


def test_an_item_without_a_line_says_why(planned):
    items, ordered = planned[1].table("items"), set(planned[1].table("orders")["sku"])
    assert (items["why_not"].isna() == items["sku"].isin(ordered)).all()


def test_the_check_finds_each_broken_term(planned):
    folder = Path(planned[1].json["path"])
    inputs, plan, supply = (
        load_inputs(folder),
        read_table(folder, "plan"),
        read_table(folder, "supply"),
    )
    lines = read_table(folder, "orders").query("status == 'released'").reset_index(drop=True)

    def found(lines=lines, **tables):
        changed = replace(inputs, **tables)
        own = broken_by_line(lines, plan, supply, changed, TODAY, Settings())
        return set(own.fillna(broken_by_order(lines, supply, changed, Settings())).dropna())

    offers, suppliers, items = inputs.offers, inputs.suppliers, inputs.items
    shut = inputs.closures.assign(supplier="weekly", first_day=pd.Timestamp(TODAY))
    budget = pd.DataFrame([row(budget="B", week=pd.Timestamp(TODAY), amount=1.0)])
    assert found() == set()
    assert found(lines.assign(quantity=np.nan)) == {"the quantity"}
    assert found(lines.assign(packs=lines["packs"] + 1)) == {"pack_size"}
    assert found(lines.assign(unit_price=0.01)) == {"its price list"}
    assert found(offers=offers.assign(moq=1e6)) == {"moq"}
    assert found(offers=offers.assign(max_lot=0.1)) == {"max_lot"}
    assert found(suppliers=suppliers.assign(lead_time_days=99)) == {"lead_time_days"}
    assert found(suppliers=suppliers.assign(delivery_days="Sun")) == {"delivery_days"}
    assert found(closures=shut) == {"a closure"}
    assert found(items=items.assign(max_stock=0.1)) == {"max_stock"}
    assert found(items=items.assign(status="discontinued")) == {"status"}
    assert found(items=items.assign(budget="B"), budgets=budget) == {"its budget"}
    minimum = suppliers.assign(min_order_value=1e9)
    assert found(suppliers=minimum) == {"its supplier's min_order_value"}
