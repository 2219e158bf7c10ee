"""What the rules of a run are given."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from lotwise.tasks.workspace.history import planning_date
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.ledger.holds import Approval, approved_since
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.store.runs import previous_run


@dataclass
class Evidence:
    job: Job
    ledger: Ledger
    # The run that serves as the memory, if any.
    previous: Path | None
    # Today's lines, labelled by their row in the `lines` table.
    lines: pd.DataFrame
    # The lines that the rules have held so far.
    held: set[int] = field(default_factory=set)

    @cached_property
    def approved(self) -> list[Approval]:
        since = planning_date(self.previous) if self.previous else self.job.as_of
        return approved_since(self.ledger, since)

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(ZoneInfo(self.job.settings.timezone)).date()


def memory_of(workspace: Path, as_of: date) -> Path | None:
    """The last run of an earlier day, since a second run on one day is there to correct the first.

    A run whose count was of another day than its own is passed over.
    """
    folder = previous_run(workspace, as_of - timedelta(1))
    if folder and read_table(folder, "exceptions", columns=["kind"])["kind"].eq("caught_up").any():
        return memory_of(workspace, planning_date(folder))
    return folder
