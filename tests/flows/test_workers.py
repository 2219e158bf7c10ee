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

    workers.on_this_machine({"first": work, "second": work}, 2, call, results.append)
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
    ("shards", "wanted", "expected"),
    [(0, None, 1), (2, None, 1), (3, None, 2), (200, None, 8), (2, 4, 2), (200, 1, 1)],
)
def test_processes_are_started_only_when_they_pay(monkeypatch, shards, wanted, expected):
    monkeypatch.setattr(workers.loky, "cpu_count", lambda: 8)
    assert workers.count_processes(shards, wanted) == expected
