"""An item's life: when its sales end, and what it inherits from the item that it replaces."""

import numpy as np
import pandas as pd

from lotwise.models.forecasting.series import Forecast
from lotwise.models.policy.demand import Demand
from lotwise.tasks.plan.goods import NEVER
from lotwise.tasks.plan.timeline import Timeline, days_from
from lotwise.tasks.workspace.catalogue.contradictions import supplies_shops
from lotwise.tasks.workspace.catalogue.terms import predecessors


def while_on_sale(forecast: Forecast, items: pd.DataFrame, timeline: Timeline) -> Demand:
    """The forecast until each item's last sale. One that is bought to order has none."""
    days = days_from(timeline.as_of, items["last_sale_date"]) + 1
    ends = days.fillna(NEVER).clip(0, NEVER).mask(items["to_order"], 0).to_numpy(int)
    return Demand(forecast, timeline.today, ends=ends if (ends < NEVER).any() else None)


def with_inheritance(
    goods: pd.DataFrame,
    items: pd.DataFrame,
    forecast: Forecast,
    owed: pd.DataFrame,
    timeline: Timeline,
) -> pd.DataFrame:
    """Heirs get equal shares, as `inherited`, of what the old item does not need for itself.

    The old item's rows stay as they are: nothing more is planned from them. A warehouse ships each
    item under its own name, so it is its shops that inherit.
    """
    goods, old = goods.assign(inherited=False), predecessors(items)
    if (old < 0).all():
        return goods
    old[supplies_shops(items)] = -1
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
        goods = pd.concat([goods, shares], ignore_index=True)
        waiting[new] = False
    return goods
