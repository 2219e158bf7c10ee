"""The second stage: check the tables as read, and leave the safe rows and the weekly history."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from lotwise.tasks.validate.columns import ColumnSuite
from lotwise.tasks.validate.expect import Checker
from lotwise.tasks.validate.guards import sudden_changes
from lotwise.tasks.validate.months import split_months
from lotwise.tasks.validate.recency import check_recency
from lotwise.tasks.validate.references import check_references, first_quantities
from lotwise.tasks.validate.restate.tables import restate
from lotwise.tasks.validate.rows import check_rows
from lotwise.tasks.validate.sales import read_sales
from lotwise.tasks.validate.save import save_sales
from lotwise.tasks.validate.selling_prices import check_prices
from lotwise.tasks.validate.site_gaps import site_coverage
from lotwise.tasks.validate.sites import Frames, all_series, network_faults, with_sites
from lotwise.tasks.validate.unsafe import safe_rows, with_owners
from lotwise.tasks.workspace.catalogue.currencies import currency_codes
from lotwise.tasks.workspace.coverage import MONTHLY, are_monthly, day_numbers
from lotwise.tasks.workspace.faults import Fault, Refused, Severity
from lotwise.tasks.workspace.ingested import stored_faults, stored_table
from lotwise.tasks.workspace.inputs import Inputs, declared_as, save_inputs, schema_of
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import to_frame, write_faults, write_part
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import TABLES, Kind

# What a later stage needs of the tables, asked now so that a run is refused before it plans.
LaterCheck = Callable[[Inputs, Settings], list[Fault]]

PART = "inputs"
# The tables that are small enough to hold whole.
_LISTS = [name for name in TABLES if name != "sales"]


def validate_inputs(job: Job, previous: Path | None, later_check: LaterCheck) -> None:
    """Needs nothing but the run's own `inputs/`. `previous` is the last run's folder, if any."""
    faults = find_faults(job, previous, later_check)
    stopping = ("fatal", "error") if job.strict else ("fatal",)
    if any(fault.severity in stopping for fault in faults):
        raise Refused(fault for fault in faults if fault.severity != "info")


def find_faults(job: Job, previous: Path | None, later_check: LaterCheck) -> list[Fault]:
    """Every fault, the gravest first. Unless one is fatal, the later stages can then start."""
    defaults, checker = job.settings.defaults, Checker()
    checker.add(stored_faults(job.folder))
    # With a table unread, what the others say about it would only be noise.
    all_read = not _any_fatal(checker.faults)
    sales = split_months(job, read_sales(job, checker), checker)
    frames = {"sales": sales.pairs} | {n: _read(job, n, checker) for n in _LISTS}
    frames = with_sites(frames, defaults, checker)
    for name in _LISTS:
        check_rows(TABLES[name], frames[name], checker)
    check_prices("prices", frames["prices"], pd.factorize(frames["prices"]["sku"])[0], checker)
    checker.add(network_faults(frames))
    coverage = check_recency(job, sales, frames, checker)
    gaps = site_coverage(job, sales, frames["sales"]["location"], coverage, checker)
    restated = frames
    if all_read:
        check_references(frames, defaults, checker)
        restated, sales = restate(job, frames, sales, coverage, checker)
        first_quantities(restated, defaults, checker)
        checker.add(later_check(_checked(restated, []), job.settings))
    series = all_series(restated)
    faults = with_owners(checker.faults, frames | {"offers": restated["offers"]}, series, defaults)
    if not _any_fatal(faults):
        inputs = _checked(restated, faults)
        save_inputs(job.folder, inputs)
        save_sales(job, sales, safe_rows(series, faults), inputs.promotions, coverage, gaps)
        if previous:
            left_out = {fault.sku for fault in faults if fault.severity == "error" and fault.sku}
            faults += sudden_changes(job, previous, left_out)
    faults.sort(key=lambda fault: get_args(Severity).index(fault.severity))
    write_part(job.scratch, "validation", PART, checker.results)
    write_faults(job.scratch, PART, faults)
    return faults


def _any_fatal(faults: list[Fault]) -> bool:
    return any(fault.severity == "fatal" for fault in faults)


def _read(job: Job, name: str, checker: Checker) -> pd.DataFrame:
    """A table with its columns checked. `broken` marks the rows that failed."""
    frame = to_frame(stored_table(job.folder, name))
    suite = ColumnSuite(TABLES[name], job.settings.defaults, checker)
    frame["broken"] = suite.check(frame)
    suite.finish()
    for day in (c.name for c in TABLES[name].columns if c.kind is Kind.DATE and not c.required):
        # A database that wants a date in every row writes its first day for none.
        frame[day] = frame[day].where(frame[day].dt.year > 1900)
    if "currency" in frame:
        frame["currency"] = currency_codes(frame["currency"])
    if TABLES[name].key:
        # Before days become weeks: seven equal days are not one row seven times.
        frame = frame.drop_duplicates([*TABLES[name].names, "broken"])
    if "week" in frame:
        checker.add(_monthly_rows(name, frame))
        into_week = (frame["week"].dt.day_of_week - job.this_week.weekday()) % 7
        frame["week"] -= pd.to_timedelta(into_week, "D")
    return frame


def _monthly_rows(name: str, frame: pd.DataFrame) -> Iterator[Fault]:
    weeks = np.unique(day_numbers(frame["week"].dropna()))
    if len(weeks) < 3 or not are_monthly(weeks):
        return
    where = {"file": frame["file"].iloc[0], "column": "week"}
    if name == "forecasts":
        yield Fault("monthly", "fatal", "These are monthly totals.", MONTHLY, **where)
    else:
        # A weekly budget may well change each month.
        problem = "There is a row a month, and each amount may be spent in every week of it."
        yield Fault("monthly", "warning", problem, "Give the amount for one week.", **where)


def _checked(frames: Frames, faults: list[Fault]) -> Inputs:
    tables = {}
    for name in (*_LISTS, "later_offers"):
        table, rows = declared_as(name), frames.get(name, frames["offers"][:0])
        if "sku" in rows:
            rows = safe_rows(rows, faults)
        if table.key and table.name not in ("items", "offers", "forecasts"):
            # Rows that contradict each other. Those of one item have left with it.
            rows = rows.drop_duplicates(list(table.key), keep=False)
        tables[name] = rows[schema_of(name).names]
    return Inputs(**tables)
