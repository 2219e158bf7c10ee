"""Time, peak memory and the tables that benchmarks print."""

import importlib
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

import lotwise.flows  # noqa: F401  (turns telemetry off)


@dataclass
class Usage:
    seconds: float = 0.0
    # Of this process alone. On a busy machine it says more than `seconds`.
    cpu_seconds: float = 0.0
    # Resident memory of this process and its children together.
    peak_gb: float = 0.0


@contextmanager
def measured() -> Iterator[Usage]:
    """Fill in the yielded `Usage` when the block ends."""
    usage, done, process = Usage(), threading.Event(), psutil.Process()

    def watch() -> None:
        while True:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                resident = sum(member.memory_info().rss for member in family)
                usage.peak_gb = max(usage.peak_gb, resident / 1e9)
            if done.wait(0.1):
                return

    watcher = threading.Thread(target=watch)
    watcher.start()
    started, cpu_started = time.perf_counter(), time.process_time()
    try:
        yield usage
    finally:
        usage.seconds = time.perf_counter() - started
        usage.cpu_seconds = time.process_time() - cpu_started
        done.set()
        watcher.join()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, printed a row at a time so that a long benchmark shows its progress."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def run_benchmark(name: str, shared: Path) -> None:
    importlib.import_module(f"benchmarks.{name}").main(shared)
