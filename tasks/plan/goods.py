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

    def both(column: str) -> Floats:
        return np.append(stock[column].to_numpy(float), supply[column].to_numpy(float))

    day = np.append(np.zeros(len(stock)), days_from(as_of, supply["arrival_date"]))
    dated = np.append(days_from(as_of, stock["expiry_date"]), np.full(len(supply), np.nan))
    fresh = day + np.floor(both("shelf_life_days")) - 1
    last_day = np.nan_to_num(np.where(np.isnan(dated), fresh, dated), nan=NEVER)
    usable = (day < horizon) & (last_day >= 0) & (both("quantity") > 0)
    columns = {
        "item": both("item")[usable].astype(int),
        "day": day[usable].astype(int),
        "last_day": last_day[usable].astype(int),
        "quantity": both("quantity")[usable],
        "on_hand": np.flatnonzero(usable) < len(stock),
    }
    return pd.DataFrame(columns).take(np.lexsort([*columns.values()][::-1])).reset_index(drop=True)


def by_day(goods: pd.DataFrame, items: pd.Index, days: int) -> Floats:
    """[item, day] The total quantity."""
    total = np.zeros((len(items), days))
    np.add.at(total, (items.get_indexer(goods["item"]), goods["day"]), goods["quantity"].to_numpy())
    return total
