import shutil
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.report import TODAY, generated_run
from lotwise.tasks.report.curves import load_curves
from lotwise.tasks.report.earlier import Earlier, earlier_runs
from lotwise.tasks.report.orders import summarise
from lotwise.tasks.report.reading import with_value
from lotwise.tasks.report.stage import write_report
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import SCHEMAS, read_table, write_table
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.release.office import Desk, want
from tests.workspaces import week

SKU = "SKU-000000"


@pytest.fixture
def job(tmp_path):
    return generated_run(tmp_path, 3)


def page_of(job):
    write_report(job)
    return (job.folder / "report.html").read_text(encoding="utf-8")


def test_periods_of_any_length_become_weeks(job):
    periods = pd.DataFrame(
        {
            "date": [TODAY + timedelta(days) for days in (0, 1, 4, 18, 21)],
            "demand": [1, 3, 14, 3, 7],
            "delivery": [0, 10, 20, 0, 0],
            "stock": [0, 7, 13, 10, 3],
        }
    )
    write_table(job.folder, "plan", periods.assign(sku=SKU, location="main"))
    curves = load_curves(job, [SKU], Earlier(job, {}).forecasts([SKU]))
    # One unit sells each day, from 31 in all.
    np.testing.assert_allclose(curves.stock[0, :5], [24, 17, 10, 3, np.nan])
    assert curves.delivery[0, :3].tolist() == [30, 0, 0]


def test_totals_are_sums_of_the_lines_shown_and_leave_out_transfers(job):
    lines = read_table(job.folder, "orders").assign(
        quantity=0.3, unit_price=33.35, kind=["purchase", "purchase", "transfer"]
    )
    orders = summarise(job, with_value(lines), Earlier(job, {}))
    assert [supplier["value"] for supplier in orders.suppliers] == [10.01, 10.01, None]
    assert orders.total["value"] == orders.total["released"] == 20.02


def test_budgets_are_shown_for_the_weeks_that_todays_orders_touch(job):
    budgets = pd.DataFrame({"week": [week(2), week(3)], "planned": [500.0, 123.0]})
    write_table(
        job.folder, "budgets", budgets.assign(budget="Wine", amount=1000.0, committed=250.0)
    )
    page = page_of(job)
    assert page.count("<td>Wine") == 1
    assert ">75%<" in page


def test_what_was_released_earlier_follows_the_buyers_decisions(tmp_path):
    desk = Desk(tmp_path / "shop")
    first = desk.run(want("A", 1), want("B", 2, hold="Odd."))
    desk.cancel(*first.ids())
    desk.approve(*first.ids("held"), {"B": 6})
    earlier = earlier_runs(Job(desk.path, tmp_path, week(2), desk.settings))
    assert earlier.released_last_week()[["sku", "value"]].to_numpy().tolist() == [["B", 60]]


def test_a_run_with_nothing_in_it_still_has_a_page(job):
    for name in SCHEMAS:
        write_table(job.folder, name, pd.DataFrame())
    page = page_of(job)
    assert "Nothing is ordered today" in page
    assert "dry run" in page


def test_a_damaged_earlier_run_does_not_stop_this_one(shop, tmp_path, caplog):
    copy = shutil.copytree(shop.workspace.path, tmp_path / "copy")
    first, second = (copy / "store" / "runs" / run.name for run in (shop.first, shop.second))
    for name in ("forecast", "orders", "expected"):
        (first / f"{name}.parquet").unlink()
    (first / "orders.parquet").write_text("damaged")
    (second / "report.html").unlink()
    assert "TEA" in page_of(Job(copy, second, week(2), Settings()))
    assert "leaves out forecast" in caplog.text
