"""The paper's problem, and a policy for it. Location 0 is the warehouse."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le, MaxLen, MinLen

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.fields import (
    Amount,
    Name,
    PositiveCount,
    Share,
    require_distinct,
    require_length,
)

MAX_RETAILERS, MAX_CYCLE, MAX_WAIT = 100, 366, 100

Season = Annotated[tuple[Amount, ...], MinLen(1), MaxLen(MAX_CYCLE)]


@dataclass(frozen=True, kw_only=True)
class Location:
    name: Name
    order_cost: Amount
    # For each unit on hand when a period ends.
    holding_cost: Amount
    lead_time: Annotated[int, Ge(0), Le(MAX_WAIT)] = 1
    # Every location reviews in the first period.
    review_period: Annotated[int, Ge(1), Le(MAX_WAIT)] = 1


@dataclass(frozen=True, kw_only=True)
class Retailer(Location):
    # For each period of the cycle. Demand is normal, cut off at 0.
    mean: Season
    sd: Season


@dataclass(frozen=True)
class EchelonProblem:
    """The fields of a problem file. Its properties are the same as arrays, by [location]."""

    warehouse: Location
    retailers: Annotated[tuple[Retailer, ...], MinLen(1), MaxLen(MAX_RETAILERS)]
    fill_rate: Share
    # The most cycles that phase 1's pattern of orders may take to repeat.
    cycles: PositiveCount = 1

    def __post_init__(self) -> None:
        require_distinct("retailers", self.names)
        periods = len(self.retailers[0].mean)
        for index, retailer in enumerate(self.retailers):
            require_length(f"retailers[{index}].mean", retailer.mean, periods)
            require_length(f"retailers[{index}].sd", retailer.sd, periods)

    @property
    def locations(self) -> tuple[Location, ...]:
        return (self.warehouse, *self.retailers)

    @property
    def names(self) -> list[str]:
        return [location.name for location in self.locations]

    @cached_property
    def order_cost(self) -> Floats:
        return np.array([location.order_cost for location in self.locations], float)

    @cached_property
    def holding_cost(self) -> Floats:
        return np.array([location.holding_cost for location in self.locations], float)

    @cached_property
    def lead_time(self) -> Ints:
        return np.array([location.lead_time for location in self.locations])

    @cached_property
    def review_period(self) -> Ints:
        return np.array([location.review_period for location in self.locations])

    @cached_property
    def mean(self) -> Floats:
        """[period of the cycle, retailer]"""
        return np.column_stack([retailer.mean for retailer in self.retailers]).astype(float)

    @cached_property
    def sd(self) -> Floats:
        return np.column_stack([retailer.sd for retailer in self.retailers]).astype(float)

    @property
    def repeat(self) -> int:
        """The periods after which both the season and the reviews start again."""
        return math.lcm(len(self.mean), *self.review_period.tolist())

    @cached_property
    def rate(self) -> Floats:
        """[location] Mean demand a period; for the warehouse, the whole system's."""
        retailers = self.mean.mean(axis=0)
        return np.append(retailers.sum(), retailers)

    @cached_property
    def unit(self) -> float:
        """The step between two levels: one unit, or less where a retailer sells few."""
        peaks = (self.mean + self.sd).max(axis=0)
        if not self.sd.any() and np.all(self.mean % 1 == 0):
            return 1.0
        return float(np.clip(10.0 ** np.floor(np.log10(peaks[peaks > 0].min() / 100)), 1e-4, 1))

    def draw(self, paths: int, periods: int, seed: int) -> Floats:
        """[path, period, retailer] Random demand from the first period of a cycle."""
        season = np.arange(periods) % len(self.mean)
        noise = np.random.default_rng(seed).standard_normal((paths, periods, self.mean.shape[1]))
        return np.maximum(self.mean[season] + self.sd[season] * noise, 0.0)


@dataclass(frozen=True)
class Policy:
    """Arrays are indexed [location]. The warehouse's two levels are on echelon stock."""

    reorder_point: Floats
    order_up_to: Floats
    on_hand: Floats
    # [location, period] Soonest first, and 0 from the location's lead time on.
    in_transit: Floats
