"""The inputs' checks, together with what the order files will need of them."""

from pathlib import Path

from lotwise.tasks.ingest.stage import ingest
from lotwise.tasks.release.formats.check import missing_fields
from lotwise.tasks.validate.stage import find_faults, validate_inputs
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.job import Job


def validate(job: Job, previous: Path | None) -> None:
    """Refuse inputs that cannot be planned from. `previous` is the last run's folder, if any."""
    validate_inputs(job, previous, missing_fields)


def check(job: Job, previous: Path | None) -> list[Fault]:
    """What `lotwise check` does: read, validate and stop at nothing. The gravest fault is first."""
    ingest(job)
    return find_faults(job, previous, missing_fields)
