"""Shops as items like any other, whose one offer is their warehouse's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats
from lotwise.models.common.eoq import economic_lot
from lotwise.models.lotsizing.problem import UNLIMITED
from lotwise.tasks.plan.calendars import Calendars, calendar
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.plan.timeline import Timeline, review_days
from lotwise.tasks.workspace.catalogue.offers import GUESSED_LEAD_TIME_DAYS
from lotwise.tasks.workspace.catalogue.terms import Catalogue, daily_holding_cost
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.history import SERIES

_FREE_OF_TERMS = {
    **dict.fromkeys(("order_cost", "truck_cost", "min_order_value", "lead_time_sd_days"), 0.0),
    **dict.fromkeys(("truck_capacity", "free_freight_value", "max_lot"), np.inf),
    "least_packs": 1,
    "most_packs": UNLIMITED,
    "order_every_weeks": 0.0,
}


def linked_shops(items: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """The shops' rows, with their warehouse's position as `buyer`, or NaN if it is left out."""
    sources = items[SERIES].set_axis(["sku", "supplied_from"], axis=1).assign(buyer=items.index)
    shops = items.dropna(subset="supplied_from")
    shops = shops.join(sources.set_index(["sku", "supplied_from"]), on=["sku", "supplied_from"])
    weeks, between_runs = shops["review_weeks"], timeline.days_between_runs
    return shops.assign(
        lead_days=np.ceil(shops["transfer_days"].fillna(GUESSED_LEAD_TIME_DAYS)).astype(int),
        cycle_days=np.where(weeks > 1, np.maximum(7 * weeks, between_runs), between_runs),
    )


def days_reserved(items: pd.DataFrame, shops: pd.DataFrame, timeline: Timeline) -> pd.Series:
    """[warehouse] The last days of its goods' life, in which it no longer ships them.

    They must reach the slowest shop and last it a cycle, as far as that leaves a run to ship them.
    """
    by_warehouse = shops.assign(needed=shops["lead_days"] + shops["cycle_days"] - 1).groupby(
        "buyer"
    )
    needed, travel = by_warehouse["needed"].max(), by_warehouse["lead_days"].max()
    life = np.floor(items["shelf_life_days"].reindex(needed.index))
    return np.fmin(needed, np.maximum(life - timeline.days_between_runs, travel)).astype(int)


def unplannable(shops: pd.DataFrame, items: pd.DataFrame, horizon: int) -> list[Fault]:
    weeks = (shops["lead_days"] + 2 * shops["cycle_days"]) // 7 + 1
    shops = shops.assign(weeks=weeks, life=items["shelf_life_days"].reindex(shops["buyer"]).array)
    errors = {
        "warehouse_left_out": (
            shops["buyer"].isna(),
            "{0.sku} is left out at {0.location}, because it is at {0.supplied_from}.",
            "Mend its error at {0.supplied_from}.",
        ),
        "lead_time_too_long": (
            shops["buyer"].notna() & (weeks > horizon // 7),
            "The lead_time_days and review_weeks of {0.location} leave too little of the horizon "
            "to plan {0.sku}.",
            "Set [plan] horizon_weeks to {0.weeks:.0f} or more.",
        ),
        "contradictory_terms": (
            np.floor(shops["life"]) <= shops["lead_days"],
            "{0.sku} has shelf_life_days of {0.life:g} at {0.supplied_from}, so it would expire in "
            "the {0.lead_days} days that it takes to reach {0.location}.",
            "Correct one of them, or let the shop buy it.",
        ),
    }
    return [
        Fault(kind, "error", problem.format(shop), remedy.format(shop), shop.sku, shop.location)
        for kind, (wrong, problem, remedy) in errors.items()
        for shop in shops[wrong].itertuples()
    ]


def as_buyers(situation: Situation, shops: pd.DataFrame) -> Situation:
    """A situation in which only these shops have offers. Their rows replace the catalogue's."""
    catalogue, timeline = situation.catalogue, situation.timeline
    # Goods on their way have spent the same part of their life as later transfers will.
    spent = (catalogue.items["shelf_life_days"] - shops["shelf_life_days"]).fillna(0).astype(int)
    goods = situation.goods
    goods = goods.assign(last_day=goods["last_day"] - goods["item"].map(spent) * ~goods["on_hand"])

    on_turn = {
        weeks: 0 in review_days(timeline.as_of, timeline.runs, int(weeks))
        for weeks in shops["review_weeks"].unique()
    }
    off_turn = ~shops["review_weeks"].map(on_turn).astype(bool)
    shops = shops.assign(out_of_turn=off_turn & ~shops.index.isin(goods["item"]))
    shops["paper_extra"] = _paper_extra(shops, situation.settings.methods.echelon)
    catalogue = _with_transfer_offers(catalogue, shops)
    return replace(
        situation, catalogue=catalogue, goods=goods, calendars=_calendars(shops, timeline)
    )


def _with_transfer_offers(catalogue: Catalogue, shops: pd.DataFrame) -> Catalogue:
    """Transfers are in whole units, or in the suppliers' packs where those are smaller."""
    bought = catalogue.offers
    usual = bought[bought["slot"] == 0].set_index("item").loc[shops["buyer"]]
    offers = usual.set_axis(shops.index).assign(
        **_FREE_OF_TERMS,
        location=shops["location"],
        supplier=shops["supplied_from"],
        supplier_sku=pd.Series(dtype="str"),
        pack_size=shops["buyer"].map(bought.groupby("item")["pack_size"].min()).clip(upper=1),
        lead_time_days=shops["lead_days"],
        lead_time_guessed=shops["transfer_days"].isna(),
        price_row=np.arange(len(shops)),
    )
    items = pd.concat([catalogue.items.drop(shops.index), shops]).sort_index()
    prices = offers[["unit_price"]].to_numpy(float)
    offers = offers.rename_axis("item").reset_index()
    return Catalogue(items, offers, np.zeros(prices.shape, np.int64), prices)


def _calendars(shops: pd.DataFrame, timeline: Timeline) -> Calendars:
    """A shop that has nothing at all cannot wait for its review."""
    terms = shops.groupby(["lead_days", "review_weeks", "out_of_turn"])
    never_closed, made = np.zeros(timeline.horizon, bool), []
    for lead_days, review_weeks, out_of_turn in terms.size().index:
        orders = review_days(timeline.as_of, timeline.runs, int(review_weeks))
        orders = np.append(0, orders) if out_of_turn else orders
        made.append(calendar(timeline, orders, orders + lead_days, "", never_closed))
    days, order_days = map(np.array, zip(*made, strict=True))
    return Calendars.unshared(days, order_days, terms.ngroup().to_numpy(), np.arange(len(shops)))


def _paper_extra(shops: pd.DataFrame, method: str) -> Floats:
    """What each of the paper's values of S - s adds to a lot of n cycles; NaN for our own.

    `upper` is the demand of n - 1 cycles, `lower` that of n, and `eoq` the economic lot.
    """
    cycle = (shops["daily_demand"] * shops["cycle_days"]).to_numpy()
    costs = shops["order_cost"].to_numpy(), daily_holding_cost(shops)
    eoq = economic_lot(*costs, shops["daily_demand"].to_numpy())
    later = np.maximum(np.round(eoq / np.maximum(cycle, 1e-9)) - 1, 0) * cycle
    return {"search": np.nan * cycle, "upper": 0 * cycle, "lower": cycle, "eoq": eoq - later}[
        method
    ]
