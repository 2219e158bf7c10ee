"""Sales lines become a row a day, and then weekly history."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats, Ints, take
from lotwise.models.forecasting.prices import ABSURD
from lotwise.models.forecasting.series import History, significant
from lotwise.tasks.workspace.coverage import Coverage, day_of

_JOINS: dict[str, np.ufunc] = {
    **dict.fromkeys(("sold", "returned", "priced"), np.add),
    **dict.fromkeys(("promo", "in_stock", "high_price"), np.fmax),
    "low_price": np.fmin,
}
# Lines of one day are at different prices if the highest is this many times the lowest.
_UNLIKE = 1.1
# With more of its days like that, an item's prices follow the customer or the quantity.
_MOSTLY_UNLIKE = 0.25
# The other items' record counts as this many of an item's own days.
_PRIOR_DAYS = 5


@dataclass(frozen=True)
class Lines:
    """Sales of numbered series on numbered days. `promo` and `in_stock` are NaN where unstated."""

    series: Ints
    day: Ints
    sold: Floats
    returned: Floats
    promo: Floats
    in_stock: Floats
    # The lowest and the highest price of the row's lines, and how many had one; None for no prices.
    low_price: Floats | None = None
    high_price: Floats | None = None
    priced: Floats | None = None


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
    joined = {
        name: join.reduceat(values[order], starts)
        for name, join in _JOINS.items()
        if (values := getattr(lines, name)) is not None
    }
    return Lines(lines.series[order[starts]], lines.day[order[starts]], **joined)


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
        price=_weekly_price(daily, total, coverage),
        monthly_weeks=coverage.monthly_weeks,
    )


def _weekly_price(
    daily: Lines, total: Callable[[np.ndarray], Floats], coverage: Coverage
) -> Floats | None:
    """[series, week] The geometric mean of the days' prices, from nothing later than the week.

    Where each customer or quantity has its own price, a large order makes the price low, and not
    the other way round. Such prices are left out.
    """
    if daily.low_price is None or daily.high_price is None or daily.priced is None:
        return None
    monthly = daily.day < (coverage.months_end or 0)
    unlike = (daily.high_price > _UNLIKE * daily.low_price) & ~monthly
    mixed, compared = (total(days).cumsum(axis=1) for days in (unlike, daily.priced > 1))
    usual = mixed.sum(axis=0) / np.maximum(compared.sum(axis=0), 1)
    one_price = mixed + _PRIOR_DAYS * usual <= _MOSTLY_UNLIKE * (compared + _PRIOR_DAYS)

    usable = (daily.priced > 0) & ~unlike
    log = np.log(np.where(usable, daily.low_price * daily.high_price, 1.0)) / 2
    days = total(usable)
    mean = total(log) / days.clip(1)
    # This is the scatter that one absurd day leaves among the others.
    steady = total(log**2) - days * mean**2 < np.log(ABSURD) ** 2 * (1 - 1 / days.clip(1.5)) * 0.99
    return np.where((days > 0) & steady & one_price, significant(np.exp(mean)), np.nan)[:, :-1]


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
    usable[:, : coverage.monthly_weeks] = False
    slot = daily.series * 7 + (daily.day - coverage.first_day) % 7
    pattern = np.bincount(slot, daily.sold * usable.ravel()[cell], len(sold) * 7)
    return pattern.astype(float).reshape(-1, 7)
