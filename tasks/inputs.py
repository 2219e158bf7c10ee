"""The input tables once they are read and checked, as later stages see them."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Inputs:
    """Every table but `sales`, which later stages see only as weekly history.

    A table that the user left out is empty. Every declared column is present: text as `str`,
    numbers as float64, dates as datetime64, and empty cells as missing. `file` and `row` say where
    each row came from. Rows are in the order of their keys. `[defaults]` are not yet applied.
    `location` is filled in wherever a row must belong to one site (`stock`, `open_orders`,
    `forecasts`); in `items` and `promotions` a missing one means every site.
    """

    stock: pd.DataFrame
    items: pd.DataFrame
    suppliers: pd.DataFrame
    offers: pd.DataFrame
    open_orders: pd.DataFrame
    closures: pd.DataFrame
    budgets: pd.DataFrame
    locations: pd.DataFrame
    promotions: pd.DataFrame
    forecasts: pd.DataFrame
