"""The last check of today's lines, against the user's own tables.

It shares no code with the planner, not even the reading of terms, so that a mistake there cannot
hide here.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from lotwise.tasks.verify.calendars import broken_calendars
from lotwise.tasks.verify.stated import each_variant, restated_apart
from lotwise.tasks.verify.terms import SLACK, Terms, against_life, against_offer, passed_over
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import Inputs
from lotwise.tasks.workspace.job import Job, start_of_week
from lotwise.tasks.workspace.outputs import read_part, read_table, write_faults, write_part
from lotwise.tasks.workspace.settings.root import Settings

_OF_PLAN = [*SERIES, "date", "stock", "waste", "demand", "lost"]
_ORDER = ["supplier", "location", "delivery_date"]


def verify_shard(job: Job, part: str, skus: Sequence[str], inputs: Inputs) -> None:
    """Leave out each item with a line that breaks a term, and hold an order that breaks one."""
    supply = read_table(job.folder, "supply", skus)
    lines = read_part(job.scratch, "lines", part)
    plan = read_part(job.scratch, "plan", part, _OF_PLAN)
    inputs = restated_apart(job, inputs, lines["sku"].unique().tolist())
    by_offer = [
        broken_by_line(lines, plan, supply, one, job.as_of, job.settings).fillna(
            broken_as_ordered(lines, one, job.settings)
        )
        for one in each_variant(inputs)
    ]
    # A line is sound if it keeps to any one of its supplier's offers for the item.
    broken = by_offer[0].where(pd.concat(by_offer, axis=1).notna().all(axis=1))
    failed = lines[SERIES].assign(term=broken).dropna().drop_duplicates()
    faults = [
        Fault(
            "failed_check",
            "error",
            f"{sku} is left out, because its plan breaks {term}.",
            "Order it by hand.",
            sku,
            location,
        )
        for sku, location, term in failed.itertuples(index=False)
    ]
    # Faults first: if this is run again after a crash, it finds no broken line to report.
    if faults:
        write_faults(job.scratch, f"{part}-check", faults)
        for name in ("plan", "expected", "reasons", "items"):
            write_part(
                job.scratch, name, part, _without(read_part(job.scratch, name, part), failed)
            )
        lines = _without(lines, failed)
    shared = broken_by_order(lines, supply, inputs, job.settings)
    hold = lines["hold"].fillna("The order breaks " + shared + ".")
    write_part(job.scratch, "lines", part, lines.assign(hold=hold))


def broken_by_line(
    lines: pd.DataFrame,
    plan: pd.DataFrame,
    supply: pd.DataFrame,
    inputs: Inputs,
    as_of: date,
    settings: Settings,
) -> pd.Series:
    """For each line, a term of its own that it breaks, or missing."""
    terms = Terms(lines, inputs, settings.defaults)
    purchase, quantity = lines["kind"] == "purchase", lines["quantity"]
    held = lines["hold"].notna()
    broken = {
        "the quantity": ~(np.isfinite(quantity) & (quantity > 0)),
        "the order date": lines["order_date"] != pd.Timestamp(as_of),
        "one line for each item": lines.duplicated(["sku", *_ORDER], keep=False),
        "status": purchase & (terms.of_item("status") == "discontinued"),
        "max_stock": ~held & (_after_delivery(lines, plan) > terms.of_item("max_stock") + SLACK),
        "the warehouse's stock": _overdrawn(lines, supply, inputs, as_of),
        **{name: purchase & wrong for name, wrong in against_offer(lines, terms, as_of)},
        "priority": purchase & passed_over(lines, terms, as_of),
        **{name: purchase & wrong for name, wrong in against_life(lines, terms)},
        **{name: purchase & wrong for name, wrong in broken_calendars(lines, inputs, as_of)},
    }
    return _first(broken)


def broken_as_ordered(lines: pd.DataFrame, inputs: Inputs, settings: Settings) -> pd.Series:
    """For each line, how it differs in the supplier's unit and currency from ours, or missing."""
    terms = Terms(lines, inputs, settings.defaults)
    factor, rate = (terms.of_offer(name).fillna(1.0) for name in ("unit_factor", "rate"))
    quantity, price = lines["order_quantity"] * factor, lines["order_price"] * rate / factor
    same = {
        "its unit": np.isclose(quantity, lines["quantity"], rtol=1e-9, atol=SLACK),
        "its currency": np.isclose(price, lines["unit_price"], equal_nan=True),
    }
    return _first({term: (lines["kind"] == "purchase") & ~holds for term, holds in same.items()})


def broken_by_order(
    lines: pd.DataFrame, supply: pd.DataFrame, inputs: Inputs, settings: Settings
) -> pd.Series:
    """For each line, a term that it breaks together with others, or missing."""
    terms, purchase = Terms(lines, inputs, settings.defaults), lines["kind"] == "purchase"
    value = (lines["quantity"] * lines["unit_price"]).fillna(0.0) * purchase
    order_value = value.groupby([lines[key] for key in _ORDER]).transform("sum")
    minimum = terms.of_supplier("min_order_value")
    return _first(
        {
            "its supplier's min_order_value": purchase & (order_value < minimum - SLACK),
            "its budget": purchase
            & _overspent(lines.assign(value=value), supply, inputs, settings),
        }
    )


def _after_delivery(lines: pd.DataFrame, plan: pd.DataFrame) -> pd.Series:
    """The stock that the plan expects once each line has arrived."""
    plan = plan[plan["date"] <= lines["delivery_date"].max()]
    available = plan["stock"] + plan["waste"].fillna(0) + plan["demand"] - plan["lost"].fillna(0)
    by_day = plan[SERIES].assign(delivery_date=plan["date"], available=available)
    found = lines[[*SERIES, "delivery_date"]].merge(by_day, how="left")
    return found["available"].set_axis(lines.index)


def _overdrawn(lines: pd.DataFrame, supply: pd.DataFrame, inputs: Inputs, as_of: date) -> pd.Series:
    """Transfers leave today, from what the warehouse has counted or receives today."""
    today, transfer = pd.Timestamp(as_of), lines["kind"] == "transfer"
    if not transfer.any():
        return transfer
    sent = supply[(supply["kind"] == "transfer") & (supply["order_date"] == today)]
    moves = [
        inputs.stock[~(inputs.stock["expiry_date"] < today)],
        supply[supply["arrival_date"] == today],
        *(
            out.assign(location=out["supplier"], quantity=-out["quantity"])
            for out in (sent, lines[transfer])
        ),
        lines[~transfer & (lines["delivery_date"] == today)],
    ]
    left = pd.concat([move[[*SERIES, "quantity"]] for move in moves]).groupby(SERIES)["quantity"]
    short = left.sum().loc[lambda balance: balance < -SLACK].index
    return transfer & pd.MultiIndex.from_frame(lines[["sku", "supplier"]]).isin(short)


def _overspent(
    lines: pd.DataFrame, supply: pd.DataFrame, inputs: Inputs, settings: Settings
) -> pd.Series:
    if inputs.budgets.empty:
        return pd.Series(False, lines.index)
    earlier = supply[supply["kind"] == "purchase"].rename(columns={"due_date": "delivery_date"})
    earlier = earlier.assign(value=(earlier["quantity"] * earlier["unit_price"]).fillna(0.0))
    spending = pd.concat([lines, earlier], ignore_index=True)
    spending["budget"] = Terms(spending, inputs, settings.defaults).of_item("budget")
    spending["day"] = spending[f"{settings.plan.budget_week}_date"]
    spending = spending.dropna(subset=["budget", "day"])
    weeks = {day: pd.Timestamp(start_of_week(day.date(), settings)) for day in set(spending["day"])}
    over = pd.Series(False, lines.index)
    for (budget, week), rows in spending.groupby(["budget", spending["day"].map(weeks)]):
        amounts = inputs.budgets[inputs.budgets["budget"] == budget].set_index("week")["amount"]
        amount = amounts.sort_index().asof(max(week, amounts.index.min())) if len(amounts) else 0
        over.iloc[rows.index[rows.index < len(lines)]] = rows["value"].sum() > amount + 0.005
    return over


def _first(broken: dict[str, pd.Series]) -> pd.Series:
    table = pd.DataFrame(broken)
    names = np.array(list(broken), object)[table.to_numpy(bool).argmax(axis=1)]
    return pd.Series(names, table.index, dtype="str").where(table.any(axis=1))


def _without(table: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    keys = pd.MultiIndex.from_frame(table[SERIES])
    return table[~keys.isin(pd.MultiIndex.from_frame(items[SERIES]))]
