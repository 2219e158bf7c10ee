"""The pipeline as a Prefect flow, with a task for each stage and each shard."""

import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, TypeVar

from prefect import flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun, State
from prefect.exceptions import FailedRun
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.states import Completed, Failed
from prefect.types.entrypoint import EntrypointType

from lotwise.flows import launch, workers
from lotwise.flows.outcome import Outcome
from lotwise.flows.pipeline import run_week
from lotwise.flows.runner import Runner
from lotwise.flows.schedule import day_to_plan
from lotwise.flows.terminal import printable
from lotwise.tasks.faults import Refused
from lotwise.tasks.job import Job
from lotwise.tasks.notify import notify
from lotwise.tasks.settings.load import load_settings
from lotwise.tasks.settings.root import Settings
from lotwise.tasks.store.runs import list_runs

Value = TypeVar("Value")
FLOW_NAME = "lotwise-weekly"
RETRY_DELAYS_SECONDS = [1.0, 5.0]


def _notify_of_crash(flow: Any, flow_run: FlowRun, state: State) -> None:
    """Prefect calls this from another process, since the run's own is gone."""
    workspace = Path(flow_run.parameters["workspace"])
    message = state.message or "The run's process ended."
    notify(load_settings(workspace), "run_crashed", message, workspace=workspace)


@flow(name=FLOW_NAME, persist_result=False, on_crashed=[_notify_of_crash])
def weekly(workspace: str, as_of: date | None = None, strict: bool = False) -> State:
    """Plan a workspace's orders and release them. Without `as_of`, the date is the slot's."""
    folder = Path(workspace).resolve()
    try:
        as_of = as_of or _day_of_slot(folder)
        if as_of is None:
            return Completed(name="Skipped", message="A missed slot. Today is planned already.")
        outcome = launch.run(folder, as_of, strict, engine=_run_tasks)
    except Refused as refused:
        return Failed(message=" ".join(printable(fault.message) for fault in refused.faults[:20]))
    return Completed(message=outcome.lines()[0])


def run_as_flow(job: Job) -> Outcome:
    """The same flow, for a command that took the lock before it waited for Prefect."""

    @flow(name=FLOW_NAME, persist_result=False)
    def by_hand(workspace: str, as_of: date, strict: bool) -> Outcome:
        return _run_tasks(job)

    return by_hand(str(job.workspace), job.as_of, job.strict)


def serve(workspace: Path, settings: Settings) -> None:
    """Run `weekly` on the workspace's schedule, until stopped."""
    # Two workspaces with one folder name must not replace each other's deployment.
    digest = hashlib.sha256(bytes(workspace)).hexdigest()[:6]
    weekly.serve(
        name="-".join([*re.findall(r"\w+", workspace.name), digest]),
        schedule=Cron(settings.run.schedule, timezone=settings.timezone),
        parameters={"workspace": str(workspace)},
        entrypoint_type=EntrypointType.MODULE_PATH,
        limit=1,
        # Pausing would delete the slots that tell a restarted `serve` that it missed a week.
        pause_on_shutdown=False,
        print_starting_message=False,
    )


def _day_of_slot(workspace: Path) -> date | None:
    settings = launch.settings_or_notice(workspace)
    if settings.run.as_of is not None:
        return launch.today(settings)
    last_planned = max((run.as_of for run in list_runs(workspace)), default=None)
    # Prefect's own type of datetime has its own type of date, which SQLite does not take.
    slot = datetime.fromtimestamp(flow_run.scheduled_start_time.timestamp(), UTC)
    return day_to_plan(slot, datetime.now(UTC), settings.timezone, last_planned)


def _run_tasks(job: Job) -> Outcome:
    outcome = run_week(job, TaskRunner())
    # Indented, it is a block of code, in which users' text cannot be taken for Markdown.
    summary = "".join(f"    {line}\n" for line in outcome.lines())
    try:
        create_markdown_artifact(summary, key="lotwise-summary")
    except Exception as error:  # The orders are out, so this must not pass for a failed run.
        logging.getLogger(__name__).warning("Prefect did not take the summary: %s", error)
    return outcome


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
