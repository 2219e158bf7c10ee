import errno
import json
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import pytest

from lotwise.flows import pipeline
from lotwise.flows.cli.commands import COMMANDS
from lotwise.tasks.workspace.store.staging import lock
from tests.support import CASES
from tests.workspaces import PARTIES, TODAY, Outcome, Workspace, build, lotwise, row, week

NOTIFY = PARTIES + 'notify.webhook_env = "NOTICES"\n'
STEERING = "[red]S\x1b]0;title\x07"


def troubled(path):
    """A is released, B has a broken row, and C is held."""
    return build(
        path,
        {"A": [0, 10], "B": [0, 10], "C": [0, 40]},
        NOTIFY + "orders.hold_above = 100",
        open_orders=[row(sku="B", quantity="", due_date=week(2))],
        offers=[
            row(sku=sku, supplier="T" if sku == "C" else STEERING, unit_price=10) for sku in "ABC"
        ],
        suppliers=[
            row(supplier=name, lead_time_days=7, delivery_days="Mon") for name in (STEERING, "T")
        ],
    )


@pytest.fixture(scope="module")
def first(tmp_path_factory, listener):
    """A run, started with a relative path, and the notices that it sent."""
    folder = troubled(tmp_path_factory.mktemp("shop")).path
    listener.clear()
    with chdir(folder.parent):
        done = lotwise("run", folder.name, "--as-of", TODAY, "--json")
    return SimpleNamespace(folder=folder, done=done, notices=list(listener))


@pytest.fixture
def shop(first, tmp_path):
    """A copy of the workspace after that run."""
    return Workspace(shutil.copytree(first.folder, tmp_path / "shop"))


def in_new_process(*words):
    """The command's outcome, and the modules that it loaded."""
    script = (
        "import sys; from lotwise.flows.cli import main; status = main();"
        "print(status, *sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", script, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True)
    status, *modules = done.stderr.splitlines()[-1].split()
    assert status == "0", done.stderr
    return Outcome(0, done.stdout, done.stderr), set(modules)


def test_help_loads_no_library():
    assert not {"numpy", "pandas", "pydantic", "prefect"} & in_new_process("--help")[1]


def test_solve_loads_neither_prefect_nor_great_expectations():
    _, loaded = in_new_process("solve", CASES / "seasonal" / "apple-juice.json")
    assert not {"prefect", "great_expectations"} & loaded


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
        ("explain caf\udce9", "encoding"),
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


def test_a_run_gives_absolute_paths_and_a_summary(first):
    done = first.done
    paths = [Path(done.json["path"]), Path(done.json["report"]), *done.files]
    assert [path.is_absolute() and path.exists() for path in paths] == [True] * 3
    assert "1 order of 1 line, 100.00 EUR" in done.stderr
    manifest = json.loads((paths[0] / "manifest.json").read_text())
    assert {"ingest", "validate", "forecast", "plan", "verify"} <= manifest["stages"].keys()
    assert manifest["peak_memory_mb"] > 50


def test_a_rerun_releases_nothing(shop):
    again = shop.run()
    assert again.files == []
    assert [run["run_id"] for run in shop.cli("runs").json["runs"]] == [again.json["run_id"]]


def test_a_dry_run_previews_the_files_and_needs_neither_prefect_nor_the_lock(
    first, tmp_path, notices
):
    with lock(troubled(tmp_path).path):
        before = sorted(tmp_path.rglob("*"))
        rehearsal, loaded = in_new_process("run", tmp_path, "--dry-run", "--as-of", TODAY, "--json")
        assert sorted(tmp_path.rglob("*")) == before
    assert "prefect" not in loaded
    assert (rehearsal.ordered(), rehearsal.files, notices) == (first.done.ordered(), [], [])
    assert Path(rehearsal.json["report"]).exists()
    previews = Path(rehearsal.json["path"]).glob("preview/*/*")
    assert [file.read_bytes() for file in previews] == [first.done.files[0].read_bytes()]


def test_an_unsafe_item_is_left_out_unless_strict(first, tmp_path):
    assert first.done.ordered() == {"A": 10, "C": 40}
    assert "row 2, column quantity" in first.done.stderr
    shop = troubled(tmp_path)
    assert (shop.check("--strict").status, shop.run("--strict").status) == (2, 2)
    assert not shop.outbox()


def test_check_finds_terms_that_contradict_each_other(tmp_path):
    checked = build(tmp_path, {"A": 10}, offer=row(moq=100, max_lot=50)).check()
    errors = [fault["sku"] for fault in checked.json["faults"] if fault["severity"] == "error"]
    assert (checked.status, checked.json["errors"], errors) == (0, 1, ["A"])


def test_users_text_cannot_steer_the_terminal(first):
    for words in (["orders"], ["explain", "A"]):
        shown = lotwise(*words, first.folder).stdout
        assert "[red]S" in shown
        assert "\x1b" not in shown


def test_a_held_order_notifies_and_is_approved_with_another_quantity(first, shop):
    held, left_out = first.notices
    [order_id] = held["orders"]
    assert (held["event"], left_out["event"]) == ("orders_held", "inputs_in_doubt")
    assert "open_orders.csv, row 2" in left_out["message"]

    approved = lotwise("approve", order_id, "--quantity", "C=60", shop.path, "--by", "me", "--json")
    assert len(approved.files) == 1
    shown = shop.cli("orders", order_id).json
    assert [(line["proposed"], line["quantity"]) for line in shown["lines"]] == [(40, 60)]
    assert "me" in [event["who"] for event in shown["events"]]
    assert "has been released, with 60 of" in shop.cli("explain", "C").stderr
    assert shop.cli("send").json == {"files": [], "sent": [], "undelivered": []}
    assert lotwise("cancel", shop.path, order_id).status == 0
    assert shop.cli("orders", order_id).json["order"]["status"] == "cancelled"


def test_an_order_that_cannot_be_put_in_the_outbox_is_exit_1_until_it_can(first, shop):
    (shop.path / "outbox" / "T").write_text("in the way")
    for blocked in (shop.cli("approve", *first.notices[0]["orders"]), shop.cli("send")):
        assert (blocked.status, blocked.files) == (1, [])
    (shop.path / "outbox" / "T").unlink()
    done = shop.cli("send")
    assert (done.status, len(done.files)) == (0, 1)


def test_a_failed_run_notifies_even_when_the_settings_are_what_broke(shop, notices):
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
