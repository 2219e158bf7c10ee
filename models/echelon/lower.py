"""Of the cheapest policies at mean demand, the one with the lowest reorder points."""

from lotwise.models.echelon import two_phase
from lotwise.models.echelon.evaluate import Solution
from lotwise.models.echelon.problem import EchelonProblem
from lotwise.models.result import Result


def solve(problem: EchelonProblem, time_limit: float | None = None) -> Result[Solution]:
    return two_phase.solve(problem, "lower", time_limit)
