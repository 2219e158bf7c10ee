"""The suite of what must hold within a row and between the rows of one table."""

from collections.abc import Iterator

import pandas as pd
from great_expectations import expectations as gxe

from lotwise.tasks.validate.columns import shown
from lotwise.tasks.validate.expect import Checker, Row, Rule
from lotwise.tasks.workspace.tables import TARGETS, Table

# In each table, columns of which the first may not exceed the second.
_ORDERED = {
    "closures": [("first_day", "last_day")],
    "promotions": [("first_day", "last_day")],
    "prices": [("first_day", "last_day")],
    "items": [("min_stock", "max_stock")],
    "offers": [("moq", "max_lot"), ("pack_size", "max_lot"), ("valid_from", "valid_to")],
    "open_orders": [("received", "quantity")],
}


def check_rows(table: Table, frame: pd.DataFrame, checker: Checker) -> None:
    if frame.empty:
        return
    facts = {}
    if table.key:
        key = frame[list(table.key)].fillna({"min_quantity": 0})
        facts["key"] = key.groupby(list(table.key), dropna=False).ngroup()
    if table.name == "items":
        facts["targets"] = frame[list(TARGETS)].notna().sum(axis=1)
    for low, high in _ORDERED.get(table.name, ()):
        both = frame[low].notna() & frame[high].notna()
        facts[f"{low} in order"] = (frame[low] <= frame[high]).astype(float).where(both)
    checker.check(table.name, frame.assign(**facts), list(_rules(table, frame)))


def _rules(table: Table, frame: pd.DataFrame) -> Iterator[Rule]:
    if table.key and len(frame) > 1:
        yield _unique(table)
    for low, high in _ORDERED.get(table.name, ()):
        if (frame[low].notna() & frame[high].notna()).any():
            yield _in_order(low, high)
    if table.name == "items" and frame[list(TARGETS)].notna().any().sum() > 1:
        one = gxe.ExpectColumnValuesToBeBetween(column="targets", max_value=1)
        yield Rule("contradiction", "error", " / ".join(TARGETS), one, _targets, "Keep one.")
    if table.name == "stock":
        yield Rule(
            "negative_stock",
            "warning",
            "quantity",
            gxe.ExpectColumnValuesToBeBetween(column="quantity", min_value=0),
            lambda row: f"The count {shown(row['quantity'])} is negative.",
            "An item's rows add up, and a negative sum is taken as 0. If it is owed to customers, "
            "list it in `customer_orders`. Otherwise correct the count.",
        )


def _unique(table: Table) -> Rule:
    def problem(row: Row) -> str:
        key = ", ".join(f"{name} {shown(row[name])}" for name in table.key if pd.notna(row[name]))
        return f"There is another row for {key}."

    unique = gxe.ExpectColumnValuesToBeUnique(column="key")
    remedy = "Give one row for the whole week." if "week" in table.key else "Keep one of them."
    if table.name == "offers":
        remedy = "Keep one price, or tell them apart by `min_quantity` or by their dates."
    return Rule("duplicate_key", "error", table.key[0], unique, problem, remedy)


def _in_order(low: str, high: str) -> Rule:
    holds = gxe.ExpectColumnValuesToBeBetween(column=f"{low} in order", min_value=1)

    def problem(row: Row) -> str:
        return f"It has {low} {shown(row[low])}, but {high} is {shown(row[high])}."

    if low == "received":
        return Rule("over_received", "warning", low, holds, problem, "Nothing is outstanding.")
    return Rule("contradiction", "error", low, holds, problem, "Correct one of them.")


def _targets(row: Row) -> str:
    return f"It has {' and '.join(n for n in TARGETS if pd.notna(row[n]))}, which contradict."
