"""The runner that makes each stage and each shard a Prefect task."""

import logging
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.exceptions import FailedRun

from lotwise.flows.engine import workers
from lotwise.flows.engine.runner import Runner
from lotwise.tasks.workspace.faults import Refused

Value = TypeVar("Value")
RETRY_DELAYS_SECONDS = [1.0, 5.0]


def _failed_on_io(task: Any, task_run: Any, state: State) -> bool:
    return isinstance(state.data, OSError)


@task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=len(RETRY_DELAYS_SECONDS),
    retry_delay_seconds=RETRY_DELAYS_SECONDS,
    retry_condition_fn=_failed_on_io,
)
def _stage(work: Callable[[], Any]) -> Any:
    return work()


class TaskRunner(Runner):
    """Makes each call a Prefect task."""

    def call(self, name: str, work: Callable[[], Value]) -> Value:
        return _stage.with_options(name=name, task_run_name=name)(work)

    def on_dask(self, address: str, work: workers.Work[Value]) -> Iterator[Value]:
        with workers.dask_client(address):
            from prefect_dask import DaskTaskRunner

            with DaskTaskRunner(address=address) as dask:
                futures = [
                    dask.submit(_stage.with_options(name=name, task_run_name=name), {"work": piece})
                    for name, piece in work.items()
                ]
                yield from (future.result() for future in futures)


def _without_traceback_for_refusal(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], Refused | FailedRun):
        record.exc_info = None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_without_traceback_for_refusal)
