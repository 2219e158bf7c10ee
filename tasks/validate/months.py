"""Monthly totals become a row for each week of the month, with a share for each of its days."""

from dataclasses import replace

import numpy as np

from lotwise.tasks.validate.expect import Checker
from lotwise.tasks.validate.sales import Sales
from lotwise.tasks.workspace.coverage import day_number, day_of, find_months, month_start
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.job import Job

# A month touches at most this many weeks.
_WEEKS = 6


def split_months(job: Job, sales: Sales, checker: Checker) -> Sales:
    """Each part is dated on its first day. A month that is not over is left out."""
    if not len(sales.day):
        return sales
    days = np.flatnonzero(np.bincount(sales.day - sales.day.min())) + sales.day.min()
    # A first month alone looks like a week, until the later rows are seen.
    today = day_number(job.as_of)
    months = find_months(days, today) or find_months(np.r_[days, sales.later_days], today)
    if months is None:
        return sales
    is_total = sales.day <= months.last_row
    monthly, finer = np.flatnonzero(is_total), np.flatnonzero(~is_total)
    start, end = (month_start(sales.day[monthly], later)[:, None] for later in (0, 1))
    weeks = start - (start - day_number(job.this_week)) % 7 + 7 * np.arange(_WEEKS + 1)
    edges = np.maximum(np.minimum(weeks, np.minimum(end, months.end)), start)
    share = np.diff(edges, axis=1) / (end - start)
    row, part = np.nonzero(share)
    rows = np.r_[monthly[row], finer]
    problem = (
        f"The sales before {day_of(months.end)} are read as monthly totals, each spread evenly "
        "over its days."
    )
    checker.add([Fault("monthly", "info", problem, file=sales.pairs["file"].iloc[0])])
    return replace(
        sales,
        pair=sales.pair[rows],
        day=np.r_[edges[row, part], sales.day[finer]].astype(np.int32),
        quantity=sales.quantity[rows] * np.r_[share[row, part], np.ones(len(finer))],
        flags={name: values[rows] for name, values in sales.flags.items()},
        months=months,
    )
