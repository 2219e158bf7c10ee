"""A day's purchases must be in step with what the supplier, and the workspace, usually get."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from lotwise.tasks.workspace.guards.doubt import Doubt, values
from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.ledger.spending import WEEKS, daily_spend, largest_lines, line_values
from lotwise.tasks.workspace.words import money

# One or two earlier days say little of how large a day can be, so the limit is that much wider.
_ENOUGH_DAYS = 3
# A line is part of the excess if it is worth this many times the item's largest.
_LINE_FACTOR = 2


def unusual_spending(
    lines: pd.DataFrame, ledger: Ledger, today: date, limit: float
) -> Iterator[Doubt]:
    """Many ordinary lines may fall on one day, so the excess must come from unusual ones."""
    bought = lines.assign(value=values(lines))[lines["kind"] == "purchase"]
    if bought.empty or (past := daily_spend(ledger, today)).empty:
        return
    days = past.groupby("supplier")["value"].agg(["max", "size"])
    totals = bought.groupby("supplier")["value"].sum().reindex(days.index, fill_value=0.0)
    for supplier in days.index[totals > _most(days["max"], days["size"], limit)]:
        own = bought[bought["supplier"] == supplier]
        for doubt in _excess(own, ledger, today, days.loc[supplier, "max"], supplier):
            bought = bought.drop(doubt.lines)
            yield doubt
    by_day = past.groupby("order_date")["value"].sum()
    if bought["value"].sum() > _most(by_day.max(), len(by_day), limit):
        yield from _excess(bought, ledger, today, by_day.max(), None)


def _most(largest: pd.Series | float, days: pd.Series | int, limit: float) -> pd.Series | float:
    return limit * largest * np.maximum(_ENOUGH_DAYS / days, 1)


def _excess(
    lines: pd.DataFrame, ledger: Ledger, today: date, largest: float, supplier: str | None
) -> Iterator[Doubt]:
    usual_line = float(np.median(line_values(ledger, today)))
    usual = lines["sku"].map(largest_lines(ledger, today, lines["sku"].tolist())).astype(float)
    large = lines[lines["value"] > _LINE_FACTOR * np.fmax(usual, usual_line)]
    if 2 * large["value"].sum() >= lines["value"].sum():
        problem = (
            f"Today's orders{f' to {supplier}' if supplier else ''} come to "
            f"{money(lines['value'].sum())}. The most on any day of the last {WEEKS} weeks was "
            f"{money(largest)}."
        )
        yield Doubt(
            "unusual_spend", problem, large["value"].sum(), large.index.tolist(), supplier=supplier
        )
