"""Put each count that does not add up into words, and find the lines that it touches."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from lotwise.tasks.verify.guards.movements import Predecessors
from lotwise.tasks.workspace.guards.doubt import Doubt, values
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.tables import MAIN_SITE
from lotwise.tasks.workspace.words import number

# A shop's missing goods touch its warehouse's purchase if they are this share of it.
_SHARE_OF_PURCHASE = 0.1


@dataclass(frozen=True)
class Sources:
    """Where the facts came from."""

    # The date of the last run, and the day on which it was in fact made.
    since: date | None
    made_on: date | None
    stock_file: str
    orders_file: str


def stock_doubts(
    doubted: pd.DataFrame,
    lines: pd.DataFrame,
    warehouse_of: dict[str, str],
    predecessors: Predecessors,
    sources: Sources,
) -> Iterator[Doubt]:
    """`doubted` is the accounts' rows that have a `rule`."""
    rows = doubted.reset_index().fillna({"unit_price": 0.0})
    rows["short"] = ~(rows["count"] > rows["most"]) & (rows["rule"] != "early_delivery")
    rows["gap"] = (rows["expected"] - rows["count"]).abs()
    touched = _touched(rows[rows["short"]], lines, warehouse_of, predecessors)
    worth = values(lines).to_dict()
    for row in rows.itertuples():
        held = touched.get((row.sku, row.location), [])
        about_supply = row.rule in ("missing_delivery", "orders_vanished")
        order_id = row.order_id if pd.isna(row.earlier_order) else row.earlier_order
        order_id = order_id if about_supply and pd.notna(order_id) else None
        at_stake = 0.0 if pd.isna(row.gap) else row.gap * row.unit_price
        yield Doubt(
            row.rule,
            f"{_cause(row, order_id, sources)} {_sum(row, sources)}",
            sum(worth[line] for line in held) or at_stake,
            held,
            row.sku,
            row.location,
            row.delivered_by if about_supply and pd.notna(row.delivered_by) else None,
            sources.orders_file if row.rule == "orders_vanished" else sources.stock_file,
            order_id,
            old=row.earlier_rule == row.rule and row.rule != "stuck_stock",
        )


def _touched(
    short: pd.DataFrame,
    lines: pd.DataFrame,
    warehouse_of: dict[str, str],
    predecessors: Predecessors,
) -> dict[tuple[str, str], list[int]]:
    """A series' own lines, its successors' and its warehouse's: they make up what it lacks."""
    own = defaultdict(list)
    for label, sku, location in lines[SERIES].itertuples():
        for item in (sku, *predecessors.get(sku, ())):
            own[item, location].append(label)
    touched = {series: own[series] for series in zip(short["sku"], short["location"], strict=True)}
    shops = short.assign(warehouse=short["location"].map(warehouse_of)).dropna(subset="warehouse")
    # A gap that cannot be told may be of any size.
    lacking = shops.fillna({"gap": float("inf")}).groupby(["sku", "warehouse"])["gap"]
    quantity = lines["quantity"].to_dict()
    for shop, gap in zip(shops.itertuples(), lacking.transform("sum"), strict=True):
        bought = own[shop.sku, shop.warehouse]
        also = [line for line in bought if gap >= _SHARE_OF_PURCHASE * quantity[line]]
        touched[shop.sku, shop.location] = [*touched[shop.sku, shop.location], *also]
    return touched


def _cause(row: Any, order_id: str | None, sources: Sources) -> str:
    item = row.sku if row.location == MAIN_SITE else f"{row.sku} at {row.location}"
    order = f"Order {order_id}" if order_id else "An open order"
    return {
        "orders_vanished": f"{order} of {item} left {sources.orders_file} before it was due, and "
        "the count shows no sign of it.",
        "missing_delivery": f"{order} of {item} was due, and shows no sign of arriving.",
        "stuck_stock": f"The count of {item} has not moved, so the export may be stuck.",
        "empty_stock": f"The count of {item} is empty, like the others around it.",
        "missing_count": f"{item} has dropped out of the stock.",
        "stock_shortfall": f"Stock of {item} is unaccounted for, or some of its sales are missing.",
        "early_delivery": f"The count of {item} seems to include a delivery of "
        f"{number(row.due_soon)} that is still awaited, and so counts twice.",
        "stock_surplus": f"More of {item} is counted than can be accounted for.",
    }[row.rule]


def _sum(row: Any, sources: Sources) -> str:
    found = f"{sources.stock_file} has {number(row.count) if row.listed else 'no row for it'}"
    if pd.isna(row.last):
        return f"Items that have just sold should have some stock, but {found}."
    order = "" if pd.isna(row.order_id) else f" on {row.order_id}"
    others = " and others" if order and row.largest < row.arrived else ""
    steps = [
        (row.missing, "plus {} unaccounted for since before"),
        (row.arrived, "plus {} due" + order.replace("{", "{{").replace("}", "}}") + others),
        (row.sold, "less {} sold"),
        (row.sent, "less {} sent to shops"),
        (max(row.expiring - row.sold, 0), "less {} expired"),
    ]
    told = "".join(f"{words.format(number(size))}, " for size, words in steps if size > 0)
    text = (
        f"The count of {number(row.last)} on {sources.since}{', ' if told else ' '}{told}"
        f"should leave about {number(row.expected, 1)}, but {found}."
    )
    if sources.made_on and row.short and row.due_date < pd.Timestamp(sources.made_on):
        text += f" The run for {sources.since} was only made on {sources.made_on}."
    return text
