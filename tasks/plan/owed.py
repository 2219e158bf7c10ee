"""Demand that is owed to customers, and what it leaves of the forecast (forecast consumption)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lotwise.models.forecasting.series import Forecast
from lotwise.tasks.plan.timeline import Timeline, days_from
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import Inputs


def owed_demand(inputs: Inputs, items: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """Rows of `item`, `day` and `quantity`, of which `forecast` is what its week's already holds.

    Reserved stock is owed today, as far as `customer_orders` does not say to whom.
    """
    if inputs.customer_orders.empty and not (inputs.stock["reserved"] > 0).any():
        none = np.zeros(0, int)
        return pd.DataFrame(
            {"item": none, "quantity": 1.0 * none, "day": none, "forecast": 1.0 * none}
        )
    keys = items[SERIES].rename_axis("item").reset_index()
    orders = inputs.customer_orders.merge(keys, on=SERIES)
    day = days_from(timeline.as_of, orders["due_date"]).fillna(-1)
    foreseen = orders["quantity"] * (1 - orders["extra"].fillna(0)) * (day >= 0)
    orders = orders[["item", "quantity"]].assign(day=day.clip(lower=0), forecast=foreseen)
    promised = inputs.stock[inputs.stock["reserved"] > 0].merge(keys, on=SERIES)
    reserved = promised.groupby("item")["reserved"].sum()
    unlisted = reserved.sub(orders.groupby("item")["quantity"].sum(), fill_value=0)
    rest = unlisted.rename("quantity").reset_index().assign(day=0, forecast=0.0)
    owed = pd.concat([orders, rest]).astype({"item": int, "day": int, "quantity": float})
    owed = owed[(owed["quantity"] > 0) & (owed["day"] < timeline.horizon)]
    return owed.sort_values(list(owed), ignore_index=True)


def consumed(forecast: Forecast, owed: pd.DataFrame, today: int) -> Forecast:
    """A firm order is the part of its week's forecast that has become certain."""
    firm = owed[owed["forecast"] > 0]
    if firm.empty:
        return forecast
    taken = np.zeros_like(forecast.mean)
    np.add.at(taken, (firm["item"], (today + firm["day"]) // 7), firm["forecast"].to_numpy(float))
    ahead = forecast.mean.copy()
    ahead[:, 0] *= forecast.weekday_share[:, today:].sum(axis=1)
    left = 1 - np.divide(taken, np.maximum(ahead, taken), out=taken.copy(), where=taken > 0)
    return replace(forecast, mean=forecast.mean * left, sd=forecast.sd * np.sqrt(left))
