"""Of the cheapest policies at mean demand, the one with the highest reorder points."""

from lotwise.models.common.result import Result
from lotwise.models.papers.echelon import two_phase
from lotwise.models.papers.echelon.evaluate import Solution
from lotwise.models.papers.echelon.problem import EchelonProblem


def solve(problem: EchelonProblem, time_limit: float | None = None) -> Result[Solution]:
    return two_phase.solve(problem, "upper", time_limit)
