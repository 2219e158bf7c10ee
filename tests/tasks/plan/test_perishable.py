"""Items with a shelf life, through the command line."""

import json

import pytest

from tests.support import CASES
from tests.workspaces import FUTURE_WEEKS, PARTIES, build, row, week

pytestmark = pytest.mark.usefixtures("no_report")

BASE = json.loads((CASES / "perishable" / "base.json").read_text())
METHODS = pytest.mark.parametrize("method", ["stochastic", "milp"])


def shop(path, means, method="stochastic", *, lead_time=0, item=(), **others):
    """Demand is normal, with an sd of a quarter of its mean."""
    means = [*means, *[0] * (FUTURE_WEEKS - len(means))]
    forecasts = [row(sku="A", week=week(n), mean=m, sd=m / 4) for n, m in enumerate(means, 1)]
    return build(
        path,
        {"A": means},
        f'{PARTIES}methods = {{ perishable = "{method}" }}\n',
        item={"shelf_life_days": 21, "holding_cost_per_year": 26}
        | dict(item or {"fill_rate": 0.95}),
        supplier={"lead_time_days": lead_time},
        forecasts=forecasts,
        **others,
    )


def ordered(workspace):
    return workspace.run("--dry-run").ordered().get("A", 0)


@pytest.mark.parametrize(("order_cost", "level_q"), [(0, 899), (2000, 2011)])
def test_the_papers_problem_gives_the_papers_lot(tmp_path, order_cost, level_q):
    item = {"fill_rate": 0.95, "order_cost": order_cost}
    workspace = shop(tmp_path, BASE["mean"][:3], "milp", item=item, offer={"unit_price": 2})
    assert ordered(workspace) == level_q


def test_without_a_lead_time_the_one_policy_finds_the_papers_level(tmp_path):
    assert ordered(shop(tmp_path, BASE["mean"][:1])) == pytest.approx(899, rel=0.002)


@METHODS
def test_sales_lost_before_the_delivery_are_not_owed(tmp_path, method):
    """LevelQ is for this one cycle. The policy's level is for the long run: about 0.6 sds."""
    lot = ordered(shop(tmp_path, [800, 800], method, lead_time=7))
    assert lot == 899 if method == "milp" else 899 < lot < 800 + 0.7 * 200


def test_stock_that_expires_before_the_delivery_is_as_good_as_none(tmp_path):
    def lot(quantity, last_day):
        stock = [row(sku="A", quantity=quantity, expiry_date=week(1, last_day))]
        return ordered(shop(tmp_path, [800, 800], lead_time=7, stock=stock))

    assert lot(1100, 6) == lot(0, 6) > lot(1100, 30) + 200


def test_an_open_order_due_midweek_is_not_bought_again(tmp_path):
    due = [row(sku="A", quantity=900, due_date=week(2, day=2))]
    assert 200 < ordered(shop(tmp_path, [0, 700], lead_time=7, open_orders=due)) < 300


def test_a_shortage_cost_is_weighed_against_the_waste(tmp_path):
    """A newsvendor: 30 is lost on a unit too few, and its price of 10 on one too many."""
    item = {"shortage_cost": 30, "shelf_life_days": 7, "holding_cost_per_year": 0}
    assert ordered(shop(tmp_path, [800], item=item)) == pytest.approx(800 + 0.6745 * 200, abs=1)


def test_certain_demand_is_met_in_full(tmp_path):
    assert ordered(build(tmp_path, {"A": 100}, item={"shelf_life_days": 7})) == 100


@pytest.mark.parametrize(
    ("offer", "term"),
    [({"moq": 100}, "moq"), ({"pack_size": 48}, "pack_size"), ({"moq": 20}, None)],
)
def test_a_lot_that_cannot_sell_in_time_is_an_exception(tmp_path, offer, term):
    workspace = build(tmp_path, {"A": 10}, item={"shelf_life_days": 14}, offer=offer)
    exceptions = workspace.run("--dry-run").table("exceptions")
    messages = exceptions.loc[exceptions["kind"] == "lot_exceeds_shelf_life", "message"].tolist()
    assert [f"The {term} of A" in m and "about 20 " in m for m in messages] == [True] * bool(term)


@METHODS
def test_a_rerun_releases_nothing(tmp_path, method):
    stock = [row(sku="A", quantity=1000, expiry_date=week(2, day=2))]
    workspace = shop(tmp_path, BASE["mean"][:5], method, lead_time=7, stock=stock)
    assert len(workspace.run().files) == 1
    assert workspace.run().files == []


def test_a_long_cycle_that_is_on_course_is_not_cut_short(tmp_path):
    """Week 2 alone would miss the fill rate, but it is the last of four."""
    stock = [row(sku="A", quantity=410, expiry_date=week(2, day=6))]
    item = {"fill_rate": 0.95, "shelf_life_days": 28, "order_cost": 2000}
    assert ordered(shop(tmp_path, [200] * 20, lead_time=7, item=item, stock=stock)) == 0


def test_later_cycles_are_planned_with_safety_stock_too(tmp_path):
    item = {"fill_rate": 0.95, "order_cost": 500}
    plan = shop(tmp_path, [600] * 60, item=item).run("--dry-run").table("plan")
    assert (plan["lost"] == 0).all()
    # The lot's last week ends with stock to spare.
    assert (plan["stock"] > 0).all()
