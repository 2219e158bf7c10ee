"""What the one policy promises of a whole plan, at any review interval."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lotwise.tasks.plan.timeline import review_days, run_days
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.plan.chains import FORECAST_WEEKS, forecast_of, plan
from tests.workspaces import PARTIES, TODAY, build, row, week

SKUS = [f"P{number:02}" for number in range(16)]
TARGETS = [{"fill_rate": 0.95}, {"service_level": 0.9}, {"shortage_cost": 4}]


@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_a_term_that_cannot_bind_changes_no_order(seed):
    rng = np.random.default_rng(seed)
    mean = rng.lognormal(2, 1.5, (len(SKUS), 1)) * rng.uniform(
        0.7, 1.3, (len(SKUS), FORECAST_WEEKS)
    )
    series = pd.DataFrame({"sku": SKUS, "location": "W"})
    stock = series.assign(quantity=np.round(mean[:, 0] * rng.uniform(0, 2, len(SKUS))))
    items = [
        row(sku=sku, holding_cost_per_year=5, order_cost=rng.choice([0, 8]), **rng.choice(TARGETS))
        for sku in SKUS
    ]
    offers = [
        row(
            sku=sku,
            supplier=rng.choice(["S", "Joint"]),
            unit_price=10,
            pack_size=rng.choice([1, 6]),
        )
        for sku in SKUS
    ]
    suppliers = [
        row(supplier="S", lead_time_days=10),
        row(supplier="Joint", lead_time_days=7, order_cost=150),
    ]

    def ordered(item=(), offer=(), **tables):
        planned = plan(
            series,
            forecast_of(mean, mean**0.7, whole_units=True),
            lines_only=True,
            stock=stock,
            items=[own | dict(item) for own in items],
            offers=[own | dict(offer) for own in offers],
            suppliers=suppliers,
            **tables,
        )
        return planned.tables["lines"].set_index("sku")["quantity"].to_dict()

    plain = ordered()
    assert plain
    assert ordered({"shelf_life_days": 3650}) == plain
    assert ordered({"max_stock": 1e7}) == plain
    assert ordered(offer={"max_lot": 1e7}) == plain
    assert ordered({"budget": "B"}, budgets=[row(budget="B", week=TODAY, amount=1e9)]) == plain


@pytest.mark.parametrize(
    ("stated", "days"),
    [
        ({}, [0, 7, 14]),
        ({"run": {"schedule": "0 5 * * 1"}}, [0, 5, 12]),
        ({"run": {"schedule": "0 5,17 * * 1,3"}}, [0, 5, 7]),
        ({"run": {"schedule": "0 5 1 * *"}}, [0, 25, 53]),
        ({"run": {"schedule": "0 5 1 * *"}, "plan": {"review_days": 2}}, [0, 2, 4]),
    ],
)
def test_the_runs_after_a_wednesdays(stated, days):
    assert run_days(week(1, day=2), 364, Settings.model_validate(stated))[:3].tolist() == days


@pytest.mark.parametrize("apart", [1, 3, 7, 14, 30])
@pytest.mark.parametrize("today", [TODAY, week(2, day=3)])
def test_a_fortnightly_site_is_reviewed_at_any_interval_of_runs(apart, today):
    reviews = review_days(today, np.arange(0, 364, apart), review_weeks=2)
    assert len(reviews) == pytest.approx(364 / max(apart, 14), abs=1)


@pytest.mark.parametrize(
    ("setting", "days"),
    [
        ("plan.review_days = 1", 1),
        ("plan.review_days = 14", 14),
        ('run.schedule = "0 5 1 * *"', 27),
    ],
)
def test_an_order_lasts_until_the_next_run_can_deliver(tmp_path, setting, days):
    """At a plain item, and through a warehouse."""
    workspace = build(
        tmp_path,
        {("A", "W"): 70, ("B", "N"): 70},
        PARTIES + setting,
        supplier={"delivery_days": ""},
        stock=[row(sku="B", location="W", quantity=10 * days)],
        locations=[row(location="W"), row(location="N", supplied_from="W", lead_time_days=2)],
    )
    outcome = workspace.run("--dry-run")
    orders = outcome.table("orders").set_index(["sku", "location"])["quantity"]
    assert (orders["A", "W"], orders["B", "N"]) == (10 * days, 10 * days)
    # From 1 February the next run is 28 days away.
    assert orders["B", "W"] == 10 * (28 if days == 27 else days)
    assert outcome.table("expected")["order_date"].min() == week(1, day=days)


def test_the_chance_of_running_out_is_the_normals(tmp_path):
    forecasts = [row(sku="A", week=week(n), mean=100, sd=20) for n in range(1, 54)]
    stock = [row(sku="A", quantity=190)]
    workspace = build(
        tmp_path, {"A": 100}, item={"service_level": 0.9}, forecasts=forecasts, stock=stock
    )
    outcome = workspace.run("--dry-run")
    [item], two_weeks = outcome.table("items").itertuples(), stats.norm(200, 20 * np.sqrt(2))
    assert item.stockout_chance_without_order == pytest.approx(two_weeks.sf(190), abs=0.02)
    assert item.stockout_chance == pytest.approx(
        two_weeks.sf(190 + outcome.ordered()["A"]), abs=0.02
    )
    assert item.stockout_until == week(2, day=6)


def test_a_choice_of_a_deleted_mechanism_is_noted_once(tmp_path):
    stated = PARTIES + 'methods.perishable = "stochastic"\nrun.shard_size = 1\n'
    workspace = build(tmp_path, {"A": 10, "B": 10}, stated, item={"shelf_life_days": 14})
    outcome = workspace.run("--dry-run")
    assert outcome.ordered() == {"A": 10, "B": 10}
    assert outcome.table("exceptions")["kind"].tolist().count("one_policy") == 1
