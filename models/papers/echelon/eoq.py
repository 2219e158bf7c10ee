"""The cheapest policy at mean demand with each retailer's S - s as near its EOQ as can be."""

from lotwise.models.common.result import Result
from lotwise.models.papers.echelon import two_phase
from lotwise.models.papers.echelon.evaluate import Solution
from lotwise.models.papers.echelon.problem import EchelonProblem


def solve(problem: EchelonProblem, time_limit: float | None = None) -> Result[Solution]:
    return two_phase.solve(problem, "eoq", time_limit)
