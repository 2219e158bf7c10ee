"""Monthly totals, alone and as the older part of the sales."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from lotwise.tasks.workspace.history import weeks_before
from tests.tasks.harness import SALES, TODAY, ago, checked


def totals(last, freq="MS", skus="A"):
    """Ten a day for half a year."""
    months = pd.date_range(end=last, periods=6, freq=freq)
    return SALES + "".join(f"{m.date()},{s},{10 * m.days_in_month}\n" for m in months for s in skus)


def rate(history):
    seen = history.in_stock[0] > 0
    return history.sold[0, seen] / history.in_stock[0, seen]


@pytest.mark.parametrize("freq", ["MS", "ME", "BME"])
def test_a_row_covers_its_whole_month(tmp_path, freq):
    result = checked(tmp_path, sales=totals("2026-02-28", freq, "ABCDEFGHIJ"))
    assert [(fault.severity, fault.kind) for fault in result.faults] == [("info", "monthly")]
    assert rate(result.history) == approx(70)
    assert result.history.sold[0].sum() == approx(1810)


@pytest.mark.parametrize(("today", "stale"), [(date(2026, 3, 31), False), (date(2026, 4, 1), True)])
def test_totals_are_stale_once_a_whole_month_is_missing(tmp_path, today, stale):
    faults = checked(tmp_path, sales=totals("2026-02-28"), as_of=today).faults
    assert [fault.kind for fault in faults if fault.severity != "info"] == ["stale_sales"] * stale


def test_a_month_that_is_not_over_is_left_out(tmp_path):
    sales = totals("2026-02-28") + "2026-03-01,A,9000\n"
    assert rate(checked(tmp_path, sales=sales, as_of=date(2026, 3, 18)).history) == approx(70)


@pytest.mark.parametrize("step", [1, 7])
def test_days_or_weeks_may_follow_the_months(tmp_path, step):
    days = pd.date_range("2026-01-01" if step == 1 else ago(8), TODAY, freq=f"{step}D")
    sales = totals("2025-12-31") + "".join(f"{day.date()},A,{10 * step}\n" for day in days[:-1])
    history = checked(tmp_path, sales=sales).history
    assert rate(history) == approx(70)
    assert history.sold.shape[1] - history.monthly_weeks == 8


def test_a_backtest_knows_a_month_only_once_it_is_over(tmp_path):
    sales = totals("2026-01-31") + "2026-02-01,A,9000\n"
    known = weeks_before(checked(tmp_path, sales=sales).history, date(2026, 2, 23))
    assert rate(known) == approx(70)
    assert not np.any(known.sold[known.in_stock == 0])
