"""What the store says of the last weeks: their orders, plans and forecasts."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.report.reading import read_rows, with_value
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import only_skus
from lotwise.tasks.workspace.job import Job, start_of_week
from lotwise.tasks.workspace.ledger.listing import released_lines
from lotwise.tasks.workspace.outputs import SCHEMAS, to_arrow, to_frame
from lotwise.tasks.workspace.store.runs import list_runs

WEEKS_BACK = 4
_LINE = [*SERIES, "supplier", "kind", "order_date", "quantity", "unit_price"]
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Earlier:
    """The date and folder of each recent run, oldest first, by the week it was in."""

    job: Job
    weeks: dict[date, list[tuple[date, Path]]]

    @property
    def _last_week(self) -> list[tuple[date, Path]]:
        before = [week for week in self.weeks if week < self.job.this_week]
        return self.weeks[max(before)] if before else []

    @property
    def last_date(self) -> date | None:
        """Of the latest run before this week."""
        return self._last_week[-1][0] if self._last_week else None

    def released_this_week(self) -> pd.DataFrame:
        return self._released_in_week_until(self.job.as_of)

    def released_last_week(self) -> pd.DataFrame:
        return self._released_in_week_until(self.last_date)

    def _released_in_week_until(self, day: date | None) -> pd.DataFrame:
        job = self.job
        lines = released_lines(job.workspace, start_of_week(day, job.settings), day) if day else []
        return with_value(to_frame(to_arrow("lines", pd.DataFrame(lines)).select(_LINE)))

    def expected_now(self) -> pd.DataFrame:
        """The lines that the last week's run expected this one to place."""
        due = pc.field("order_date") < self.job.as_of + timedelta(weeks=1)
        due &= pc.field("order_date") >= self.job.this_week
        folder = self._last_week[-1][1] if self._last_week else None
        return with_value(_read(folder, "expected", due, _LINE))

    def forecasts(self, skus: Sequence[str]) -> pd.DataFrame:
        """For each past week, what its first run forecast for it."""
        columns = [*SERIES, "week", "mean", "sd"]
        parts = [
            _read(runs[0][1], "forecast", (pc.field("week") == week) & only_skus(skus), columns)
            for week, runs in self.weeks.items()
            if week < self.job.this_week
        ]
        return pd.concat([_read(None, "forecast", None, columns), *parts], ignore_index=True)


def earlier_runs(job: Job) -> Earlier:
    weeks: dict[date, list[tuple[date, Path]]] = {}
    for run in list_runs(job.workspace):
        if run.path and job.this_week - timedelta(weeks=WEEKS_BACK) <= run.as_of <= job.as_of:
            weeks.setdefault(start_of_week(run.as_of, job.settings), []).append(
                (run.as_of, run.path)
            )
    return Earlier(job, weeks)


def _read(
    folder: Path | None, name: str, where: pc.Expression | None, columns: list[str]
) -> pd.DataFrame:
    """No rows for no run, or for a damaged one: a comparison is not worth stopping orders for."""
    try:
        if folder:
            return read_rows(folder, name, where, columns)
    except (OSError, pa.ArrowException) as error:
        _log.warning("The report leaves out %s of run %s: %s", name, folder, error)
    return to_frame(SCHEMAS[name].empty_table().select(columns))
