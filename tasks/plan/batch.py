"""Items laid out on their own periods, as a lot-sizing problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.models.forecasting.series import Forecast
from lotwise.models.lotsizing.problem import LotProblem
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.exposure import Exposure, Protection
from lotwise.tasks.plan.commitments import by_period
from lotwise.tasks.plan.listed_prices import ListedPrices
from lotwise.tasks.plan.timeline import Timeline
from lotwise.tasks.workspace.catalogue.terms import Catalogue


@dataclass(frozen=True)
class Batch:
    """Items with calendars of like length. A group is never split between batches."""

    timeline: Timeline
    catalogue: Catalogue
    # Rows of the catalogue's `items`, still indexed by their position there.
    items: pd.DataFrame
    # [item, offer] The row in the catalogue's `offers`; -1 for padding.
    offer_rows: Ints
    # [item, offer, period] The day on which a lot is ordered; negative if today is too late.
    order_days: Ints
    # [item, offer, period] The same, were it ordered by itself.
    last_chance: Ints
    # [item, offer] Those with the same number share their supplier's orders.
    family: Ints
    # [item] The first day on which any of its offers could deliver, whatever the order's minimum.
    soonest: Ints
    prices: ListedPrices
    demand: Demand
    # These items' rows of the `supply` table, and of the goods that can still be sold.
    supply: pd.DataFrame
    goods: pd.DataFrame
    # Their rows of what is owed to customers.
    owed: pd.DataFrame
    # An item in a group has only its own costs here, not those of its supplier's orders.
    problem: LotProblem
    exposure: Exposure
    protection: Protection

    def offer_column(self, name: str) -> Any:
        """[item, offer] A column of the catalogue's offers."""
        return offer_column(self.catalogue.offers, self.offer_rows, name)

    @cached_property
    def stock(self) -> Floats:
        """[item] On hand and in date this morning."""
        on_hand = self.goods[self.goods["on_hand"] & ~self.goods["inherited"]]
        on_hand = on_hand.groupby("item")["quantity"].sum()
        return on_hand.reindex(self.items.index, fill_value=0.0).to_numpy()

    @cached_property
    def inherited(self) -> Floats:
        """[item, period] The part of its arrivals that is left of the item that it replaces."""
        return by_period(self.goods[self.goods["inherited"]], self.items.index, self.problem.days)

    @property
    def forecast(self) -> Forecast:
        return self.demand.forecast

    @property
    def of_shops(self) -> bool:
        """Whether its lots are transfers. A batch never mixes them with purchases."""
        return bool(self.items["supplied_from"].notna().any())

    @property
    def firm(self) -> Flags:
        """[item, offer, period] The lots that today's run orders."""
        return self.order_days <= 0


def offer_column(offers: pd.DataFrame, offer_rows: Ints, name: str) -> Any:
    """[item, offer] Padding repeats the usual offer."""
    return offers[name].to_numpy()[np.where(offer_rows < 0, offer_rows[:, :1], offer_rows)]
