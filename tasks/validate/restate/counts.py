"""This morning's stock, from counts that may be of an earlier day and rows that may be negative."""

import numpy as np
import pandas as pd

from lotwise.tasks.validate.expect import Checker, Rule
from lotwise.tasks.validate.restate.remembered import lines_due_since
from lotwise.tasks.validate.sales import Sales
from lotwise.tasks.validate.sites import Frames
from lotwise.tasks.workspace.coverage import Coverage, day_number, day_numbers
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.job import Job


def latest_counts(stock: pd.DataFrame, job: Job, checker: Checker) -> pd.DataFrame:
    """An item's lots add up. Counts of the same lot on several days do not: the latest holds."""
    if stock["count_date"].isna().all():
        return stock
    today = pd.Timestamp(job.as_of)
    age = (today - stock["count_date"]).dt.days.fillna(0)
    # A count from after the run's date is used only for want of any other.
    rows = stock.assign(age=age.where(age >= 0, 10**6 - age))
    lots = rows.groupby([*SERIES, "expiry_date", "status"], dropna=False)
    rows["recounted"] = lots["age"].transform("nunique") > 1
    series = rows.groupby(SERIES, dropna=False)
    superseded = series["recounted"].transform("any") & (
        rows["age"] > series["age"].transform("min")
    )
    checker.tell("stock", _SUPERSEDED, stock[superseded].drop_duplicates(SERIES))
    checker.tell("stock", _FUTURE, stock[~superseded & (age < 0)].drop_duplicates("count_date"))
    return stock[~superseded]


def stock_this_morning(frames: Frames, sales: Sales, coverage: Coverage, job: Job) -> pd.DataFrame:
    """An earlier count gets a row for what has come since, and loses what has left."""
    stock, today = frames["stock"], pd.Timestamp(job.as_of)
    if (stock["count_date"] < today).any():
        latest = stock.fillna({"count_date": today}).sort_values(["count_date", "row"])
        counts = latest.dropna(subset=SERIES).drop_duplicates(SERIES, keep="last")
        counts = counts.loc[counts["count_date"] < today, [*SERIES, "count_date", "file", "row"]]
        if len(counts):
            lines = lines_due_since(job, counts["count_date"].min())
            transfers = lines[lines["kind"] == "transfer"]
            sent = _since(counts, transfers.assign(location=transfers["supplier"]), "order_date")
            moves = [
                counts.assign(quantity=_arrived(counts, frames, lines, today)),
                counts.assign(quantity=-sent - _sold(counts, sales, coverage, job)),
            ]
            moved = pd.concat(moves).assign(counted=0.0, blocked=0.0)
            stock = pd.concat([stock, moved[moved["quantity"] != 0]], ignore_index=True)
    return stock.assign(quantity=_netted(stock))


def _arrived(
    counts: pd.DataFrame, frames: Frames, lines: pd.DataFrame, today: pd.Timestamp
) -> np.ndarray:
    """By `receipts` where it knows the item. Otherwise what was due, and is no longer awaited."""
    receipts, orders = frames["receipts"], frames["open_orders"]
    lines = lines[lines["due_date"] < today]
    ours = orders["order_id"].isin([*lines["order_id"], *lines["listed_as"].dropna()])
    short = orders["closed_short"].fillna(0)
    came = orders["received"].fillna(0) - short
    overdue = orders["due_date"] < today
    missing = orders.assign(quantity=(orders["quantity"] - came).clip(lower=0))[ours | overdue]
    by_ledger = _since(counts, lines, "due_date") - _since(counts, missing, "due_date")
    by_list = _since(counts, orders.assign(quantity=came)[overdue], "due_date")
    by_receipts = _since(counts, receipts[receipts["date"] < today], "date")
    recorded = pd.MultiIndex.from_frame(counts[SERIES]).isin(
        pd.MultiIndex.from_frame(receipts[SERIES])
    )
    return np.where(recorded, by_receipts, np.maximum(by_ledger, by_list))


def _since(counts: pd.DataFrame, moves: pd.DataFrame, when: str) -> np.ndarray:
    """For each count, the quantity of the moves from its morning on."""
    numbered = counts[[*SERIES, "count_date"]].assign(count=np.arange(len(counts)))
    found = numbered.merge(moves[[*SERIES, when, "quantity"]], on=SERIES)
    found = found[found[when] >= found["count_date"]]
    return np.bincount(found["count"], found["quantity"], len(counts)).astype(float)


def _sold(counts: pd.DataFrame, sales: Sales, coverage: Coverage, job: Job) -> np.ndarray:
    """Of a week's total, the share that falls on the days since the count."""
    keys = pd.MultiIndex.from_frame(counts[SERIES])
    counted_on = day_numbers(counts["count_date"])
    recent = np.flatnonzero(sales.day > counted_on.min() - 7)
    count = keys.get_indexer(pd.MultiIndex.from_frame(sales.pairs[SERIES]))[sales.pair[recent]]
    recent, count = recent[count >= 0], count[count >= 0]
    start, length = sales.day[recent], 1
    if coverage.weekly_totals:
        start, length = start - (start - coverage.first_day) % 7, 7
    end = np.minimum(start + length, day_number(job.as_of))
    share = np.clip((end - counted_on[count]) / (end - start), 0, 1)
    return np.bincount(count, sales.quantity[recent] * share, len(counts)).round(9)


def _netted(stock: pd.DataFrame) -> pd.Series:
    """A negative row is taken off the item's other rows at its site, the oldest goods first."""
    if not (stock["quantity"] < 0).any():
        return stock["quantity"]
    counts = stock["quantity"]
    rows = stock.assign(held=counts.clip(lower=0), owed=(-counts).clip(lower=0))
    series = rows.sort_values(["expiry_date", "quantity"]).groupby(SERIES)
    return (series["held"].cumsum() - series["owed"].transform("sum")).clip(0, rows["held"])


_SUPERSEDED = Rule(
    "earlier_count",
    "warning",
    "count_date",
    None,
    lambda row: f"{row['sku']} was counted on several days. Only the latest count is used.",
    "If the rows are different bins, add them up or give them the same date.",
)
_FUTURE = Rule(
    "later_count",
    "warning",
    "count_date",
    None,
    lambda row: f"{row['count_date']:%F} is after the run's date. It is taken as today's count.",
    "Check the date.",
)
