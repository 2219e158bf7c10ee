"""What `lotwise check` does: read and validate, and stop at nothing."""

from pathlib import Path

from lotwise.tasks.faults import Fault
from lotwise.tasks.ingest.stage import ingest
from lotwise.tasks.job import Job
from lotwise.tasks.validate.stage import find_faults


def check(job: Job, previous: Path | None) -> list[Fault]:
    """Every fault of the workspace's inputs, the gravest first."""
    ingest(job)
    return find_faults(job, previous)
