"""The lock, the format, the manifest and pruning."""

import json
import shutil
import subprocess
import sys

import pytest

from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.layout import FORMAT
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.ledger.listing import list_orders
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store.prune import prune
from lotwise.tasks.workspace.store.runs import find_run, list_runs, previous_run, read_manifest
from tests.tasks.release.office import want
from tests.workspaces import week

HOLD_THE_LOCK = """
import pathlib, sys
from lotwise.tasks.workspace.store.staging import lock
with lock(pathlib.Path(sys.argv[1])):
    print("locked", flush=True)
    input()
"""


def test_a_second_run_says_who_has_the_lock_and_a_killed_one_frees_it(desk):
    command = [sys.executable, "-c", HOLD_THE_LOCK, desk.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline().strip() == b"locked"
        with pytest.raises(Refused, match=f"in progress .*process {first.pid} "):
            desk.run(want("A", 1))
        assert list_orders(desk.path) == []
        first.kill()
    assert len(desk.run(want("A", 1)).files) == 1


def test_the_manifest_gives_back_the_settings(desk):
    desk.configure(currency="EUR", orders={"hold_above": 5}, defaults={"moq": 2})
    manifest = read_manifest(desk.run(want("A", 1)).run.path)
    assert Settings.model_validate(manifest["settings"]) == desk.settings
    assert (manifest["format"], manifest["as_of"]) == (FORMAT, "2026-01-05")
    assert ("draft" in manifest["stages"], manifest["summary"]["held_value"]) == (True, 10)


def test_a_stored_run_never_changes(desk):
    def contents():
        return {path: path.read_bytes() for path in first.run.path.rglob("*.*")}

    first = desk.run(want("A", 1, hold="Odd."))
    before = contents()
    desk.approve(*first.ids("held"), {"A": 2})
    desk.run(want("A", 5))
    assert contents() == before


@pytest.mark.parametrize("where", ["format.json", "ledger"])
def test_a_newer_format_is_refused_by_readers_and_writers(desk, where):
    desk.run(want("A", 1))
    if where == "ledger":
        with open_ledger(desk.path) as ledger:
            ledger.execute(f"PRAGMA user_version = {FORMAT + 1}")
    else:
        (desk.path / "store" / where).write_text(json.dumps({"format": FORMAT + 1}))
    for command in (desk.run, lambda: desk.run(dry=True), desk.orders, desk.send):
        with pytest.raises(Refused, match=rf"format {FORMAT + 1}.*Upgrade Lotwise"):
            command()


@pytest.mark.parametrize("content", [None, b"", b"not a database" * 100])
def test_a_lost_or_damaged_ledger_is_refused_and_no_run_is_touched(desk, content):
    stored = desk.run(want("A", 1)).run.path
    ledger = desk.path / "store" / "ledger.sqlite"
    ledger.unlink() if content is None else ledger.write_bytes(content)
    with pytest.raises(Refused, match="Restore the"):
        desk.run(want("A", 2))
    assert (stored / "orders.parquet").exists()
    assert len(desk.outbox()) == 1


def test_a_store_can_be_moved(desk, tmp_path):
    desk.run(want("A", 1))
    desk.path = shutil.move(desk.path, tmp_path / "odd ?#% name")
    assert desk.run(want("A", 3)).ordered() == {"A": 2}


def test_pruning_keeps_the_ledger(desk):
    held = desk.run(want("A", 5, delivery_date=week(9)), want("B", 1, hold="Odd."), as_of=week(2))
    old = desk.run(want("C", 1))
    orders = desk.orders()
    assert previous_run(desk.path, week(1, 3)) == old.run.path
    assert prune(desk.path, keep=1) == [old.run.run_id]
    assert not old.run.path.exists()
    assert [run.path for run in list_runs(desk.path)] == [None, held.run.path]
    assert (desk.orders(), previous_run(desk.path, week(1, 3))) == (orders, None)
    with pytest.raises(Refused, match="has been pruned"):
        read_manifest(find_run(desk.path, old.run.run_id).folder)
    assert desk.run(want("A", 5), as_of=week(3)).ordered() == {}
