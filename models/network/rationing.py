"""Each shop's share of a warehouse that is short."""

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.lotsizing.evaluate import margins
from lotwise.models.lotsizing.problem import LotProblem


def claims(problem: LotProblem, safety_stock: Floats, today: Flags, asked: Ints) -> Ints:
    """[shop, 3] In packs, up to what it `asked`: for expected sales, with safety stock, and all."""
    margin = margins(problem, np.zeros_like(problem.most_packs))
    lost = np.maximum(-margin, 0) * today
    short = np.where(today, lost.cumsum(axis=1) - lost - margin, -np.inf)
    needs = np.column_stack([short.max(axis=1), (short + safety_stock).max(axis=1)]).clip(0)
    packs = np.ceil(needs / problem.pack_size - TOLERANCE).astype(int)
    return np.column_stack([np.minimum(packs, asked[:, None]), asked])


def ration(claimed: Ints, warehouse: Ints, available: Ints) -> Ints:
    """[shop] Expected sales come before anyone's safety stock, and that before any larger lot.

    The tier in which the packs `available` [warehouse] run out is shared pro rata, by largest
    remainders. A tier before those three, such as what is owed, comes before them all.
    """
    sent = claimed[:, -1].copy()
    for short in np.flatnonzero(np.bincount(warehouse, sent, len(available)) > available):
        shops = np.flatnonzero(warehouse == short)
        left, given = available[short], np.zeros(len(shops), int)
        for tier in claimed[shops].T:
            wanted = np.maximum(tier - given, 0)
            if wanted.sum() > left:
                wanted, remainder = np.divmod(wanted * left, wanted.sum())
                first_served = np.lexsort((-claimed[shops, -3], -remainder))
                wanted[first_served[: left - wanted.sum()]] += 1
            given, left = given + wanted, left - wanted.sum()
        sent[shops] = given
    return sent
