"""What a buyer should know that no order of today's can mend."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats
from lotwise.models.lotsizing.evaluate import Projection, project
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.commitments import by_period
from lotwise.tasks.plan.timeline import days_from
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.history import SERIES

# An open order that comes this much before it is needed is worth a call.
_POSTPONE_DAYS = 28
# An open order is worth cutting when this share of it is not needed within the horizon.
_WORTH_CUTTING = 0.25


class Advice:
    """Makes the findings about one batch's items."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.sku, self.location = (batch.items[key].to_numpy() for key in SERIES)
        self.price = batch.items["unit_price"].fillna(0.0).to_numpy()
        # Less than half a unit of an item sold in whole units is the forecast's rounding.
        self.least = np.where(batch.forecast.whole_units, 0.5, 1000 * TOLERANCE)

    def day(self, item: int, period: int) -> str:
        return str(self.batch.timeline.date_of(self.batch.problem.days[item, period]))

    def run_out(self, path: Projection, item: int, period: int) -> str:
        """The day of this period on which the item's stock is gone."""
        start, end = self.batch.problem.days[item, period : period + 2]
        share = path.available[item, period] / self.batch.problem.demand[item, period]
        return str(self.batch.timeline.date_of(start + share * (end - start)))

    def fault(
        self, kind: str, item: int, units: float, problem: str, remedy: str, severity: Severity
    ) -> Fault:
        money = float(units * self.price[item])
        where = self.sku[item], self.location[item]
        return Fault(kind, severity, problem, remedy, *where, money_at_stake=money)


def advise(batch: Batch) -> Iterator[Fault]:
    advice = Advice(batch)
    unaided = project(batch.problem, np.zeros_like(batch.problem.most_packs))
    yield from _owed_late(advice)
    # What is left of a replaced item serves its heirs, and is judged as theirs.
    replaced = set(batch.items.loc[batch.items["replaced"], SERIES].itertuples(index=False))
    for finding in (_expiring, _excess, _open_orders):
        yield from (f for f in finding(advice, unaided) if (f.sku, f.location) not in replaced)


def expired(stock: pd.DataFrame, items: pd.DataFrame, as_of: date) -> Iterator[Fault]:
    stock = stock[(days_from(as_of, stock["expiry_date"]) < 0) & (stock["quantity"] > 0)]
    prices = items[[*SERIES, "unit_price"]].fillna({"unit_price": 0.0})
    for lot in stock.merge(prices, on=SERIES).itertuples():
        yield Fault(
            "expired_stock",
            "warning",
            f"{in_units(lot.quantity)} of {lot.sku} expired on {lot.expiry_date.date()} and is not "
            "counted.",
            "Write it off.",
            *(lot.sku, lot.location, lot.file, lot.row, "expiry_date"),
            money_at_stake=lot.quantity * lot.unit_price,
        )


def in_units(quantity: float) -> str:
    return f"{quantity:,.0f}" if quantity >= 10 else f"{quantity:.2g}"


def _owed_late(advice: Advice) -> Iterator[Fault]:
    batch = advice.batch
    due = by_period(batch.owed, batch.items.index, batch.problem.days)
    waiting = (due - batch.exposure.owed).cumsum(axis=1) > 1000 * TOLERANCE
    ships = batch.items["transfer_service"].notna().to_numpy()
    for item in np.flatnonzero(waiting.any(axis=1)).tolist():
        first = int(waiting[item].argmax())
        short = (due - batch.exposure.owed)[item, : first + 1].sum()
        met = np.flatnonzero(~waiting[item, first:])
        when = f"before {advice.day(item, first + met[0])}" if len(met) else "under its terms"
        whom = "customers or shops" if ships[item] else "customers"
        problem = (
            f"{in_units(short)} of {advice.sku[item]} that is owed to {whom} is late: it "
            f"cannot all be there {when}."
        )
        remedy = f"Tell the {whom}, or find stock elsewhere."
        yield advice.fault("owed_late", item, short, problem, remedy, "warning")


def _expiring(advice: Advice, unaided: Projection) -> Iterator[Fault]:
    waste = unaided.waste.sum(axis=1)
    for item in np.flatnonzero(waste >= advice.least).tolist():
        period = int((unaided.waste[item] > 0).argmax())
        problem = (
            f"About {in_units(waste[item])} of {advice.sku[item]}, in stock or on order, will "
            f"expire unsold; the first before {advice.day(item, period + 1)}."
        )
        remedy = "Promote it or move it. The plan counts it as waste."
        yield advice.fault("expiring_stock", item, waste[item], problem, remedy, "warning")


def _excess(advice: Advice, unaided: Projection) -> Iterator[Fault]:
    batch = advice.batch
    stock = batch.stock + batch.inherited[:, 0]
    excess = stock - batch.problem.demand.sum(axis=1) - unaided.waste.sum(axis=1)
    weeks = batch.timeline.horizon // 7
    excess -= np.maximum(batch.protection.safety_stock.max(axis=1), 0) + batch.exposure.smallest_lot
    for item in np.flatnonzero(excess >= advice.least).tolist():
        ending = batch.items["last_sale_date"].notna().iloc[item]
        problem = (
            f"{advice.sku[item]} has {in_units(stock[item])} in stock, about "
            f"{in_units(excess[item])} more than "
            f"{'its remaining sales' if ending else f'{weeks} weeks'} will need."
        )
        yield advice.fault("excess_stock", item, excess[item], problem, "Sell it off.", "info")


def _open_orders(advice: Advice, unaided: Projection) -> Iterator[Fault]:
    """Each open order against the day on which the stock and the orders before it give out."""
    batch, problem = advice.batch, advice.batch.problem
    orders = _coming(batch)
    item = batch.items.index.get_indexer(orders["item"])
    starts, day = problem.days[item, :-1], orders["day"].to_numpy()[:, None]
    quantity = orders["quantity"].to_numpy()
    before = orders.groupby("item")["quantity"].cumsum().to_numpy() - quantity
    before += batch.stock[item] + (batch.inherited[item] * (starts <= day)).sum(axis=1)

    since = orders.groupby("item")["day"].shift(fill_value=0).to_numpy()[:, None]
    gap: Floats = unaided.lost[item] * ((starts >= since) & (starts < day))
    depleted = (problem.demand + unaided.waste)[item] - unaided.lost[item] * (starts < day)
    wanted = depleted.cumsum(axis=1) + batch.protection.safety_stock[item]
    needed = (
        (wanted > before[:, None] + TOLERANCE) & (starts >= day) & (starts < problem.days[0, -1])
    )
    needed_in = needed.argmax(axis=1)
    early = starts[np.arange(len(item)), needed_in] - day[:, 0] >= _POSTPONE_DAYS
    late = gap.sum(axis=1) >= advice.least[item]
    # Brought forward, a late order would also sell what is now lost.
    in_horizon = np.where(starts < problem.days[0, -1], wanted, 0).max(axis=1, initial=0)
    surplus = np.minimum(before + quantity - in_horizon - gap.sum(axis=1), quantity)
    too_much = surplus > np.maximum(_WORTH_CUTTING * quantity, batch.exposure.smallest_lot[item])
    too_much &= needed.any(axis=1) | late
    flagged = (late | early | too_much | ~needed.any(axis=1)) & ~orders["just_placed"].to_numpy()
    weeks = batch.timeline.horizon // 7
    for row, order in zip(np.flatnonzero(flagged), orders[flagged].itertuples(), strict=True):
        i, found = item[row], []
        if late[row]:
            missed = min(gap[row].sum(), order.quantity)
            out = advice.run_out(unaided, i, int((gap[row] > 0).argmax()))
            part = f"Bring {in_units(missed)} of it forward." if too_much[row] else "Expedite it."
            found.append(("expedite", missed, f"arrives after the stock runs out on {out}", part))
        elif early[row]:
            problem_text = f"is not needed until {advice.day(i, needed_in[row])}"
            found.append(("postpone", order.quantity, problem_text, "Postpone it."))
        elif not too_much[row]:
            problem_text = f"is not needed in the next {weeks} weeks"
            found.append(("cancel_order", order.quantity, problem_text, "Cancel it."))
        if too_much[row]:
            problem_text = (
                f"is about {in_units(surplus[row])} more than the next {weeks} weeks need"
            )
            found.append(("cancel_order", surplus[row], problem_text, "Cancel that part of it."))
        yield from (_about_order(advice, i, order, *finding) for finding in found)


def _about_order(
    advice: Advice, item: int, order: Any, kind: str, units: float, problem: str, remedy: str
) -> Fault:
    number = "" if pd.isna(order.order_id) else f" {order.order_id}"
    text = (
        f"Open order{number} for {in_units(order.quantity)} of {order.sku}, due "
        f"{order.due_date.date()}, {problem}."
    )
    fault = advice.fault(
        kind, item, units, text, remedy, "info" if kind == "postpone" else "warning"
    )
    return replace(fault, supplier=_text(order.supplier), order_id=_text(order.order_id))


def _text(cell: str | float) -> str | None:
    return cell if isinstance(cell, str) else None


def _coming(batch: Batch) -> pd.DataFrame:
    timeline = batch.timeline
    orders = batch.supply.assign(
        day=days_from(timeline.as_of, batch.supply["arrival_date"]),
        just_placed=batch.supply["order_date"] == pd.Timestamp(timeline.as_of),
    )
    orders = orders[orders["day"] < timeline.horizon]
    return orders.astype({"day": int}).sort_values(["item", "day", "quantity", "order_id"])
