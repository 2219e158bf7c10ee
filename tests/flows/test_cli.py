import errno
import json
import subprocess
import sys
from pathlib import Path

import pytest

from lotwise.flows import pipeline
from lotwise.flows.commands import COMMANDS
from lotwise.tasks.store.staging import lock
from tests.support import CASES
from tests.workspaces import PARTIES, TODAY, build, lotwise, row, week

NOTIFY = PARTIES + 'notify.webhook_env = "NOTICES"\n'
BROKEN_B = [row(sku="B", quantity="", due_date=week(2))]


def modules_loaded_by(*words):
    script = (
        "import sys; from lotwise.flows.cli import main; status = main();"
        "print(status, *sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", script, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True)
    status, *modules = done.stderr.splitlines()[-1].split()
    assert status == "0"
    return set(modules)


def test_help_loads_no_library():
    assert not {"numpy", "pandas", "pydantic", "prefect"} & modules_loaded_by("--help")


def test_solve_loads_neither_prefect_nor_great_expectations():
    loaded = modules_loaded_by("solve", CASES / "seasonal" / "apple-juice.json")
    assert not {"prefect", "great_expectations"} & loaded


def test_a_dry_run_loads_no_prefect(tmp_path):
    build(tmp_path, {"A": [0, 10]})
    assert "prefect" not in modules_loaded_by("run", tmp_path, "--dry-run", "--as-of", TODAY)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_is_documented(command):
    shown = lotwise(command, "--help")
    page = (Path(__file__).parents[2] / "docs" / "commands.md").read_text()
    flags = {word for word in shown.stdout.split() if word.startswith("--")} - {"--help"}
    assert shown.status == 0
    assert f"`lotwise {command}" in page
    assert "--json" in flags
    assert not [flag for flag in flags if flag not in page]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("plan", "plan"),
        ("run --as-of 05/01/2026", "05/01/2026"),
        ("run --dry", "--dry"),
        ("run nowhere", "nowhere"),
        ("orders nowhere/else", "nowhere"),
        ("runs", "lotwise.toml"),
        ("explain A nowhere", "nowhere"),
        ("approve", "ORDER_ID"),
        ("approve PO-1 --quantity A=nan", "A=nan"),
        ("prune --keep 0", "--keep"),
        ("solve nothing.json", "nothing.json"),
    ],
)
def test_a_mistake_is_refused_in_one_json_object(tmp_path, monkeypatch, words, named):
    monkeypatch.chdir(tmp_path)
    refused = lotwise(*words.split(), "--json")
    assert refused.status == 2
    assert named in refused.json["error"]
    assert named in refused.stderr
    assert "Traceback" not in refused.stderr
    assert not list(tmp_path.iterdir())


def test_a_run_gives_absolute_paths_and_a_rerun_releases_nothing(tmp_path, monkeypatch):
    shop = build(tmp_path / "shop", {"A": [0, 10]})
    monkeypatch.chdir(tmp_path)
    first = lotwise("run", "shop", "--as-of", TODAY, "--json")
    paths = [Path(first.json["path"]), Path(first.json["report"]), *first.files]
    assert all(path.is_absolute() and path.exists() for path in paths)
    assert "1 order of 1 line, 100.00 EUR" in first.stderr
    manifest = json.loads((paths[0] / "manifest.json").read_text())
    assert {"ingest", "validate", "forecast", "plan", "verify"} <= manifest["stages"].keys()
    assert manifest["peak_memory_mb"] > 50

    again = shop.run()
    assert (len(first.files), again.files) == (1, [])
    assert [run["run_id"] for run in shop.cli("runs").json["runs"]] == [again.json["run_id"]]


def test_a_dry_run_leaves_the_workspace_alone_even_while_it_is_locked(tmp_path):
    shop = build(tmp_path, {"A": [0, 10]})
    with lock(shop.path):
        before = sorted(tmp_path.rglob("*"))
        rehearsal = shop.run("--dry-run")
        assert sorted(tmp_path.rglob("*")) == before
    assert (rehearsal.ordered(), rehearsal.files) == ({"A": 10}, [])
    assert Path(rehearsal.json["report"]).exists()


def test_an_unsafe_item_is_left_out_unless_strict(tmp_path):
    shop = build(tmp_path, {"A": [0, 10], "B": [0, 10]}, open_orders=BROKEN_B)
    assert (shop.check().status, shop.check().json["errors"]) == (0, 1)
    assert (shop.check("--strict").status, shop.run("--strict").status) == (2, 2)
    assert not shop.outbox()
    done = shop.run()
    assert done.ordered() == {"A": 10}
    assert "row 2, column quantity" in done.stderr


def test_check_finds_terms_that_contradict_each_other(tmp_path):
    shop = build(tmp_path, {"A": 10}, offer=row(moq=100, max_lot=50))
    errors = [fault for fault in shop.check().json["faults"] if fault["severity"] == "error"]
    assert [fault["sku"] for fault in errors] == ["A"]


def test_users_text_cannot_steer_the_terminal(tmp_path):
    name = "[red]S\x1b]0;title\x07"
    shop = build(tmp_path, {"A": [0, 10]}, offer=row(supplier=name), supplier=row(supplier=name))
    shop.run()
    for words in (["orders"], ["explain", "A"]):
        shown = lotwise(*words, shop.path).stdout
        assert "[red]S" in shown
        assert "\x1b" not in shown


def test_a_held_order_notifies_and_is_approved_with_another_quantity(tmp_path, notices):
    shop = build(tmp_path, {"A": [0, 40]}, NOTIFY + "orders.hold_above = 100")
    shop.run("--dry-run")
    assert shop.run().files == []
    [notice] = notices
    [order_id] = notice["orders"]
    assert notice["event"] == "orders_held"

    approved = lotwise("approve", order_id, "--quantity", "A=60", shop.path, "--by", "me", "--json")
    assert len(approved.files) == 1
    shown = shop.cli("orders", order_id).json
    assert [(line["proposed"], line["quantity"]) for line in shown["lines"]] == [(40, 60)]
    assert "me" in [event["who"] for event in shown["events"]]
    assert shop.cli("send").json == {"files": [], "sent": [], "undelivered": []}
    assert shop.cli("cancel", order_id).status == 0
    assert [order["status"] for order in shop.cli("orders", "--all").json["orders"]] == [
        "cancelled"
    ]


def test_a_failed_run_notifies_even_when_the_settings_are_what_broke(tmp_path, notices):
    shop = build(tmp_path, {"A": [0, 10]}, NOTIFY)
    assert shop.run().status == 0
    assert shop.write(stock=None).run().status == 2
    assert shop.configure(NOTIFY + "typo = 1").run().status == 2
    assert [notice["event"] for notice in notices] == ["run_failed"] * 2
    assert "stock" in notices[0]["message"]
    assert "typo" in notices[1]["message"]


@pytest.mark.parametrize(
    ("error", "traceback"),
    [
        (OSError(errno.ENOSPC, "No space left"), False),
        (KeyboardInterrupt(), False),
        (KeyError(), True),
    ],
)
def test_any_other_failure_is_exit_1_and_releases_nothing(tmp_path, monkeypatch, error, traceback):
    def fail(job):
        print("a library's chatter")
        raise error

    monkeypatch.setattr(pipeline, "ingest", fail)
    shop = build(tmp_path, {"A": [0, 10]})
    failed = shop.run()
    assert (failed.status, list(failed.json)) == (1, ["error"])
    assert ("Traceback" in failed.stderr) == traceback
    assert not shop.outbox()


def test_a_stored_run_replays_after_its_inputs_have_gone_until_it_is_pruned(tmp_path):
    shop = build(tmp_path, {"A": 10})
    first, second = (shop.run(as_of=week(number)).json["run_id"] for number in (1, 2))
    shop.write(sales=None, stock=None)
    assert shop.cli("replay").json["run_id"] == second
    assert shop.cli("replay", first).json["same"]
    assert shop.cli("prune", "--keep", 1).json["pruned"] == [first]
    assert shop.cli("replay", first).status == 2
