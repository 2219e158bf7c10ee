"""Where shards are planned: in this process, in others beside it, or on a Dask cluster."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

import loky

from lotwise.flows import ONE_THREAD, collect_garbage_rarely
from lotwise.tasks.workspace.faults import refusal

Value = TypeVar("Value")
# Pieces of work by name. Each can be pickled, and can be run twice.
Work = Mapping[str, Callable[[], Value]]

ATTEMPTS = 3
# An idle worker ends itself, so that a killed driver leaves none behind for long.
IDLE_SECONDS = 10
DASK_WAIT_SECONDS = 60


def count_processes(pieces: int, wanted: int | None) -> int:
    """A new process spends about one shard's time on imports, so it needs two shards to pay."""
    return max(1, min(pieces, wanted or min(loky.cpu_count(), (pieces + 1) // 2)))


def on_this_machine(
    work: Work[Value],
    processes: int | None,
    call: Callable[[str, Callable[[], Value]], Value],
    finished: Callable[[Value], None],
) -> None:
    """This process takes pieces from a queue, and so does each helper process, through a thread."""
    waiting: queue.SimpleQueue[str] = queue.SimpleQueue()
    for name in work:
        waiting.put(name)
    stop, reporting = threading.Event(), threading.Lock()

    def take_pieces(run: Callable[[Callable[[], Value]], Value]) -> None:
        try:
            while not stop.is_set():
                name = waiting.get_nowait()
                value = call(name, partial(run, work[name]))
                with reporting:
                    finished(value)
        except queue.Empty:
            return
        except BaseException:
            stop.set()
            raise

    count = count_processes(len(work), processes)
    with ThreadPoolExecutor(count) as threads, ExitStack() as stack:
        helpers = [stack.enter_context(_Helper()) for _ in range(count - 1)]
        lanes = [threads.submit(copy_context().run, take_pieces, one.run) for one in helpers]
        take_pieces(lambda piece: piece())
        for lane in lanes:
            lane.result()


class _Helper:
    """One worker process, replaced when it is lost."""

    def __enter__(self) -> "_Helper":
        self._process = self._new_process()
        return self

    def __exit__(self, *_: object) -> None:
        self._process.shutdown(kill_workers=True)

    def run(self, piece: Callable[[], Value]) -> Value:
        for _ in range(ATTEMPTS):
            try:
                return self._process.submit(piece).result()
            except BrokenExecutor:
                logging.getLogger(__name__).warning("A worker was lost. Its shard is run again.")
                self._process = self._new_process()
        raise MemoryError(
            f"A shard lost its worker {ATTEMPTS} times, most likely for want of memory. "
            "Lower `shard_size` or `workers` under [run]."
        )

    @staticmethod
    def _new_process() -> loky.ProcessPoolExecutor:
        # Unlike multiprocessing, loky neither forks this process's threads nor reruns a script.
        return loky.ProcessPoolExecutor(
            1, timeout=IDLE_SECONDS, initializer=collect_garbage_rarely, env=ONE_THREAD
        )


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    """A client of a cluster that has a worker. Dask itself runs a lost worker's shard again."""
    try:
        from distributed import Client
    except ImportError:
        raise refusal(
            "missing_extra",
            "`dask_address` is set, but Dask is not installed.",
            "Install Lotwise with its `dask` extra.",
            "lotwise.toml",
        ) from None
    with Client(address, set_as_default=False) as client:
        # Work for a cluster with no worker would wait for ever, and hold the workspace's lock.
        client.wait_for_workers(1, timeout=DASK_WAIT_SECONDS)
        yield client
