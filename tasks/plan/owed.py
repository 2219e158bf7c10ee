"""Demand that is owed to customers, and what it leaves of the forecast (forecast consumption)."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lotwise.models.forecasting.series import Forecast
from lotwise.tasks.plan.timeline import Timeline, days_from
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import Inputs


def owed_demand(inputs: Inputs, items: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """Rows of `item`, `day` and `quantity`, of which `forecast` is what its week's already holds.

    A part can be sold loose and in kits. An order can use up only the `demand_share` that its
    `sold_as` has in the forecast. Reserved stock is owed today, as far as `customer_orders` does
    not say to whom.
    """
    if inputs.customer_orders.empty and not (inputs.stock["reserved"] > 0).any():
        return owed_rows(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    keys = items[SERIES].rename_axis("item").reset_index()
    orders = inputs.customer_orders.merge(keys, on=SERIES)
    day = days_from(timeline.as_of, orders["due_date"]).fillna(-1)
    listed = owed_rows(orders["item"], day.clip(lower=0), orders["quantity"]).assign(
        forecast=orders["quantity"] * (1 - orders["extra"].fillna(0)) * (day >= 0),
        sold_as=orders["sold_as"].fillna(""),
        demand_share=orders["demand_share"].fillna(1.0),
    )
    promised = inputs.stock[inputs.stock["reserved"] > 0].merge(keys, on=SERIES)
    reserved = promised.groupby("item")["reserved"].sum()
    unlisted = reserved.sub(orders.groupby("item")["quantity"].sum(), fill_value=0)
    owed = pd.concat([listed, owed_rows(unlisted.index, np.zeros(len(unlisted)), unlisted)])
    owed = owed[(owed["quantity"] > 0) & (owed["day"] < timeline.horizon)]
    return owed.sort_values(list(owed), ignore_index=True)


def owed_rows(item: ArrayLike, day: ArrayLike, quantity: ArrayLike) -> pd.DataFrame:
    """Demand that is owed on top of the forecast."""
    columns = {
        "item": np.asarray(item, int),
        "day": np.asarray(day, int),
        "quantity": np.asarray(quantity, float),
    }
    return pd.DataFrame(columns).assign(forecast=0.0, sold_as="", demand_share=1.0)


def consumed(forecast: Forecast, owed: pd.DataFrame, today: int) -> Forecast:
    """A firm order is the part of its week's forecast that has become certain."""
    firm = owed[owed["forecast"] > 0]
    if firm.empty:
        return forecast
    ahead = forecast.mean.copy()
    ahead[:, 0] *= forecast.weekday_share[:, today:].sum(axis=1)
    weeks = firm.assign(week=(today + firm["day"]) // 7).groupby(["item", "week", "sold_as"])
    firm = weeks.agg({"forecast": "sum", "demand_share": "max"}).reset_index()
    cells, used = (firm["item"], firm["week"]), np.zeros_like(ahead)
    share = firm["forecast"] / np.maximum(ahead[cells], firm["forecast"])
    np.add.at(used, cells, np.minimum(share, firm["demand_share"]).to_numpy())
    left = np.maximum(1 - used, 0)
    return replace(forecast, mean=forecast.mean * left, sd=forecast.sd * np.sqrt(left))
