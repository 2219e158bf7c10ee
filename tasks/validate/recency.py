"""The suite of whether the sales are recent and whole enough to plan from."""

from dataclasses import replace

import numpy as np
import pandas as pd
from great_expectations import expectations as gxe

from lotwise.models.common.arrays import Ints
from lotwise.tasks.validate.expect import Checker, Rule
from lotwise.tasks.validate.sales import Sales
from lotwise.tasks.validate.sites import Frames
from lotwise.tasks.workspace.coverage import (
    BUSY,
    Coverage,
    day_number,
    day_of,
    find_coverage,
    month_start,
)
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.inputs import InputSettings

_WEEKS_COMPARED = 8


def check_recency(job: Job, sales: Sales, frames: Frames, checker: Checker) -> Coverage:
    """Tell what is stale or cut short, and return the weeks that can be relied on."""
    coverage = find_coverage(sales.day, day_number(job.this_week), sales.months)
    forecasts = frames["forecasts"]
    ahead = forecasts[forecasts["week"] >= pd.Timestamp(job.this_week)]
    if coverage.last_day is None:
        if (sales.months or not sales.rows_before) and (
            job.folder / "inputs" / "sales.parquet"
        ).exists():
            checker.add([] if len(ahead) else [_no_sales(job, sales)])
        return coverage
    days = np.flatnonzero(np.bincount(sales.day - sales.day.min())) + sales.day.min()
    file = sales.pairs["file"].iloc[sales.pair[sales.day.argmax()]]
    # Sales that the user's own forecasts stand in for cannot make an order wrong.
    pairs = pd.MultiIndex.from_frame(frames["sales"][SERIES])
    all_forecast = pairs.isin(pd.MultiIndex.from_frame(ahead[SERIES])).all()
    needed = ahead.empty or (not all_forecast and sales.quantity.any())
    missing = max(day_number(job.as_of) - 1 - coverage.last_day, 0)
    share = np.nan if coverage.only_months else _share_of_usual(sales, coverage)
    facts = pd.DataFrame({"file": [file], "days_missing": missing, "share_of_usual": share})
    # Forecasts excuse no more than a placeholder: where exports have stopped, the count is old too.
    placeholder = not needed and (len(days) == 1 or not sales.quantity.any())
    rules = [
        _stale(job, days, coverage, "info" if placeholder else "fatal"),
        _truncated(job, coverage),
    ]
    stale, truncated = checker.check("sales", facts, rules)
    ends_early = coverage.last_day < day_number(job.this_week) and coverage.covered[-1] < 1
    if needed and missing and ends_early and not len(stale) and not coverage.only_months:
        problem = f"The sales end on {day_of(coverage.last_day)}. The days since count as unknown."
        checker.add([Fault("sales_end_early", "warning", problem, "Export them later.", file=file)])
    covered = coverage.covered.copy()
    if len(truncated):
        covered[coverage.last_week] = 0
    return replace(coverage, covered=covered)


def _no_sales(job: Job, sales: Sales) -> Fault:
    if sales.months:
        problem = f"No month of these monthly totals is over by the planning date, {job.as_of}."
        return Fault("no_sales", "fatal", problem, "Export earlier months too.")
    if len(sales.later_days):
        problem = f"All sales are dated on or after the planning date, {job.as_of}."
        return Fault("no_sales", "fatal", problem, "Check --as-of, and how the dates were read.")
    problem = "`sales` has no rows and there are no `forecasts`, so nothing can be planned."
    return Fault("no_sales", "fatal", problem, "Export the sales again.")


def _stale(job: Job, days: Ints, coverage: Coverage, severity: Severity) -> Rule:
    limit = job.settings.inputs.stale_after_days
    if coverage.months_end and coverage.only_months:
        # Monthly totals are stale only once a whole month is missing.
        limit = max(limit, int(month_start(coverage.months_end, 1)) - coverage.months_end - 1)
    elif limit >= InputSettings().stale_after_days:
        # Where next to nothing sells, a silence is no sign if the last year had three as long.
        step = 7 if coverage.weekly_totals else 1
        silences = np.sort(np.diff(days[days > days[-1] - 365])) - step
        limit = max(limit, int(silences[-3]) if len(silences) >= 3 else 0)
    return Rule(
        "stale_sales",
        severity,
        "date",
        gxe.ExpectColumnValuesToBeBetween(column="days_missing", max_value=limit),
        lambda row: (
            f"The sales are stale: the last is dated {day_of(days[-1])}, which leaves out "
            f"{row['days_missing']} days before the planning date, {job.as_of}."
        ),
        "Export newer sales, use an earlier --as-of, or raise `stale_after_days` under [inputs].",
    )


def _truncated(job: Job, coverage: Coverage) -> Rule:
    limit = job.settings.guards.truncated_sales
    week = day_of(coverage.first_day + 7 * coverage.last_week)
    return Rule(
        "truncated_sales",
        "warning",
        "quantity",
        gxe.ExpectColumnValuesToBeBetween(column="share_of_usual", min_value=limit and 1 / limit),
        lambda row: (
            f"The week of {week} has only {row['share_of_usual']:.0%} of the sales of the "
            "quietest week before it. It looks cut short, and is not learnt from."
        ),
        "Check that the export is whole.",
    )


def _share_of_usual(sales: Sales, coverage: Coverage) -> float:
    """The last week's rows or units, against the least of the weeks before. NaN if too few."""
    last = coverage.last_week
    earlier = np.flatnonzero(coverage.covered[: max(last, 0)] == 1)[-_WEEKS_COMPARED:]
    if len(earlier) < 3 or coverage.covered[last] == 0:
        return np.nan
    recent = sales.day >= coverage.first_day + 7 * earlier[0]
    week = (sales.day[recent] - coverage.first_day) // 7
    units = sales.quantity[recent].clip(0)
    rows, selling, sold = (np.bincount(week, w, last + 1) for w in (None, units > 0, units))
    if selling[earlier].min() < BUSY:
        return np.nan
    return min(size[last] / size[earlier].min() for size in (rows, sold)) / coverage.covered[last]
