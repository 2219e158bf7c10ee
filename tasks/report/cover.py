"""What an order does to its items' weeks of cover and to its budgets, as things stand today."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from lotwise.tasks.report.reading import Row, records
from lotwise.tasks.report.snapshot import Snapshot
from lotwise.tasks.workspace.inputs import among
from lotwise.tasks.workspace.job import start_of_week
from lotwise.tasks.workspace.ledger.listing import OrderSummary
from lotwise.tasks.workspace.ledger.lookups import changes_since, ids_with_status, standing_lines
from lotwise.tasks.workspace.outputs import read_table


@dataclass(frozen=True)
class Position:
    """An item at a site, without the order in question."""

    stock: float
    on_order: float
    weekly: float

    def cover(self, more: float = 0.0) -> float | None:
        """In weeks, or None where no demand is expected."""
        return (self.stock + self.on_order + more) / self.weekly if self.weekly > 1e-9 else None


@dataclass(frozen=True)
class BudgetUse:
    budget: str
    week: date
    amount: float
    by_others: float
    by_this_order: float

    @property
    def left(self) -> float:
        return round(self.amount - self.by_others - self.by_this_order, 2)


def open_lines(run: Snapshot, skus: Sequence[str]) -> list[Row]:
    """What was on its way when the run began and is not cancelled, and what it and buyers added."""
    supply = run.supply[among(run.supply["sku"], pd.Index(skus))]
    cancelled = ids_with_status(run.workspace, "cancelled", supply["order_id"].dropna().unique())
    supply = supply[~supply["order_id"].isin(cancelled)]
    status = supply["arrival_date"].notna().map({True: "released", False: "overdue"})
    added = standing_lines(run.workspace, run.run.run_id, skus)
    return sorted(records(supply.assign(status=status)) + added, key=lambda row: row["due_date"])


def positions(run: Snapshot, order: OrderSummary, skus: Sequence[str]) -> dict[str, Position]:
    """Empty once the order has arrived or is closed, when it is no longer a choice."""
    lines = [row for row in open_lines(run, skus) if row["location"] == order.location]
    if all(row["order_id"] != order.order_id for row in lines):
        return {}
    on_order = dict.fromkeys(skus, 0.0)
    for row in lines:
        if row["status"] == "released" and row["order_id"] != order.order_id:
            on_order[row["sku"]] += row["quantity"]
    return {
        item.sku: Position(item.stock, on_order[item.sku], item.weekly)
        for item in items_of(run, order.location, skus).itertuples()
    }


def items_of(run: Snapshot, location: str, skus: Sequence[str]) -> pd.DataFrame:
    items = run.items[among(run.items["sku"], pd.Index(skus))]
    return items[items["location"] == location]


def budget_use(
    run: Snapshot, order: OrderSummary, recorded: Mapping[str, float], edited: Mapping[str, float]
) -> list[BudgetUse]:
    """`recorded` has the value of each line in the ledger, and `edited` as the buyer has it now."""
    settings = run.job.settings
    counted_on = "delivery_date" if settings.plan.budget_week == "delivery" else "order_date"
    week = start_of_week(getattr(order, counted_on), settings)
    budgets = read_table(run.folder, "budgets").fillna({"committed": 0.0, "planned": 0.0})
    budgets = budgets[budgets["week"] == pd.Timestamp(week)]
    stands = order.status in ("held", "released")
    if budgets.empty or order.kind != "purchase" or not stands:
        return []
    items = items_of(run, order.location, list(recorded))
    was, now = (items["sku"].map(one).groupby(items["budget"]).sum() for one in (recorded, edited))
    since = _spent_since(run, counted_on, week)
    return [
        BudgetUse(
            row.budget,
            week,
            row.amount,
            max(row.committed + row.planned + since.get(row.budget, 0.0) - was[row.budget], 0.0),
            now[row.budget],
        )
        for row in budgets[budgets["budget"].isin(now.index)].itertuples()
    ]


def _spent_since(run: Snapshot, counted_on: str, week: date) -> dict[str, float]:
    """What buyers' edits, cancellations and own orders have added to each budget's week."""
    changes = [
        row
        for row in changes_since(run.workspace, run.run.run_id)
        if 0 <= (row[counted_on] - week).days < 7
    ]
    if not changes:
        return {}
    joined = pd.DataFrame(changes).merge(run.items[["sku", "location", "budget"]])
    return joined.groupby("budget")["more"].sum().to_dict()
