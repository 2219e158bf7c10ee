"""What a budget leaves the items short of, and the money that would mend it."""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.joint import annealing
from lotwise.models.joint.problem import JointProblem
from lotwise.models.lotsizing.problem import LotProblem

# As a share of the horizon's demand: about half a week's.
_NOTICEABLE_LOSS = 0.01


def wanted_margins(
    p: LotProblem, safety_stock: Floats, unlimited: Floats, margin: Floats
) -> Floats:
    """[item, period] The margin that more money should restore.

    An item whose floor is a staircase dips under its safety stock in any plan, though on other
    dates. It is short only if it loses noticeably more sales.
    """
    stepped = (p.floors[:, :, 1] != safety_stock).any(axis=1)
    more_lost = (np.minimum(unlimited, 0) - np.minimum(margin, 0)).sum(axis=1)
    unharmed = stepped & (more_lost <= _NOTICEABLE_LOSS * p.demand.sum(axis=1))
    wanted = np.minimum(unlimited, safety_stock)
    return np.where(unharmed[:, None], np.minimum(wanted, margin), wanted)


def money_to_restore(problem: JointProblem, wanted: Floats, unlimited: Ints) -> Floats:
    """[budget week] The further money that keeps the `wanted` margins, in whole cents."""
    items = replace(problem.items, floors=wanted[:, :, None])
    more = annealing.more_money(replace(problem, items=items), unlimited)
    return np.ceil(100 * more - TOLERANCE) / 100 + 0.0
