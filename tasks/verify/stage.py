"""The last check of today's lines, against the user's own tables.

It shares no code with the planner, not even the reading of terms, so that a mistake there cannot
hide here.
"""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from lotwise.tasks.verify.calendars import broken_calendars
from lotwise.tasks.verify.stated import restated_apart
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import Inputs, among
from lotwise.tasks.workspace.job import Job, start_of_week
from lotwise.tasks.workspace.outputs import read_part, read_table, write_faults, write_part
from lotwise.tasks.workspace.settings.root import WEEKDAYS, Settings

_SLACK = 1e-5
_ORDER = ["supplier", "location", "delivery_date"]


def verify_shard(job: Job, part: str, skus: Sequence[str], inputs: Inputs) -> None:
    """Leave out each item with a line that breaks a term, and hold an order that breaks one."""
    supply = read_table(job.folder, "supply", skus)
    lines, plan = (read_part(job.scratch, name, part) for name in ("lines", "plan"))
    inputs = restated_apart(job, inputs, lines["sku"].unique().tolist())
    broken = broken_by_line(lines, plan, supply, inputs, job.as_of, job.settings)
    broken = broken.fillna(broken_as_ordered(lines, inputs, job.settings))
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
    terms = _Terms(lines, inputs, settings)
    purchase, quantity = lines["kind"] == "purchase", lines["quantity"]
    held = lines["hold"].notna()
    broken = {
        "the quantity": ~(np.isfinite(quantity) & (quantity > 0)),
        "the order date": lines["order_date"] != pd.Timestamp(as_of),
        "status": purchase & (terms.of_item("status") == "discontinued"),
        "max_stock": ~held & (_after_delivery(lines, plan) > terms.of_item("max_stock") + _SLACK),
        "the warehouse's stock": _overdrawn(lines, supply, inputs, as_of),
        **{name: purchase & wrong for name, wrong in _against_offer(lines, terms, as_of)},
        **{name: purchase & wrong for name, wrong in _against_life(lines, terms)},
        **{name: purchase & wrong for name, wrong in broken_calendars(lines, inputs, as_of)},
    }
    return _first(broken)


def broken_as_ordered(lines: pd.DataFrame, inputs: Inputs, settings: Settings) -> pd.Series:
    """For each line, how it differs in the supplier's unit and currency from ours, or missing."""
    terms = _Terms(lines, inputs, settings)
    factor, rate = (terms.of_offer(name).fillna(1.0) for name in ("unit_factor", "rate"))
    quantity, price = lines["order_quantity"] * factor, lines["order_price"] * rate / factor
    same = {
        "its unit": np.isclose(quantity, lines["quantity"], rtol=1e-9, atol=_SLACK),
        "its currency": np.isclose(price, lines["unit_price"], equal_nan=True),
    }
    return _first({term: (lines["kind"] == "purchase") & ~holds for term, holds in same.items()})


def broken_by_order(
    lines: pd.DataFrame, supply: pd.DataFrame, inputs: Inputs, settings: Settings
) -> pd.Series:
    """For each line, a term that it breaks together with others, or missing."""
    terms, purchase = _Terms(lines, inputs, settings), lines["kind"] == "purchase"
    value = (lines["quantity"] * lines["unit_price"]).fillna(0.0) * purchase
    order_value = value.groupby([lines[key] for key in _ORDER]).transform("sum")
    minimum = terms.of_supplier("min_order_value")
    return _first(
        {
            "its supplier's min_order_value": purchase & (order_value < minimum - _SLACK),
            "its budget": purchase
            & _overspent(lines.assign(value=value), supply, inputs, settings),
        }
    )


class _Terms:
    """Each line's value of a column, from the most specific place that states one."""

    def __init__(self, lines: pd.DataFrame, inputs: Inputs, settings: Settings) -> None:
        self.lines, self.inputs, self.defaults = lines, inputs, settings.defaults

    def _stated(self, table: pd.DataFrame, keys: list[str], column: str) -> pd.Series:
        if table[column].isna().all():
            return pd.Series(index=self.lines.index, dtype=table[column].dtype)
        cells = table[[*keys, column]].dropna().drop_duplicates(keys)
        return self.lines[keys].merge(cells, how="left")[column].set_axis(self.lines.index)

    def _or_default(self, cells: pd.Series, column: str) -> pd.Series:
        return cells.fillna(self.defaults[column]) if column in self.defaults else cells

    def of_item(self, column: str) -> pd.Series:
        items = self.inputs.items
        general = self._stated(items[items["location"].isna()], ["sku"], column)
        return self._or_default(self._stated(items, SERIES, column).fillna(general), column)

    def of_supplier(self, column: str) -> pd.Series:
        return self._or_default(self._stated(self.inputs.suppliers, ["supplier"], column), column)

    def of_offer(self, column: str) -> pd.Series:
        cells = self._stated(self.inputs.offers, ["sku", "supplier"], column)
        if column in self.inputs.suppliers:
            return cells.fillna(self.of_supplier(column))
        return self._or_default(cells, column)

    def price(self) -> pd.Series:
        """At the highest break that the quantity reaches; infinite without such an offer."""
        offers, lines = self.inputs.offers.fillna({"min_quantity": 0.0}), self.lines
        rows = (
            lines[["sku", "supplier", "quantity"]].rename_axis("line").reset_index().merge(offers)
        )
        reached = rows[rows["min_quantity"] <= rows["quantity"] + _SLACK]
        price = reached.sort_values("min_quantity").groupby("line")["unit_price"].last()
        unlisted = self.defaults.get("unit_price", np.nan)
        otherwise = np.where(among(lines["sku"], offers["sku"]), np.inf, unlisted)
        return price.reindex(lines.index).where(lines.index.isin(price.index), otherwise)


def _against_offer(
    lines: pd.DataFrame, terms: _Terms, as_of: date
) -> Iterator[tuple[str, pd.Series]]:
    quantity, delivery = lines["quantity"], lines["delivery_date"]
    in_packs = lines["packs"] * terms.of_offer("pack_size").fillna(1.0)
    yield "pack_size", ~np.isclose(quantity, in_packs, rtol=1e-9, atol=_SLACK)
    yield "moq", quantity < terms.of_offer("moq") - _SLACK
    yield "max_lot", quantity > terms.of_offer("max_lot") + _SLACK
    yield "its price list", ~np.isclose(lines["unit_price"], terms.price(), equal_nan=True)
    days_ahead = (delivery - pd.Timestamp(as_of)).dt.days
    yield "lead_time_days", days_ahead < terms.of_offer("lead_time_days").fillna(0)
    weekdays = terms.of_supplier("delivery_days").fillna(",".join(WEEKDAYS))
    allowed = [
        WEEKDAYS[n] in days for n, days in zip(delivery.dt.day_of_week, weekdays, strict=True)
    ]
    yield "delivery_days", ~pd.Series(allowed, lines.index, dtype=bool)


def _against_life(lines: pd.DataFrame, terms: _Terms) -> Iterator[tuple[str, pd.Series]]:
    inputs = terms.inputs
    reserved = inputs.stock.loc[inputs.stock["reserved"] > 0, "sku"]
    unowed = ~among(lines["sku"], pd.concat([inputs.customer_orders["sku"], reserved]))
    yield "to_order", unowed & (terms.of_item("status") == "to_order")
    yield "last_sale_date", unowed & (lines["delivery_date"] > terms.of_item("last_sale_date"))
    yield "its being a kit", among(lines["sku"], inputs.components["sku"])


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
    short = left.sum().loc[lambda balance: balance < -_SLACK].index
    return transfer & pd.MultiIndex.from_frame(lines[["sku", "supplier"]]).isin(short)


def _overspent(
    lines: pd.DataFrame, supply: pd.DataFrame, inputs: Inputs, settings: Settings
) -> pd.Series:
    if inputs.budgets.empty:
        return pd.Series(False, lines.index)
    earlier = supply[supply["kind"] == "purchase"].rename(columns={"due_date": "delivery_date"})
    earlier = earlier.assign(value=(earlier["quantity"] * earlier["unit_price"]).fillna(0.0))
    spending = pd.concat([lines, earlier], ignore_index=True)
    spending["budget"] = _Terms(spending, inputs, settings).of_item("budget")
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
