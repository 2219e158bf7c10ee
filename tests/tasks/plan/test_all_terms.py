"""Random mixes of every term, through the whole run and its independent check."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lotwise.tasks.verify.stage import broken_by_line, broken_by_order
from lotwise.tasks.workspace.inputs import load_inputs
from lotwise.tasks.workspace.outputs import NEED_STEPS, TERM_STEPS, read_table
from lotwise.tasks.workspace.settings.root import Settings
from tests.workspaces import PARTIES, TODAY, Workspace, row, week

TARGETS = [{"fill_rate": 0.95}, {"service_level": 0.9}, {"shortage_cost": 4}]
FAMILIES, ITEMS_EACH = 8, 4


class Mixes:
    """Independent families, each of a few items, two suppliers and a budget."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        names = ("sales", "stock", "items", "offers", "open_orders", "suppliers", "budgets")
        self.tables = {name: [] for name in names}
        for family in range(FAMILIES):
            self.add_family(f"family-{family}")

    def maybe(self, chance=0.3, **columns):
        return columns if self.rng.random() < chance else {}

    def add_family(self, name):
        rng, suppliers = self.rng, [f"{name}-a", f"{name}-b"]
        budget = self.maybe(0.5, budget=name)
        units = sum(self.add_item(f"{name}-{n}", suppliers, budget) for n in range(ITEMS_EACH))
        value = 6 * units
        self.tables["budgets"].append(
            row(budget=name, week=TODAY, amount=value * rng.uniform(0.2, 1))
        )
        for supplier in suppliers:
            days = rng.choice(["Mon", "Wed", "Tue,Fri"])
            self.tables["suppliers"].append(
                row(supplier=supplier, lead_time_days=rng.integers(1, 15), delivery_days=days)
                | self.maybe(0.6, order_cost=rng.integers(5, 60))
                | self.maybe(0.5, truck_cost=rng.integers(5, 40), truck_capacity=np.ceil(3 * units))
                | self.maybe(0.5, min_order_value=round(value * rng.uniform(0.5, 3)))
                | self.maybe(free_freight_value=round(value * rng.uniform(1, 4)))
            )

    def add_item(self, sku, suppliers, budget):
        rng, maybe, tables = self.rng, self.maybe, self.tables
        mean = float(rng.choice([1, 8, 40]))
        weeks = np.ceil(mean * rng.uniform(0.5, 6, 5))
        tables["sales"] += [
            row(date=week(n), sku=sku, quantity=rng.poisson(mean)) for n in range(-30, 1)
        ]
        tables["stock"].append(row(sku=sku, quantity=weeks[0] // 2))
        tables["items"].append(
            row(sku=sku, holding_cost_per_year=2, order_cost=rng.choice([0, 0, 5]), **budget)
            | TARGETS[rng.integers(3)]
            | maybe(0.2, shelf_life_days=rng.integers(6, 40))
            | maybe(max_stock=2 * weeks[1])
        )
        for supplier in suppliers[: rng.choice([1, 1, 2])]:
            offer = row(sku=sku, supplier=supplier, unit_price=rng.integers(4, 9))
            offer |= maybe(pack_size=rng.choice([0.5, 6])) | maybe(moq=weeks[2] // 2)
            tables["offers"].append(offer | maybe(0.15, max_lot=weeks[2] + 6))
            if rng.random() < 0.3:
                tables["offers"].append(offer | row(min_quantity=weeks[3], unit_price=3.5))
        if rng.random() < 0.3:
            due = week(1, int(rng.integers(25)))
            tables["open_orders"].append(row(sku=sku, quantity=weeks[4], due_date=due))
        return mean


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    return Workspace(tmp_path_factory.mktemp("terms")).write(**Mixes(1).tables).configure(PARTIES)


@pytest.fixture(scope="module")
def planned(shop):
    return shop.run()


def test_the_check_finds_no_violation_and_has_had_to_stop_none(planned):
    folder = Path(planned.json["path"])
    inputs, plan, supply = (
        load_inputs(folder),
        read_table(folder, "plan"),
        read_table(folder, "supply"),
    )
    orders = read_table(folder, "orders")
    released = orders.query("status == 'released'").reset_index(drop=True)
    assert len(released) >= 8
    assert broken_by_line(released, plan, supply, inputs, TODAY, Settings()).isna().all()
    assert broken_by_order(released, supply, inputs, Settings()).isna().all()
    assert not orders["hold"].str.contains("The order breaks").any()
    assert planned.table("exceptions").query("severity == 'error'")["message"].tolist() == []


def test_no_week_of_the_horizon_is_over_budget(planned):
    weeks = planned.table("budgets")
    assert (weeks["planned"] <= (weeks["amount"] - weeks["committed"]).clip(lower=0) + 1e-5).all()
    assert (weeks["more_needed"] > 0).any()


def test_every_reason_adds_up_to_its_line(planned):
    reasons = planned.table("reasons")
    total = reasons[[*NEED_STEPS, *TERM_STEPS]].sum(axis=1)
    assert total.tolist() == pytest.approx(reasons["quantity"].tolist())


def test_a_rerun_with_todays_orders_now_open_releases_nothing_more(shop, planned):
    released = planned.table("orders").query("status == 'released'")
    listed = released.rename(columns={"delivery_date": "due_date"})
    listed = listed[["sku", "quantity", "due_date", "order_id", "supplier"]].to_dict("records")
    shop.write(open_orders=Mixes(1).tables["open_orders"] + listed)
    assert planned.files and shop.run().files == []


def test_shards_do_not_change_the_plan(planned, tmp_path):
    tables = {name: rows[::-1] for name, rows in Mixes(1).tables.items()}
    apart = (
        Workspace(tmp_path)
        .write(**tables)
        .configure(f"{PARTIES}[run]\nshard_size = 4\nworkers = 1")
    )
    pd.testing.assert_frame_equal(apart.run("--dry-run").table("plan"), planned.table("plan"))
