"""One run of the pipeline inside a Prefect flow run, with its summary as an artifact."""

import logging
from datetime import date

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from lotwise.flows.engine.tasks import TaskRunner
from lotwise.flows.outcome import Outcome
from lotwise.flows.pipeline import run_week
from lotwise.tasks.workspace.job import Job

FLOW_NAME = "lotwise-weekly"


def run_as_flow(job: Job) -> Outcome:
    """A flow run like `weekly`'s, for a command that took the lock before it waited for Prefect."""

    @flow(name=FLOW_NAME, persist_result=False)
    def by_hand(workspace: str, as_of: date, strict: bool) -> Outcome:
        return run_tasks(job)

    return by_hand(str(job.workspace), job.as_of, job.strict)


def run_tasks(job: Job) -> Outcome:
    outcome = run_week(job, TaskRunner())
    # Indented, it is a block of code, in which users' text cannot be taken for Markdown.
    summary = "".join(f"    {line}\n" for line in outcome.lines())
    try:
        create_markdown_artifact(summary, key="lotwise-summary")
    except Exception as error:  # The orders are out, so this must not pass for a failed run.
        logging.getLogger(__name__).warning("Prefect did not take the summary: %s", error)
    return outcome
