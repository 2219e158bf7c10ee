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

    def each_shard(
        self, function: Callable[[Job, "Shard"], Usage], job: Job, shards: Sequence["Shard"]
    ) -> None:
        work = {shard.name: partial(function, job, shard) for shard in shards}
        settings = job.settings.run
        with Progress("forecast and plan", len(work)) as progress:

            def finished(usage: Usage) -> None:
                self.usage.add(usage)
                progress.advance()

            if settings.dask_address:
                for usage in self.on_dask(settings.dask_address, work):
                    finished(usage)
            else:
                workers.on_this_machine(work, settings.workers, self.call, finished)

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
