"""Ways to spoil one week's exports.

Each takes the exports, the worlds that they are of, and the `target`: the series that it touches.
"""

import pandas as pd

from tests.firm.terms import on

SERIES = ["sku", "location"]


def is_hit(table, target):
    """Which rows of `table` belong to the series in `target`."""
    keys = [key for key in SERIES if key in table]
    if not keys:
        return pd.Series(False, table.index)
    rows = pd.MultiIndex.from_frame(table[keys]).isin(pd.MultiIndex.from_frame(target[keys]))
    return pd.Series(rows, table.index)


def _setting(name, column, value):
    def mishap(tables, worlds, target):
        rows = tables[name]
        cells = rows.get(column, pd.Series(index=rows.index, dtype=float))
        return tables | {
            name: rows.assign(**{column: cells.mask(is_hit(rows, target), value(rows, worlds))})
        }

    return mishap


def _dropping(name):
    return lambda tables, _, target: tables | {name: tables[name][~is_hit(tables[name], target)]}


def _by_series(stock, quantities):
    keys = zip(stock["sku"], stock["location"], strict=True)
    return pd.Series([quantities.get(key, 0) for key in keys], stock.index)


def _last_count(stock, worlds):
    counts = [count for world in worlds for count in world.counts[world.day - 7].items()]
    return _by_series(stock, {key: sum(units for _, units in lots) for key, lots in counts})


def without_lines(stock, lines):
    """The counts, had these lines not arrived."""
    came = {}
    for line in lines:
        came[line.sku, line.location] = came.get((line.sku, line.location), 0) + line.brings
    return (stock["quantity"] - _by_series(stock, came)).clip(lower=0)


def _without_deliveries(stock, worlds):
    lines = [x for world in worlds for x in world.lines if 0 < world.day - x.arrives <= 7]
    return without_lines(stock, lines)


def _manual_order(tables, worlds, target):
    """A small one, due on another day, beside each of our orders that is still to come."""
    today = worlds[0].day
    lines = [line for world in worlds for line in world.lines if line.due >= today]
    ours = [(line.sku, line.location, line.supplier, line.quantity / 17) for line in lines]
    manual = pd.DataFrame(ours, columns=[*SERIES, "supplier", "quantity"])
    manual = manual[is_hit(manual, target)].assign(due_date=on(today + 12))
    return tables | {"open_orders": pd.concat([tables["open_orders"], manual])}


MISHAPS = {
    "Counts are 0": _setting("stock", "quantity", lambda *_: 0),
    "Stock rows drop out": _dropping("stock"),
    "Last week's count again": _setting("stock", "quantity", _last_count),
    "Deliveries do not come": _setting("stock", "quantity", _without_deliveries),
    "Open orders vanish": _dropping("open_orders"),
    "A manual order beside ours": _manual_order,
    "Prices times 100": _setting("offers", "unit_price", lambda rows, _: 100 * rows["unit_price"]),
    "A barcode in pack_size": _setting("offers", "pack_size", lambda *_: 4012345),
}
