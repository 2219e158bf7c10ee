"""The shops' plans as rows of the output tables, and what their buyer should know."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.network.network import NetworkPlan
from lotwise.models.network.transfers import project
from lotwise.tasks.plan.networks import Networks
from lotwise.tasks.workspace.catalogue.offers import GUESSED_LEAD_TIME_DAYS
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.outputs import NEED_STEPS, TERM_STEPS
from lotwise.tasks.workspace.tables import TARGETS


def todays_lines(networks: Networks, plan: NetworkPlan) -> pd.DataFrame:
    shop = np.flatnonzero(plan.transfers.sent > 0)
    holds = {
        f"No lead time is stated for this shop, so {GUESSED_LEAD_TIME_DAYS} days is a guess.": (
            networks.items["transfer_days"].isna().to_numpy()[shop]
        ),
        "This is not the shop's review week, but it has none of this item.": (
            networks.out_of_turn[shop]
        ),
    }
    hold = pd.Series(np.select(list(holds.values()), list(holds), ""), dtype="str")
    return _lines(networks, plan, shop, 0 * shop).assign(hold=hold.where(hold != ""))


def other_tables(
    networks: Networks, plan: NetworkPlan, method: str, expected_weeks: int
) -> dict[str, pd.DataFrame]:
    shop, week = np.nonzero(plan.planned[:, 1:expected_weeks] > TOLERANCE)
    deliveries = _deliveries(networks, plan)
    stock, lost = project(networks.shops, networks.shops.arrivals + deliveries)
    return {
        "plan": _plan(networks, plan, deliveries, stock, lost),
        "expected": _lines(networks, plan, shop, week + 1),
        "reasons": _reasons(networks, plan),
        "items": _items(networks, plan, stock, method),
    }


def _lines(networks: Networks, plan: NetworkPlan, shop: Ints, week: Ints) -> pd.DataFrame:
    """Nothing is bought, so a transfer has no price."""
    shops, items = networks.shops, networks.items.iloc[shop].reset_index(drop=True)
    packs = np.ceil(plan.planned[shop, week] / shops.unit[shop] - TOLERANCE).astype(np.int64)
    return items[[*SERIES, "description", "gtin"]].assign(
        supplier=items["supplied_from"],
        supplier_sku=pd.Series(index=items.index, dtype="str"),
        kind="transfer",
        order_date=networks.timeline.dates(7 * week),
        delivery_date=networks.timeline.dates(7 * week + shops.lead_days[shop]),
        quantity=(packs * shops.unit[shop]).round(9),
        packs=packs,
        pack_size=shops.unit[shop],
        unit_price=np.nan,
    )


def _deliveries(networks: Networks, plan: NetworkPlan) -> Floats:
    """[shop, day]"""
    shop, week = np.nonzero(plan.planned)
    deliveries = np.zeros_like(networks.shops.demand)
    deliveries[shop, 7 * week + networks.shops.lead_days[shop]] = plan.planned[shop, week]
    return deliveries


def _plan(
    networks: Networks, plan: NetworkPlan, deliveries: Floats, stock: Floats, lost: Floats
) -> pd.DataFrame:
    """A period starts whenever goods can arrive."""
    shops, horizon = networks.shops, networks.timeline.horizon
    week, weekday = np.divmod(np.arange(horizon) - shops.lead_days[:, None], 7)
    starts = ((week >= 0) & (weekday == 0)) | (shops.arrivals > 0)
    starts[:, 0] = True
    cells = np.flatnonzero(starts)
    shop, day = np.divmod(cells, horizon)
    flows = {
        "demand": shops.demand,
        "delivery": deliveries,
        "open_orders": shops.arrivals,
        "lost": np.diff(lost, prepend=0.0),
        "waste": networks.waste,
    }
    figures = {name: np.add.reduceat(daily.ravel(), cells) for name, daily in flows.items()}
    # What will expire unsold is on the shelf until it does.
    doomed = networks.waste.sum(axis=1, keepdims=True) - networks.waste.cumsum(axis=1)
    figures["stock"] = (stock + doomed).ravel()[np.append(cells[1:], starts.size) - 1]
    figures["safety_stock"] = plan.levels.safety_stock[shop, week[shop, day].clip(0)]
    rows = networks.items[[*SERIES, "model"]].iloc[shop].reset_index(drop=True)
    return rows.assign(
        date=networks.timeline.dates(day),
        **{name: values.round(6) + 0.0 for name, values in figures.items()},
    )


def _reasons(networks: Networks, plan: NetworkPlan) -> pd.DataFrame:
    shops, transfers = networks.shops, plan.transfers
    covered = np.arange(shops.demand.shape[1]) <= transfers.last_day[:, None]
    steps = dict.fromkeys(NEED_STEPS + TERM_STEPS, np.zeros(len(covered))) | {
        "demand": (shops.demand * covered).sum(axis=1),
        "safety_stock": plan.levels.safety_stock[:, 0],
        "stock": -networks.on_hand,
        "open_orders": -(shops.arrivals * covered).sum(axis=1),
        "lost_sales": -transfers.lost,
        "expiring": networks.on_hand - shops.stock,
        "order_cost": transfers.lot - transfers.need,
        "pack_size": transfers.rounded - transfers.lot,
        "max_stock": transfers.asked - transfers.rounded,
        "warehouse_stock": transfers.sent - transfers.asked,
    }
    shop = np.flatnonzero(transfers.sent > 0)
    lines = _lines(networks, plan, shop, 0 * shop)
    return lines[[*SERIES, "supplier", "delivery_date", "quantity"]].assign(
        **{name: values[shop].round(9) + 0.0 for name, values in steps.items()},
        covers_until=networks.timeline.dates(transfers.last_day[shop]),
        why_supplier="It is this shop's warehouse.",
    )


def _items(networks: Networks, plan: NetworkPlan, stock: Floats, method: str) -> pd.DataFrame:
    timeline, items, shops = networks.timeline, networks.items, networks.shops
    orders, transfers = plan.planned > TOLERANCE, plan.transfers
    next_order = pd.Series(timeline.dates(7 * orders.argmax(axis=1)), items.index)
    next_order = next_order.where(orders.any(axis=1))
    causes = {
        "It is discontinued.": (items["status"] != "active").to_numpy(),
        "No demand is expected.": shops.demand.sum(axis=1) <= TOLERANCE,
        "This is not the shop's review week.": ~shops.reviews[:, 0],
        "The warehouse has none to send.": transfers.asked > 0,
        "There is no room for a transfer under max_stock.": transfers.lot > 0,
    }
    enough = "Stock and open orders last until a later run can deliver."
    then = (" The next order is planned for " + next_order.dt.strftime("%Y-%m-%d") + ".").fillna("")
    why_not = pd.Series(np.select(list(causes.values()), list(causes), enough), items.index) + then
    return items[[*SERIES, "description", "unit_price", "model"]].assign(
        supplier=items["supplied_from"],
        stock=networks.on_hand,
        target=np.array(TARGETS)[items[list(TARGETS)].notna().to_numpy().argmax(axis=1)],
        target_value=items[list(TARGETS)].max(axis=1),
        forecast_method=networks.forecast.method,
        forecast_error=networks.forecast.error,
        method=method,
        status="feasible",
        cost=shops.order_cost * orders.sum(axis=1) + shops.holding_cost * stock.sum(axis=1),
        next_order_date=next_order,
        why_not=why_not.where(~orders[:, 0]),
    )


def advise(networks: Networks, plan: NetworkPlan) -> Iterator[Fault]:
    shops, transfers, items = networks.shops, plan.transfers, networks.items
    sku, location, source = (items[name].to_numpy() for name in (*SERIES, "supplied_from"))
    price = items["unit_price"].fillna(0.0).to_numpy()

    def fault(kind: str, shop: int, units: float, problem: str, remedy: str) -> Fault:
        where = sku[shop], location[shop]
        return Fault(kind, "warning", problem, remedy, *where, money_at_stake=units * price[shop])

    first = shops.first_of_warehouse
    to_sell = np.clip(transfers.need - plan.levels.safety_stock[:, 0], 0, transfers.asked)
    asked, sent, needed = (
        np.add.reduceat(units, first) for units in (transfers.asked, transfers.sent, to_sell)
    )
    for warehouse in np.flatnonzero(asked > sent + TOLERANCE):
        shop = first[warehouse]
        problem = (
            f"The shops ask for {asked[warehouse]:,.10g} of {sku[shop]}, and {source[shop]} can "
            f"send only {sent[warehouse]:,.10g}."
        )
        money = (asked - sent)[warehouse] * price[shop]
        severity: Severity = "warning"
        remedy = "What it has is shared out. Expedite its open orders, if it has any."
        if sent[warehouse] >= needed[warehouse] - TOLERANCE:
            severity, remedy = "info", "That covers their expected sales, and the rest follows."
        where = sku[shop], source[shop]
        yield Fault("warehouse_short", severity, problem, remedy, *where, money_at_stake=money)
    for shop, day, lost in _stockouts(networks, plan):
        problem = (
            f"{sku[shop]} is expected to run out at {location[shop]} on "
            f"{networks.timeline.date_of(day)}, losing sales of about {lost:,.0f}."
        )
        yield fault("stock_out", shop, lost, problem, "Find stock elsewhere, or send some by hand.")
    waste = networks.waste.sum(axis=1)
    for shop in np.flatnonzero(waste >= shops.unit / 2).tolist():
        problem = f"About {waste[shop]:,.0f} of {sku[shop]} at {location[shop]} will expire unsold."
        remedy = "Promote it or move it. The plan counts it as waste."
        yield fault("expiring_stock", shop, waste[shop], problem, remedy)
    cramped = ~plan.meets_target | (plan.levels.demand[:, 0] > shops.max_stock + TOLERANCE)
    cramped &= np.isfinite(shops.max_stock) & shops.reviews.any(axis=1)
    for shop in np.flatnonzero(cramped).tolist():
        problem = (
            f"{sku[shop]} cannot meet its service target at {location[shop]} with a max_stock of "
            f"{shops.max_stock[shop]:,.10g}."
        )
        yield fault("target_out_of_reach", shop, 0.0, problem, "Raise max_stock.")


def _stockouts(networks: Networks, plan: NetworkPlan) -> Iterator[tuple[int, int, float]]:
    """Before a later run can deliver, and beyond the losses that the target itself allows."""
    shops = networks.shops
    lost = project(shops, shops.arrivals + _deliveries(networks, plan))[1]
    next_review = 7 * (1 + shops.reviews[:, 1:].argmax(axis=1))
    total = lost[np.arange(len(lost)), shops.lead_days + next_review - 1]
    allowed = np.maximum(-plan.levels.safety_stock[:, 0], 0.0)
    for shop in np.flatnonzero((total - allowed >= 1) & shops.reviews.any(axis=1)):
        yield int(shop), int((lost[shop] > TOLERANCE).argmax()), float(total[shop])
