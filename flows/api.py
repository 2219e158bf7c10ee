"""Lotwise from Python. These names are kept stable; every other module is internal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from lotwise.tasks.workspace.faults import Refused, refusal
from lotwise.tasks.workspace.outputs import read_table

__all__ = ["Refused", "Run", "backtest", "load_run", "run", "solve"]


@dataclass(frozen=True)
class Run:
    """A finished run, whose tables are Parquet files in `path`."""

    run_id: str
    as_of: date
    path: Path
    # The order files that this call released. `load_run` releases none.
    files: tuple[Path, ...] = ()

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    def table(self, name: str) -> pd.DataFrame:
        """One table, such as `orders`, `plan`, `forecast` or `exceptions`."""
        known = sorted(file.stem for file in self.path.glob("*.parquet"))
        if name not in known:
            raise refusal("usage", f"The run has no table {name!r}.", f"It has {', '.join(known)}.")
        return read_table(self.path, name)


def run(
    workspace: str | Path = ".",
    *,
    as_of: date | str | None = None,
    dry_run: bool = False,
    strict: bool = False,
) -> Run:
    """Plan the week and release its orders, as `lotwise run` does. A dry run releases nothing."""
    from lotwise.flows import launch

    start = launch.dry_run if dry_run else launch.run
    outcome = start(Path(workspace).resolve(), _day(as_of), strict)
    return Run(outcome.run.run_id, outcome.run.as_of, outcome.run.folder, outcome.files)


def load_run(workspace: str | Path = ".", run_id: str | None = None) -> Run:
    """A stored run, by default the latest."""
    from lotwise.tasks.workspace.store.runs import find_run

    stored = find_run(Path(workspace).resolve(), run_id)
    return Run(stored.run_id, stored.as_of, stored.folder)


def backtest(
    workspace: str | Path = ".", *, weeks: int, as_of: date | str | None = None
) -> dict[str, Any]:
    """Replay the last weeks of the sales. Returns what `lotwise backtest --json` prints."""
    from lotwise.flows.backtest import backtest

    return backtest(Path(workspace).resolve(), weeks, _day(as_of))


def solve(
    problem: str | Path | Mapping[str, Any],
    *,
    method: str | None = None,
    time_limit: float | None = None,
    service_levels: Sequence[float] | None = None,
) -> dict[str, Any]:
    """Solve a problem file, or its fields. Returns what `lotwise solve` prints."""
    from lotwise.tasks.solve import run

    source = problem if isinstance(problem, Mapping) else Path(problem)
    return run.solve(source, method, time_limit, service_levels)


def _day(value: date | str | None) -> date | None:
    if isinstance(value, datetime):  # pandas' Timestamp is one
        return value.date()
    if not isinstance(value, str):
        return value
    try:
        return date.fromisoformat(value)
    except ValueError:
        raise refusal(
            "usage", f"`as_of` is {value!r}.", "Give a date such as 2026-01-31."
        ) from None
