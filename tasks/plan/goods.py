"""Stock and open orders that can still be sold: item, day, last_day, quantity and on_hand."""

from datetime import date

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats
from lotwise.tasks.plan.timeline import days_from

# The `last_day` of goods that never expire.
NEVER = 10**6


def saleable_goods(
    stock: pd.DataFrame, supply: pd.DataFrame, as_of: date, horizon: int
) -> pd.DataFrame:
    """Perishable stock without a date is taken to be as fresh as a delivery today."""
    on_hand = stock.assign(day=0, last_day=days_from(as_of, stock["expiry_date"]), on_hand=True)
    coming = supply.assign(day=days_from(as_of, supply["arrival_date"]), on_hand=False)
    goods = pd.concat([on_hand, coming[coming["day"] < horizon]], ignore_index=True)
    fresh = goods["day"] + np.floor(goods["shelf_life_days"]) - 1
    goods["last_day"] = goods["last_day"].fillna(fresh).fillna(NEVER)
    goods = goods[(goods["last_day"] >= 0) & (goods["quantity"] > 0)]
    columns = {"item": int, "day": int, "last_day": int, "quantity": float, "on_hand": bool}
    return goods[list(columns)].astype(columns).sort_values(list(columns), ignore_index=True)


def by_day(goods: pd.DataFrame, items: pd.Index, days: int) -> Floats:
    """[item, day] The total quantity."""
    total = np.zeros((len(items), days))
    np.add.at(total, (items.get_indexer(goods["item"]), goods["day"]), goods["quantity"].to_numpy())
    return total
