"""Compare the inputs with the last run's. An export can be wrong though every row is right.

A business changes item by item, and a broken export changes most items at once. So a change stops
the run only if it is shared by most of at least ten items. With fewer it is a warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from lotwise.tasks.validate.expect import ROWS_TOLD
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.history import planning_date, recent_weeks
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.job import Job, start_of_week
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.settings.guards import GuardSettings

ENOUGH_ITEMS = 10
_MOST = 0.7
_WEEKS_COMPARED = 13
# A year, and the weeks that were usual before it.
_WEEKS_KEPT = 62


@dataclass(frozen=True)
class _Run:
    """A run's inputs by item, over all its sites."""

    as_of: date
    # A column for each week of the last year, and one for the days since.
    sold: pd.DataFrame
    stock: pd.DataFrame

    @classmethod
    def read(cls, folder: Path, left_out: set[str]) -> "_Run":
        sold = recent_weeks(folder, "sold", _WEEKS_KEPT).groupby("sku").sum()
        stock = load_table(folder, "stock")
        stock = stock[~stock["sku"].isin(left_out)]
        return cls(planning_date(folder), sold[~sold.index.isin(left_out)], stock)


def sudden_changes(job: Job, previous: Path, left_out: set[str]) -> list[Fault]:
    """Of the history and checked tables in `job.folder`, but for the items that are `left_out`."""
    try:
        return _compare(job, previous, left_out)
    except (OSError, pa.ArrowException) as error:
        # Failing would stop every later run too, since this one would never take its place.
        problem = f"The inputs could not be compared with run {previous.name}: {error}"
        remedy = "Check this week's exports by hand, and restore that run from a backup."
        return [Fault("not_compared", "warning", f"{problem.rstrip('.')}.", remedy)]


def _compare(job: Job, previous: Path, left_out: set[str]) -> list[Fault]:
    if not (previous / "history.parquet").exists() or planning_date(previous) > job.as_of:
        return []
    before, now = _Run.read(previous, left_out), _Run.read(job.folder, left_out)
    promoted = recent_weeks(job.folder, "promo", _WEEKS_KEPT).groupby("sku").max()
    guards = job.settings.guards
    found = [
        *_lost_history(before, now),
        *_restated_sales(before, now, guards),
        *_sales_jump(before, now, promoted, guards.sales_changed),
        *_stock_fall(job, before, now),
        *_stock_rise(previous, before, now, guards.stock_changed),
    ]
    faults = [fault for fault in found if guards.limit(fault.kind)]
    # A second run on one day is there to correct the first.
    accepted = max(job.settings.inputs.accept_changes_until or date.min, before.as_of) >= job.as_of
    override = f" If it is right, set accept_changes_until = {job.as_of} under [inputs]."
    return [
        replace(fault, remedy=fault.remedy + override)
        if fault.severity == "fatal" and not accepted
        else replace(fault, severity="warning")
        for fault in faults
    ]


def _halved(doubled: float) -> float:
    """The fall that answers to a rise: 0.55 to 1.8. Both leave room for corrections meanwhile."""
    return 0.99 / doubled if doubled else 0.0


def _change(kind: str, items: int, problem: str) -> Fault:
    severity: Severity = "fatal" if items >= ENOUGH_ITEMS else "warning"
    return Fault(kind, severity, problem, "Check the export.")


def _vanished(gone: pd.Index, among: int, table: str, since: date, share: float) -> Iterator[Fault]:
    if len(gone) >= max(among * share, ENOUGH_ITEMS / 2):
        problem = (
            f"{len(gone):,} of {among:,} items have vanished from `{table}` since the run of "
            f"{since}, such as {', '.join(gone[:3])}."
        )
        yield _change("items_vanished", among, problem)
    for sku in gone[:ROWS_TOLD]:
        problem = f"The item has vanished from `{table}` since the run of {since}."
        yield Fault("items_vanished", "warning", problem, "Check the export.", sku)


def _lost_history(before: _Run, now: _Run) -> Iterator[Fault]:
    """As when the week's export has replaced the file that it should have joined."""
    had, has = (run.sold.shape[1] - 1 for run in (before, now))
    if 3 * has < had:
        problem = (
            f"The sales now start in the week of {now.sold.columns[0]}. The run of {before.as_of} "
            f"had at least {had} weeks of them."
        )
        remedy = "Keep the older exports beside the new one, in inputs/sales/."
        yield Fault("sales_changed", "warning", problem, remedy)


def _restated_sales(before: _Run, now: _Run, guards: GuardSettings) -> Iterator[Fault]:
    """The same weeks in two exports must agree, whatever the season."""
    weeks = before.sold.columns[:-1].intersection(now.sold.columns[:-1])
    # The last of them may have been exported before it was over.
    weeks = weeks[-_WEEKS_COMPARED - 1 : -1]
    old = before.sold[weeks].sum(axis=1)
    old = old[old > 0]
    ratio = now.sold[weeks].sum(axis=1).reindex(old.index, fill_value=0) / old
    gone = ratio.index[ratio == 0]
    yield from _vanished(gone, len(old), "sales", before.as_of, guards.items_vanished)
    ratio, doubled = ratio[ratio > 0], guards.sales_changed
    if len(ratio) and not _halved(doubled) < ratio.median() < doubled:
        problem = (
            f"Sales of the {len(weeks)} weeks from {weeks[0]} are now {ratio.median():.2g} times "
            f"what the run of {before.as_of} read for the same weeks."
        )
        yield _change("sales_changed", len(ratio), problem)


def _sales_jump(before: _Run, now: _Run, promoted: pd.DataFrame, doubled: float) -> Iterator[Fault]:
    """A new week that is double or half the usual, beyond any level or leap of the past year."""
    weeks = now.sold.columns[:-1]
    known = now.sold[weeks[weeks < before.sold.columns[-1]]]
    if known.shape[1] < 4:
        return
    known = known[(known.iloc[:, -4:] > 0).all(axis=1)]
    usual = known.iloc[:, -8:].mean(axis=1)
    for week in weeks[weeks >= before.sold.columns[-1]]:
        steady = usual.index[promoted.loc[usual.index, week] == 0]
        if steady.empty:
            continue
        # Medians over items, so that one customer's huge order moves nothing.
        level = (now.sold.loc[steady, week] / usual[steady]).median()
        levels = known.loc[steady].div(usual[steady], axis=0).median()
        problem = f"Sales in the week of {week} are {level:.2g} times the usual, which is a record."
        leaps = (levels / levels[levels > 0].rolling(8).mean().shift()).fillna(0)
        if level >= max(doubled, 1.5 * levels.max(), 1.25 * leaps.max()):
            yield _change("sales_changed", len(steady), problem)
        elif (
            level <= min(_halved(doubled), levels[levels > 0].min() / 1.5) and now.sold[week].any()
        ):
            # A first Christmas closure looks the same, and such a week is not learnt from.
            yield Fault("sales_changed", "warning", problem, "Check the export.")


def _counts(stock: pd.DataFrame) -> pd.Series:
    return stock.groupby("sku")["quantity"].sum()


def _stock_fall(job: Job, before: _Run, now: _Run) -> Iterator[Fault]:
    """Stock that is gone, though it was neither sold nor could have expired."""
    if "shelf_life_days" in job.settings.defaults:
        return
    items = load_table(job.folder, "items")
    perishable = items.loc[items["shelf_life_days"].notna(), "sku"]
    spoilt = before.stock["expiry_date"] < pd.Timestamp(now.as_of)
    kept = _counts(before.stock[~spoilt & ~before.stock["sku"].isin(perishable)])
    since = now.sold.columns >= start_of_week(before.as_of, job.settings)
    sold = now.sold.loc[:, since].sum(axis=1).reindex(kept.index, fill_value=0)
    # An item that was nearly sold out may well be sold out now.
    left = (kept - sold)[kept > 2 * sold]
    counted = _counts(now.stock).reindex(left.index)
    gone, guards = left.index[counted.isna()], job.settings.guards
    yield from _vanished(gone, len(left), "stock", before.as_of, guards.items_vanished)
    fallen = (counted <= _halved(guards.stock_changed) * left)[counted.notna()]
    if len(fallen) and fallen.mean() >= _MOST:
        problem = (
            f"The stock of {fallen.sum():,} of {len(fallen):,} items has collapsed since the run "
            f"of {before.as_of}, by far more than was sold."
        )
        yield _change("stock_changed", len(fallen), problem)


def _stock_rise(previous: Path, before: _Run, now: _Run, doubled: float) -> Iterator[Fault]:
    """Stock that is double what the last count and everything on order could make."""
    held = _counts(before.stock)
    most = held[held > 0]
    for name in ("supply", "orders"):
        if (previous / f"{name}.parquet").exists():
            coming = _counts(read_table(previous, name, columns=["sku", "quantity"]))
            most += coming.reindex(most.index, fill_value=0)
    risen = np.asarray(_counts(now.stock).reindex(most.index, fill_value=0) >= doubled * most)
    if len(risen) and risen.mean() >= _MOST:
        problem = (
            f"The stock of {risen.sum():,} of {len(risen):,} items has doubled since the run of "
            f"{before.as_of}, beyond all that was on order."
        )
        yield _change("stock_changed", len(risen), problem)
