"""A lower bound by column generation: each item may take a blend of its own whole plans."""

import time
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.papers.budget.batches import Batches
from lotwise.models.papers.budget.blend import Blend
from lotwise.models.papers.budget.dp import cheapest_plans

_CLOSE_ENOUGH = 1e-6
_MOST_ROUNDS = 300
# Overspending the mean budget once costs this many times the dearest plan.
_OVERSPEND_PENALTY = 1e3


@dataclass(frozen=True)
class Relaxation:
    # Infinite where it proves that there is no plan.
    bound: float
    # [item, period] The plan with the largest share in each item's blend.
    plan: Ints
    # [item] That share.
    share: Floats
    # [item] What the item's next best known plan costs more, at the final prices.
    regret: Floats


def relax(items: Batches, budget: Floats, deadline: float) -> Relaxation:
    count, periods = items.needed.shape
    dearest = float(
        (items.cost(np.diff(items.allowed, prepend=0)) + items.order_cost * periods).sum()
    )
    blend = Blend(count, budget, _OVERSPEND_PENALTY * (dearest + 1) / max(budget.mean(), 1e-9))
    bound, columns = 0.0, []
    for done in range(_MOST_ROUNDS):
        plans, values = cheapest_plans(items, blend.prices)
        bound = max(bound, float(values.sum() - blend.prices @ budget))
        if bound > dearest * (1 + _CLOSE_ENOUGH) + 1:
            return Relaxation(np.inf, plans, np.ones(count), np.zeros(count))
        gains = blend.to_beat - values
        better = np.flatnonzero(gains > 1e-9)
        close = gains.sum() <= _CLOSE_ENOUGH * bound or not better.size
        if done and (close or time.monotonic() > deadline):
            break
        blend.add(better, items.cost(plans)[better], items.spending(plans)[better])
        columns.append(plans[better])
    main, share, regret = blend.main_plans()
    return Relaxation(bound, np.concatenate(columns)[main], share, regret)
