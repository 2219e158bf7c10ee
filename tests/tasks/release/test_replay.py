"""Replay, and a store of format 1, through the command line and the real planner.

`format_1/` is the store of one real run on generated data, less its report. A is released and B is
held. It must stay readable as it is: when the format changes, add a folder beside it.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.tasks.release.office import Desk, quantities
from tests.workspaces import PARTIES, TODAY, build, row, week

RUN = "2026-01-05-001"
SETTINGS = PARTIES + f"run.as_of = {TODAY}\norders.hold_above = 300\n"


def workspace(path):
    offers = [row(sku="A", supplier="S", unit_price=10), row(sku="B", supplier="T", unit_price=10)]
    suppliers = [row(supplier=name, lead_time_days=7, delivery_days="Mon") for name in "ST"]
    due = row(sku="A", quantity=15, due_date=week(2))
    demand = {"A": [0, 18, 5], "B": [0, 40]}
    return build(path, demand, SETTINGS, offers=offers, suppliers=suppliers, open_orders=[due])


@pytest.fixture
def shop(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "ledger" / "format_1", tmp_path / "store")
    return workspace(tmp_path)


def test_a_store_of_format_1_is_read_and_carried_on(shop):
    assert [run["run_id"] for run in shop.cli("runs").json["runs"]] == [RUN]
    released, held = shop.cli("orders").json["orders"]
    assert [(x["status"], x["value"]) for x in (released, held)] == [
        ("released", 30),
        ("held", 400),
    ]
    (file,) = shop.cli("approve", held["order_id"], "--quantity", "B=60").files
    assert quantities(file.read_bytes()) == {"B": 60}
    next_week = shop.run(as_of=week(2))
    assert next_week.table("supply").groupby("sku")["quantity"].sum().to_dict() == {
        "A": 18,
        "B": 60,
    }
    assert next_week.ordered() == {"A": 5}


def test_a_replay_of_format_1_notices_an_order_that_differs(shop):
    stored = shop.path / "store" / "runs" / RUN / "orders.parquet"
    pd.read_parquet(stored).replace({"quantity": {3: 4}}).to_parquet(stored)
    replay = shop.cli("replay", RUN)
    (difference,) = replay.json["differences"]
    assert replay.status == 1
    assert (
        difference.startswith("A at main") and "had 4 at 10, the replay has 3 at 10" in difference
    )


def test_a_replay_needs_neither_todays_inputs_nor_todays_ledger(shop):
    shop.cli("cancel", shop.cli("orders").json["orders"][1]["order_id"])
    shop.write(open_orders=[row(sku="A", quantity=11, due_date=week(2))])
    second = shop.run()
    assert (second.ordered(), second.table("withheld")["sku"].tolist()) == ({"A": 4}, ["B"])
    shutil.rmtree(shop.path / "inputs")
    replay = shop.configure("").cli("replay")
    assert (replay.status, replay.json["run_id"]) == (0, second.json["run_id"])


def test_a_pruned_run_cannot_be_replayed(shop):
    Desk(shop.path).run(as_of=week(2))
    assert shop.cli("prune", "--keep", 1).json["pruned"] == [RUN]
    assert "has been pruned" in shop.cli("replay", RUN).json["error"]
