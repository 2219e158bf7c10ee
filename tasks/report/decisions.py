"""What needs a decision: the run's findings, ranked by money at stake."""

from dataclasses import dataclass

import pandas as pd

from lotwise.tasks.report.reading import Row, records
from lotwise.tasks.workspace.history import SERIES

FIRST, MOST_OF_A_TOPIC = 5, 100
_TOPICS = {
    "held_order": "Held order",
    "undelivered_order": "Order not sent",
    "stock_out": "Coming stock-out",
    "overdue_order": "Late order",
    "expedite": "Late order",
    "expiring_stock": "Expiring stock",
    "expired_stock": "Expiring stock",
    "lot_exceeds_shelf_life": "Expiring stock",
    "excess_stock": "Excess stock",
    "postpone": "Order to postpone",
    "cancel_order": "Order to cancel",
    "warehouse_short": "Warehouse short",
    "budget_short": "Budget short",
    "default_used": "Default in use",
    "time_limit": "Solver out of time",
}
# Decides between findings with the same money at stake, which is often none.
_URGENT = ("Held order", "Order not sent", "Item left out", "Coming stock-out", "Late order")


@dataclass(frozen=True)
class Topic:
    name: str
    count: int
    money_at_stake: float
    rows: list[Row]


@dataclass(frozen=True)
class Decisions:
    count: int
    first: list[Row]
    topics: list[Topic]


def needs_decision(exceptions: pd.DataFrame) -> pd.Series:
    """Excess stock is no fault, but it is money that a buyer can free."""
    return (exceptions["severity"] != "info") | exceptions["kind"].isin(list(_TOPICS))


def rank(exceptions: pd.DataFrame) -> Decisions:
    """`first` has the largest, and the largest of each topic: a held order may have no price."""
    found = _distinct(exceptions[needs_decision(exceptions)])
    otherwise = found["file"].notna().map({True: "Data fault", False: "Warning"})
    topic = found["kind"].map(_TOPICS).fillna(otherwise)
    found["topic"] = topic.mask(found["severity"] == "error", "Item left out")
    found["urgency"] = pd.Categorical(found["topic"].where(found["topic"].isin(_URGENT)), _URGENT)
    found = found.sort_values(["money_at_stake", "urgency"], ascending=[False, True])
    topics = [
        Topic(name, len(rows), rows["money_at_stake"].sum(), records(rows.head(MOST_OF_A_TOPIC)))
        for name, rows in found.groupby("topic", sort=False)
    ]
    topics.sort(key=lambda topic: -topic.money_at_stake)
    first = found[found.index.isin(found.index[:FIRST]) | ~found["topic"].duplicated()]
    return Decisions(len(found), records(first), topics)


def notes(exceptions: pd.DataFrame) -> Topic:
    """What the run only wants known."""
    found = _distinct(exceptions[~needs_decision(exceptions)])
    return Topic("Note", len(found), 0.0, records(found.head(MOST_OF_A_TOPIC).assign(topic="Note")))


def _distinct(exceptions: pd.DataFrame) -> pd.DataFrame:
    """An error that leaves out many items, such as a supplier's broken row, is one decision."""
    is_error = exceptions["severity"] == "error"
    # The same warning about two items is two decisions, since its text need not name them.
    own = {f"own_{key}": exceptions[key].mask(is_error) for key in ("sku", "location")}
    found = (
        exceptions.assign(**own)
        .sort_values(SERIES)
        .groupby(["severity", "kind", "message", *own], dropna=False, as_index=False)
        .agg(
            sku=("sku", "first"),
            location=("location", "first"),
            file=("file", "first"),
            others=("message", "size"),
            money_at_stake=("money_at_stake", "sum"),
        )
    )
    found["others"] = (found["others"] - 1).where(found["severity"] == "error", 0)
    return found.sort_values("money_at_stake", ascending=False, kind="stable")
