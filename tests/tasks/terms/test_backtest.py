"""The replay keeps a buyer's terms too."""

from pathlib import Path

import pandas as pd
import pytest

from tests.workspaces import PARTIES, Workspace, row, week


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    """Three items that sell 70 a week. The heir took over in the middle of the replay."""
    sold = [(n, sku) for n in range(-20, 1) for sku in ("CEMENT", "FORTNIGHT")]
    sold += [(n, "OLD" if n < -2 else "HEIR") for n in range(-20, 1)]
    shop = Workspace(tmp_path_factory.mktemp("replay")).write(
        sales=[row(date=week(n), sku=sku, quantity=70) for n, sku in sold],
        stock=[row(sku="CEMENT", quantity=70)],
        items=[row(sku="HEIR", replaces="OLD")],
        units=[row(sku="CEMENT", unit="kg", factor=0.04)],
        offers=[
            row(sku=sku, supplier=sku, unit_price=2) for sku in ("CEMENT", "FORTNIGHT", "HEIR")
        ],
        suppliers=[
            row(supplier="CEMENT", truck_cost=1, truck_capacity=250, truck_unit="kg"),
            row(supplier="FORTNIGHT", review_weeks=2),
            row(supplier="HEIR"),
        ],
    )
    done = shop.configure(PARTIES + "defaults.lead_time_days = 7").cli("backtest", "--weeks", 6)
    assert done.status == 0, done.stderr
    return Path(done.json["path"])


@pytest.fixture(scope="module")
def weeks(replay):
    return pd.read_parquet(replay / "weeks.parquet")


@pytest.mark.parametrize("policy", ["lotwise", "min-max"])
def test_a_fortnightly_supplier_is_never_ordered_from_two_weeks_running(weeks, policy):
    rows = weeks.query("sku == 'FORTNIGHT' and policy == @policy")
    ordered = rows["ordered"] > 0
    assert ordered.sum() >= 2 and not (ordered & ordered.shift(fill_value=False)).any()


def test_trucks_are_paid_by_weight(replay, weeks):
    cement = "sku == 'CEMENT' and policy == 'lotwise'"
    paid = pd.read_parquet(replay / "by_item.parquet").query(cement)["trucks"].item()
    assert paid == (-(-weeks.query(cement)["ordered"] // 10)).sum() > 0


def test_an_heir_stands_for_the_item_that_it_replaces(weeks):
    rows = weeks.query("sku in ['OLD', 'HEIR'] and policy == 'lotwise'")
    assert rows["sku"].tolist() == ["HEIR"] * 6 and rows["demand"].tolist() == [70] * 6
