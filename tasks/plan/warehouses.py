"""What each warehouse has to ship, when it can buy more, and how often it may run short."""

from datetime import date

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats, Ints, take
from lotwise.models.common.eoq import economic_lot
from lotwise.models.network.shops import Shops
from lotwise.models.network.warehouses import Warehouses, service_level
from lotwise.tasks.plan.calendars import Calendars
from lotwise.tasks.plan.goods import by_day
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.plan.timeline import Timeline, days_from
from lotwise.tasks.workspace.catalogue.terms import Catalogue, daily_holding_cost

_TYPICAL_WEEKS = 13


def warehouses_of(
    situation: Situation, buyers: Ints, items: pd.DataFrame, shops: Shops
) -> tuple[Warehouses, Floats, Floats]:
    """For the shops `items`. Also the transfers that have not left yet, and own sales by week."""
    timeline, catalogue = situation.timeline, situation.catalogue
    own, first = catalogue.items.loc[buyers], shops.first_of_warehouse
    own_sales = timeline.demand(take(situation.forecast, buyers), every=7)
    supply = _supply(situation.goods, situation.supply, timeline, pd.Index(buyers))
    released = np.minimum(_released(situation.supply, timeline.as_of, items, buyers), supply[:, 0])
    supply[:, 0] -= released

    # Its own customers cannot wait, and a shop with a max_stock may have no room to bridge a gap.
    cramped = np.maximum.reduceat(_target(items) * np.isfinite(shops.max_stock), first)
    at_least = np.maximum(cramped, _target(own) * own_sales.any(axis=1))
    to_shops = np.add.reduceat(shops.demand[:, : 7 * _TYPICAL_WEEKS].sum(axis=1), first)
    a_week = (to_shops + own_sales[:, :_TYPICAL_WEEKS].sum(axis=1)) / _TYPICAL_WEEKS
    warehouses = Warehouses(
        supply - own_sales,
        *_purchase_weeks(catalogue, situation.calendars, buyers),
        service_level(shops, daily_holding_cost(own), at_least),
        _cycle_weeks(catalogue.offers, own, np.maximum(a_week, 1e-9)),
    )
    return warehouses, released, own_sales


def _target(items: pd.DataFrame) -> Floats:
    """Any kind of target, as a chance."""
    by_cost = items["shortage_cost"] / (items["shortage_cost"] + 7 * daily_holding_cost(items))
    return items["service_level"].fillna(items["fill_rate"]).fillna(by_cost).fillna(0).to_numpy()


def _cycle_weeks(offers: pd.DataFrame, items: pd.DataFrame, a_week: Floats) -> Floats:
    """How long the economic lot lasts, or the smallest."""
    usual = offers[offers["slot"] == 0].set_index("item").loc[items.index]
    economic = economic_lot(items["order_cost"].to_numpy(), 7 * daily_holding_cost(items), a_week)
    smallest = (usual["least_packs"] * usual["pack_size"]).to_numpy()
    return np.maximum(np.maximum(economic, smallest) / a_week, 1)


def _supply(
    goods: pd.DataFrame, orders: pd.DataFrame, timeline: Timeline, buyers: pd.Index
) -> Floats:
    """[warehouse, week] Stock and open orders, by the first run that can ship them.

    Nothing leaves today on the strength of an overdue order, or of one that was placed today.
    """
    weeks, today = timeline.horizon // 7, pd.Timestamp(timeline.as_of)
    goods = goods[goods["item"].isin(buyers)]
    supply = by_day(goods.assign(day=-(-goods["day"] // 7)), buyers, weeks + 1)
    orders = orders[orders["item"].isin(buyers)]
    doubtful = (orders["due_date"] < today) | (orders["order_date"] == today)
    late = orders[doubtful & (orders["arrival_date"] == today)]
    supply[:, :2] += by_day(late.assign(day=0), buyers, 1) * [-1, 1]
    return supply[:, :weeks]


def _released(supply: pd.DataFrame, as_of: date, items: pd.DataFrame, buyers: Ints) -> Floats:
    """An open transfer with no order date is taken to leave one lead time before it is due."""
    supply = supply[supply["kind"] == "transfer"]
    transfers = supply.join(items[["buyer", "lead_days"]], on="item", how="inner")
    leaves = days_from(as_of, transfers["order_date"]).fillna(
        days_from(as_of, transfers["due_date"]) - transfers["lead_days"]
    )
    waiting = transfers[leaves >= 0].groupby("buyer")["quantity"].sum()
    return waiting.reindex(buyers, fill_value=0.0).to_numpy()


def _purchase_weeks(catalogue: Catalogue, calendars: Calendars, buyers: Ints) -> tuple[Ints, Ints]:
    """When any supplier can first deliver, and when the usual one can for a later run."""
    horizon = calendars.days.shape[1]
    offers, day = catalogue.offers, np.arange(horizon)
    rows = np.flatnonzero(offers["item"].isin(buyers))
    offers = offers.iloc[rows]
    active = (catalogue.items["status"] == "active").to_numpy()[offers["item"]]
    possible = calendars.of(rows) & active[:, None]
    later = possible & (calendars.order_days[calendars.of_offer[rows]] > 0)
    first, following = (
        -(-np.where(days, day, horizon).min(axis=1) // 7) for days in (possible, later)
    )
    usual = np.flatnonzero(offers["slot"] == 0)
    return np.maximum(np.minimum.reduceat(first, usual), 1), np.maximum(following[usual], 2)
