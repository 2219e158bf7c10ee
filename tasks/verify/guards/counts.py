"""The rules about stock and supply. Each reads the accounts, and marks the series that it explains.

A rule's limit is a share of the item's goods: those that it had to account for, plus those that
should be left. One item may be out by that much. Where a file, a site or a supplier is out as a
whole, chance is no explanation, and a third of the limit is enough.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.tasks.workspace.settings.guards import GuardSettings

# Fewer series than this are no pattern.
_SEVERAL = 4
_MOST, _NEARLY_ALL = 0.7, 0.9
_STRICTER = 3


@dataclass(frozen=True)
class Books:
    """The accounts' columns that the rules read. Without a `last` count, the bounds are NaN."""

    count: Floats
    last: Floats
    listed: Flags
    was_listed: Flags
    selling: Flags
    unit_price: Floats
    # The last count, what was missing from it, and what arrived.
    goods: Floats
    arrived: Floats
    # Of what arrived: the largest order, what was not yet due, and what may never have come.
    largest: Floats
    vanished: Floats
    relisted: Floats
    sold: Floats
    sent: Floats
    expiring: Floats
    expected: Floats
    # The least count that adds up if the oldest goods sell first, and if the newest do.
    likely: Floats
    least: Floats
    most: Floats
    # What is to come, and the sales from the run's date on.
    awaited: Floats
    sold_later: Floats
    due_today: Floats
    due_soon: Floats
    # What earlier counts were over by, and the rule that last found one short.
    surplus: Floats
    earlier_rule: np.ndarray
    # Numbered: the item, its site, its usual supplier, and the supplier of the largest order.
    sku: Ints
    location: Ints
    supplier: Ints
    delivered_by: Ints

    @classmethod
    def of(cls, accounts: pd.DataFrame) -> Self:
        table = accounts.reset_index().fillna({"earlier_rule": ""})
        for name in ("sku", "location", "supplier", "delivered_by"):
            table[name] = pd.factorize(table[name])[0] + 1
        return cls(**{field.name: table[field.name].to_numpy() for field in fields(cls)})

    @cached_property
    def one_unit(self) -> Floats:
        """One unit may be miscounted or broken, unless it is worth more than most items' goods."""
        usual = pd.Series(self.goods * self.unit_price).loc[lambda worth: worth > 0].median()
        return np.where(self.unit_price > usual, 0.0, 1.0)

    def tolerance(self, limit: float) -> Floats:
        return limit * (self.goods + self.expected) + TOLERANCE

    def beyond(self, difference: Floats, limit: float) -> Flags:
        return (difference > self.tolerance(limit)) & (difference > self.one_unit)

    def shared(self, shown: Flags, testable: Flags, share: float, by: Ints) -> Flags:
        """The series of a file, site or group `by` in which that share of the testable show it."""
        found = np.zeros(len(shown), bool)
        for group in (np.zeros_like(by), self.location, by):
            showing, tested = (np.bincount(group, x) for x in (shown & testable, testable))
            found |= ((showing >= _SEVERAL) & (showing >= share * tested))[group]
        return found


def likeliest_causes(books: Books, guards: GuardSettings) -> np.ndarray:
    """For each series that does not add up, the first of `CAUSES` that fits it.

    A rule that is switched off still explains its series, so that no other rule takes them over.
    """
    causes, unexplained = np.full(len(books.count), None), np.ones(len(books.count), bool)
    for name, fits in CAUSES:
        found = unexplained & fits(books, guards.limit(name) or GuardSettings().limit(name))
        causes[found] = name if guards.limit(name) else None
        unexplained &= ~found
    return causes


def is_of_a_later_day(b: Books) -> bool:
    """Whether the count fits the end of the sales better than the run's own date.

    Only items with nothing on its way can tell, and only if they have not run out since.
    """
    left, noise = b.expected - b.sold_later, b.tolerance(GuardSettings().stuck_stock / _STRICTER)
    testable = (b.awaited == 0) & (left > noise) & (b.sold_later > 2 * noise)
    # Where the later sales equal what arrived, a missing delivery looks the same.
    testable &= abs(b.sold_later - b.arrived) > noise
    fitting = np.count_nonzero(testable & (abs(b.count - left) <= noise))
    return bool(fitting >= max(_SEVERAL, _MOST * np.count_nonzero(testable)))


def _short(b: Books, limit: float) -> Flags:
    gap, strict = b.least - b.count, b.tolerance(limit / _STRICTER)
    widespread = b.shared(gap > strict, b.least > strict, _MOST, b.supplier)
    # A difference that was doubted stays in doubt until it has gone.
    return b.beyond(gap, limit) | ((widespread | (b.earlier_rule != "")) & (gap > strict))


def _still_short(rule: str) -> Callable[[Books, float], Flags]:
    return lambda b, limit: (b.earlier_rule == rule) & _short(b, limit)


def _orders_vanished(b: Books, limit: float) -> Flags:
    gap, vanished = b.likely - b.count, b.vanished - b.relisted
    unseen = (vanished > 0) & (gap >= vanished / 2)
    together = b.shared(unseen, vanished > 0, 0.5, b.delivered_by)
    alone = _short(b, limit) | b.beyond(b.least - b.count, limit / _STRICTER)
    return (unseen & alone) | (together & (vanished > 0) & (gap > 0))


def _missing_delivery(b: Books, limit: float) -> Flags:
    gap, noise = b.least - b.count, b.tolerance(limit / _STRICTER)
    about_an_order = (b.arrived > 0) & (gap >= b.largest / 2) & (gap <= b.arrived + noise)
    # Sales beyond the last count show that the goods did come.
    return _short(b, limit) & about_an_order & (b.sold + b.sent <= b.last + noise)


def _early_delivery(b: Books, limit: float) -> Flags:
    # The last count may have had its own morning's delivery in it too.
    over = b.count - b.most + b.surplus
    return b.beyond(over, limit) & (abs(over - b.due_soon) <= b.due_soon / 4)


def _stuck_stock(b: Books, limit: float) -> Flags:
    unchanged = b.listed & (b.count == b.last)
    under, over = b.least - b.last, b.last - b.most
    should_move = np.maximum(under, over) > TOLERANCE
    widespread = b.shared(unchanged, should_move, _NEARLY_ALL, b.supplier)
    off = np.where(over > 0, over + b.surplus, under)
    return unchanged & should_move & (widespread | b.beyond(off, limit))


def _empty_stock(b: Books, limit: float) -> Flags:
    empty = b.count == 0
    emptied = (b.expected > 0) & b.shared(empty, b.likely > TOLERANCE, 1, b.supplier) & empty
    # Goods that are due this morning are how a firm with no stock keeps selling.
    selling, uncounted = b.selling & (b.due_today == 0), empty & np.isnan(b.last)
    never_counted = np.zeros_like(empty)
    for group in (np.zeros_like(b.location), b.location):
        pairs = np.unique((group * (len(group) + 1) + b.sku)[uncounted & selling])
        items = np.bincount(pairs // (len(group) + 1), minlength=group.max(initial=0) + 1)
        bare, sellers = (np.bincount(group, x, 1) for x in (empty & selling, selling))
        never_counted |= ((items >= limit) & (bare >= _NEARLY_ALL * sellers))[group]
    return emptied | (uncounted & never_counted)


def _missing_count(b: Books, limit: float) -> Flags:
    # Many systems list no zeros, and there a row goes whenever an item sells out.
    lists_zeros = (b.listed & (b.count == 0)).any()
    gone = lists_zeros & (b.likely > b.tolerance(limit / _STRICTER))
    return b.was_listed & ~b.listed & (gone | _short(b, limit))


def _stock_surplus(b: Books, limit: float) -> Flags:
    return b.beyond(b.count - b.most, limit)


# In order of precedence.
CAUSES: list[tuple[str, Callable[[Books, float], Flags]]] = [
    ("orders_vanished", _orders_vanished),
    ("orders_vanished", _still_short("orders_vanished")),
    ("missing_delivery", _missing_delivery),
    ("missing_delivery", _still_short("missing_delivery")),
    ("early_delivery", _early_delivery),
    ("stuck_stock", _stuck_stock),
    ("empty_stock", _empty_stock),
    ("missing_count", _missing_count),
    ("missing_count", _still_short("missing_count")),
    ("stock_shortfall", _short),
    ("stock_surplus", _stock_surplus),
]
