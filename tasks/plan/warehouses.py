"""What each warehouse has to ship, when it can buy more, and what that means for its shops."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.eoq import economic_lot
from lotwise.models.network.warehouses import Warehouses, cut_sd, service_level, total
from lotwise.models.policy.constants import TYPICAL_DAYS
from lotwise.tasks.plan.goods import by_day
from lotwise.tasks.plan.owed import owed_rows
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.plan.timeline import days_from
from lotwise.tasks.workspace.catalogue.terms import daily_holding_cost
from lotwise.tasks.workspace.faults import Fault


def shippable(situation: Situation, reserved: pd.Series) -> tuple[Situation, list[Fault]]:
    """With the warehouses' goods expiring `reserved` days early, when they can no longer go."""
    items, goods = situation.catalogue.items, situation.goods
    reserved = reserved.reindex(items.index, fill_value=0)
    last_day = goods["last_day"] - goods["item"].map(reserved)
    too_old = goods[last_day < 0].groupby("item")["quantity"].sum()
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
        for item in items.loc[too_old.index].assign(quantity=too_old).itertuples()
    ]
    items = items.assign(shelf_life_days=items["shelf_life_days"] - reserved)
    goods = goods.assign(last_day=last_day)[last_day >= 0]
    return replace(
        situation, catalogue=replace(situation.catalogue, items=items), goods=goods
    ), faults


def with_open_transfers(
    situation: Situation, buyers: Ints, shops: pd.DataFrame
) -> tuple[Situation, Floats]:
    """Set aside the warehouses' stock for transfers that have not left, and return how much.

    What the stock does not cover is owed by the warehouse on the day that it has to leave.
    """
    waiting = _waiting_transfers(situation, shops)
    in_stock = pd.Series(_supply(situation, pd.Index(buyers))[:, 0], buyers).clip(lower=0)
    beyond = waiting.groupby("buyer")["quantity"].cumsum() - waiting["buyer"].map(in_stock)
    beyond = beyond.clip(0, waiting["quantity"])
    set_aside = (waiting["quantity"] - beyond).groupby(waiting["buyer"]).sum()
    lacking = owed_rows(waiting["buyer"], waiting["leaves"], beyond)
    lacking = lacking[(lacking["quantity"] > 0) & (lacking["day"] < situation.timeline.horizon)]
    owed = pd.concat([situation.owed, lacking], ignore_index=True)
    return replace(situation, owed=owed), set_aside.reindex(buyers, fill_value=0.0).to_numpy(float)


def warehouses_of(situation: Situation, buyers: Ints, set_aside: Floats) -> Warehouses:
    """What each warehouse can ship at each run, and the runs at which its purchases can help."""
    timeline, runs = situation.timeline, situation.timeline.runs
    supply = _supply(situation, pd.Index(buyers))
    supply[:, 0] -= set_aside
    days = np.tile(np.append(runs, timeline.horizon), (len(buyers), 1))
    owed = situation.owed[situation.owed["item"].isin(buyers)]
    owed = owed.assign(day=runs.searchsorted(owed["day"], "right") - 1)
    own_sales = situation.demand.only(buyers).mean(days) + by_day(owed, pd.Index(buyers), len(runs))
    first, following = (runs.searchsorted(day) for day in _purchase_days(situation, buyers))
    return Warehouses(supply - own_sales, first.clip(1), following.clip(2))


def with_their_warehouses_risk(
    situation: Situation, buyers: Ints, shops: pd.DataFrame, warehouses: Warehouses
) -> tuple[pd.DataFrame, Floats]:
    """The shops with the cuts and the life that their transfers will have; each one's service."""
    timeline, own = situation.timeline, situation.catalogue.items.loc[buyers]
    warehouse, demand = shops["warehouse"].to_numpy(), situation.demand.only(shops.index.to_numpy())
    quarter = np.array([[0, TYPICAL_DAYS]])
    daily, own_sales = (
        some.mean(quarter.repeat(len(some.whole_units), axis=0))[:, 0] / TYPICAL_DAYS
        for some in (demand, situation.demand.only(buyers))
    )
    # Its own customers cannot wait, and a shop with a max_stock may have no room to bridge a gap.
    figures = shops.assign(
        cramped=_target(shops) * np.isfinite(shops["max_stock"]), holding=daily_holding_cost(shops)
    )
    cramped, dearest = figures.groupby("warehouse")[["cramped", "holding"]].max().to_numpy().T
    at_least = np.maximum(cramped, _target(own) * (own_sales > 0))
    service = service_level(daily_holding_cost(own), dearest, at_least)

    lot_days = _lot_days(situation, own, np.maximum(total(daily, warehouse) + own_sales, 1e-9))
    window_days = np.append(timeline.runs, timeline.horizon).take(warehouses.window, mode="clip")
    # Only a lot's last run can be short, and it starts with half a run's transfers to spare.
    runs_a_lot = lot_days / timeline.days_between_runs
    shops = shops.assign(
        daily_demand=daily,
        cut_sd_days=cut_sd(demand, warehouse, window_days) / np.maximum(daily, 1e-9),
        cut_risk=((1 - service) / (2 * runs_a_lot - 1))[warehouse],
        shelf_life_days=_life_on_arrival(situation, buyers, shops, lot_days),
    )
    return shops, service


def _life_on_arrival(
    situation: Situation, buyers: Ints, shops: pd.DataFrame, lot_days: Floats
) -> Floats:
    """[shop] Goods wait for the first run after their delivery, and on average for half a lot."""
    timeline, warehouse = situation.timeline, shops["warehouse"].to_numpy()
    arrival = _purchase_days(situation, buyers)[1]
    wait = np.append(timeline.runs, timeline.horizon)[timeline.runs.searchsorted(arrival)] - arrival
    shippable_days = situation.catalogue.items["shelf_life_days"].to_numpy()[buyers]
    later = np.fmin(lot_days - timeline.days_between_runs, shippable_days - 1 - wait).clip(0) / 2
    life = np.floor(shops["life_at_warehouse"] - (wait + later)[warehouse] - shops["lead_days"])
    return np.fmin(shops["shelf_life_days"], life.clip(lower=1)).to_numpy()


def _target(items: pd.DataFrame) -> Floats:
    """Any kind of target, as a chance."""
    by_cost = items["shortage_cost"] / (items["shortage_cost"] + 7 * daily_holding_cost(items))
    return items["service_level"].fillna(items["fill_rate"]).fillna(by_cost).fillna(0).to_numpy()


def _lot_days(situation: Situation, items: pd.DataFrame, daily: Floats) -> Floats:
    """How long the economic lot lasts, or the smallest."""
    offers = situation.catalogue.offers
    usual = offers[offers["slot"] == 0].set_index("item").loc[items.index]
    economic = economic_lot(items["order_cost"].to_numpy(), daily_holding_cost(items), daily)
    smallest = (usual["least_packs"] * usual["pack_size"]).to_numpy()
    return np.maximum(np.maximum(economic, smallest) / daily, situation.timeline.days_between_runs)


def _supply(situation: Situation, buyers: pd.Index) -> Floats:
    """[warehouse, run] Stock and open orders, by the first run that can ship them.

    Nothing leaves today on the strength of an overdue order, or of one that was placed today.
    """
    runs, today = situation.timeline.runs, pd.Timestamp(situation.timeline.as_of)
    goods, orders = (t[t["item"].isin(buyers)] for t in (situation.goods, situation.supply))
    supply = by_day(goods.assign(day=runs.searchsorted(goods["day"])), buyers, len(runs) + 1)
    doubtful = (orders["due_date"] < today) | (orders["order_date"] == today)
    late = orders[doubtful & (orders["arrival_date"] == today)]
    supply[:, :2] += by_day(late.assign(day=0), buyers, 1) * [-1, 1]
    return supply[:, :-1]


def _waiting_transfers(situation: Situation, shops: pd.DataFrame) -> pd.DataFrame:
    """The open transfers that are still in this morning's count, by the day that each `leaves`.

    One with no order date is taken to leave one lead time before it is due.
    """
    supply, as_of = situation.supply, situation.timeline.as_of
    transfers = supply[supply["kind"] == "transfer"]
    transfers = transfers.join(shops[["buyer", "lead_days"]], on="item", how="inner")
    leaves = days_from(as_of, transfers["order_date"]).fillna(
        days_from(as_of, transfers["due_date"]) - transfers["lead_days"]
    )
    return transfers.assign(leaves=leaves)[leaves >= 0].sort_values(["leaves", "quantity"])


def _purchase_days(situation: Situation, buyers: Ints) -> tuple[Ints, Ints]:
    """When any supplier can first deliver, and when the usual one can for a later run."""
    catalogue, calendars = situation.catalogue, situation.calendars
    rows = np.flatnonzero(catalogue.offers["item"].isin(buyers))
    offers, horizon = catalogue.offers.iloc[rows], situation.timeline.horizon
    active = (catalogue.items["status"] == "active").to_numpy()[offers["item"]]
    possible = calendars.of(rows) & active[:, None]
    later = possible & (calendars.last_chance[calendars.of_offer[rows]] > 0)
    first, following = (
        np.where(days, np.arange(horizon), horizon).min(axis=1) for days in (possible, later)
    )
    usual = np.flatnonzero(offers["slot"] == 0)
    return np.minimum.reduceat(first, usual), following[usual]
