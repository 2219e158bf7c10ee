"""The rules about stock and supply. Each reads the accounts, and marks the series that it explains.

A rule's limit is a share of the item's goods: those that it had to account for, plus those that
should be left. One item may be out by that much. Where a file, a site or a supplier is out as a
whole, chance is no explanation, and a third of the limit is enough.
"""

from collections.abc import Callable, Iterator

import pandas as pd

from lotwise.tasks.workspace.settings.guards import GuardSettings

Accounts = pd.DataFrame
# Fewer series than this are no pattern.
_SEVERAL = 4
_MOST = 0.7
_NEARLY_ALL = 0.9
_STRICTER = 3


def likeliest_causes(accounts: Accounts, guards: GuardSettings) -> pd.Series:
    """For each series that does not add up, the first of `CAUSES` that fits it.

    A rule that is switched off still explains its series, so that no other rule takes them over.
    """
    causes = pd.Series(None, accounts.index, dtype=object)
    for name, fits in CAUSES:
        limit = guards.limit(name) or GuardSettings().limit(name)
        causes[causes.isna() & fits(accounts, limit)] = name
    return causes.where(causes.isin([name for name, _ in CAUSES if guards.limit(name)]))


def _tolerance(a: Accounts, limit: float) -> pd.Series:
    return limit * (a["goods"] + a["expected"])


def _beyond(a: Accounts, difference: pd.Series, limit: float) -> pd.Series:
    """One unit may be miscounted or broken, unless it is worth more than an item's usual stock."""
    usual = (a["goods"] * a["unit_price"]).median()
    unit = (~(a["unit_price"] > usual)).astype(float)
    return (difference > _tolerance(a, limit) + 1e-9) & (difference > unit)


def _groups(a: Accounts, *more: str) -> Iterator[pd.Series | pd.Index]:
    yield pd.Series(0, a.index)
    yield a.index.codes[a.index.names.index("location")]
    yield from (pd.factorize(a[column])[0] for column in more)


def _shared(a: Accounts, shown: pd.Series, testable: pd.Series, share: float, *by: str) -> pd.Series:
    """The series of a file, site or other group in which that `share` of the testable show it."""
    counts = pd.DataFrame({"shown": shown & testable, "testable": testable})
    found = pd.Series(False, a.index)
    for group in _groups(a, *by):
        sums = counts.groupby(group).transform("sum")
        found |= (sums["shown"] >= _SEVERAL) & (sums["shown"] >= share * sums["testable"])
    return found


def _short(a: Accounts, limit: float) -> pd.Series:
    gap, strict = a["least"] - a["count"], _tolerance(a, limit / _STRICTER) + 1e-9
    widespread = _shared(a, gap > strict, a["least"] > strict, _MOST, "supplier")
    # A difference that was doubted stays in doubt until it has gone.
    known = widespread | a["earlier_rule"].notna()
    return _beyond(a, gap, limit) | (known & (gap > strict))


def _still_short(rule: str) -> Callable[[Accounts, float], pd.Series]:
    return lambda a, limit: (a["earlier_rule"] == rule) & _short(a, limit)


def _orders_vanished(a: Accounts, limit: float) -> pd.Series:
    gap, vanished = a["likely"] - a["count"], a["vanished"] - a["relisted"]
    unseen = (vanished > 0) & (gap >= vanished / 2)
    together = _shared(a, unseen, vanished > 0, 0.5, "delivered_by")
    alone = unseen & (_short(a, limit) | (_beyond(a, gap, limit / _STRICTER) & (a["expiring"] == 0)))
    return alone | (together & (vanished > 0) & (gap > 0))


def _missing_delivery(a: Accounts, limit: float) -> pd.Series:
    gap, tolerance = a["least"] - a["count"], _tolerance(a, limit / _STRICTER)
    about_an_order = gap.between(a["largest"] / 2, a["arrived"] + tolerance) & (a["arrived"] > 0)
    # Sales beyond the last count show that the goods did come.
    return _short(a, limit) & about_an_order & (a["sold"] + a["sent"] <= a["last"] + tolerance)


def _stuck_stock(a: Accounts, limit: float) -> pd.Series:
    unchanged = a["listed"] & (a["count"] == a["last"])
    off = pd.concat([a["least"] - a["count"], a["count"] - a["most"]], axis=1).max(axis=1)
    should_move = ~a["last"].between(a["least"] - 1e-9, a["most"] + 1e-9) & a["last"].notna()
    off += a["surplus"].where(a["count"] > a["most"], 0.0)
    widespread = _shared(a, unchanged, should_move, _NEARLY_ALL, "supplier")
    return unchanged & should_move & (widespread | _beyond(a, off, limit))


def _empty_stock(a: Accounts, limit: float) -> pd.Series:
    empty = a["count"] == 0
    emptied = _shared(a, empty, a["likely"] > 0, 1, "supplier") & (a["likely"] > 0)
    # Goods that are due this morning are how a firm with no stock keeps selling.
    selling = a["selling"] & (a["due_today"] == 0)
    unfounded = empty & a["last"].isna()
    items = pd.Series(pd.factorize(a.index.get_level_values("sku"))[0], a.index)
    never_counted = pd.Series(False, a.index)
    for group in _groups(a):
        how_many = items.where(unfounded & selling).groupby(group).transform("nunique")
        share = empty.astype(float).where(selling).groupby(group).transform("mean")
        never_counted |= (how_many >= limit) & (share >= _NEARLY_ALL)
    return (empty & emptied) | (unfounded & never_counted)


def _missing_count(a: Accounts, limit: float) -> pd.Series:
    # Many systems list no zeros, and there a row goes whenever an item sells out.
    lists_zeros = (a["listed"] & (a["count"] == 0)).any()
    gone = lists_zeros & (a["likely"] > _tolerance(a, limit / _STRICTER))
    return a["was_listed"] & ~a["listed"] & (gone | _short(a, limit))


def _early_delivery(a: Accounts, limit: float) -> pd.Series:
    # Last week's count may have had last week's delivery in it too.
    over = a["count"] - a["most"] + a["surplus"]
    return _beyond(a, over, limit) & over.between(a["due_soon"] / 2, a["due_soon"] * 1.5)


def _stock_surplus(a: Accounts, limit: float) -> pd.Series:
    return _beyond(a, a["count"] - a["most"], limit)


# In order of precedence.
CAUSES: list[tuple[str, Callable[[Accounts, float], pd.Series]]] = [
    ("orders_vanished", _orders_vanished),
    ("orders_vanished", _still_short("orders_vanished")),
    ("missing_delivery", _missing_delivery),
    ("missing_delivery", _still_short("missing_delivery")),
    ("stuck_stock", _stuck_stock),
    ("empty_stock", _empty_stock),
    ("missing_count", _missing_count),
    ("missing_count", _still_short("missing_count")),
    ("stock_shortfall", _short),
    ("early_delivery", _early_delivery),
    ("stock_surplus", _stock_surplus),
]
