import os
import signal
import threading
from functools import partial

import pytest

from lotwise.flows.engine import workers
from lotwise.tasks.workspace.faults import Refused, refusal


def share_out(piece):
    """Run `piece` in a helper process, and nothing much in this one."""
    driver, results = os.getpid(), []
    # Each waits for the other, so that neither can take both pieces.
    both_busy = threading.Barrier(2, timeout=60)

    def call(name, run):
        both_busy.wait()
        return run()

    def work():
        return "driver" if os.getpid() == driver else piece()

    with workers.started(1, "json") as helpers:
        workers.on_this_machine({"first": work, "second": work}, helpers, call, results.append)
    return sorted(results)


def test_a_lost_workers_piece_is_run_again(tmp_path):
    def die_once(marker):
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return "helper"

    assert share_out(partial(die_once, tmp_path / "died")) == ["driver", "helper"]


def test_a_piece_that_kills_every_worker_fails_the_run():
    with pytest.raises(MemoryError, match="shard_size"):
        share_out(lambda: os.kill(os.getpid(), signal.SIGKILL))


def test_a_workers_refusal_reaches_the_driver_whole():
    def refuse():
        raise refusal("kind", "Problem.", "Remedy.")

    with pytest.raises(Refused) as raised:
        share_out(refuse)
    assert raised.value.faults[0].remedy == "Remedy."


@pytest.mark.parametrize(
    ("shards", "items", "wanted", "expected"),
    [
        (0, 0, None, 1),
        (9, 90, None, 1),
        (2, 10_000, None, 2),
        (200, 10**6, None, 8),
        (2, 9, 4, 2),
        (200, 10**6, 1, 1),
    ],
)
def test_processes_are_started_only_when_they_pay(monkeypatch, shards, items, wanted, expected):
    monkeypatch.setattr(workers.loky, "cpu_count", lambda: 8)
    assert workers.count_processes(shards, items, wanted) == expected


def test_a_failure_here_does_not_wait_for_a_busy_helper():
    driver, both_busy = os.getpid(), threading.Barrier(2, timeout=60)

    def call(name, run):
        both_busy.wait()
        return run()

    def work():
        if os.getpid() == driver:
            raise ZeroDivisionError
        signal.pause()

    with pytest.raises(ZeroDivisionError), workers.started(1, "json") as helpers:
        workers.on_this_machine({"first": work, "second": work}, helpers, call, print)


def test_work_set_aside_is_done_in_another_process():
    with workers.aside(os.getpid) as result:
        assert result() != os.getpid()
