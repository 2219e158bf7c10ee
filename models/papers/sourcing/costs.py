"""The problem as the solvers see it: a cost for each lot, and one for the total bought so far."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.normal import expected_shortage, shortage_chance
from lotwise.models.papers.sourcing.problem import Orders, SourcingProblem

# Stands for no limit on a lot or a truck, and is still exact in floating point.
UNLIMITED = 2**50


@dataclass(frozen=True)
class Bands:
    """Every supplier's price bands, by supplier and rising quantity. Arrays are indexed [band]."""

    supplier: Ints
    least: Ints
    most: Ints
    unit_price: Floats
    order_cost: Floats
    truck_cost: Floats
    truck_capacity: Ints

    def containing(self, supplier: int | Ints, quantity: float | Floats) -> Ints:
        """The band of each of these lots, none of which is below its supplier's first."""
        keys = self.supplier * UNLIMITED + self.least
        return np.searchsorted(keys, supplier * UNLIMITED + np.int64(quantity), side="right") - 1

    def lot_cost(self, band: int | Ints, quantity: float | Floats) -> Floats:
        """Equations 1 to 3."""
        trucks = np.ceil(quantity / self.truck_capacity[band])
        fixed = self.order_cost[band] + self.truck_cost[band] * trucks
        return fixed + self.unit_price[band] * quantity


@dataclass(frozen=True)
class Costs:
    """Arrays are indexed [period], and count from the start of the horizon to the period's end."""

    bands: Bands
    demand: Floats
    pooled_sd: Floats
    # The least total that keeps the service level: equation 17.
    need: Floats
    holding_cost: float
    shortage_cost: float

    @property
    def periods(self) -> Ints:
        return np.arange(len(self.demand))

    @property
    def ample(self) -> float:
        """A total beyond which no shortage is left to avoid."""
        return float(max(self.need[-1], np.ceil(self.demand[-1] + 9 * self.pooled_sd[-1])))

    def stock_cost(self, period: int | Ints, bought: Floats) -> Floats:
        """Equations 4 and 5. It is convex in `bought`."""
        left = bought - self.demand[period]
        shortage = expected_shortage(left, self.pooled_sd[period])
        return self.holding_cost * (left + shortage) + self.shortage_cost * shortage

    def stock_slope(self, period: int | Ints, bought: Floats) -> Floats:
        """The derivative of `stock_cost`."""
        chance = shortage_chance(bought - self.demand[period], self.pooled_sd[period])
        return self.holding_cost * (1 - chance) - self.shortage_cost * chance

    def bought(self, orders: Orders) -> Floats:
        periods = np.array([order.period for order in orders], dtype=int)
        return np.bincount(periods, [o.quantity for o in orders], len(self.demand)).cumsum()

    def total(self, orders: Orders) -> float:
        lots = sum(
            self.bands.lot_cost(
                self.bands.containing(order.supplier, order.quantity), order.quantity
            )
            for order in orders
        )
        return float(lots + self.stock_cost(self.periods, self.bought(orders)).sum())


def build_costs(problem: SourcingProblem) -> Costs:
    demand = np.cumsum(problem.mean)
    pooled_sd = np.sqrt(np.cumsum(np.square(problem.sd)))
    need = np.ceil(np.maximum(demand + problem.z * pooled_sd - TOLERANCE, 0))
    need = np.maximum.accumulate(need)
    return Costs(
        _bands(problem), demand, pooled_sd, need, problem.holding_cost, problem.shortage_cost
    )


def _bands(problem: SourcingProblem) -> Bands:
    rows = []
    for index, supplier in enumerate(problem.suppliers):
        prices = sorted(supplier.prices, key=lambda price: price.min_quantity)
        tops = [price.min_quantity - 1 for price in prices[1:]] + [UNLIMITED]
        terms = (supplier.order_cost, supplier.truck_cost, supplier.truck_capacity or UNLIMITED)
        rows += [
            (index, max(price.min_quantity, 1), most, price.unit_price, *terms)
            for price, most in zip(prices, tops, strict=True)
            if most >= 1
        ]
    return Bands(*map(np.array, zip(*rows, strict=True)))
