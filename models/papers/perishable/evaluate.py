"""Judge any perishable plan on fresh random demand, following each lot separately."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats
from lotwise.models.common.normal import expected_shortage
from lotwise.models.common.result import Evaluation, Violation
from lotwise.models.papers.perishable.problem import PerishableProblem, Plan

# How far under its target a cycle's true fill rate may be.
FILL_RATE_SLACK = 0.002
_STANDARD_ERRORS = 6
_MOST_PATHS, _MOST_STEPS = 200_000, 100_000_000


@dataclass(frozen=True)
class Cycle:
    """The periods from `start` up to `end`. Amounts are means over the paths."""

    start: int
    end: int
    demand: float
    lost: float
    lost_error: float
    waste: float
    costs: dict[str, float]
    cost_error: float

    @property
    def fill_rate(self) -> float:
        return 1 - self.lost / self.demand if self.demand else 1.0


def fresh_demand(problem: PerishableProblem, seed: int = 1) -> Iterator[Floats]:
    """Each period's demand on pseudo-random paths, in mirrored pairs. No solver has seen them."""
    steps = len(problem.mean) * min(problem.shelf_life, len(problem.mean))
    random, pairs = np.random.default_rng(seed), min(_MOST_PATHS, _MOST_STEPS // steps) // 2
    for mean, sd in zip(problem.mean, problem.spread, strict=True):
        noise = sd * random.standard_normal(pairs)
        yield np.maximum(mean + np.concatenate([noise, -noise]), 0.0)


def simulate(problem: PerishableProblem, plan: Plan, demands: Iterable[Floats]) -> list[Cycle]:
    """The plan's cycles, and the periods before its first delivery if there are any."""
    starts = sorted({0, len(plan.lots), *(period for period, lot in enumerate(plan.lots) if lot)})
    periods = _periods(plan.lots, problem.shelf_life, demands)
    cycles = []
    for start, end in pairwise(starts):
        lost, waste, carried = sum(next(periods) for _ in range(start, end))  # type: ignore[misc]
        keeping = problem.holding_cost * carried + problem.waste_cost * waste
        costs = {
            "ordering": problem.order_cost * (plan.lots[start] > 0),
            "purchase": problem.unit_cost * plan.lots[start],
            "holding": problem.holding_cost * float(carried.mean()),
            "waste": problem.waste_cost * float(waste.mean()),
        }
        outcome = float(lost.mean()), _error(lost), float(waste.mean()), costs, _error(keeping)
        cycles.append(Cycle(start, end, sum(problem.mean[start:end]), *outcome))
    return cycles


def _periods(lots: tuple[int, ...], shelf_life: int, demands: Iterable[Floats]) -> Iterator[Floats]:
    """For each period: the sales lost, the waste and the stock carried on, on each path."""
    shelf: deque[tuple[int, Floats]] = deque()
    for period, (lot, demand) in enumerate(zip(lots, demands, strict=True)):
        if lot:
            shelf.append((period + shelf_life - 1, np.full(len(demand), float(lot))))
        outcome = np.zeros((3, len(demand)))
        outcome[0] = demand
        for last_period, stock in shelf:
            sold = np.minimum(stock, outcome[0])
            stock -= sold
            outcome[0] -= sold
            outcome[1 if last_period == period else 2] += stock
        if shelf and shelf[0][0] == period:
            shelf.popleft()
        yield outcome


def _error(values: Floats) -> float:
    return _STANDARD_ERRORS * float(values.std() / np.sqrt(len(values)))


def evaluate(problem: PerishableProblem, plan: Plan) -> Evaluation:
    """A plan priced at mean demand is held to the MILP's terms, and any other to equation 6."""
    violations = [Violation("negative_lot", -q, t) for t, q in enumerate(plan.lots) if q < 0]
    at_mean = plan.priced_at == "mean_demand"
    cycles = simulate(
        problem, plan, np.c_[list(problem.mean)] if at_mean else fresh_demand(problem)
    )
    for cycle in cycles:
        allowed = (1 - problem.fill_rate) * cycle.demand + 2 * TOLERANCE
        if at_mean:
            sd = np.array(np.linalg.norm(problem.spread[cycle.start : cycle.end]))
            lost = expected_shortage(np.array(plan.lots[cycle.start] - cycle.demand), sd).item()
            excess = lost - allowed * (1 + 1e-9)
        else:
            excess = cycle.lost - cycle.lost_error - allowed - FILL_RATE_SLACK * cycle.demand
        if excess > 0:
            violations.append(Violation("fill_rate", excess, cycle.start))
        if uncovered := sum(problem.mean[cycle.start + problem.shelf_life : cycle.end]):
            violations.append(Violation("shelf_life", uncovered, cycle.start))
    costs = {kind: sum(cycle.costs[kind] for cycle in cycles) for kind in cycles[0].costs}
    return Evaluation(costs, tuple(violations), sum(cycle.cost_error for cycle in cycles))
