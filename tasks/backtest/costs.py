"""What a trial cost, priced from its orders and its shelves alone."""

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats, take
from lotwise.tasks.backtest.past import Past
from lotwise.tasks.backtest.trial import Orders, Trial

# Every policy buys what it sells, so of the purchases only `premium` counts: what was paid above
# the item's lowest price.
COSTS = ("ordering", "trucks", "premium", "holding", "waste", "shortage")


def by_item(trial: Trial) -> pd.DataFrame:
    """Over the counted weeks. `stock` is the mean at a week's end."""
    past, shelves, items = trial.past, trial.shelves, trial.past.catalogue.items
    start = 7 * past.warm_up_weeks
    demand, sold, wasted = (
        daily[start:].sum(axis=0) for daily in (past.demand, shelves.sold, shelves.wasted)
    )
    stock = shelves.stock[start + 6 :: 7]
    counted = take(trial.orders, trial.orders.order_day >= start)
    table = items[["sku", "location"]].assign(
        **{
            name: np.bincount(counted.item, cost, len(items))
            for name, cost in _line_costs(past, counted).items()
        },
        holding=stock.sum(axis=0) * items["holding_cost_per_year"] / 52,
        waste=wasted * (items["waste_cost"] + items["unit_price"].fillna(0.0)),
        shortage=(demand - sold) * items["shortage_cost"].fillna(0.0),
        demand=demand,
        sold=sold,
        stock=stock.mean(axis=0),
    )
    return _with_totals(table)


def total(items: pd.DataFrame) -> dict[str, float]:
    """The sum of `by_item`."""
    sums = items[[*COSTS, "demand", "sold", "stock"]].sum().to_frame().T
    return _with_totals(sums).iloc[0].to_dict()


def fill_rate(trial: Trial) -> float:
    """That of `total`, without pricing anything."""
    start = 7 * trial.past.warm_up_weeks
    demand, sold = trial.past.demand[start:].sum(), trial.shelves.sold[start:].sum()
    return float(min(sold / demand, 1.0)) if demand > 0 else 1.0


def _with_totals(table: pd.DataFrame) -> pd.DataFrame:
    fill_rate = (table["sold"] / table["demand"]).where(table["demand"] > 0, 1.0)
    return table.assign(cost=table[list(COSTS)].sum(axis=1), fill_rate=fill_rate.clip(upper=1))


def _line_costs(past: Past, lines: Orders) -> dict[str, Floats]:
    """An order's own cost and its trucks are shared by its lines in proportion to their units."""
    catalogue, bought = past.catalogue, lines.offer >= 0
    ordering = catalogue.items["order_cost"].to_numpy()[lines.item]
    trucks, premium = np.zeros((2, len(bought)))
    offers, quantity = catalogue.offers.iloc[lines.offer[bought]], lines.quantity[bought]
    price = np.nan_to_num(catalogue.prices(lines.offer[bought], quantity))
    best = pd.Series(catalogue.break_prices.min(axis=1)[catalogue.offers["price_row"]])
    lowest = best.groupby(catalogue.offers["item"]).transform("min").fillna(0.0)
    premium[bought] = quantity * (price - lowest.to_numpy()[offers.index])

    keys = offers[["supplier", "location"]].assign(
        placed=lines.order_day[bought], delivered=lines.day[bought]
    )
    order = keys.groupby(list(keys)).ngroup().to_numpy()
    amounts = quantity, quantity * price, quantity / offers["truck_capacity"].to_numpy()
    units, value, truckloads = (np.bincount(order, amount)[order] for amount in amounts)
    loads = np.maximum(np.ceil(truckloads - TOLERANCE), 1)
    freight = loads * offers["truck_cost"] * (value < offers["free_freight_value"] - TOLERANCE)
    ordering[bought] += offers["order_cost"].to_numpy() * quantity / units
    trucks[bought] = freight * quantity / units
    return {"ordering": ordering, "trucks": trucks, "premium": premium}
