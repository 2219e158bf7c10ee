"""What the choice of safety stock depends on, and what it gives the lot-sizing problem."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Exposure:
    """A batch of items on the periods of their `LotProblem`. Arrays are indexed [item, period]."""

    # Days from the start of the forecast's first week to today.
    today: int
    days: Ints
    demand: Floats
    arrivals: Floats
    expiring: Floats
    # The day of the last weekly run that can still order for this period: 0 for today's run,
    # 7 for the next, and negative where even today is too late.
    order_day: Ints

    # The rest are indexed [item]. Each item states one of the first three; the others are NaN.
    service_level: Floats
    fill_rate: Floats
    shortage_cost: Floats
    # For each unit and day.
    holding_cost: Floats
    # What one more delivery of this item costs, and the least that it can bring.
    fixed_cost: Floats
    smallest_lot: Floats
    # The most days that one lot can cover: its shelf life, or infinity.
    longest_cover_days: Floats
    lead_time_sd_days: Floats
    # The most that a lot can bring, or that is worth bringing at once.
    largest_lot: Floats | float = float("inf")
    # Whether it shares an order or a budget with others.
    in_group: Flags | bool = False

    @property
    def sets_own_cycle(self) -> Flags:
        """Whether its lots will be as long as its own costs make them."""
        return np.isinf(self.longest_cover_days) & ~np.asarray(self.in_group)


@dataclass(frozen=True)
class Protection:
    """The service target in terms that a deterministic lot-sizing problem can honour."""

    # [item, period] The margin to keep when demand is projected at its mean with sales lost at 0.
    # It is 0 for certain demand. It may be negative; at minus the demand it asks for nothing.
    safety_stock: Floats
    # [item, period] What a lot brings on top of it, so that the next order is not called early.
    cushion: Floats
    # [item] The cost of a lost sale: the stated one, or the one that the target implies.
    lost_sale_cost: Floats
