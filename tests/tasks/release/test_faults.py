"""Kill the process, or fill the disk, at every step. Each order must still go out exactly once."""

import errno
import itertools
import multiprocessing
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from lotwise.tasks.release import delivery
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.store.runs import list_runs, read_manifest
from tests.tasks.release.office import Desk, quantities, want
from tests.workspaces import week

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks, and sends SIGKILL"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
NEEDS = want("A", 10), want("B", 5, supplier="T"), want("C", 7, hold="Odd.")


def intercept(patch, step, also=()):
    """Call `step(error)` before each change to the disk, with how that change fails when full."""

    def before(real):
        def call(*arguments, **options):
            step(OSError(errno.ENOSPC, "No space left on device"))
            return real(*arguments, **options)

        return call

    def write_bytes(path, content, real=Path.write_bytes):
        real(path, content[: len(content) // 2])
        before(real)(path, content)

    class Connection(sqlite3.Connection):
        def commit(self):
            step(sqlite3.OperationalError("database or disk is full"))
            super().commit()

    for name in ("replace", *also):
        patch.setattr(os, name, before(getattr(os, name)))
    patch.setattr(Path, "write_bytes", write_bytes)
    patch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Connection))


def killed_at(number, work):
    """Run `work` in a process that is killed at that step. False if it has fewer steps."""

    def child():
        steps = itertools.count()

        def step(error):
            if next(steps) == number:
                os.kill(os.getpid(), signal.SIGKILL)

        intercept(pytest.MonkeyPatch(), step, also=("mkdir", "unlink"))
        work()

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


def full_at(number, work):
    """Run `work` on a disk that is full from that step on. False if it has fewer steps."""
    steps = itertools.count()

    def step(error):
        if next(steps) >= number:
            raise error

    with pytest.MonkeyPatch.context() as patch, suppress(OSError):
        intercept(patch, step, also=("mkdir",))
        work()
    return next(steps) > number


def after_each_step(fault, desk, work):
    """Copies of the desk, in each of which `work` was stopped one step later."""
    for number in itertools.count():
        copy = Desk(desk.path.with_name(f"step-{number}"), desk.settings)
        shutil.copytree(desk.path, copy.path)
        if not fault(number, partial(work, copy)):
            assert number > 3
            return
        yield copy


def assert_runs_open(desk, count):
    runs = list_runs(desk.path)
    assert len(runs) == count
    assert sorted((desk.path / "store" / "runs").iterdir()) == [run.path for run in runs]
    for run in runs:
        assert read_manifest(run.path)["run_id"] == run.run_id
        assert pq.ParquetFile(run.path / "orders.parquet").read().num_rows
        assert not (run.path / "scratch").exists()
    assert not [*desk.path.glob("store/staging/*"), *desk.path.glob("store/releasing/*")]


@pytest.mark.parametrize(("fault", "earlier_runs"), [(killed_at, 0), (killed_at, 1), (full_at, 1)])
def test_a_run_stopped_at_any_step_releases_each_order_once(desk, fault, earlier_runs):
    if earlier_runs:
        desk.run(want("Z", 1), as_of=week(0))
        desk.collect()
    finish = desk.plan(*NEEDS)
    names = set()
    for stopped in after_each_step(fault, desk, finish):
        had_ledger, before = Store(stopped.path).ledger.exists(), stopped.collect()
        files = finish(stopped).files
        assert list(files) == stopped.outbox()
        collected = before + stopped.collect()
        assert [quantities(content) for _, content in collected] == [{"A": 10}, {"B": 5}]
        assert_runs_open(stopped, earlier_runs + 1)
        assert [order.status for order in stopped.orders().values()].count("held") == 1
        names.add(tuple(name for name, _ in collected))
        if had_ledger and not earlier_runs:
            break  # From here on, a first run takes the steps of any other.
    assert len(names) == 1


def test_a_kill_on_the_way_to_another_file_system(desk, monkeypatch):
    def replace(source, target, real=os.replace):
        if ("outbox" in Path(source).parts) != ("outbox" in Path(target).parts):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        real(source, target)

    (order_id,) = desk.run(want("A", 40, hold="Odd.")).ids("held")
    monkeypatch.setattr(os, "replace", replace)
    for stopped in after_each_step(killed_at, desk, lambda d: d.approve(order_id, {"A": 60})):
        before = stopped.collect()
        with suppress(Refused):
            stopped.approve(order_id, {"A": 60})
        stopped.send()
        assert [quantities(content) for _, content in before + stopped.collect()] == [{"A": 60}]
        assert stopped.outbox() == []


def test_a_kill_while_cancelling_leaves_the_file_only_with_a_released_order(desk):
    (order_id,) = desk.run(want("A", 1)).ids()
    for stopped in after_each_step(killed_at, desk, lambda d: d.cancel(order_id)):
        stopped.send()
        assert len(stopped.outbox()) == (stopped.orders()[order_id].status == "released")


def test_a_kill_while_sending_never_sends_twice(desk, monkeypatch):
    def transmit(order, content, settings):
        inbox = Path(os.environ["INBOX"])
        inbox.mkdir(exist_ok=True)  # a step, so that one kill comes before the order has gone
        (inbox / f"copy-{len(list(inbox.iterdir()))}").touch()
        return "e-mailed"

    def to_own_inbox(work, desk):
        monkeypatch.setenv("INBOX", str(desk.path / "inbox"))
        return work(desk)

    monkeypatch.setattr(delivery, "transmit", transmit)
    desk.configure(suppliers={"S": {"email": "orders@example.com"}})
    (order_id,) = desk.run(want("A", 1, hold="Odd.")).ids("held")
    approve, seen = partial(to_own_inbox, lambda d: d.approve(order_id)), set()
    for stopped in after_each_step(killed_at, desk, approve):
        with suppress(Refused):
            approve(stopped)
        to_own_inbox(Desk.send, stopped)
        seen.add((stopped.orders()[order_id].delivery, len(list(stopped.path.glob("inbox/*")))))
    assert seen == {("sent", 1), ("unknown", 0), ("unknown", 1)}


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("only root may mount a small file system")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_disk_that_really_is_full(desk, small_disk):
    desk.run(want("Z", 1), as_of=week(0))
    desk.collect()
    finish, failures = desk.plan(*NEEDS), 0
    cramped, ballast = Desk(small_disk / "shop"), small_disk / "ballast"
    for free in itertools.count(0, 12 * 1024):
        shutil.copytree(desk.path, cramped.path)
        ballast.write_bytes(bytes(shutil.disk_usage(small_disk).free - free))
        try:
            finish(cramped)
            break
        except OSError:
            failures += 1
        before = cramped.collect()
        ballast.unlink()
        finish(cramped)
        collected = before + cramped.collect()
        assert [quantities(content) for _, content in collected] == [{"A": 10}, {"B": 5}]
        assert_runs_open(cramped, 2)
        shutil.rmtree(cramped.path)
    assert failures > 5
