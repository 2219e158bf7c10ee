"""A policy's cost and service, on demand that no method tunes on."""

import time
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats
from lotwise.models.common.result import Evaluation, Result, Violation
from lotwise.models.papers.echelon.problem import EchelonProblem, Policy
from lotwise.models.papers.echelon.simulator import simulate

# The methods draw from seeds above this one.
FRESH_SEED = 0
_PATHS, _PERIODS = 100, 2_000


@dataclass(frozen=True)
class Solution:
    policy: Policy
    # The least cost of a cycle at mean demand. Only the paper's three methods work it out.
    deterministic_cycle_cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class Performance(Evaluation):
    """Costs are for each period."""

    # [retailer]
    fill_rate: Floats


def long_runs(problem: EchelonProblem, seed: int) -> Floats:
    """Demand enough to measure a fill rate, with fewer paths where there are many retailers."""
    paths = min(_PATHS, 20 * _PATHS // len(problem.retailers))
    return problem.draw(paths, _PERIODS // len(problem.mean) * len(problem.mean), seed)


def evaluate(problem: EchelonProblem, solution: Solution) -> Performance:
    policy = solution.policy
    tally = simulate(problem, policy, long_runs(problem, FRESH_SEED))
    costs = {
        "ordering": float(tally.orders @ problem.order_cost),
        "holding": float(tally.held @ problem.holding_cost),
    }
    # A simulated fill rate can miss by this much by chance.
    chance = 0.003 + 0.1 * (1 - problem.fill_rate)
    misses = np.append(0.0, problem.fill_rate - tally.fill_rate[1:])
    amounts = {
        "fill_rate": np.where(misses > chance, misses, 0.0),
        "order_up_to": policy.reorder_point - policy.order_up_to,
        "on_hand": -policy.on_hand,
        "in_transit": -policy.in_transit.min(axis=1, initial=0.0),
    }
    violations = tuple(
        Violation(term, float(amount), subject=name)
        for term, by_location in amounts.items()
        for name, amount in zip(problem.names, by_location, strict=True)
        if amount > TOLERANCE
    )
    return Performance(costs, violations, fill_rate=tally.fill_rate[1:])


def judged(
    problem: EchelonProblem, solution: Solution, started: float, timed_out: bool
) -> Result[Solution]:
    """A method's answer. None of them proves that no better policy exists."""
    cost = evaluate(problem, solution).cost
    seconds = time.perf_counter() - started
    return Result("feasible", solution, cost, seconds=seconds, timed_out=timed_out)
