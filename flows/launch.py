"""Start the pipeline on a workspace: settle the date, take the lock, and say if it needs someone.

The stages take seconds to import, so nothing here imports them until a run is sure to start.
"""

import logging
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from lotwise.flows.engine.runner import Runner
from lotwise.flows.outcome import Outcome
from lotwise.flows.terminal import Progress, worth
from lotwise.tasks.release.notify import notify
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.listing import list_orders
from lotwise.tasks.workspace.settings.guards import RULES
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store.replay import differences, prepare_replay
from lotwise.tasks.workspace.store.runs import StoredRun, previous_run, read_manifest
from lotwise.tasks.workspace.store.staging import lock, new_folder, scratch_folder
from lotwise.tasks.workspace.words import count

# A broken export can have a fault in every row, and chat services refuse a long message.
NOTICE_LENGTH = 3000
_NOTICED = [name for name, rule in RULES.items() if rule.effect in ("hold", "notice")]
_log = logging.getLogger(__name__)


def today(settings: Settings) -> date:
    if settings.run.as_of is not None:
        _log.warning("Today is taken to be %s: lotwise.toml sets `as_of`.", settings.run.as_of)
        return settings.run.as_of
    return datetime.now(ZoneInfo(settings.timezone)).date()


def settings_or_notice(workspace: Path) -> Settings:
    """A typo in lotwise.toml hides `[notify]` too, so the last run says whom to tell."""
    try:
        return load_settings(workspace)
    except Refused as refused:
        with suppress(Refused, OSError, ValueError):
            if folder := previous_run(workspace, date.max):
                earlier = Settings.model_validate(read_manifest(folder)["settings"])
                notify(earlier, "run_failed", str(refused), workspace=workspace)
        raise


def run(
    workspace: Path,
    as_of: date | None = None,
    strict: bool = False,
    engine: Callable[[Job], Outcome] | None = None,
) -> Outcome:
    """Plan and release. By default the pipeline runs as a new Prefect flow run."""
    settings = settings_or_notice(workspace)
    as_of = as_of or today(settings)
    try:
        with lock(workspace):
            job = Job(workspace, new_folder(workspace), as_of, settings, strict)
            outcome = (engine or tracked)(job)
    except Exception as error:
        message = (str(error) or repr(error))[:NOTICE_LENGTH]
        notify(settings, "run_failed", message, workspace=workspace, as_of=as_of)
        raise
    _ask_for_attention(settings, outcome)
    return outcome


def tracked(job: Job) -> Outcome:
    with Progress("loading"):
        from lotwise.flows.engine.connection import prefect_api, start_server_if_needed

        start_server_if_needed(scheduler=False)
        from lotwise.flows.tracked import run_as_flow
    with prefect_api(scheduler=False):
        return run_as_flow(job)


def untracked(job: Job) -> Outcome:
    from lotwise.flows.pipeline import run_week

    return run_week(job, Runner())


def dry_run(workspace: Path, as_of: date | None = None, strict: bool = False) -> Outcome:
    """Plan into a scratch folder. It only reads the workspace, so it takes no lock."""
    settings = load_settings(workspace)
    folder = scratch_folder(_scratch(workspace, settings))
    job = Job(workspace, folder, as_of or today(settings), settings, strict)
    try:
        with Progress("loading"):
            from lotwise.flows.pipeline import rehearse_week
        return rehearse_week(job, Runner())
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def check(workspace: Path, as_of: date | None = None, strict: bool = False) -> list[Fault]:
    """Every fault of usable inputs. Unusable ones raise `Refused`."""
    settings = load_settings(workspace)
    with Progress("loading"):
        from lotwise.flows.checks import check
        from lotwise.tasks.workspace.catalogue.terms import resolve
        from lotwise.tasks.workspace.history import load_series
        from lotwise.tasks.workspace.inputs import load_inputs
    with tempfile.TemporaryDirectory(prefix="lotwise-check-") as folder:
        job = Job(workspace, Path(folder), as_of or today(settings), settings, strict)
        with Progress("checking"):
            faults = check(job, previous_run(workspace, job.as_of))
            if all(fault.severity != "fatal" for fault in faults):
                # Terms that contradict each other show only once the tables are joined.
                faults += resolve(load_inputs(job.folder), load_series(job.folder), settings)[1]
    unsafe = ("fatal", "error") if strict else ("fatal",)
    if any(fault.severity in unsafe for fault in faults):
        raise Refused(faults)
    return faults


def replay(workspace: Path, stored: StoredRun) -> tuple[Path, list[str]]:
    """Plan a stored run again. Returns where, and how its orders differ from the stored ones."""
    job = prepare_replay(workspace, stored, _scratch(workspace, load_settings(workspace)))
    with Progress("loading"):
        from lotwise.flows.pipeline import plan_again
    plan_again(job, Runner())
    return job.folder, differences(job, stored)


def _scratch(workspace: Path, settings: Settings) -> Path | None:
    return workspace / Path(settings.run.scratch).expanduser() if settings.run.scratch else None


def _ask_for_attention(settings: Settings, outcome: Outcome) -> None:
    about = {"workspace": outcome.workspace, "run_id": outcome.run.run_id, "report": outcome.report}
    held = [order for order in list_orders(outcome.workspace) if order.status == "held"]
    if held:
        value = worth(sum(order.value for order in held), settings.currency)
        message = f"{count(len(held), 'order')} held{value}. See `lotwise orders`."
        message = "\n".join([message, *outcome.decisions()])[:NOTICE_LENGTH]
        notify(settings, "orders_held", message, orders=[one.order_id for one in held], **about)
    if not outcome.repeat and (doubts := outcome.doubts(_NOTICED)):
        notify(settings, "inputs_in_doubt", "\n".join(doubts)[:NOTICE_LENGTH], **about)
    if outcome.undelivered:
        message = "\n".join(fault.message for fault in outcome.undelivered)
        notify(settings, "delivery_failed", message, **about)
