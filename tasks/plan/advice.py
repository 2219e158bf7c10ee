"""What a buyer should know that no order of today's can mend."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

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
# Shortages later than this after the first possible delivery are for a later run to report.
_WATCH_DAYS = 28


class _Advice:
    """Makes the findings about one batch's items."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.sku, self.location = (batch.items[key].to_numpy() for key in SERIES)
        self.price = batch.items["unit_price"].fillna(0.0).to_numpy()
        # Less than half a unit of an item sold in whole units is the forecast's rounding.
        self.least = np.where(batch.forecast.whole_units, 0.5, 1000 * TOLERANCE)

    def day(self, item: int, period: int) -> str:
        return str(self.batch.timeline.date_of(self.batch.problem.days[item, period]))

    def fault(
        self, kind: str, item: int, units: float, problem: str, remedy: str, severity: Severity
    ) -> Fault:
        money = float(units * self.price[item])
        where = self.sku[item], self.location[item]
        return Fault(kind, severity, problem, remedy, *where, money_at_stake=money)


def advise(batch: Batch, path: Projection) -> Iterator[Fault]:
    advice = _Advice(batch)
    unaided = project(batch.problem, np.zeros_like(batch.problem.most_packs))
    yield from _stockouts(advice, path)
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
            f"{_units(lot.quantity)} of {lot.sku} expired on {lot.expiry_date.date()} and is not "
            "counted.",
            "Write it off.",
            *(lot.sku, lot.location, lot.file, lot.row, "expiry_date"),
            money_at_stake=lot.quantity * lot.unit_price,
        )


def _units(quantity: float) -> str:
    return f"{quantity:,.0f}" if quantity >= 10 else f"{quantity:.2g}"


def _stockouts(advice: _Advice, path: Projection) -> Iterator[Fault]:
    """Losses that the service target itself allows are not reported."""
    batch, problem = advice.batch, advice.batch.problem
    reachable = problem.floor_costs[:, :, -1] > 0
    soon = problem.days[:, :-1] < batch.offer_column("lead_time_days")[:, :1] + _WATCH_DAYS
    allowed = np.maximum(-batch.protection.safety_stock, 0) * reachable
    active = (batch.items["status"] == "active").to_numpy()[:, None]
    lost = path.lost * (soon & active & (path.lost > allowed + TOLERANCE))
    within_target = (1 - batch.items["fill_rate"].to_numpy()) * (problem.demand * soon).sum(axis=1)
    lost[lost.sum(axis=1) <= within_target] = 0
    limits = {
        "max_stock": np.isfinite(batch.items["max_stock"].to_numpy()),
        "max_lot": np.isfinite(batch.offer_column("max_lot")).any(axis=1),
        "shelf_life_days": batch.items["shelf_life_days"].notna().to_numpy(),
        "its budget": batch.items["budget"].notna().to_numpy() & (not batch.of_shops),
        "its warehouse's stock": batch.items["supplied_from"].notna().to_numpy(),
    }
    for item in np.flatnonzero(lost.sum(axis=1) >= advice.least).tolist():
        period = int((lost[item] > 0).argmax())
        remedy = "No order can arrive sooner. Find stock elsewhere, or tell the customers."
        if reachable[item, period]:
            terms = " or ".join(name for name, stated in limits.items() if stated[item])
            if not terms and batch.items["shortage_cost"].notna().iloc[item]:
                continue  # The loss costs less than preventing it.
            got = "sent" if batch.of_shops else "bought"
            remedy = f"No more can be {got} in time under {terms or 'its costs'}."
        total = lost[item].sum()
        problem_text = (
            f"{advice.sku[item]} is expected to run out on {_run_out(batch, path, item, period)}, "
            f"losing sales of about {_units(total)}."
        )
        fault = advice.fault("stock_out", item, total, problem_text, remedy, "warning")
        yield replace(fault, too_late=not reachable[item, period])


def _run_out(batch: Batch, path: Projection, item: int, period: int) -> str:
    start, end = batch.problem.days[item, period : period + 2]
    share = path.available[item, period] / batch.problem.demand[item, period]
    return str(batch.timeline.date_of(start + share * (end - start)))


def _owed_late(advice: _Advice) -> Iterator[Fault]:
    batch = advice.batch
    due = by_period(batch.owed, batch.items.index, batch.problem.days)
    waiting = (due - batch.exposure.owed).cumsum(axis=1) > 1000 * TOLERANCE
    for item in np.flatnonzero(waiting.any(axis=1)).tolist():
        first = int(waiting[item].argmax())
        short = (due - batch.exposure.owed)[item, : first + 1].sum()
        met = np.flatnonzero(~waiting[item, first:])
        when = f"before {advice.day(item, first + met[0])}" if len(met) else "under its terms"
        problem = (
            f"{_units(short)} of {advice.sku[item]} that is owed to customers is late: it cannot "
            f"all be there {when}."
        )
        remedy = "Tell the customers, or find stock elsewhere."
        yield advice.fault("owed_late", item, short, problem, remedy, "warning")


def _expiring(advice: _Advice, unaided: Projection) -> Iterator[Fault]:
    waste = unaided.waste.sum(axis=1)
    for item in np.flatnonzero(waste >= advice.least).tolist():
        period = int((unaided.waste[item] > 0).argmax())
        problem = (
            f"About {_units(waste[item])} of {advice.sku[item]}, in stock or on order, will expire "
            f"unsold; the first before {advice.day(item, period + 1)}."
        )
        remedy = "Promote it or move it. The plan counts it as waste."
        yield advice.fault("expiring_stock", item, waste[item], problem, remedy, "warning")


def _excess(advice: _Advice, unaided: Projection) -> Iterator[Fault]:
    batch = advice.batch
    stock = batch.stock + batch.inherited[:, 0]
    excess = stock - batch.problem.demand.sum(axis=1) - unaided.waste.sum(axis=1)
    weeks = batch.timeline.horizon // 7
    excess -= np.maximum(batch.protection.safety_stock.max(axis=1), 0) + batch.exposure.smallest_lot
    for item in np.flatnonzero(excess >= advice.least).tolist():
        ending = batch.items["last_sale_date"].notna().iloc[item]
        problem = (
            f"{advice.sku[item]} has {_units(stock[item])} in stock, about {_units(excess[item])} "
            f"more than {'its remaining sales' if ending else f'{weeks} weeks'} will need."
        )
        yield advice.fault("excess_stock", item, excess[item], problem, "Sell it off.", "info")


def _open_orders(advice: _Advice, unaided: Projection) -> Iterator[Fault]:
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
    flagged = (late | early | ~needed.any(axis=1)) & ~orders["just_placed"].to_numpy()
    for row, order in zip(np.flatnonzero(flagged), orders[flagged].itertuples(), strict=True):
        i, number = item[row], "" if pd.isna(order.order_id) else f" {order.order_id}"
        name = (
            f"Open order{number} for {_units(order.quantity)} of {order.sku}, due "
            f"{order.due_date.date()},"
        )
        if late[row]:
            out = _run_out(batch, unaided, i, int((gap[row] > 0).argmax()))
            text = f"{name} arrives after the stock runs out on {out}."
            fault = advice.fault("expedite", i, gap[row].sum(), text, "Expedite it.", "warning")
        elif early[row]:
            text = f"{name} is not needed until {advice.day(i, needed_in[row])}."
            fault = advice.fault("postpone", i, order.quantity, text, "Postpone it.", "info")
        else:
            text = f"{name} is not needed in the next {batch.timeline.horizon // 7} weeks."
            fault = advice.fault("cancel_order", i, order.quantity, text, "Cancel it.", "warning")
        yield replace(fault, supplier=_text(order.supplier), order_id=_text(order.order_id))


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
