"""A workspace that a release wrote is opened and carried on. story.py says what it holds."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import count

import pytest

from lotwise.tasks.release import delivery
from lotwise.tasks.workspace.layout import FORMAT
from tests.releases.record import STORES, digest
from tests.releases.story import SUPPLIERS, on_monday, order_of
from tests.tasks.release.office import quantities
from tests.workspaces import Workspace, week

RUNS = [f"{week(number)}-001" for number in (1, 2, 3)]

# Dies before the Nth statement. The tiny cache forces half-done changes out to the file.
CRASH_IN_UPGRADE = """
import itertools, os, pathlib, sys
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger import database
connect, statements = database._connect, itertools.count()
def doomed(address):
    ledger = connect(address)
    ledger.execute("PRAGMA cache_size = 1")
    ledger.set_trace_callback(lambda _: next(statements) == int(sys.argv[2]) and os._exit(9))
    return ledger
database._connect = doomed
database.upgrade_ledger(Store(pathlib.Path(sys.argv[1])))
"""


@pytest.fixture(params=sorted(STORES.glob("workspace_*")), ids=lambda folder: folder.name)
def shop(request, tmp_path, monkeypatch):
    monkeypatch.setattr(delivery, "PAUSES_SECONDS", (0,) * len(delivery.PAUSES_SECONDS))
    return Workspace(shutil.copytree(request.param, tmp_path / "shop"))


def rows_of(shop):
    with closing(sqlite3.connect(shop.path / "store" / "ledger.sqlite")) as ledger:
        ledger.row_factory = sqlite3.Row
        tables = ledger.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {t: [dict(row) for row in ledger.execute(f"SELECT * FROM {t}")] for (t,) in tables}


def assert_all_kept(before, after):
    for table, rows in before.items():
        assert len(after[table]) >= len(rows)
        for old in rows:
            assert any(old.items() <= new.items() for new in after[table]), (table, old)


def test_it_is_read_without_being_changed(shop):
    before = digest(shop.path)
    assert [run["run_id"] for run in shop.cli("runs").json["runs"]] == RUNS
    orders = shop.cli("orders", "--all").json["orders"]
    assert {x["status"] for x in orders} == {"released", "held", "cancelled", "replaced"}
    assert {x["delivery"] for x in orders if x["supplier"] == "U"} == {"failed"}
    edited = shop.cli("orders", order_of(shop, "V", "released")).json
    assert [(x["proposed"], x["quantity"]) for x in edited["lines"]] == [(70, 80)]
    assert "buyer" in {event["who"] for event in edited["events"]}
    for run in RUNS:
        explained = shop.cli("explain", "A", "--run", run)
        assert (explained.status, explained.json["run_id"]) == (0, run)
    assert shop.cli("replay", RUNS[0]).json["same"]
    assert shop.cli("run", "--dry-run").status == 0
    assert digest(shop.path) == before


def test_its_last_run_is_still_a_repeat(shop):
    orders, files = shop.cli("orders", "--all").json, shop.outbox()
    again = shop.cli("run")
    assert (again.json["repeat"], again.json["run_id"], again.files) == (True, RUNS[-1], [])
    assert (shop.cli("orders", "--all").json, shop.outbox()) == (orders, files)


def test_it_is_carried_on_and_nothing_is_bought_twice(shop):
    (file,) = shop.cli("approve", order_of(shop, "V", "held")).files
    assert b">60<" in file.read_bytes()
    assert shop.cli("cancel", order_of(shop, "T", "released")).status == 0

    run = on_monday(shop, 4, **dict.fromkeys(SUPPLIERS, 0)).cli("run")
    supply = run.table("supply").dropna(subset="arrival_date")
    assert supply.groupby("sku")["quantity"].sum().to_dict() == {"A": 140, "C": 210, "D": 140}
    # C's three orders never left, and still count: sending them is what is due.
    assert run.ordered() == {"A": 70, "B": 70, "D": 70}
    assert [quantities(x.read_bytes()) for x in run.files if x.suffix == ".csv"] == [{"A": 70}]
    numbers = [row["control_number"] for row in rows_of(shop)["deliveries"]]
    assert len(set(numbers)) == len(numbers)


def test_an_upgrade_that_dies_midway_loses_nothing(shop, tmp_path):
    before = rows_of(shop)
    for statement in count(2, 4):
        trial = Workspace(shutil.copytree(shop.path, tmp_path / str(statement)))
        listed = trial.cli("orders", "--all").json
        command = [sys.executable, "-c", CRASH_IN_UPGRADE, trial.path, str(statement)]
        status = subprocess.run(command).returncode
        assert trial.cli("orders", "--all").json == listed
        assert trial.cli("prune", "--keep", len(RUNS)).status == 0
        assert json.loads((trial.path / "store" / "format.json").read_text()) == {"format": FORMAT}
        assert_all_kept(before, rows_of(trial))
        if status != 9:
            break
    assert status == 0 and statement > 2
