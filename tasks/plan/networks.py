"""Warehouses and their shops, from the catalogue's tables to the model's arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Floats, Ints, take
from lotwise.models.forecasting.series import Forecast
from lotwise.models.network.requirement import unsold
from lotwise.models.network.shops import Shops
from lotwise.models.network.warehouses import Warehouses
from lotwise.tasks.plan.goods import by_day
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.plan.solving import seeds
from lotwise.tasks.plan.timeline import Timeline, is_review_week
from lotwise.tasks.plan.warehouses import warehouses_of
from lotwise.tasks.workspace.catalogue.offers import GUESSED_LEAD_TIME_DAYS
from lotwise.tasks.workspace.catalogue.terms import daily_holding_cost
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.tables import TARGETS


@dataclass(frozen=True)
class Networks:
    """Some warehouses, each with one SKU, and all the shops that they supply with it."""

    timeline: Timeline
    # The shops' rows of the catalogue, still indexed by their position there.
    items: pd.DataFrame
    forecast: Forecast
    shops: Shops
    # [shop] In stock and in date this morning.
    on_hand: Floats
    # [shop, day] What will expire unsold, on its last day.
    waste: Floats
    # [shop] Whether it has nothing at all, and so cannot wait for its review.
    out_of_turn: Flags
    # [warehouse] Its position in the catalogue.
    buyers: Ints
    warehouses: Warehouses
    # [warehouse] Transfers that are ordered, but still in this morning's count.
    released: Floats
    # [warehouse, week]
    own_sales: Floats


def linked_shops(items: pd.DataFrame, horizon: int) -> tuple[pd.DataFrame, list[Fault]]:
    """The shops that can be planned, in the order of their `buyer`: the warehouse's position."""
    sources = items[SERIES].set_axis(["sku", "supplied_from"], axis=1).assign(buyer=items.index)
    shops = items.dropna(subset="supplied_from")
    shops = shops.join(sources.set_index(["sku", "supplied_from"]), on=["sku", "supplied_from"])
    lead_days = np.ceil(shops["transfer_days"].fillna(GUESSED_LEAD_TIME_DAYS)).astype(int)
    shops = shops.assign(lead_days=lead_days)
    weeks = lead_days // 7 + 2 * shops["review_weeks"] + 1
    orphaned, slow = shops["buyer"].isna(), weeks > horizon // 7
    faults = [
        Fault(
            "warehouse_left_out",
            "error",
            f"{shop.sku} is left out at {shop.location}, because it is at {shop.supplied_from}.",
            f"Mend its error at {shop.supplied_from}.",
            shop.sku,
            shop.location,
        )
        for shop in shops[orphaned].itertuples()
    ]
    faults += [
        Fault(
            "lead_time_too_long",
            "error",
            f"The lead_time_days and review_weeks of {shop.location} leave too little of the "
            f"horizon to plan {shop.sku}.",
            f"Set [plan] horizon_weeks to {shop.weeks} or more.",
            shop.sku,
            shop.location,
        )
        for shop in shops.assign(weeks=weeks)[slow & ~orphaned].itertuples()
    ]
    return shops[~orphaned & ~slow].astype({"buyer": int}).sort_values(
        ["buyer", "location"]
    ), faults


def shippable(
    goods: pd.DataFrame, items: pd.DataFrame, shops: pd.DataFrame
) -> tuple[pd.DataFrame, list[Fault]]:
    """A warehouse's dated stock counts only while it would last each shop for a review."""
    needed = (shops["lead_days"] + 7 * shops["review_weeks"] - 1).groupby(shops["buyer"]).max()
    last_day = goods["last_day"] - goods["item"].map(needed).fillna(0).astype(int)
    too_old = goods[last_day < 0].groupby("item")["quantity"].sum()
    items = items.loc[too_old.index].assign(quantity=too_old)
    faults = [
        Fault(
            "expiring_stock",
            "warning",
            f"{item.quantity:,.10g} of {item.sku} expires too soon to be sent to the shops.",
            "Move it by hand. The plan does not count it.",
            item.sku,
            item.location,
            money_at_stake=item.quantity * np.nan_to_num(item.unit_price),
        )
        for item in items.itertuples()
    ]
    return goods.assign(last_day=last_day)[last_day >= 0], faults


def lay_out(situation: Situation, items: pd.DataFrame) -> Networks:
    buyers, warehouse = np.unique(items["buyer"], return_inverse=True)
    timeline, rows = situation.timeline, items.index.to_numpy()
    horizon, forecast = timeline.horizon, take(situation.forecast, rows)
    demand = timeline.demand(forecast, every=1)
    goods = situation.goods[situation.goods["item"].isin(rows)]
    on_hand = by_day(goods[goods["on_hand"]], items.index, 1)[:, 0]
    arrivals = by_day(goods[~goods["on_hand"]], items.index, horizon)
    dated = goods[goods["last_day"] < horizon]
    waste = unsold(by_day(dated.assign(day=dated["last_day"]), items.index, horizon), demand)
    stock = np.maximum(on_hand - waste.sum(axis=1), 0.0)

    review_weeks = items["review_weeks"].to_numpy(int)
    active = (items["status"] == "active").to_numpy()
    reviews = is_review_week(timeline.as_of, np.arange(horizon // 7), review_weeks[:, None])
    reviews &= active[:, None]
    out_of_turn = active & ~reviews[:, 0] & (stock + arrivals.sum(axis=1) == 0)
    reviews[:, 0] |= out_of_turn
    offers = situation.catalogue.offers
    packs = offers[offers["item"].isin(buyers)].groupby("item")["pack_size"].min()
    shops = Shops(
        warehouse=warehouse,
        seed=seeds(items),
        lead_days=items["lead_days"].to_numpy(),
        review_weeks=review_weeks,
        reviews=reviews,
        unit=np.minimum(packs.to_numpy()[warehouse], 1.0),
        max_stock=items["max_stock"].to_numpy(),
        order_cost=items["order_cost"].to_numpy(),
        holding_cost=daily_holding_cost(items),
        **{target: items[target].to_numpy() for target in TARGETS},
        stock=stock,
        arrivals=arrivals,
        demand=demand,
    )
    warehouses, released, own_sales = warehouses_of(situation, buyers, items, shops)
    return Networks(
        timeline,
        items,
        forecast,
        shops,
        on_hand,
        waste,
        out_of_turn,
        buyers,
        warehouses,
        released,
        own_sales,
    )
