from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.workspaces import Workspace, row, week

WEEKS = 14
SETTINGS = """
[defaults]
supplier = "S"
lead_time_days = 14
holding_cost_per_year = 52
fill_rate = 0.95
"""


def sales(later=1.0, weeks=50):
    rng = np.random.default_rng(1)
    return [
        row(date=week(n), sku=sku, quantity=rng.poisson(mean) * (later if n > weeks - 5 else 1))
        for sku, mean in (("fast", 80), ("slow", 1), ("fresh", 30))
        for n in range(1, weeks + 1)
    ]


def workspace(path, **tables):
    items = [row(sku="fast", order_cost=300), row(sku="fresh", shelf_life_days=10)]
    usual = {"sales": sales(), "stock": "sku,quantity\n", "items": items}
    return Workspace(path).write(**usual | tables).configure(SETTINGS)


def replay(shop, weeks=WEEKS):
    outcome = shop.cli("backtest", "--weeks", weeks)
    assert outcome.status == 0, outcome.stderr
    return outcome.json, pd.read_parquet(Path(outcome.json["path"]) / "weeks.parquet")


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    return replay(workspace(tmp_path_factory.mktemp("backtest")))


def test_the_last_weeks_are_replayed_under_each_policy(replayed):
    facts, weeks = replayed
    assert set(weeks["policy"]) == set(facts["policies"]) == {"lotwise", "min-max", "plan-once"}
    assert sorted(set(weeks["week"])) == [week(n) for n in range(51 - WEEKS, 51)]
    assert weeks.groupby("policy")["demand"].sum().nunique() == 1
    assert Path(facts["report"]).is_file()


def test_units_are_conserved_and_arrive_after_the_lead_time(replayed):
    for _, rows in replayed[1].groupby(["policy", "sku"]):
        change = rows["received"] - rows["sold"] - rows["wasted"]
        assert rows["stock"].diff()[1:].tolist() == pytest.approx(change[1:].tolist(), abs=1e-5)
        assert rows["received"].tolist() == [0, 0, *rows["ordered"][:-2]]
        assert (rows["sold"] <= rows["demand"]).all()


def test_the_totals_follow_from_the_weeks(replayed):
    facts, weeks = replayed
    for policy, rows in weeks[weeks["counted"]].groupby("policy"):
        total = facts["policies"][policy]
        assert total["fill_rate"] == pytest.approx(rows["sold"].sum() / rows["demand"].sum())
        assert total["holding"] == pytest.approx(rows["stock"].sum())
        assert total["ordering"] == 300 * len(rows.query("sku == 'fast' and ordered > 0"))
    assert facts["tuned_min_max"]["fill_rate"] >= facts["policies"]["lotwise"]["fill_rate"]


def test_min_max_follows_its_formula(replayed):
    first = replayed[1].query("policy == 'min-max' and sku == 'fast'").iloc[0]
    recent = pd.DataFrame(sales()).query("sku == 'fast'")["quantity"][-WEEKS - 13 : -WEEKS]
    assert first["stock"] == pytest.approx(4 * recent.mean() - first["sold"])
    second = replayed[1].query("policy == 'min-max' and sku == 'fast'").query("ordered > 0").iloc[0]
    history = pd.DataFrame(sales()).query("sku == 'fast'")
    recent = history[history["date"] < second["week"]]["quantity"][-13:]
    high = 3 * recent.mean() + 1.6449 * recent.std() * 3**0.5 + (2 * 300 * recent.mean()) ** 0.5
    assert second["ordered"] == np.ceil(high - second["stock"] - second["sold"])


def test_later_sales_do_not_move_earlier_orders(replayed, tmp_path):
    _, before = replayed
    _, after = replay(workspace(tmp_path, sales=sales(later=3)))
    known = before["week"] <= week(46)
    assert after.loc[known, "ordered"].tolist() == before.loc[known, "ordered"].tolist()
    ours = ~known & (before["policy"] == "lotwise")
    assert after.loc[ours, "ordered"].sum() > before.loc[ours, "ordered"].sum()


def test_an_unfinished_week_is_not_replayed(tmp_path):
    days = [row(date=week(1, day), sku="fast", quantity=5) for day in range(20 * 7 + 3)]
    _, weeks = replay(workspace(tmp_path, sales=days, items=None), weeks=2)
    assert sorted(set(weeks["week"])) == [week(19), week(20)]


def test_too_little_history_says_how_many_weeks_are_possible(tmp_path):
    outcome = workspace(tmp_path).cli("backtest", "--weeks", 45)
    assert outcome.status == 2
    assert "At most 42 weeks are possible" in outcome.stderr
    assert not (tmp_path / "backtests").exists()
