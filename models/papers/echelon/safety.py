"""Phase 2: one safety stock for each location, found on the simulator.

As in the paper, every period of every scenario must meet the fill rate, and the warehouse must
never be short. While nothing runs out, safety stock lifts a location's stock and changes no order.
So one run with plenty gives the least that loses nothing, and only the levels just under it need
to be tried.
"""

import math

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats
from lotwise.models.papers.echelon.problem import EchelonProblem, Policy
from lotwise.models.papers.echelon.simulator import Tally, simulate

_LEVELS_TRIED = 200


def with_safety_stock(policy: Policy, safety_stock: Floats) -> Policy:
    """43 to 46. The warehouse's levels are on echelon stock, so they rise by everyone's."""
    levels = np.append(safety_stock.sum(), safety_stock[1:])
    return Policy(
        policy.reorder_point + levels,
        policy.order_up_to + levels,
        policy.on_hand + safety_stock,
        policy.in_transit,
    )


def solve(problem: EchelonProblem, policy: Policy, demand: Floats) -> Floats:
    """[location] The cheapest safety stocks found for `demand` [scenario, period, retailer]."""
    unit = problem.unit
    plenty = math.ceil(demand.sum(axis=(1, 2)).max() + policy.order_up_to.sum())

    def least_needed(tally: Tally) -> Floats:
        return np.maximum(np.ceil((plenty - tally.lowest) / unit - 1e-4) * unit, 0.0)

    def price(retailers: Floats) -> tuple[float, Floats]:
        tally = simulate(problem, with_safety_stock(policy, np.append(plenty, retailers)), demand)
        warehouse = least_needed(tally)[0]
        cost = tally.cost(problem) - problem.holding_cost[0] * (plenty - warehouse)
        met = tally.worst_loss.max() <= 1 - problem.fill_rate + 1e-9
        return cost if met else math.inf, np.append(warehouse, retailers)

    ample = with_safety_stock(policy, np.full(len(problem.names), float(plenty)))
    lossless = least_needed(simulate(problem, ample, demand))[1:]
    # Several periods in a row may each lose their share.
    depth = 4 * (1 - problem.fill_rate) * demand.max(axis=(0, 1))
    cost, best = price(lossless)
    improved = True
    while improved:
        improved = False
        for retailer, top in enumerate(lossless):
            cuts = np.unique(np.ceil(np.linspace(0, depth[retailer], _LEVELS_TRIED) / unit)) * unit
            for level in top - cuts[cuts <= top + TOLERANCE]:
                trial = best[1:].copy()
                trial[retailer] = max(level, 0.0)
                trial_cost, stocks = price(trial)
                if trial_cost < cost - TOLERANCE:
                    cost, best, improved = trial_cost, stocks, True
    return best
