"""The paper's genetic algorithm, with lots that can be topped up to a price break or a truck."""

import math
import time

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.genetic import Effort, evolve
from lotwise.models.common.result import Result
from lotwise.models.papers.sourcing.bounds import find_bounds, ideal_totals
from lotwise.models.papers.sourcing.costs import Costs, build_costs
from lotwise.models.papers.sourcing.problem import Order, Orders, SourcingProblem

SEED = 0
POPULATION = 200
PATIENCE = 120

# How a lot is sized before it is moved into its price band.
_IDEAL, _LEAST, _TRUCKS_DOWN, _TRUCKS_UP = _SIZINGS = range(4)


def solve(problem: SourcingProblem, time_limit: float | None = None) -> Result[Orders]:
    """A gene names a price band and a sizing for a lot that lasts until the next such gene."""
    started = time.perf_counter()
    costs = build_costs(problem)
    bounds, ideal = find_bounds(costs), ideal_totals(costs)
    founder = np.zeros(len(problem.mean), dtype=int)
    for order in bounds.plan:
        band = costs.bands.containing(order.supplier, order.quantity)
        founder[order.period] = 1 + band * len(_SIZINGS) + _IDEAL

    fittest = evolve(
        lambda genes: _cost(costs, *_decode(costs, ideal, genes)),
        founder,
        len(costs.bands.least) * len(_SIZINGS),
        Effort(POPULATION, PATIENCE, started + (time_limit or math.inf)),
        SEED,
    )
    (suppliers,), (lots,) = _decode(costs, ideal, fittest.genes[None])
    plan = tuple(Order(int(t), int(suppliers[t]), int(lots[t])) for t in np.flatnonzero(lots))
    seconds = time.perf_counter() - started
    return Result("feasible", plan, costs.total(plan), bounds.lower, seconds, fittest.timed_out)


def _decode(costs: Costs, ideal: Floats, genes: Ints) -> tuple[Ints, Floats]:
    """[chromosome, period] The supplier and the lot. Every chromosome gives a feasible plan."""
    bands, periods = costs.bands, costs.periods
    band, sizing = np.divmod(np.maximum(genes - 1, 0), len(_SIZINGS))
    ordering = (genes > 0) | (periods == np.argmax(costs.need > 0)) & (costs.need[-1] > 0)
    later = np.where(np.roll(ordering, -1, axis=1), periods, periods[-1])
    last = np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]
    need = costs.need[last]
    target = np.where(sizing == _LEAST, need, ideal[periods, last])
    capacity = bands.truck_capacity[band]
    step = np.where((sizing >= _TRUCKS_DOWN) & (capacity < costs.ample), capacity, 1)
    round_up = np.where(sizing == _TRUCKS_UP, step - 1, 0)
    least, most = bands.least[band], bands.most[band]

    lots, bought = np.zeros(genes.shape), np.zeros(len(genes))
    for t in periods:
        wanted = np.maximum(target[:, t] - bought, least[:, t])
        wanted = np.floor((wanted + round_up[:, t]) / step[:, t]) * step[:, t]
        lot = np.maximum(np.clip(wanted, least[:, t], most[:, t]), need[:, t] - bought)
        lots[:, t] = lot * ordering[:, t]
        bought += lots[:, t]
    return bands.supplier[band], lots


def _cost(costs: Costs, suppliers: Ints, lots: Floats) -> Floats:
    buying = costs.bands.lot_cost(costs.bands.containing(suppliers, lots), lots) * (lots > 0)
    return (buying + costs.stock_cost(costs.periods, lots.cumsum(axis=1))).sum(axis=1)
