"""The flow that a deployment or `lotwise serve` runs on a schedule."""

import hashlib
import re
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.states import Completed, Failed
from prefect.types.entrypoint import EntrypointType

from lotwise.flows import launch
from lotwise.flows.engine.schedule import day_to_plan
from lotwise.flows.terminal import printable
from lotwise.flows.tracked import FLOW_NAME, run_tasks
from lotwise.tasks.release.notify import notify
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store.runs import list_runs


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
        outcome = launch.run(folder, as_of, strict, engine=run_tasks)
    except Refused as refused:
        return Failed(message=" ".join(printable(fault.message) for fault in refused.faults[:20]))
    return Completed(message=outcome.lines()[0])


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
