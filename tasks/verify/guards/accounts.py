"""Stock must add up: the last count, plus what arrived, less what sold and expired.

The accounts have a row for each series. `expected` is that sum. Some movements are uncertain, so
`least` and `most` bound the counts that add up. A difference that nobody has accepted is carried
into the next run's accounts, so that a wrong count does not become the truth by being repeated.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from lotwise.tasks.verify.guards import movements
from lotwise.tasks.verify.guards.movements import Predecessors, total
from lotwise.tasks.workspace.history import SERIES, load_series, planning_date
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.ledger.holds import Approval
from lotwise.tasks.workspace.ledger.matched import statuses
from lotwise.tasks.workspace.outputs import SCHEMAS, read_table, to_frame

TABLE = "stock_differences"
# A delivery may come this many days early.
EARLY_DAYS = 4
# A count that was too high excuses a fall for this long: it may have been a slip, or early goods.
_SURPLUS_DAYS = 7
_COUNT_ERROR = 0.05
_FLOWS = ["arrived", "vanished", "relisted", "largest", "sent", "expiring"]


class Accepted:
    """The counts that buyers have accepted, by approving a line that they held."""

    def __init__(
        self,
        approved: Sequence[Approval],
        warehouse_of: Mapping[str, str],
        predecessors: Predecessors,
    ) -> None:
        self._lines = {
            (x.order_date, x.rule, sku, x.location)
            for x in approved
            for sku in (x.sku, *predecessors.get(x.sku, ()))
        }
        self._warehouse_of = warehouse_of

    def has(self, day: date, rule: str, sku: str, location: str) -> bool:
        sites = location, self._warehouse_of.get(location)
        return any((day, rule, sku, site) in self._lines for site in sites)


def draw_up(
    job: Job, previous: Path | None, ledger: Ledger, accepted: Accepted, predecessors: Predecessors
) -> pd.DataFrame:
    """`last` is missing for a series that has no last count to go by."""
    series = pd.MultiIndex.from_frame(load_series(job.folder))
    stock, supply = movements.on_the_shelf(job.folder), read_table(job.folder, "supply")
    wait = (supply["arrival_date"] - pd.Timestamp(job.as_of)).dt.days
    items = read_table(job.folder, "items", columns=[*SERIES, "supplier", "unit_price"])
    accounts = (
        movements.sales_since(job, previous, series)
        .join(items.set_index(SERIES))
        .assign(
            count=total(stock, series),
            listed=total(stock, series, "rows") > 0,
            due_today=total(supply[wait == 0], series),
            due_soon=total(supply[wait <= EARLY_DAYS], series),
            awaited=total(supply[wait.notna()], series),
            sold_later=movements.sold_later(job, series) if previous else 0.0,
            last=np.nan,
            was_listed=False,
            **dict.fromkeys((*_FLOWS, "missing", "surplus"), 0.0),
            **dict.fromkeys(("order_id", "delivered_by", "earlier_rule", "earlier_order")),
            **dict.fromkeys(("due_date", "surplus_on"), pd.NaT),
        )
    )
    if previous:
        accounts = _with_movements(accounts, job, previous)
        accounts = _with_differences(accounts, _differences(job, previous, ledger, accepted))
    return _with_bounds(accounts, job, predecessors)


def _with_movements(accounts: pd.DataFrame, job: Job, previous: Path) -> pd.DataFrame:
    series, since = accounts.index, planning_date(previous)
    stock, deliveries = movements.on_the_shelf(previous), movements.deliveries_since(job, previous)
    arrived = deliveries[deliveries["quantity"] > 0]
    largest = arrived.sort_values("quantity", kind="stable").drop_duplicates(SERIES, keep="last")
    largest = largest.set_index(SERIES).reindex(series)
    counted = total(load_series(previous).assign(quantity=1), series) > 0
    return accounts.assign(
        last=np.where(counted, total(stock, series), np.nan),
        was_listed=total(stock, series, "rows") > 0,
        arrived=total(arrived, series),
        vanished=total(arrived[arrived["due_date"] >= pd.Timestamp(job.as_of)], series),
        relisted=movements.closed_short(job, previous, series)
        - total(deliveries[deliveries["quantity"] < 0], series),
        largest=largest["quantity"].fillna(0.0),
        order_id=largest["order_id"],
        due_date=largest["due_date"],
        delivered_by=largest["supplier"],
        sent=movements.sent_to_shops(job, since, series),
        expiring=movements.expiring(job, since, stock, arrived, series),
    )


def _differences(job: Job, previous: Path, ledger: Ledger, accepted: Accepted) -> pd.DataFrame:
    """The last run's, less those settled by an approval, a cancellation or a rejection."""
    if not (previous / f"{TABLE}.parquet").exists():
        return to_frame(SCHEMAS[TABLE].empty_table()).set_index(SERIES)
    rows, since = read_table(previous, TABLE), planning_date(previous)
    status = statuses(ledger, rows["order_id"].dropna())
    released = read_table(job.scratch, "released")
    nothing = released[released["quantity"] == 0]
    rejected = set(zip(nothing["order_id"], nothing["sku"], strict=True))
    settled = [
        accepted.has(since, rule, sku, location)
        or status.get(order_id) == "cancelled"
        or (order_id, sku) in rejected
        for rule, sku, location, order_id in rows[["rule", *SERIES, "order_id"]].to_numpy(object)
    ]
    rows.loc[settled, ["missing", "rule", "order_id"]] = 0.0, None, None
    return rows.set_index(SERIES)


def _with_differences(accounts: pd.DataFrame, differences: pd.DataFrame) -> pd.DataFrame:
    carried = differences.reindex(accounts.index)
    # A count was doubted with nothing to compare it with, so there is still nothing to go by.
    unfounded = carried["rule"].notna() & carried["missing"].isna()
    return accounts.assign(
        last=accounts["last"].mask(unfounded),
        missing=carried["missing"].fillna(0.0),
        surplus=carried["surplus"].fillna(0.0),
        surplus_on=carried["surplus_on"],
        earlier_rule=carried["rule"],
        earlier_order=carried["order_id"],
    )


def _with_bounds(a: pd.DataFrame, job: Job, predecessors: Predecessors) -> pd.DataFrame:
    goods = a["last"] + a["missing"] + a["arrived"]
    left = goods - a["sent"] - a["sold"]
    most = (left + a["returned"]).clip(lower=0)
    # A row that is new in open_orders may be an order that was postponed, or that had vanished.
    postponed = np.minimum(a["relisted"], a["arrived"] + a["missing"])
    # The last count's surplus may have been a slip, unless more has been sold than it leaves.
    surplus = a["surplus"].where(left - a["surplus"] >= -_COUNT_ERROR * goods, 0.0)
    unsure = postponed + surplus + a["unreported"] + _sent_by_hand(a, most, job)
    unsure += _sold_as_successor(a, predecessors)
    waste = (a["expiring"] - a["sold"]).clip(lower=0)
    return a.assign(
        goods=goods,
        surplus=surplus,
        expected=(left - waste).clip(lower=0),
        likely=(left - unsure - waste).clip(lower=0),
        least=(left - unsure - a["expiring"]).clip(lower=0),
        most=most,
    )


def _sent_by_hand(accounts: pd.DataFrame, most: pd.Series, job: Job) -> np.ndarray:
    """What has turned up at a warehouse's shops, or on their open orders, may have left it."""
    shops = load_table(job.folder, "locations").dropna(subset="supplied_from")
    if shops.empty:
        return np.zeros(len(accounts))
    extra = (accounts["count"] - most).clip(lower=0).fillna(0.0) + accounts["relisted"]
    rows = extra.rename("quantity").reset_index().merge(shops[["location", "supplied_from"]])
    return total(rows.assign(location=rows["supplied_from"]), accounts.index)


def _sold_as_successor(accounts: pd.DataFrame, predecessors: Predecessors) -> np.ndarray:
    """What is left of a replaced item may be sold under the new one's name."""
    if not predecessors:
        return np.zeros(len(accounts))
    rows = accounts["sold"].reset_index()
    rows = rows.assign(sku=rows["sku"].map(predecessors)).dropna(subset="sku").explode("sku")
    return total(rows, accounts.index, "sold")


def to_remember(accounts: pd.DataFrame, job: Job) -> pd.DataFrame:
    """The differences to carry. `rule` is the one that doubts each series, if any."""
    a, rules, today = accounts, accounts["rule"], pd.Timestamp(job.as_of)
    short, unchanged = rules.notna() & ~(a["count"] > a["most"]), a["count"] == a["last"]
    short &= rules != "early_delivery"
    # While a count does not move, differences too small to doubt add up.
    missing = (a["likely"] - a["count"]).where(short, a["least"] - a["count"]).clip(lower=0)
    missing = missing.where(short | (unchanged & a["last"].notna()), 0.0)
    over = (a["count"] - a["most"]).clip(lower=0).fillna(0.0)
    lasting = unchanged | (rules == "early_delivery")
    recent = (today - a["surplus_on"]).dt.days < _SURPLUS_DAYS
    earlier = a["surplus"].where(lasting | recent, 0.0)
    rows = pd.DataFrame(
        {
            "missing": missing,
            "surplus": over + earlier,
            "surplus_on": a["surplus_on"].where(recent & ~lasting & (earlier > over), today),
            "rule": rules.where(short),
            "order_id": a["order_id"].where(a["earlier_rule"].isna(), a["earlier_order"]),
        }
    )
    rows["order_id"] = rows["order_id"].where(rules.isin(["missing_delivery", "orders_vanished"]))
    return rows[short | (missing > 0) | (rows["surplus"] > 0)].reset_index()
