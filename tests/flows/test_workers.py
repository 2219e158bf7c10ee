import os
import signal
import time
from functools import partial

import pytest

from lotwise.flows import workers
from lotwise.tasks.faults import Refused, refusal


def share_out(piece, pieces=4):
    """Run `piece` in a helper process. This process's own share waits until one has started."""
    driver, results = os.getpid(), []

    def work():
        if os.getpid() != driver:
            return piece()
        time.sleep(0.2)
        return "driver"

    named = {str(number): work for number in range(pieces)}
    workers.on_this_machine(named, 2, lambda name, run: run(), results.append)
    return results


def test_a_lost_workers_piece_is_run_again(tmp_path):
    def die_once(marker):
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return "helper"

    results = share_out(partial(die_once, tmp_path / "died"))
    assert len(results) == 4
    assert "helper" in results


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
