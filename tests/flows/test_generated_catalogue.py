"""Items from suppliers with an order cost and a minimum, as the speed benchmark generates them."""

import pandas as pd
import pytest

from benchmarks.catalogues import AS_OF, write_purchases
from lotwise.flows import backtest, launch


@pytest.fixture
def workspace(tmp_path):
    write_purchases(tmp_path / "shop", 24, 2)
    return tmp_path / "shop"


def settle(workspace, text):
    scratch = f"[run]\nscratch = '{workspace.parent}'\n"
    (workspace / "lotwise.toml").write_text(scratch + text)


def test_a_low_target_is_no_reason_to_stop_ordering(workspace):
    settle(workspace, "[defaults]\nfill_rate = 0.8\n")
    plan = pd.read_parquet(launch.dry_run(workspace, AS_OF).run.folder / "plan.parquet")
    assert 0 < plan["lost"].sum() < 0.25 * plan["demand"].sum()


def test_a_second_process_gives_a_backtest_the_same_curves(workspace, monkeypatch):
    monkeypatch.setattr(backtest, "_WORTH_A_PROCESS", range(1000))
    curves = []
    for workers in (1, 2):
        settle(workspace, f"workers = {workers}\n")
        curves.append(pd.read_parquet(backtest.backtest(workspace, 4)["path"] / "curves.parquet"))
    pd.testing.assert_frame_equal(*curves)
