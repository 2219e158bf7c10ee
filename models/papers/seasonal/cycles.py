"""Every cycle that a plan could use. Both methods look for the cheapest path through them."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats
from lotwise.models.common.result import Result
from lotwise.models.papers.seasonal.problem import WEEKS_A_YEAR, Lots, SeasonalProblem

NO_PATH: Result[Lots] = Result(
    "infeasible", note="No choice of delivery weeks keeps every lot between 1 and max_lot."
)


@dataclass(frozen=True)
class Cycles:
    """Cycle [start, end] runs from a delivery in week `start` to the next, in week `end`.

    The initial stock's own weeks are cycle [0, `first`], which buys nothing.
    """

    first: int
    # [start, end] All units bought up to and including this cycle's lot.
    bought: Floats
    # [start, end] Ordering and holding; infinite where there is no such cycle.
    cost: Floats
    max_lot: float

    @property
    def weeks(self) -> int:
        return len(self.cost) - 1

    def may_follow(self, start: int) -> Flags:
        """[earlier start, end]: whether the lot in week `start` has a size that can be ordered."""
        lots = self.bought[start, start + 1 :] - self.bought[: start + 1, start, None]
        return (lots >= 1) & (lots <= self.max_lot)

    def lots(self, path: list[tuple[int, int]]) -> Lots:
        lots, before = [0] * self.weeks, 0
        for start, end in sorted(path):
            lots[start] = int(self.bought[start, end]) - before
            before += lots[start]
        return tuple(lots)


def build_cycles(problem: SeasonalProblem) -> Cycles:
    demand = np.concatenate([[0.0], np.cumsum(problem.mean)])
    weeks = np.arange(len(demand))
    length = weeks - weeks[:, None]
    variance = np.where(length > 0, np.square([0.0, *problem.sd]), 0.0).cumsum(axis=1)
    shortfall = demand + problem.z * np.sqrt(variance) - problem.initial_stock
    first = int(np.append(shortfall[0, 1:] > TOLERANCE, True).argmax())

    # Rounding the total bought, not each lot, stops the fractions from piling up as stock.
    bought = np.ceil(shortfall - TOLERANCE)
    bought[0, first] = 0
    left = problem.initial_stock + bought - demand
    average_stock = (demand - demand[:, None]) / 2 + left
    holding = problem.holding_cost_per_year / WEEKS_A_YEAR * length * average_stock
    cost = np.where((length > 0) & (weeks[:, None] >= first), problem.order_cost + holding, np.inf)
    cost[0, first] = holding[0, first]
    return Cycles(first, bought, cost, problem.max_lot or np.inf)
