"""Price any seasonal plan and list what it violates, without the solvers' tables."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from lotwise.models.common.arrays import TOLERANCE
from lotwise.models.common.result import Evaluation, Violation
from lotwise.models.papers.seasonal.problem import WEEKS_A_YEAR, Lots, SeasonalProblem


@dataclass(frozen=True)
class Cycle:
    start: int
    weeks: int
    demand: float
    left: float
    safety_stock: float


def walk(problem: SeasonalProblem, lots: Lots) -> Iterator[Cycle]:
    """The plan's cycles, with that of the initial stock first if it has one."""
    starts = sorted({0, len(lots), *(week for week, lot in enumerate(lots) if lot)})
    for start, end in pairwise(starts):
        left = math.fsum([problem.initial_stock, *lots[:end], *(-m for m in problem.mean[:end])])
        safety_stock = problem.z * math.hypot(*problem.sd[start:end])
        yield Cycle(start, end - start, sum(problem.mean[start:end]), left, safety_stock)


def evaluate(problem: SeasonalProblem, lots: Lots) -> Evaluation:
    violations = []
    unit_weeks = 0.0
    for cycle in walk(problem, lots):
        unit_weeks += cycle.weeks * (cycle.demand / 2 + cycle.left)
        short, lot = cycle.safety_stock - cycle.left, lots[cycle.start]
        if short > 2 * TOLERANCE + 1e-12 * sum(lots):
            violations.append(Violation("service_level", short, cycle.start))
        if problem.max_lot is not None and lot > problem.max_lot:
            violations.append(Violation("max_lot", lot - problem.max_lot, cycle.start))
        if lot < 0:
            violations.append(Violation("negative_lot", -lot, cycle.start))
    costs = {
        "ordering": problem.order_cost * sum(lot > 0 for lot in lots),
        "holding": problem.holding_cost_per_year / WEEKS_A_YEAR * unit_weeks,
    }
    return Evaluation(costs, tuple(violations))
