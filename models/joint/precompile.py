"""Compile the joint solvers ahead of need, into the cache that every process reads."""

import numpy as np

from lotwise.models.joint import annealing, schedule
from lotwise.models.joint.problem import NONE, JointProblem, Orders
from lotwise.models.lotsizing.problem import UNLIMITED, LotProblem


def precompile() -> None:
    """Solve a problem of one lot. The kernels' types do not depend on its size."""
    problem = _one_lot()
    annealing.polish(problem, schedule.solve(problem).packs)


def _one_lot() -> JointProblem:
    item, period, lot = np.ones(1), np.ones((1, 1)), np.ones((1, 1, 1))
    whole = np.ones((1, 1, 1), np.int64)
    items = LotProblem(
        days=np.array([[0, 7]]),
        demand=period,
        arrivals=0 * period,
        expiring=0 * period,
        last_period=whole[0],
        max_stock=np.inf * period,
        floors=0 * lot,
        floor_costs=9 * lot,
        holding_cost=item,
        waste_cost=item,
        salvage_value=item,
        salvage_limit=item,
        pack_size=period,
        break_packs=0 * whole,
        unit_price=lot,
        truck_cost=0 * period,
        truck_capacity=np.inf * period,
        least_packs=whole,
        most_packs=UNLIMITED * whole,
        fixed_cost=lot,
        value_weight=lot,
        price_factor=lot,
    )
    orders = Orders(np.zeros(1, int), item, 0 * item, np.inf * item, 0 * item, np.inf * item)
    return JointProblem(items, orders, 0 * whole, NONE * whole, np.zeros(0), load=period)
