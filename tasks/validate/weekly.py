"""Sales lines become a row a day, and then weekly history."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats, Ints, take
from lotwise.models.forecasting.series import History
from lotwise.tasks.workspace.coverage import Coverage, day_of


@dataclass(frozen=True)
class Lines:
    """Sales of numbered series on numbered days. `promo` and `in_stock` are NaN where unstated."""

    series: Ints
    day: Ints
    sold: Floats
    returned: Floats
    promo: Floats
    in_stock: Floats


def by_day(lines: Lines) -> Lines:
    """One row for each series and day, in that order."""
    if not len(lines.day):
        return lines
    key = (lines.series.astype(np.int64) << 32) + lines.day
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.r_[True, np.diff(key[order]) != 0])
    if len(starts) == len(key):
        return take(lines, order)
    net = lines.sold - lines.returned
    if (net != np.rint(net)).any():
        # A sum of fractions depends on its order, and the plan must not depend on the rows'.
        order = np.lexsort((net, key))
    return Lines(
        series=lines.series[order[starts]],
        day=lines.day[order[starts]],
        sold=np.add.reduceat(lines.sold[order], starts),
        returned=np.add.reduceat(lines.returned[order], starts),
        promo=np.fmax.reduceat(lines.promo[order], starts),
        in_stock=np.fmax.reduceat(lines.in_stock[order], starts),
    )


def by_week(daily: Lines, count: int, coverage: Coverage, promoted: Floats) -> History:
    """The history of `count` series. `promoted` [series, week] counts where sales do not say."""
    weeks = coverage.weeks
    cell = daily.series.astype(np.int64) * (weeks + 1) + (daily.day - coverage.first_day) // 7

    def total(values: np.ndarray) -> Floats:
        sums = np.bincount(cell, values, count * (weeks + 1)).astype(float)
        return sums.reshape(count, weeks + 1)

    def share(values: Floats, unstated: Floats | float) -> Floats:
        stated = ~np.isnan(values)
        if not stated.any():
            return np.zeros((count, weeks)) + unstated
        days = total(stated)[:, :weeks]
        return np.where(days > 0, total(np.nan_to_num(values))[:, :weeks] / days.clip(1), unstated)

    sold, returned = total(daily.sold), total(daily.returned)
    in_stock = share(daily.in_stock, 1.0)
    if not coverage.weekly_totals and (daily.in_stock < 1).any():
        # Till lines have no row on a quiet day, so one day marked out is not the whole week.
        days_out = total(np.nan_to_num(1 - daily.in_stock))[:, :weeks]
        in_stock = 1 - days_out / _trading_days(daily, count, total(np.ones(len(cell)))[:, :weeks])
    return History(
        first_week=day_of(coverage.first_day),
        sold=sold[:, :weeks],
        returned=returned[:, :weeks],
        in_stock=in_stock * coverage.covered,
        promo=share(daily.promo, promoted),
        sold_since=sold[:, weeks],
        returned_since=returned[:, weeks],
        sold_by_weekday=np.zeros((count, 7))
        if coverage.weekly_totals
        else _weekday_pattern(daily, cell, sold, returned, coverage),
    )


def _trading_days(daily: Lines, count: int, rows: Floats) -> Floats:
    """[series, week] The days that a week's `in_stock` is a share of."""
    weekdays = np.bincount(daily.series * 7 + daily.day % 7, minlength=count * 7).reshape(-1, 7)
    days = np.count_nonzero(weekdays, axis=1)[:, None]
    # A series with rows for days without sales has a row for every day on which the site opened.
    lists_quiet_days = (daily.sold == 0) & (daily.returned == 0) & ~(daily.in_stock < 1)
    complete = np.bincount(daily.series, lists_quiet_days, count)[:, None] > 0
    return np.where(complete, rows, days).clip(1)


def _weekday_pattern(
    daily: Lines, cell: Ints, sold: Floats, returned: Floats, coverage: Coverage
) -> Floats:
    # A big sale that came back within two weeks says nothing about the weekdays.
    soon_back = returned.copy()
    soon_back[:, :-1] += returned[:, 1:]
    # Nor does a part of a week, which would count some of them once more than the others.
    usable = (soon_back <= sold / 2) & np.append(coverage.covered == 1, False)
    slot = daily.series * 7 + (daily.day - coverage.first_day) % 7
    pattern = np.bincount(slot, daily.sold * usable.ravel()[cell], len(sold) * 7)
    return pattern.astype(float).reshape(-1, 7)
