"""The user's tables reach forecast.parquet and the orders."""

import numpy as np
import pandas as pd
from pytest import approx

from lotwise.tasks.forecast import stage
from tests.workspaces import PARTIES, build, row, week


def sales(sku, weekly, **columns):
    return [
        row(date=week(number), sku=sku, quantity=quantity, **columns)
        for number, quantity in enumerate(weekly, start=1 - len(weekly))
    ]


def forecasts(outcome, column="mean"):
    table = outcome.table("forecast")
    return {sku: rows[column].to_numpy() for sku, rows in table.groupby("sku")}


def test_stated_weeks_win_and_a_missing_sd_is_implied(tmp_path):
    stated = [
        row(sku="A", week=week(2), mean=50, sd=4),
        row(sku="A", week=week(3), mean=20),
        row(sku="NEW", week=week(2), mean=100),
    ]
    shop = build(tmp_path, {"A": 10, "NEW": 0}, sales=sales("A", [10] * 30), forecasts=stated)
    outcome = shop.run("--dry-run")
    assert list(forecasts(outcome)["A"][:4]) == [10, 50, 20, 10]
    assert list(forecasts(outcome, "sd")["A"][:4]) == [0, 4, 0, 0]
    assert list(forecasts(outcome, "method")["A"][:2]) == ["smoothed", "stated"]
    assert forecasts(outcome, "sd")["NEW"][1] == approx(np.sqrt(100 + 30**2))


def test_an_heir_takes_over_the_demand(tmp_path):
    items = [row(sku="NEW", replaces="OLD"), row(sku="OLD")]
    shop = build(
        tmp_path, {"OLD": 0, "NEW": 0}, sales=sales("OLD", [10] * 30), forecasts=None, items=items
    )
    outcome = shop.run("--dry-run")
    assert outcome.ordered() == {"NEW": 10}
    assert forecasts(outcome, "method")["OLD"][0] == "replaced"


def test_the_promotions_table_teaches_the_lift_and_plans_the_next(tmp_path):
    promoted = [-40, -31, -20, -8, 2]
    promotions = [row(sku="A", first_day=week(n), last_day=week(n, 6)) for n in promoted]
    past = sales("A", [30 if number in promoted else 10 for number in range(-49, 1)])
    shop = build(tmp_path, {"A": 0}, sales=past, forecasts=None, promotions=promotions)
    outcome = shop.run("--dry-run")
    assert forecasts(outcome)["A"][:4] == approx([10, 30, 10, 10], rel=0.01)
    assert outcome.ordered() == {"A": approx(30, abs=1)}


def test_a_midweek_run_covers_a_whole_horizon_by_the_chosen_method(tmp_path):
    settings = PARTIES + 'forecast = { method = "trend_seasonal" }\n'
    shop = build(tmp_path, {"A": 0}, settings, sales=sales("A", [10] * 30), forecasts=None)
    table = shop.run("--dry-run", as_of=week(1, 3)).table("forecast")
    assert list(table["week"]) == [week(number) for number in range(1, 54)]
    assert set(table["method"]) == {"trend_seasonal"}


def test_a_run_without_any_safe_item_goes_on(tmp_path):
    shop = build(tmp_path, {"A": 5}, open_orders=[row(sku="A", quantity="", due_date=week(2))])
    assert shop.run("--dry-run").table("forecast").empty


def test_the_sample_is_bounded_and_is_its_own_sample():
    skus = np.repeat([f"{number:05}" for number in range(5000)], 3)
    series = pd.DataFrame({"sku": skus})
    sample = stage._sample(series)
    assert len(sample) == stage.SAMPLE_SERIES // 3
    assert stage._sample(series[::-1]) == sample
    assert stage._sample(series[series["sku"].isin(sample)]) == sample
