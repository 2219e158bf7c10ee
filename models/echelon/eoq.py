"""The cheapest policy at mean demand with each retailer's S - s as near its EOQ as can be."""

from lotwise.models.echelon import two_phase
from lotwise.models.echelon.evaluate import Solution
from lotwise.models.echelon.problem import EchelonProblem
from lotwise.models.result import Result


def solve(problem: EchelonProblem, time_limit: float | None = None) -> Result[Solution]:
    return two_phase.solve(problem, "eoq", time_limit)
