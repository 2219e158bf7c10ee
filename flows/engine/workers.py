"""Where shards are planned: in this process, in others beside it, or on a Dask cluster."""

import importlib
import logging
import queue
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

import loky

from lotwise.flows import OWN_PROCESS, collect_garbage_rarely
from lotwise.tasks.workspace.faults import refusal

Value = TypeVar("Value")
# Pieces of work by name. Each can be pickled, and can be run twice.
Work = Mapping[str, Callable[[], Value]]

ATTEMPTS = 3
# An idle worker ends itself, so that a killed driver leaves none behind for long.
IDLE_SECONDS = 20
DASK_WAIT_SECONDS = 60
# Fewer would not pay for a new process's imports.
_ITEMS_A_PROCESS = 3000
# loky would take a shard's memory for a leak, and restart the worker with all its imports.
_WORKER_ENVIRONMENT = OWN_PROCESS | {"LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}


def count_processes(pieces: int, items: int, wanted: int | None) -> int:
    return max(1, min(pieces, wanted or min(loky.cpu_count(), items // _ITEMS_A_PROCESS)))


@contextmanager
def started(count: int, module: str) -> Iterator[list["Helper"]]:
    """Helper processes. They import `module` in the background, so start them early."""
    with ExitStack() as stack:
        yield [stack.enter_context(Helper(module)) for _ in range(count)]


@contextmanager
def aside(piece: Callable[[], Value]) -> Iterator[Callable[[], Value]]:
    """Run `piece` in a helper process meanwhile. Yields a call that waits for its value."""
    with ThreadPoolExecutor(1) as thread, Helper(__name__) as helper:
        yield thread.submit(helper.run, piece).result


def has_spare_core(wanted: int | None) -> bool:
    return (wanted or loky.cpu_count()) > 1


def on_this_machine(
    work: Work[Value],
    helpers: Sequence["Helper"],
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

    with ThreadPoolExecutor(len(helpers) + 1) as threads:
        lanes = [threads.submit(copy_context().run, take_pieces, one.run) for one in helpers]
        try:
            take_pieces(lambda piece: piece())
        except BaseException:
            for helper in helpers:
                helper.stop()
            raise
        for lane in lanes:
            lane.result()


class Helper:
    """One worker process, replaced when it is lost."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __enter__(self) -> "Helper":
        self._process = self._new_process()
        self._process.submit(_load, self._module)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        # A killed process cannot release its semaphores, and Python would warn of them.
        self._process.shutdown(kill_workers=failure is not None)

    def stop(self) -> None:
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
            1, timeout=IDLE_SECONDS, initializer=collect_garbage_rarely, env=_WORKER_ENVIRONMENT
        )


def _load(module: str) -> None:
    importlib.import_module(module)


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
