"""The same rules meet a quantity that a buyer types, with the latest run as their evidence."""

from datetime import date
from pathlib import Path

import pandas as pd

from lotwise.tasks.workspace.guards import lots, prices, spend
from lotwise.tasks.workspace.guards.doubt import Doubt
from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store.runs import previous_run


def buyers_doubts(
    lines: pd.DataFrame, ledger: Ledger, workspace: Path, settings: Settings, today: date
) -> list[Doubt]:
    """At most one for each line. `proposed` is what a run had proposed for it, or else 0."""
    folder, edited = previous_run(workspace, date.max), lines["proposed"] > 0
    # A slip of the finger multiplies a line, and so counts as planned for a week that large.
    slip = edited & (lines["quantity"] > settings.plan.unusual_factor * lines["proposed"])
    lines = lines.assign(need=lines["proposed"], a_week=lines["quantity"].where(slip, 0.0))
    doubts = list(lots.lot_doubts(lots.with_sales(lines, folder), ledger, today, settings))
    # Approving a line accepts its price, so only a new line's is questioned.
    if folder and (limit := settings.guards.price_jump) and not edited.all():
        new = lines[~edited & (lines["kind"] == "purchase")]
        offered = new.assign(low=new["unit_price"], high=new["unit_price"], file=None)
        accepted = prices.accepted_prices(ledger, folder, new["sku"].tolist())
        doubts += prices.price_doubts(prices.jumps(offered, accepted, limit), new)
    if (limit := settings.guards.unusual_spend) and not doubts:
        doubts += spend.unusual_spending(lines[slip | ~edited], ledger, today, limit)
    return list({doubt.sku: doubt for doubt in reversed(doubts)}.values())
