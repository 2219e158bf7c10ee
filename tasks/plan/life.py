"""An item's life: when its sales end, and what it inherits from the item that it replaces."""

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE
from lotwise.models.forecasting.series import Forecast
from lotwise.models.policy.demand import Demand
from lotwise.tasks.plan.goods import NEVER
from lotwise.tasks.plan.timeline import Timeline, days_from
from lotwise.tasks.workspace.catalogue.contradictions import supplies_shops
from lotwise.tasks.workspace.catalogue.terms import predecessors
from lotwise.tasks.workspace.history import SERIES

_LINE = [*SERIES, "supplier", "delivery_date"]


def while_on_sale(forecast: Forecast, items: pd.DataFrame, timeline: Timeline) -> Demand:
    """The forecast until each item's last sale. One that is bought to order has none."""
    days = days_from(timeline.as_of, items["last_sale_date"]) + 1
    ends = days.fillna(NEVER).clip(0, NEVER).mask(items["to_order"], 0).to_numpy(int)
    return Demand(forecast, timeline.today, ends=ends if (ends < NEVER).any() else None)


def owed_by_heirs(owed: pd.DataFrame, goods: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """What is owed of a replaced item falls to its heirs, as far as its own goods do not cover it.

    The heirs have its sales, so it is their forecast that a firm order uses up.
    """
    old, factor = predecessors(items), items["replaces_factor"].fillna(1.0).to_numpy()
    if owed.empty or (old < 0).all():
        return owed
    own_goods = np.bincount(goods["item"], goods["quantity"], len(items))
    heirs, waiting = np.bincount(old[old >= 0], minlength=len(old)), old >= 0
    while (new := np.flatnonzero(waiting & ~waiting[old])).size:
        is_old = owed["item"].isin(old[new])
        rows = owed[is_old].sort_values(["item", "day"])
        beyond = rows.groupby("item")["quantity"].cumsum() - own_goods[rows["item"]]
        beyond = beyond.clip(0, rows["quantity"])
        kept = rows.assign(quantity=rows["quantity"] - beyond, forecast=0.0)
        passed = pd.DataFrame({"item": old[new], "heir": new}).merge(rows.assign(quantity=beyond))
        share = factor[passed["heir"]] / heirs[passed["item"]]
        passed[["quantity", "forecast"]] = passed[["quantity", "forecast"]].mul(share, axis=0)
        passed["item"] = passed.pop("heir")
        owed = pd.concat([owed[~is_old], kept, passed], ignore_index=True)
        waiting[new] = False
    return owed[(owed["quantity"] > 0) | (owed["forecast"] > 0)]


def with_inheritance(
    goods: pd.DataFrame,
    items: pd.DataFrame,
    forecast: Forecast,
    owed: pd.DataFrame,
    timeline: Timeline,
) -> pd.DataFrame:
    """Heirs get equal shares, as `inherited`, of what the old item does not need for itself.

    The old item's rows stay as they are: nothing more is planned from them. `origin` is the item
    that the goods really are, and `factor` the heir's units in one of that.
    """
    goods = goods.assign(inherited=False, origin=goods["item"], factor=1.0)
    old, factor = predecessors(items), items["replaces_factor"].fillna(1.0).to_numpy()
    if (old < 0).all():
        return goods
    ships = supplies_shops(items)
    whole_horizon = np.tile([0, timeline.horizon], (len(items), 1))
    needs = while_on_sale(forecast, items, timeline).mean(whole_horizon)[:, 0]
    needs += np.bincount(owed["item"], owed["quantity"], len(items))
    heirs, waiting = np.bincount(old[old >= 0], minlength=len(old)), old >= 0
    # Oldest first, so that a chain hands everything down.
    while (new := np.flatnonzero(waiting & ~waiting[old])).size:
        lots = goods[goods["item"].isin(old[new])].sort_values(["item", "day", "last_day"])
        beyond = lots.groupby("item")["quantity"].cumsum() - needs[lots["item"]]
        lots["quantity"] = beyond.clip(0, lots["quantity"]) / heirs[lots["item"]]
        shares = pd.DataFrame({"item": old[new], "heir": new}).merge(lots[lots["quantity"] > 0])
        shares = shares.assign(item=shares.pop("heir"), inherited=True)
        shares[["quantity", "factor"]] = shares[["quantity", "factor"]].mul(
            factor[shares["item"]], 0
        )
        # A warehouse sends them on in whole units, and only once they have been counted.
        passing = ships[shares["item"]]
        shares.loc[passing, "quantity"] = np.floor(shares["quantity"] + TOLERANCE)
        shares.loc[passing & ~shares["on_hand"], "day"] = shares["day"].clip(lower=1)
        goods = pd.concat([goods, shares], ignore_index=True)
        waiting[new] = False
    return goods


def old_stock_first(
    tables: dict[str, pd.DataFrame], goods: pd.DataFrame, items: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """A warehouse fills today's transfers of an heir with the old item, under its own name."""
    lots = goods[goods["inherited"] & goods["on_hand"]]
    lots = lots[supplies_shops(items)[lots["item"]]] if len(lots) else lots
    if lots.empty:
        return tables
    lines, old_lines = tables["lines"].reset_index(drop=True), []
    planned = lines["quantity"].copy()
    transfers = lines[lines["kind"] == "transfer"].groupby(["sku", "supplier"]).groups
    by_origin = lots.groupby(["item", "origin", "factor"])["quantity"].sum()
    for (heir, origin, factor), left in by_origin.items():
        asked = lines.loc[transfers.get(tuple(items.loc[heir, SERIES]), [])]
        packs = np.floor(left / asked["pack_size"] + TOLERANCE) - asked["packs"].cumsum()
        packs = (packs + asked["packs"]).clip(0, asked["packs"]).astype(int)
        old = items.loc[origin, ["sku", "description", "gtin"]]
        old_lines.append(asked.assign(**old, packs=packs, pack_size=asked["pack_size"] / factor))
        lines.loc[asked.index, "packs"] -= packs
    lines = pd.concat([lines, *old_lines])
    moved = lines["kind"] == "transfer"
    lines["quantity"] = lines["quantity"].mask(
        moved, (lines["packs"] * lines["pack_size"]).round(9)
    )
    instead = lines.iloc[: len(planned)].assign(instead=planned - lines["quantity"][: len(planned)])
    # Two heirs may send a shop the same old item.
    same = lines.groupby(_LINE, sort=False)
    lines = same.first().assign(**same[["packs", "quantity"]].sum()).reset_index()
    restated = {"lines": lines[lines["packs"] > 0]}
    if "reasons" in tables:
        reasons = tables["reasons"].merge(instead[[*_LINE, "instead"]], how="left", on=_LINE)
        taken = reasons.pop("instead").fillna(0.0)
        reasons[["quantity", "replaced_stock"]] = reasons[["quantity", "replaced_stock"]].sub(
            taken, 0
        )
        restated["reasons"] = reasons[reasons["quantity"] > 0]
    return tables | restated
