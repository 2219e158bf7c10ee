"""From sales to demand: returns netted, stock-outs left out and one-off orders damped."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.forecasting.calendar import MONTH_WEEKS
from lotwise.models.forecasting.series import History

# Older sales say too little to be worth the time.
MOST_WEEKS = 5 * 52
# How long after a sale its return is still matched with it.
RETURN_WEEKS = 13


@dataclass(frozen=True)
class Demand:
    """Arrays are indexed [series, week]."""

    first_week: date
    units: Floats
    # The share of the week's demand that could be seen: 0 before the first sale and out of stock.
    seen: Floats
    promo: Floats
    # What was taken out of `units` as one-off orders.
    one_off: Floats
    # [week] How many weeks share one figure: 1, or a month's.
    grain: Floats

    @cached_property
    def age(self) -> Ints:
        """[series] The weeks since the first sale, that week included."""
        return np.logical_or.accumulate(self.units > 0, axis=1).sum(axis=1)

    @cached_property
    def selling_share(self) -> Floats:
        """[series] The share of the weeks seen in which something was sold."""
        return (self.units > 0).sum(axis=1) / np.maximum((self.seen > 0).sum(axis=1), 1)

    @property
    def next_week(self) -> date:
        return self.first_week + timedelta(weeks=self.units.shape[1])


def demand_of(history: History) -> Demand:
    """With the one-off orders still in it."""
    if not history.sold.shape[1]:
        unseen: dict[str, Any] = dict.fromkeys(
            ("sold", "returned", "in_stock", "promo"), np.zeros((len(history.sold), 1))
        )
        history = replace(history, first_week=history.first_week - timedelta(weeks=1), **unseen)
    skipped = max(history.sold.shape[1] - MOST_WEEKS, 0)
    sold, returned = (
        np.column_stack([weeks[:, skipped:], since]).astype(float, order="C")
        for weeks, since in (
            (history.sold, history.sold_since),
            (history.returned, history.returned_since),
        )
    )
    _net_returns(sold, returned)
    units = sold[:, :-1].round(9)
    in_stock = history.in_stock[:, skipped:].astype(float, order="C")
    # What sold in a week that was marked out of stock throughout is only a lower bound.
    units[in_stock == 0] = 0
    seen = in_stock * np.logical_or.accumulate(units > 0, axis=1)
    promo = history.promo[:, skipped:].astype(float)
    monthly = skipped + np.arange(units.shape[1]) < history.monthly_weeks
    first_week = history.first_week + timedelta(weeks=skipped)
    return Demand(first_week, units, seen, promo, 0 * units, np.where(monthly, MONTH_WEEKS, 1.0))


def without_one_offs(demand: Demand, explained: Flags) -> Demand:
    """A week is a one-off if it towers over the item's usual weeks and nothing explains it."""
    usual = _damped(demand.units, explained)
    return replace(demand, units=usual, one_off=demand.units - usual)


def crowded_weeks(damped: Demand) -> Flags:
    """[week] Where far more series had a one-off than chance allows. That is a peak they share."""
    count, selling = (damped.one_off > 0).sum(axis=0), (damped.seen > 0).sum(axis=0)
    usual = selling * np.mean(np.sort(count / np.maximum(selling, 1))[: 1 + len(count) * 9 // 10])
    return count > 2 * usual + 4 * np.sqrt(usual) + 2


@kernel
def _net_returns(sold: Floats, returned: Floats) -> None:
    """Take a small return from its own week, and a large one from the largest recent week.

    A return that no recent week can explain is a write-off or a correction, not negative demand.
    """
    for row in range(sold.shape[0]):
        for week in range(sold.shape[1]):
            back, source = returned[row, week], week
            if back > sold[row, week] / 3:
                for earlier in range(week - 1, max(week - RETURN_WEEKS, 0) - 1, -1):
                    if sold[row, earlier] > sold[row, source]:
                        source = earlier
            if back <= sold[row, source] + TOLERANCE:
                sold[row, source] = max(sold[row, source] - back, 0.0)
                if 0 < source < week and sold[row, week] == 0 and back > sold[row, source]:
                    # A negative weekly total hides that week's own sales, now left in `source`.
                    usual = sold[row, source - 1]
                    sold[row, week] = min(max(sold[row, source] - usual, 0.0), usual)
                    sold[row, source] -= sold[row, week]


def _damped(units: Floats, explained: Flags) -> Floats:
    ordered = np.sort(units, axis=1)
    weeks, selling = units.shape[1], (units > 0).sum(axis=1)
    rows = np.arange(len(units))
    middle = ordered[rows, np.minimum(weeks - (selling + 1) // 2, weeks - 1)]
    high = ordered[rows, np.maximum(weeks - 2 - selling // 10, 0)]
    limit = high + 2.5 * (np.maximum(high - middle, 0) + np.sqrt(high))
    # A few sales say little of how large the next may be, and one says nothing.
    limit = np.where(selling > 1, limit * (1 + 4 / np.maximum(selling, 1)), np.inf)
    usual = units.copy(order="C")
    row, week = np.nonzero((units > limit[:, None]) & ~explained)
    support = _support(units, row, week)
    size, bound = units[row, week], np.maximum(limit[row], 2 * support)
    # The further past the bound, the nearer to a good ordinary week.
    kept = high[row] + (bound - high[row]) * bound / size
    usual[row, week] = np.where(size > bound, kept, size)
    return usual


def _support(units: Floats, row: Ints, week: Ints) -> Floats:
    """The largest of the weeks around each of these, in its own year and in others."""
    years = np.round(365.25 / 7 * np.arange(-4, 5)).astype(int)
    offsets = (years[:, None] + np.arange(-1, 2)).ravel()
    others = week[:, None] + offsets[offsets != 0]
    inside = (others >= 0) & (others < units.shape[1])
    return (units[row[:, None], others * inside] * inside).max(axis=1, initial=0)
