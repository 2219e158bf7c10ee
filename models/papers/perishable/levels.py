"""The paper's LevelQ: the lot that gives a cycle its fill rate when no stock is carried in."""

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats
from lotwise.models.common.normal import expected_shortage, least_whole
from lotwise.models.papers.perishable.problem import PerishableProblem


def level_q(mean: Floats, sd: Floats, fill_rate: float | Floats) -> Floats:
    """Equation 13, rounded up, for cycles whose whole demand has this `mean` and `sd`."""
    allowed = (1 - fill_rate) * mean + TOLERANCE * np.minimum(mean, 1)
    return least_whole(
        lambda lot: expected_shortage(lot - mean, sd) <= allowed,
        np.ones_like(mean),
        np.ceil(mean + 9 * sd),
    )


def level_table(problem: PerishableProblem) -> dict[tuple[int, int], int]:
    """LevelQ by the period of a delivery and that of the next."""
    cycles = [(start, end) for start, ends in problem.cycles() for end in ends]
    variance = np.square(problem.spread)
    means = np.array([sum(problem.mean[start:end]) for start, end in cycles])
    sds = np.sqrt([variance[start:end].sum() for start, end in cycles])
    return dict(zip(cycles, map(int, level_q(means, sds, problem.fill_rate)), strict=True))
