"""The paper's three methods: a policy for mean demand, then safety stock on top of it."""

import math
import time
from dataclasses import replace

from lotwise.models.common.result import Result
from lotwise.models.papers.echelon import deterministic, safety
from lotwise.models.papers.echelon.evaluate import FRESH_SEED, Solution, judged
from lotwise.models.papers.echelon.problem import EchelonProblem

# The paper's sample is 4 scenarios of 24 cycles. None of its scenarios has under 96 reviews.
_SCENARIOS, _CYCLES, _REVIEWS = 4, 24, 96


def solve(
    problem: EchelonProblem, alternative: deterministic.Alternative, time_limit: float | None
) -> Result[Solution]:
    started = time.perf_counter()
    pattern = deterministic.solve(problem, alternative, time_limit)
    if pattern is None:
        note = "Phase 1 found no policy in time. Allow more, or use the search method."
        return Result(
            "infeasible", seconds=time.perf_counter() - started, timed_out=True, note=note
        )
    cycles = max(_CYCLES, math.ceil(_REVIEWS * problem.review_period.max() / len(problem.mean)))
    demand = problem.draw(_SCENARIOS, cycles * len(problem.mean), FRESH_SEED + 1)
    policy = safety.with_safety_stock(pattern.policy, safety.solve(problem, pattern.policy, demand))
    result = judged(problem, Solution(policy, pattern.cycle_cost), started, pattern.timed_out)
    if pattern.proven:
        return result
    return replace(result, note="Phase 1 stopped before its cost was proven to be the least.")
