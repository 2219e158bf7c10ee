"""Runs the pipeline's stages, times them and shows progress. `weekly` adds Prefect to it."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from lotwise.flows.engine import workers
from lotwise.flows.terminal import Progress
from lotwise.tasks.workspace.job import Job

if TYPE_CHECKING:  # It imports the solvers, which a refused command should not wait for.
    from lotwise.tasks.plan.shards import Shard

Value = TypeVar("Value")


@dataclass
class Usage:
    """Seconds by stage, added up over shards, and the memory of the largest process."""

    seconds: dict[str, float] = field(default_factory=dict)
    peak_memory_mb: float | None = None
    # Of a shard: how many it had.
    items: int = 0

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.add(Usage({stage: time.perf_counter() - started}, _peak_memory_mb()))

    def add(self, other: "Usage") -> None:
        for stage, seconds in other.seconds.items():
            self.seconds[stage] = round(self.seconds.get(stage, 0) + seconds, 3)
        peaks = filter(None, [self.peak_memory_mb, other.peak_memory_mb])
        self.peak_memory_mb = max(peaks, default=None)


class Runner:
    """Plain calls, with no Prefect."""

    def __init__(self) -> None:
        self.usage = Usage()

    def stage(self, name: str, function: Callable[..., Value], *arguments: Any) -> Value:
        with Progress(name), self.usage.timing(name):
            return self.call(name, partial(function, *arguments))

    @contextmanager
    def sharing_out(
        self, function: Callable[[Job, "Shard"], Usage], job: Job, shards: Sequence["Shard"]
    ) -> Iterator[Callable[[], None]]:
        """Yields a call that runs `function` on each shard. Until then, the workers start up."""
        settings, items = job.settings.run, sum(shard.items for shard in shards)
        processes = workers.count_processes(len(shards), items, settings.workers)
        count = 0 if settings.dask_address else processes - 1
        # The largest first, so that no worker is left with one when the others have finished.
        by_size = sorted(shards, key=lambda shard: -shard.items)
        work = {shard.name: partial(function, job, shard) for shard in by_size}
        with workers.started(count, function.__module__) as helpers:
            yield partial(self._each_shard, work, items, helpers, settings.dask_address)

    def _each_shard(
        self,
        work: workers.Work[Usage],
        items: int,
        helpers: Sequence[workers.Helper],
        dask_address: str | None,
    ) -> None:
        with Progress("forecast and plan", items, "items") as progress:

            def finished(usage: Usage) -> None:
                self.usage.add(usage)
                progress.advance(usage.items)

            if dask_address:
                for usage in self.on_dask(dask_address, work):
                    finished(usage)
            else:
                workers.on_this_machine(work, helpers, self.call, finished)

    def call(self, name: str, work: Callable[[], Value]) -> Value:
        return work()

    def on_dask(self, address: str, work: workers.Work[Value]) -> Iterator[Value]:
        with workers.dask_client(address) as client:
            futures = [client.submit(piece, pure=False) for piece in work.values()]
            yield from (future.result() for future in futures)


def _peak_memory_mb() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)
