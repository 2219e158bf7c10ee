"""The cheapest path through the cycles, by dynamic programming."""

import time

import numpy as np

from lotwise.models.common.result import Result
from lotwise.models.papers.seasonal.cycles import NO_PATH, build_cycles
from lotwise.models.papers.seasonal.problem import Lots, SeasonalProblem


def solve(problem: SeasonalProblem, time_limit: float | None = None) -> Result[Lots]:
    """Exact, in cubic time, and quick even at the size limit, so `time_limit` is not consulted.

    The state is the last cycle, not the week, since a lot's size depends on the cycle before it.
    """
    started = time.perf_counter()
    cycles = build_cycles(problem)
    best = np.full_like(cycles.cost, np.inf)
    previous = np.zeros(best.shape, dtype=int)
    best[0, cycles.first] = cycles.cost[0, cycles.first]
    for start in range(cycles.first, cycles.weeks):
        before = np.where(cycles.may_follow(start), best[: start + 1, start, None], np.inf)
        previous[start, start + 1 :] = before.argmin(axis=0)
        best[start, start + 1 :] = before.min(axis=0) + cycles.cost[start, start + 1 :]

    start, end = int(best[:, -1].argmin()), cycles.weeks
    cost = float(best[start, end])
    if cost == np.inf:
        return NO_PATH
    path = []
    while end > cycles.first:
        path.append((start, end))
        start, end = int(previous[start, end]), start
    return Result("optimal", cycles.lots(path), cost, cost, time.perf_counter() - started)
