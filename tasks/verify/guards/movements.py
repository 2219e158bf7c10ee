"""What has gone onto and off each shelf since the last count. Each table has a row a series."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from lotwise.tasks.workspace.coverage import day_number
from lotwise.tasks.workspace.guards.sales_end import last_known_day
from lotwise.tasks.workspace.history import SERIES, planning_date, recent_weeks
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.job import Job, start_of_week
from lotwise.tasks.workspace.outputs import read_table, to_frame
from lotwise.tasks.workspace.tables import MAIN_SITE

_RECENT_WEEKS = 8
# On a day whose sales are not known, an item may have sold this many times its best recent rate.
_UNKNOWN_DAY = 2
_DELIVERY = [*SERIES, "key"]
Predecessors = dict[str, list[str]]


def total(rows: pd.DataFrame, series: pd.MultiIndex, column: str = "quantity") -> np.ndarray:
    """The sum of a column for each series."""
    if rows.empty:
        return np.zeros(len(series))
    where = series.get_indexer(pd.MultiIndex.from_frame(rows[SERIES]))
    known = where >= 0
    sums = np.bincount(where[known], rows[column].to_numpy(float)[known], len(series))
    return sums.astype(float)


def on_the_shelf(folder: Path) -> pd.DataFrame:
    """A run's stock rows. Blocked goods are there, and expired ones are not, even if listed."""
    stock = load_table(folder, "stock").fillna({"blocked": 0.0})
    stock["quantity"] += stock["blocked"]
    expired = stock["expiry_date"] < pd.Timestamp(planning_date(folder))
    return stock.assign(quantity=stock["quantity"].mask(expired, 0.0), rows=1)


def sales_since(job: Job, previous: Path | None, series: pd.MultiIndex) -> pd.DataFrame:
    """`sold` and `returned` since the last run, the most that is `unreported` on days without
    sales data, and whether the item is `selling` now."""
    since = planning_date(previous) if previous else job.as_of
    first_week = start_of_week(since, job.settings)
    weeks = (job.this_week - first_week).days // 7
    sold = recent_weeks(job.folder, "sold", max(weeks, _RECENT_WEEKS)).to_numpy()
    moved = pd.DataFrame({"selling": sold[:, -2:].sum(axis=1) > 0}, series)
    if previous is None:
        return moved.assign(sold=0.0, returned=0.0, unreported=0.0)
    returned = recent_weeks(job.folder, "returned", weeks).to_numpy()
    # The last run's week had begun before its count.
    columns = [*SERIES, "sold_since", "returned_since"]
    begun = to_frame(pq.read_table(previous / "history.parquet", columns=columns))
    for name, weekly in (("sold", sold), ("returned", returned)):
        whole_weeks = weekly[:, -weeks - 1 :].sum(axis=1)
        moved[name] = (whole_weeks - total(begun, series, f"{name}_since")).clip(0)

    best, stated, days = sold.max(axis=1), _stated(previous, job, series), (job.as_of - since).days
    if not begun["sold_since"].any():
        # Weekly totals: some of the week's sales were made before the last count.
        moved["returned"] += np.minimum(moved["sold"], best * (since - first_week).days / 7)
    known_until = last_known_day(job.scratch, series.get_level_values("location"))
    unknown_days = np.clip(day_number(job.as_of) - 1 - known_until.to_numpy(float), 0, days)
    # Goods that are used up and never sold have only their forecast.
    unknown_days[best == 0] = days
    return moved.assign(unreported=_UNKNOWN_DAY * np.maximum(best, stated) * unknown_days / 7)


def sold_later(job: Job, series: pd.MultiIndex) -> np.ndarray:
    """The sales from the run's date on, which only a run for a past date has many of."""
    path = job.folder / "inputs" / "sales.parquet"
    if not path.exists():
        return np.zeros(len(series))
    columns = [name for name in (*SERIES, "quantity") if name in pq.read_schema(path).names]
    rows = to_frame(pq.read_table(path, columns=columns, filters=[("date", ">=", job.as_of)]))
    site = job.settings.defaults.get("location", MAIN_SITE)
    rows = rows.assign(location=rows.get("location", site)).fillna({"location": site})
    return total(rows.dropna(), series)


def _stated(previous: Path, job: Job, series: pd.MultiIndex) -> np.ndarray:
    """The user's own forecast for the busiest week since the last run."""
    forecasts = load_table(previous, "forecasts")
    first = pd.Timestamp(start_of_week(planning_date(previous), job.settings))
    meanwhile = forecasts[forecasts["week"].between(first, pd.Timestamp(job.as_of))]
    return total(meanwhile.groupby(SERIES, as_index=False)["mean"].max(), series, "mean")


def deliveries_since(job: Job, previous: Path) -> pd.DataFrame:
    """A row for each order line that was to come at the last run, or is now.

    `quantity` is how much of it is no longer to come, and so should have arrived. It is negative
    for what has been listed since. A cancelled order is left out.
    """
    since, released = pd.Timestamp(planning_date(previous)), read_table(job.scratch, "released")
    then, now = (read_table(folder, "supply") for folder in (previous, job.folder))
    then = then.dropna(subset="arrival_date")
    given_up = (pd.Timestamp(job.as_of) - now["due_date"]).dt.days
    now = now[now["arrival_date"].notna() | (given_up > job.settings.orders.overdue_days)]

    then, now, released = (_by_delivery(table) for table in (then, now, released))
    standing = released["quantity"].reindex(then.index, fill_value=0.0)
    ours = then["order_date"].notna()
    then["quantity"] = then["quantity"].mask(ours, np.minimum(then["quantity"], standing))
    placed = released[(released["order_date"] >= since) & ~released.index.isin(then.index)]
    both = pd.concat([then, placed, now.assign(quantity=-now["quantity"])])
    rules = dict.fromkeys(both.columns, "first") | {"quantity": "sum"}
    lines = both.groupby(level=_DELIVERY, sort=False).agg(rules).reset_index()
    lines = pd.concat([lines, _only_in_receipts(job, since, lines)], ignore_index=True)
    return lines[lines["quantity"].abs() > 1e-9]


def _only_in_receipts(job: Job, since: pd.Timestamp, lines: pd.DataFrame) -> pd.DataFrame:
    """What arrived beyond the orders: goods bought by hand, or too many sent."""
    receipts = load_table(job.folder, "receipts")
    receipts = receipts[receipts["date"].between(since, pd.Timestamp(job.as_of), "left")]
    came = receipts.groupby(SERIES).agg(quantity=("quantity", "sum"), due_date=("date", "max"))
    came["quantity"] -= total(lines[lines["quantity"] > 0], came.index)
    return came[came["quantity"] > 0].reset_index()


def _by_delivery(supply: pd.DataFrame) -> pd.DataFrame:
    """An order without an id is known by its due date."""
    keyed = supply.assign(key=supply["order_id"].fillna(supply["due_date"].astype("str")))
    rules = dict.fromkeys(("order_id", "supplier", "kind", "order_date", "due_date"), "first")
    return keyed.groupby(_DELIVERY, sort=False).agg(rules | {"quantity": "sum"})


def closed_short(job: Job, previous: Path, series: pd.MultiIndex) -> np.ndarray:
    """What open_orders has newly said will never come."""
    now, then = (
        total(load_table(folder, "open_orders").fillna({"closed_short": 0}), series, "closed_short")
        for folder in (job.folder, previous)
    )
    return (now - then).clip(0)


def sent_to_shops(job: Job, since: date, series: pd.MultiIndex) -> np.ndarray:
    """A transfer leaves its warehouse on the day of its order, after the count."""
    released = read_table(job.scratch, "released")
    meanwhile = released["order_date"].between(pd.Timestamp(since), pd.Timestamp(job.as_of), "left")
    sent = released[meanwhile & (released["kind"] == "transfer")]
    return total(sent.assign(location=sent["supplier"]), series)


def predecessors(folder: Path) -> Predecessors:
    """For each successor, the items whose stock it uses up, along a whole chain."""
    items = load_table(folder, "items").dropna(subset="replaces")
    replaced, chains = dict(zip(items["sku"], items["replaces"], strict=True)), {}
    for heir, old in replaced.items():
        chain = [old]
        while (older := replaced.get(chain[-1])) and older not in chain:
            chain.append(older)
        chains[heir] = chain
    return chains


def expiring(
    job: Job, since: date, stock: pd.DataFrame, arrived: pd.DataFrame, series: pd.MultiIndex
) -> np.ndarray:
    """The most of the last count, and of what arrived, that can have expired or been scrapped."""
    today, lives = pd.Timestamp(job.as_of), _shelf_lives(job, series)

    def life_of(rows: pd.DataFrame) -> np.ndarray:
        return lives.reindex(pd.MultiIndex.from_frame(rows[SERIES])).to_numpy()

    # Goods without a date are taken to be spread evenly over the second half of their life.
    undated = np.nan_to_num(2 * (job.as_of - since).days / life_of(stock)).clip(max=1)
    share = np.where(stock["expiry_date"].isna(), undated, stock["expiry_date"] < today)
    spoilt = (today - arrived["due_date"]).dt.days >= life_of(arrived)
    old = total(
        stock.assign(quantity=np.maximum(stock["quantity"] * share, stock["blocked"])), series
    )
    return old + total(arrived[spoilt], series)


def _shelf_lives(job: Job, series: pd.MultiIndex) -> pd.Series:
    items = load_table(job.folder, "items").dropna(subset="shelf_life_days")
    everywhere = items["location"].isna()
    at_site = items[~everywhere].set_index(SERIES)["shelf_life_days"].reindex(series)
    general = items[everywhere].set_index("sku")["shelf_life_days"]
    stated = at_site.fillna(general.reindex(series.get_level_values("sku")).set_axis(series))
    return stated.fillna(job.settings.defaults.get("shelf_life_days", np.nan))
