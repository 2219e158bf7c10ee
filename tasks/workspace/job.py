"""What every stage is given. It is small, because it passes through Prefect."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from lotwise.tasks.workspace.settings.root import WEEKDAYS, Settings


@dataclass(frozen=True)
class Job:
    """One run in the making. Stages pass tables to each other as files in `folder`."""

    workspace: Path
    folder: Path
    as_of: date
    settings: Settings
    # Treat an unsafe item as an unsafe run.
    strict: bool = False

    @property
    def this_week(self) -> date:
        return start_of_week(self.as_of, self.settings)

    @property
    def scratch(self) -> Path:
        """For files that only later stages need. It is removed before the run is stored."""
        return self.folder / "scratch"


def start_of_week(day: date, settings: Settings) -> date:
    return day - timedelta(days=(day.weekday() - WEEKDAYS.index(settings.week_start)) % 7)
