"""The chance of running out while today's order is all that can help."""

import numpy as np

from lotwise.models.common.arrays import Floats, take
from lotwise.models.lotsizing.problem import LotProblem
from lotwise.models.policy import constants as c
from lotwise.models.policy.demand import Demand, normal_scores
from lotwise.models.policy.exposure import Exposure
from lotwise.models.policy.protection import todays_batches
from lotwise.models.policy.simulator import share_short


def stockout_chances(
    demand: Demand, exposure: Exposure, problem: LotProblem, lots: Floats
) -> Floats:
    """[2, item] Without and with today's `lots` [item, period]. NaN if today can order nothing.

    It is the share of paths that lose a sale between the first day on which today's order could
    arrive and the first on which a later run's can.
    """
    chances = np.full((2, len(lots)), np.nan)
    expiring = expiring_with(problem, lots)
    versions = (problem.arrivals, problem.expiring), (problem.arrivals + lots, expiring)
    for rows, periods in todays_batches(exposure):
        e, some, near = take(exposure, rows), demand.only(rows), slice(periods)
        paths = some.paths(e.days[:, : periods + 1], e.demand[:, near], c.PATHS)
        paths += e.owed[:, near, None]
        counts = np.maximum.accumulate(e.today[:, near], axis=1)
        late = (e.late_sd * e.today).max(axis=1)[:, None] * normal_scores()
        late = np.where(some.whole_units[:, None], late.round(), late)
        for chance, goods in zip(chances, versions, strict=True):
            arrays = (paths, late, counts, *(known[rows, near] for known in goods))
            chance[rows] = share_short(*(np.ascontiguousarray(a, "f4") for a in arrays))
    return chances


def expiring_with(problem: LotProblem, lots: Floats) -> Floats:
    """[item, period] What has its last day in each period, once `lots` are ordered too."""
    expiring = np.pad(problem.expiring, ((0, 0), (0, 1)))
    np.add.at(expiring, (np.arange(len(lots))[:, None], problem.last_period), lots)
    return expiring[:, :-1]
