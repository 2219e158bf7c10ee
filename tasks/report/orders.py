"""The week's orders by supplier, the budgets they use, and what changed since last week."""

from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from lotwise.tasks.report.earlier import Earlier
from lotwise.tasks.report.reading import Row, read_rows, records
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import read_table

MOST_SUPPLIERS, MOST_LINES, MOST_CHANGES, MOST_BUDGETS = 200, 1500, 10, 40
_SOURCE = ["kind", "supplier"]


@dataclass(frozen=True)
class Orders:
    # Each has `shown`, its largest lines.
    suppliers: list[Row]
    suppliers_left_off: int
    total: Row
    unpriced_lines: int
    released_earlier: float | None
    last_date: date | None
    changes: list[Row]
    budgets: list[Row]
    budgets_left_off: int


def summarise(job: Job, lines: pd.DataFrame, earlier: Earlier) -> Orders:
    before = earlier.released_this_week()
    suppliers = _by_supplier(job, lines, earlier.released_last_week())
    this_week = pd.concat([lines[before.columns], before])
    budgets = _budgets(job, lines)
    bought = lines[lines["kind"] == "purchase"]
    total = suppliers[["lines", "value", "last_week"]].sum(min_count=1).to_dict()
    for status in ("released", "held"):
        values = bought.loc[bought["status"] == status, "value"]
        total |= {status: values.sum(), f"{status}_unpriced": values.hasnans}
    return Orders(
        suppliers=_with_lines(suppliers.head(MOST_SUPPLIERS), lines),
        suppliers_left_off=max(len(suppliers) - MOST_SUPPLIERS, 0),
        total=total,
        unpriced_lines=int(bought["value"].isna().sum()),
        released_earlier=before["value"].sum() if len(before) else None,
        last_date=earlier.last_date,
        changes=_changes(this_week, earlier.expected_now()) if earlier.last_date else [],
        budgets=records(budgets.head(MOST_BUDGETS)),
        budgets_left_off=max(len(budgets) - MOST_BUDGETS, 0),
    )


def _by_supplier(job: Job, lines: pd.DataFrame, last_week: pd.DataFrame) -> pd.DataFrame:
    groups = lines.assign(is_held=lines["status"] == "held").groupby(_SOURCE)
    table = groups.agg(lines=("sku", "size"), held_lines=("is_held", "sum"))
    table["value"] = groups["value"].sum(min_count=1)
    before = last_week[last_week["kind"] == "purchase"].groupby(_SOURCE)["value"].sum(min_count=1)
    table = table.join(before.rename("last_week"), how="outer").reset_index()
    table[["lines", "held_lines"]] = table[["lines", "held_lines"]].fillna(0).astype(int)
    names = read_rows(job.folder, "checked/suppliers", None, ["supplier", "name"])
    table = table.merge(names.drop_duplicates("supplier").assign(kind="purchase"), how="left")
    return table.sort_values(["kind", "value", "supplier"], ascending=[True, False, True])


def _with_lines(suppliers: pd.DataFrame, lines: pd.DataFrame) -> list[Row]:
    """Every supplier's largest line comes before any supplier's second."""
    lines = lines.merge(suppliers[_SOURCE])
    lines = lines.sort_values(["status", "value", *SERIES], ascending=[True, False, True, True])
    place = lines.groupby(_SOURCE).cumcount()
    kept = lines.loc[place.sort_values(kind="stable").index[:MOST_LINES]]
    shown: dict[tuple[str, str], list[Row]] = {}
    for line in records(kept.sort_values(["delivery_date", "order_id", "sku"])):
        shown.setdefault((line["kind"], line["supplier"]), []).append(line)
    return [
        row | {"shown": shown.get((row["kind"], row["supplier"]), [])} for row in records(suppliers)
    ]


def _changes(ordered: pd.DataFrame, expected: pd.DataFrame) -> list[Row]:
    """The purchases that differ most, in money, from what last week's plan had in mind."""
    both = pd.concat([ordered.assign(expected=0.0), expected.assign(expected=expected["quantity"])])
    both = both[both["kind"] == "purchase"]
    both["ordered"] = both["quantity"] - both["expected"]
    table = both.groupby(SERIES, as_index=False).agg(
        ordered=("ordered", "sum"), expected=("expected", "sum"), unit_price=("unit_price", "first")
    )
    table["units"] = (table["ordered"] - table["expected"]).round(6)
    table["value"] = table["units"] * table["unit_price"]
    changed = table[table["units"] != 0].sort_values(["value", "units"], key=abs, ascending=False)
    return records(changed.head(MOST_CHANGES))


def _budgets(job: Job, lines: pd.DataFrame) -> pd.DataFrame:
    """The weeks that today's orders can touch, each with its fullest budget first."""
    budgets = read_table(job.folder, "budgets")
    by_delivery = len(lines) and job.settings.plan.budget_week == "delivery"
    last = lines["delivery_date"].max() if by_delivery else pd.Timestamp(job.as_of)
    used = budgets[["committed", "planned"]].sum(axis=1)
    budgets = budgets.assign(used=used, share=used / budgets["amount"])
    soon = budgets["week"].between(pd.Timestamp(job.as_of - timedelta(days=6)), last)
    return budgets[soon].sort_values(["week", "share"], ascending=[True, False])
