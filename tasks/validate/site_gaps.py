"""Days and weeks that only one site's export lacks. They are unknown, not days without sales."""

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats, Ints
from lotwise.tasks.validate.expect import Checker
from lotwise.tasks.validate.sales import Sales
from lotwise.tasks.workspace.coverage import BUSY, RECENT_WEEKS, Coverage, day_number, day_of
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.guards.sales_end import save_sales_end
from lotwise.tasks.workspace.job import Job

# A silence that is less likely than this is a gap in the export.
_CHANCE = 0.002
_LEAST_WEEKS = 4


def site_coverage(
    job: Job, sales: Sales, sites: pd.Series, coverage: Coverage, checker: Checker
) -> dict[str, Floats]:
    """For each site with a gap, the share of each week's trade that its export has.

    `sites` is the site of each of the sales' pairs.
    """
    codes, names = pd.factorize(sites, use_na_sentinel=False)
    found, ends = {}, {}
    if len(names) > 1 and coverage.last_day and job.settings.guards.silent_site:
        width = 7 * coverage.weeks + 8
        # Column 0 takes what is older than the history.
        day = (sales.day - coverage.first_day + 1).clip(0)
        day += (codes * width).astype(np.int32)[sales.pair]
        counts = np.bincount(day, minlength=len(names) * width).reshape(-1, width)[:, 1:]
        for site, rows in zip(names, counts, strict=True):
            if not rows.any():
                continue
            share, silent_from = _covered(rows, coverage)
            if silent_from is not None:
                since = coverage.first_day + silent_from
                silent_weeks = coverage.last_week - (silent_from - 1) // 7
                if closed := 7 * silent_weeks > job.settings.inputs.stale_after_days:
                    share[(silent_from - 1) // 7 :] = 1
                checker.add([_silent_site(site, since, closed)])
                ends[site] = int(since) - 1
            if (share[:-1] < 1).any():
                found[site] = share[:-1]
    save_sales_end(job.scratch, _last_whole_day(job, coverage), ends)
    return found


def _covered(rows: Ints, coverage: Coverage) -> tuple[Floats, int | None]:
    """From a site's rows by day: each week's share, and the day from which it has been silent."""
    assert coverage.last_day is not None
    by_week, last = rows.reshape(-1, 7).sum(axis=1), int(np.flatnonzero(rows)[-1])
    active, share, silent_from = np.flatnonzero(by_week), np.ones(len(by_week)), None
    if by_week[active[0] : active[-1] + 1][-RECENT_WEEKS:].mean() >= BUSY:
        share = ((by_week > 0) | (np.arange(len(by_week)) < active[0])).astype(float)
        silent_from = 7 * active[-1] + 7 if active[-1] < coverage.last_week else None
    usual = rows.reshape(-1, 7)[active[0] + 1 : active[-1]][-RECENT_WEEKS:]
    silent = np.arange(last + 1, coverage.last_day - coverage.first_day + 1)
    if not coverage.weekly_totals and _is_no_chance(usual, silent % 7):
        known = np.arange(len(rows)).reshape(-1, 7) <= last
        trade = known @ usual.sum(axis=0) / usual.sum()
        # The days that every site lacks are allowed for already.
        whole = np.append(coverage.covered, 1).clip(1e-9)
        share[active[-1] :], silent_from = (trade / whole).clip(max=1)[active[-1] :], last + 1
    return share, silent_from


def _is_no_chance(usual: Ints, weekdays: Ints) -> bool:
    """Whether a site with these [week, weekday] rows would hardly be silent on all `weekdays`."""
    if len(usual) < _LEAST_WEEKS:
        return False
    quiet = (usual == 0).sum(axis=0)
    chance = (quiet + 0.5) / (len(usual) + 1)
    # On a day that was never quiet, the number of its rows says more (Poisson).
    chance = np.where(quiet == 0, np.minimum(chance, np.exp(-usual.mean(axis=0))), chance)
    return bool(chance[weekdays].prod() < _CHANCE)


def _last_whole_day(job: Job, coverage: Coverage) -> int | None:
    """Neither a month's total counts, nor an unfinished week's, nor a week that looks cut short."""
    if coverage.last_day is None or coverage.only_months:
        return None
    if coverage.last_week >= 0 and coverage.covered[coverage.last_week] == 0:
        return coverage.first_day + 7 * coverage.last_week - 1
    return min(coverage.last_day, day_number(job.this_week) - 1 + 7 * (not coverage.weekly_totals))


def _silent_site(site: str, since: int, closed: bool) -> Fault:
    outcome = "It is taken to sell nothing." if closed else "Those days count as unknown."
    problem = f"{site!r} has no sales since {day_of(since)}, while other sites have. {outcome}"
    return Fault("silent_site", "warning", problem, "Check its export.", location=site)
