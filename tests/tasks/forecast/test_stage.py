"""The user's tables reach forecast.parquet and the orders."""

import numpy as np
import pandas as pd
from pytest import approx

from lotwise.flows.backtest import read_past
from lotwise.tasks.backtest.planning import forecast_in
from lotwise.tasks.forecast import stage
from lotwise.tasks.workspace.prices import listed_prices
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


def test_a_planned_price_is_forecast_warned_of_and_explained(tmp_path):
    cuts = [-40, -31, -20, -12]
    past = [
        row(date=week(n), sku="A", quantity=160 if n in cuts else 40, price=5 if n in cuts else 10)
        for n in range(-49, 1)
    ]
    past[5]["price"], past[7]["price"] = 0, 1000
    prices = [
        row(sku="A", first_day=week(1), price=10),
        row(sku="A", first_day=week(3), last_day=week(3, 6), price=5),
        row(sku="A", first_day=week(4), price=-1),
    ]
    shop = build(tmp_path, {"A": 0}, sales=past, forecasts=None, prices=prices)
    outcome = shop.run()
    assert forecasts(outcome)["A"][:5] == approx([40, 40, 160, 40, 40], rel=0.01)
    told = outcome.table("exceptions").groupby("kind")
    assert sorted(told.get_group("bad_price")["row"]) == [4, 7]
    assert (
        "its price, which multiplies it by 4"
        in told.get_group("forecast_out_of_step")["message"].item()
    )
    deal = shop.cli("explain", "A").json["forecast"][2]
    assert [deal[name] for name in ("level", "season", "price", "promotion")] == approx(
        [40, 1, 4, 1], rel=0.01
    )


def test_a_sites_price_and_a_deal_interrupt_the_list():
    rows = [(None, 0, None, 10), (None, 14, None, 12), (None, 7, 20, 8), ("north", 28, None, 20)]
    prices = pd.DataFrame(rows, columns=["location", "first_day", "last_day", "price"]).assign(
        sku="A"
    )
    for name in ("first_day", "last_day"):
        prices[name] = pd.to_datetime(prices[name], unit="D")
    series = pd.DataFrame({"sku": ["A", "A", "B"], "location": ["north", "south", "north"]})
    listed = listed_prices(series, prices, first_day=-7, weeks=6)
    assert listed[:2, 1:] == approx(np.array([[10, 8, 8, 12, 20], [10, 8, 8, 12, 12]]))
    assert np.isnan(listed[2]).all() and np.isnan(listed[:, 0]).all()


def test_a_backtest_never_sees_a_later_weeks_sales_or_prices(tmp_path):
    random = np.random.default_rng(3)
    price = np.where(random.random((3, 70)) < 0.15, 7.0, 10.0)
    sold = random.poisson(30 * (price / 10) ** -2)

    def replayed(folder, quantities, prices):
        past = [
            row(date=week(n - 69), sku=sku, quantity=quantities[i, n], price=prices[i, n])
            for i, sku in enumerate("ABC")
            for n in range(70)
        ]
        shop = build(tmp_path / folder, dict.fromkeys("ABC", 0), sales=past, forecasts=None)
        replay = read_past(shop.path, 6)
        return [forecast_in(replay, number, replay.settings) for number in (0, 2, 3)]

    later = np.arange(70) >= 66
    plain = replayed("plain", sold, price)
    changed = replayed("changed", sold * (1 + 4 * later), price * (1 - 0.5 * later))
    for ours, theirs in zip(plain[:2], changed, strict=False):
        assert (ours.mean == theirs.mean).all() and (ours.sd == theirs.sd).all()
    assert (plain[2].mean != changed[2].mean).any()
