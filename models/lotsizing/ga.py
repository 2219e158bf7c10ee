"""The general problem by a genetic algorithm. `chromosomes` turns genes into lots."""

import math
import time

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.genetic import Effort, evolve
from lotwise.models.lotsizing.chromosomes import Item, decode
from lotwise.models.lotsizing.problem import UNLIMITED, LotProblem, Lots

POPULATION = 100
PATIENCE = 60


def solve(problem: LotProblem, seeds: Ints, time_limit: float | None = None) -> Lots:
    """A search for each item, from its own seed and with its own `time_limit`."""
    count = len(problem.demand)
    packs = np.zeros(problem.most_packs.shape, np.int64)
    cost, timed_out = np.zeros(count), np.zeros(count, bool)
    for row in range(count):
        item = _item(problem, row)
        lots, cost[row], timed_out[row] = _search(item, int(seeds[row]), time_limit or math.inf)
        packs[row, :, : lots.shape[1]] = lots
    return Lots(packs, cost, np.full(count, np.nan), timed_out)


def _search(item: Item, seed: int, time_limit: float) -> tuple[Ints, float, bool]:
    """There is a gene for each period in which goods can arrive, and it names a price break."""
    dates = np.flatnonzero(item.most_packs.any(axis=0))
    choices = np.argwhere(
        (item.break_packs < UNLIMITED) & item.most_packs.any(axis=1, keepdims=True)
    )
    choices = np.ascontiguousarray(choices)
    packs = np.zeros_like(item.most_packs)

    def cost_of(genes: Ints) -> Floats:
        return decode(item, dates, choices, genes, packs)

    genes: Ints = np.zeros(len(dates), np.int64)
    timed_out = False
    if len(dates):
        effort = Effort(POPULATION, PATIENCE, time.perf_counter() + time_limit)
        fittest = evolve(cost_of, genes, len(choices), effort, seed)
        genes, timed_out = fittest.genes, fittest.timed_out
    cost = float(cost_of(genes[None])[0])
    return packs, cost, timed_out


def _item(problem: LotProblem, row: int) -> Item:
    """Without its padding, so that the rest of the batch cannot change its plan."""
    periods = np.count_nonzero(np.diff(problem.days[row]))

    def own(values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(values[row, ..., :periods])

    floors, floor_costs = problem.floors[row, :periods], problem.floor_costs[row, :periods]
    return Item(
        demand=own(problem.demand),
        arrivals=own(problem.arrivals),
        in_date=np.cumsum(own(problem.arrivals) - own(problem.expiring)),
        last_period=own(problem.last_period),
        max_stock=own(problem.max_stock),
        holding=problem.holding_cost[row] * np.diff(problem.days[row, : periods + 1]),
        floors=floors.astype(float),
        floor_costs=floor_costs.astype(float),
        target=np.where(floor_costs > 0, floors, -np.inf).max(axis=1),
        waste_cost=float(problem.waste_cost[row]),
        salvage_value=float(problem.salvage_value[row]),
        salvage_limit=float(problem.salvage_limit[row]),
        pack_size=problem.pack_size[row].astype(float),
        break_packs=problem.break_packs[row].astype(np.int64),
        unit_price=problem.unit_price[row].astype(float),
        truck_cost=problem.truck_cost[row].astype(float),
        truck_capacity=problem.truck_capacity[row].astype(float),
        least_packs=own(problem.least_packs),
        most_packs=own(problem.most_packs),
        fixed_cost=own(problem.fixed_cost),
        value_weight=own(problem.value_weight * problem.price_factor),
    )
