"""The backtest: read the workspace, replay its last weeks, and report. It releases nothing."""

import tempfile
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from lotwise.flows.checks import validate
from lotwise.flows.engine import workers
from lotwise.flows.engine.runner import Runner
from lotwise.flows.launch import today
from lotwise.flows.terminal import Progress
from lotwise.tasks.backtest.compare import at_other_targets, compare, save
from lotwise.tasks.backtest.past import Past, end_of_sales, load_past
from lotwise.tasks.ingest.stage import ingest
from lotwise.tasks.report.backtest import write_backtest_report
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.load import load_settings

# In items times weeks. Less would not pay for its imports, and more would take too much memory.
_WORTH_A_PROCESS = range(2_000, 1_000_000)


def backtest(workspace: Path, weeks: int, as_of: date | None = None) -> dict[str, Any]:
    """The facts of backtest.json, with the folder's `path` and its `report`."""
    past = read_past(workspace, weeks, as_of)
    with _second_process(past) as elsewhere, Progress("replay", weeks, "weeks") as progress:
        comparison = compare(past, progress.advance, elsewhere)
    folder = save(comparison, workspace)
    return {"path": folder, "report": write_backtest_report(folder), **comparison.facts}


def _second_process(past: Past) -> AbstractContextManager[Any]:
    work = len(past.catalogue.items) * past.weeks
    if work in _WORTH_A_PROCESS and workers.has_spare_core(past.settings.run.workers):
        # A copy, since this one changes while it is being sent.
        return workers.aside(partial(at_other_targets, replace(past, learnt={})))
    return nullcontext()


def read_past(workspace: Path, weeks: int, as_of: date | None = None) -> Past:
    """The last complete weeks of the sales, however old, or those before `as_of`."""
    settings, runner = load_settings(workspace), Runner()
    with tempfile.TemporaryDirectory(prefix="lotwise-backtest-") as folder:
        job = Job(workspace, Path(folder), as_of or today(settings), settings)
        runner.stage("ingest", ingest, job)
        job = replace(job, as_of=end_of_sales(job, as_of or settings.run.as_of))
        runner.stage("validate", validate, job, None)
        return load_past(job, weeks)
