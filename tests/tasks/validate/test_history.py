"""Till lines, days and weeks become weekly history."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from lotwise.tasks.validate import save
from lotwise.tasks.workspace.history import load_history, load_sales, weeks_before
from tests.tasks.harness import SALES, TODAY, ago, checked, weekly

MANY = "ABCDEFGHIJKL"


def daily(first, last, skus="A", weekdays=range(7)):
    days = [first + timedelta(n) for n in range((last - first).days + 1)]
    return "".join(f"{day},{sku},1\n" for day in days if day.weekday() in weekdays for sku in skus)


def test_till_lines_agree_with_pandas_in_any_order_and_block_size(tmp_path, monkeypatch):
    random = np.random.default_rng(1)
    lines = pd.DataFrame(
        {
            "date": pd.Timestamp(ago(10)) + pd.to_timedelta(random.integers(0, 80, 3000), "D"),
            "sku": random.choice(list(MANY), 3000),
            "location": random.choice(["N", "S"], 3000),
            "quantity": random.normal(3, 2, 3000).round(2),
        }
    )
    first = checked(tmp_path, sales=lines.to_csv(index=False), as_of=ago(0, 3))
    monkeypatch.setattr(save, "_SERIES_A_BLOCK", 5)
    second = checked(tmp_path, sales=lines[::-1].to_csv(index=False), as_of=ago(0, 3))

    known = lines[lines["date"] < pd.Timestamp(ago(0, 3))]
    weeks = [known["sku"], known["location"], known["date"].dt.to_period("W")]
    for sign, name in ((1, "sold"), (-1, "returned")):
        expected = (sign * known["quantity"]).clip(0).groupby(weeks).sum().unstack(fill_value=0)
        found = np.c_[getattr(first.history, name), getattr(first.history, f"{name}_since")]
        np.testing.assert_allclose(found, expected)
        assert np.array_equal(getattr(first.history, name), getattr(second.history, name))
    assert first.series == list(expected.index)
    sales = load_sales(second.job.folder)
    assert sales["quantity"].sum() == pytest.approx(known["quantity"].sum())
    assert (
        not sales.attrs["weekly_totals"] and not sales.duplicated(["sku", "location", "date"]).any()
    )
    series, shard = load_history(second.job.folder, ["C", "K"])
    assert series["sku"].tolist() == list("CCKK")
    assert np.array_equal(shard.sold, first.history.sold[[4, 5, 20, 21]])


def test_the_year_end_is_one_week(tmp_path):
    sales = SALES + "2026-12-31,A,2\n2027-01-01,A,3\n"
    history = checked(tmp_path, sales=sales, as_of=date(2027, 1, 4)).history
    assert (history.first_week, history.sold.tolist()) == (date(2026, 12, 28), [[5]])
    assert history.in_stock.tolist() == [[1]]


def test_weeks_may_start_on_another_day(tmp_path):
    sales = SALES + f"{ago(1, -2)},A,2\n{ago(1, -1)},A,3\n"
    history = checked(tmp_path, settings='week_start = "Sun"', sales=sales).history
    assert (history.first_week, history.sold.tolist()) == (ago(2, -1), [[2, 3]])


def test_weekly_totals_on_any_weekday_and_never_an_unfinished_one(tmp_path):
    sales = SALES + "".join(f"{ago(weeks, 2)},A,{weeks + 1}\n" for weeks in (2, 1, 0))
    result = checked(tmp_path, sales=sales, as_of=ago(0, 4))
    history = result.history
    assert (history.sold.tolist(), history.in_stock.tolist()) == ([[3, 2]], [[1, 1]])
    assert not history.sold_since.any() and not history.sold_by_weekday.any()
    sales = load_sales(result.job.folder)
    assert sales.attrs["weekly_totals"] and sales["date"].dt.date.tolist() == [ago(2), ago(1)]


def test_weeks_that_the_export_covers_in_part(tmp_path):
    result = checked(tmp_path, sales=SALES + daily(ago(6, 3), ago(2, 1), weekdays=range(5)))
    assert result.history.in_stock[0] == pytest.approx([0.4, 1, 1, 1, 0.4, 0])
    assert result.only("warning").kind == "sales_end_early"


def test_a_part_of_a_week_does_not_tilt_the_weekday_pattern(tmp_path):
    history = checked(tmp_path, sales=SALES + daily(ago(5, 5), ago(1, 6))).history
    assert history.sold_by_weekday.tolist() == [[4] * 7]


def test_a_weekend_closure_is_not_a_gap(tmp_path):
    result = checked(tmp_path, sales=SALES + daily(ago(4), ago(1, 6), weekdays=range(5)))
    assert result.history.in_stock.min() == 1 and result.faults == []
    assert result.history.sold_by_weekday.tolist() == [[4, 4, 4, 4, 4, 0, 0]]


@pytest.mark.parametrize(("skus", "in_stock"), [("A", 1), (MANY, 0)])
def test_a_week_without_rows_is_unknown_only_in_a_busy_catalogue(tmp_path, skus, in_stock):
    sales = weekly(skus, 8, until=4) + weekly(skus, 2).removeprefix(SALES)
    assert checked(tmp_path, sales=sales).history.in_stock[0].tolist() == [1] * 5 + [in_stock, 1, 1]


@pytest.mark.parametrize(
    "last", [weekly("AB", 1), weekly(MANY, 1, quantity=2)], ids=["rows", "units"]
)
def test_a_last_week_that_is_cut_short_is_not_learnt_from(tmp_path, last):
    result = checked(tmp_path, sales=weekly(MANY, until=2) + last.removeprefix(SALES))
    assert result.only("warning").kind == "truncated_sales"
    assert (result.history.in_stock == [1] * 7 + [0]).all()


@pytest.mark.parametrize(("silent", "in_stock"), [(1, 0), (4, 1)])
def test_one_site_is_late_or_has_closed(tmp_path, silent, in_stock):
    north, south = weekly(MANY, until=1 + silent), weekly(MANY + "MNOP").removeprefix(SALES)
    sales = north.replace("\n", ",N\n").replace(",N", ",location", 1) + south.replace("\n", ",S\n")
    result = checked(tmp_path, sales=sales)
    assert result.only("warning").location == "N"
    assert result.history.in_stock[:2, -1].tolist() == [in_stock, 1]


def test_promotions_and_stock_outs(tmp_path):
    rows = [
        (day, "A", 1, "", "no" if day == ago(1, 2) else "yes")
        for day in map(ago, [2] * 14, range(14))
    ]
    rows += [(ago(2), "B", 1, "yes", ""), (ago(2, 1), "B", 1, "no", "")]
    sales = "date,sku,quantity,promo,in_stock\n" + "".join(
        ",".join(map(str, r)) + "\n" for r in rows
    )
    promotions = "sku,first_day,last_day\n" + "".join(
        f"{sku},{ago(2, 5)},{ago(1)}\n{sku},{ago(2, 6)},{ago(1)}\n" for sku in "AB"
    )
    history = checked(tmp_path, sales=sales, promotions=promotions).history
    np.testing.assert_allclose(history.promo, [[2 / 7, 1 / 7], [1 / 2, 1 / 7]])
    np.testing.assert_allclose(history.in_stock, [[1, 6 / 7], [1, 1]])


def test_a_huge_sale_that_came_back_leaves_the_weekday_pattern_even(tmp_path):
    sales = SALES + daily(ago(5), ago(1, 6)) + f"{ago(3, 1)},A,5000\n{ago(2, 3)},A,-5000\n"
    history = checked(tmp_path, sales=sales).history
    assert history.sold[0, 2] == 5007 and history.returned[0, 3] == 5000
    assert np.ptp(history.sold_by_weekday) == 0

    earlier = weeks_before(history, ago(3))
    assert earlier.sold.tolist() == [[7, 7]] and not earlier.sold_by_weekday.any()


def test_a_mistyped_year_does_not_stretch_the_history(tmp_path):
    history = checked(tmp_path, sales=weekly() + "1926-02-23,A,1\n").history
    assert history.first_week == TODAY - timedelta(weeks=8)


def test_prices_are_kept_unless_they_follow_the_quantity(tmp_path):
    days = [ago(weeks) + timedelta(days=day) for weeks in (3, 2, 1) for day in range(7)]
    shelf = "".join(f"{day},A,1,{8 if day >= ago(1) else 10}\n" * 2 for day in days)
    tiered = "".join(f"{day},B,1,10\n{day},B,50,7\n" for day in days[:-1]) + f"{days[-1]},B,90,7\n"
    price = checked(tmp_path, sales="date,sku,quantity,price\n" + shelf + tiered).history.price
    assert price[0].tolist() == [10, 10, 8]
    assert np.isnan(price[1]).all()
