"""The flow that a deployment or `lotwise serve` runs on a schedule."""

import hashlib
import re
from contextlib import suppress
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
from lotwise.flows.engine.schedule import MOST_ATTEMPTS, Attendance, day_to_plan, for_prefect
from lotwise.flows.outcome import Outcome
from lotwise.flows.terminal import printable
from lotwise.flows.tracked import FLOW_NAME, run_tasks
from lotwise.tasks.release import decisions
from lotwise.tasks.release.notify import notify
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store.runs import list_runs
from lotwise.tasks.workspace.store.staging import lock


def _notify_of_crash(flow: Any, flow_run: FlowRun, state: State) -> None:
    """Prefect calls this from another process, since the run's own is gone."""
    workspace = Path(flow_run.parameters["workspace"])
    message = state.message or "The run's process ended."
    notify(load_settings(workspace), "run_crashed", message, workspace=workspace)


@flow(
    name=FLOW_NAME,
    persist_result=False,
    on_crashed=[_notify_of_crash],
    on_cancellation=[_notify_of_crash],
)
def weekly(workspace: str, as_of: date | None = None, strict: bool = False) -> State:
    """Plan a workspace's orders and release them. Without `as_of`, the date is the slot's."""
    folder = Path(workspace).resolve()
    try:
        outcome = launch.run(folder, as_of, strict, run_tasks) if as_of else _slot(folder, strict)
    except Refused as refused:
        return Failed(message=" ".join(printable(fault.message) for fault in refused.faults[:20]))
    if outcome is None:
        return Completed(name="Skipped", message="A missed slot. Today is planned already.")
    return Completed(message=outcome.lines()[0])


@flow(name="lotwise-resume", persist_result=False)
def resume(workspace: str, strict: bool = False) -> None:
    """Run `weekly` if a scheduled run was stopped or cut off. For a worker to start often."""
    folder = Path(workspace).resolve()
    # A broken lotwise.toml is reported by the weekly run, and not every hour.
    with suppress(Refused):
        run_owed_slot(folder, load_settings(folder), None, strict)


def run_owed_slot(
    workspace: Path, settings: Settings, schedule: str | None, strict: bool = False
) -> None:
    """Make up for a run that never ended, or for a slot of `schedule` that never began."""
    attendance, now = Attendance.read(workspace), datetime.now(UTC)
    owed = attendance.owed_since(now, schedule, settings.timezone)
    if owed is None:
        if attendance.until is None:
            Attendance(now).write(workspace)
        return
    with lock(workspace):  # It is refused while that run is in fact still going.
        planned = any(run.created_at >= owed for run in list_runs(workspace))
    problem = f"The run that was due at {owed:%F %R %Z} did not finish"
    if planned:
        decisions.send(workspace, settings)
    elif attendance.attempts >= MOST_ATTEMPTS:
        message = f"{problem}, in {MOST_ATTEMPTS} attempts. Start it with `lotwise run`."
        notify(settings, "run_failed", message, workspace=workspace)
    else:
        notify(settings, "run_crashed", f"{problem}. It is started now.", workspace=workspace)
        weekly(str(workspace), strict=strict, return_state=True)
        return
    Attendance(datetime.now(UTC)).write(workspace)


def serve(workspace: Path, settings: Settings) -> None:
    """Run `weekly` on the workspace's schedule, until stopped."""
    with suppress(Refused):  # The next slot meets the same refusal, and tells of it.
        run_owed_slot(workspace, settings, settings.run.schedule)
    line, day_or = for_prefect(settings.run.schedule)
    # Two workspaces with one folder name must not replace each other's deployment.
    digest = hashlib.sha256(bytes(workspace)).hexdigest()[:6]
    weekly.serve(
        name="-".join([*re.findall(r"\w+", workspace.name), digest]),
        schedule=Cron(line, timezone=settings.timezone, day_or=day_or),
        parameters={"workspace": str(workspace)},
        entrypoint_type=EntrypointType.MODULE_PATH,
        limit=1,
        # Pausing would delete the slots that tell a restarted `serve` that it missed a week.
        pause_on_shutdown=False,
        print_starting_message=False,
    )


def _slot(workspace: Path, strict: bool) -> Outcome | None:
    """The slot stays owed if its run is killed or stopped, or finds the workspace busy."""
    as_of = _day_of_slot(workspace)
    if as_of is None:
        return None
    began = datetime.now(UTC).replace(microsecond=0)
    with suppress(OSError):  # A full disk is the run's to report.
        Attendance(began, Attendance.read(workspace).attempts + 1).write(workspace)
    ended = False
    try:
        outcome = launch.run(workspace, as_of, strict, run_tasks)
        ended = True
    except Exception as error:
        ended = not (isinstance(error, Refused) and error.faults[0].kind == "workspace_busy")
        raise
    finally:
        if ended:
            with suppress(OSError):
                Attendance(datetime.now(UTC)).write(workspace)
    return outcome


def _day_of_slot(workspace: Path) -> date | None:
    settings = launch.settings_or_notice(workspace)
    if settings.run.as_of is not None:
        return launch.today(settings)
    last_planned = max((run.as_of for run in list_runs(workspace)), default=None)
    # Prefect's own type of datetime has its own type of date, which SQLite does not take.
    slot = datetime.fromtimestamp(flow_run.scheduled_start_time.timestamp(), UTC)
    return day_to_plan(slot, datetime.now(UTC), settings.timezone, last_planned)
