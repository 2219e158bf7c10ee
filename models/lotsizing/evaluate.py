"""What a plan does and costs, and which terms it breaks, worked out without any solver."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.lotsizing.problem import LotProblem


class Projection(NamedTuple):
    """A plan at mean demand. Arrays are indexed [item, period]."""

    delivered: Floats
    # In stock once the period's goods have arrived.
    available: Floats
    lost: Floats
    waste: Floats
    stock: Floats


@dataclass(frozen=True)
class Assessment:
    """For each item: its costs by kind, and by how many units it breaks each term."""

    projection: Projection
    costs: dict[str, Floats]
    violations: dict[str, Floats]

    @property
    def cost(self) -> Floats:
        return np.sum(list(self.costs.values()), axis=0)


def units(problem: LotProblem, packs: Ints) -> Floats:
    """[item, offer, period] The size of each lot."""
    return packs * problem.pack_size[:, :, None]


def unit_prices(problem: LotProblem, packs: Ints) -> Floats:
    """[item, offer, period] The price of the highest break that each lot reaches."""
    step = (packs[..., None] >= problem.break_packs[:, :, None, :]).sum(axis=3) - 1
    today = np.take_along_axis(problem.unit_price, np.maximum(step, 0), axis=2)
    return today * problem.price_factor


def project(problem: LotProblem, packs: Ints) -> Projection:
    """Follow the stock through the periods: all that has expired must have left, sold or not."""
    delivered = units(problem, packs).sum(axis=1)
    items, periods = delivered.shape
    last = np.arange(items)[:, None] * (periods + 1) + problem.last_period
    expiring = np.bincount(last.ravel(), delivered.ravel(), items * (periods + 1))
    expired = np.cumsum(problem.expiring + expiring.reshape(items, periods + 1)[:, :-1], axis=1)
    received = np.cumsum(problem.arrivals + delivered, axis=1)
    path = Projection(delivered, *np.zeros((4, items, periods)))
    _follow(received, expired, np.array(problem.demand, float, order="C"), path)
    return path


@kernel
def _follow(received: Floats, expired: Floats, demand: Floats, path: Projection) -> None:
    for item in range(demand.shape[0]):
        # All that has been sold or thrown away so far.
        depleted = 0.0
        for period in range(demand.shape[1]):
            cell = item, period
            path.available[cell] = max(received[cell] - depleted, 0.0)
            sold = min(path.available[cell], demand[cell])
            path.lost[cell] = demand[cell] - sold
            path.waste[cell] = max(expired[cell] - depleted - sold, 0.0)
            depleted += sold + path.waste[cell]
            path.stock[cell] = max(received[cell] - depleted, 0.0)


def margins(problem: LotProblem, packs: Ints) -> Floats:
    """[item, period] What is available less the demand: negative when sales are lost."""
    return project(problem, packs).available - problem.demand


def evaluate(problem: LotProblem, packs: Ints) -> Assessment:
    """Price any plan, and measure what it violates."""
    path = project(problem, packs)
    size, ordered = units(problem, packs), packs > 0
    loads = np.maximum(np.ceil(size / problem.truck_capacity[:, :, None] - TOLERANCE), ordered)
    each = problem.value_weight * unit_prices(problem, packs)
    gaps = problem.floors - (path.available - problem.demand)[:, :, None]
    stock_days = (path.stock + path.waste) * np.diff(problem.days, axis=1)
    costs = {
        "ordering": (problem.fixed_cost * ordered).sum(axis=(1, 2)),
        "trucks": (loads.sum(axis=2) * problem.truck_cost).sum(axis=1),
        "purchases": (each * size).sum(axis=(1, 2)),
        "holding": problem.holding_cost * stock_days.sum(axis=1),
        "waste": problem.waste_cost * path.waste.sum(axis=1),
        "shortage": (problem.floor_costs * gaps * (gaps > TOLERANCE)).sum(axis=(1, 2)),
        "lost_goods": problem.salvage_value * path.lost.sum(axis=1),
        "salvage": -problem.salvage_value * np.minimum(path.stock[:, -1], problem.salvage_limit),
    }
    offered = problem.most_packs > 0
    packs_off = {
        "quantity": np.maximum(-packs, 0),
        "delivery_date": np.maximum(packs, 0) * ~offered,
        "moq": np.maximum(problem.least_packs - packs, 0) * (ordered & offered),
        "max_lot": np.maximum(packs - problem.most_packs, 0) * offered,
    }
    violations = {term: units(problem, off).sum(axis=(1, 2)) for term, off in packs_off.items()}
    over = np.where(path.delivered > 0, path.available - problem.max_stock, 0)
    violations["max_stock"] = np.where(over > 2 * TOLERANCE, over, 0).sum(axis=1)
    return Assessment(path, costs, violations)
