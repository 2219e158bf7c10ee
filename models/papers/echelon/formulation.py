"""The constraints that the paper's two MIPs share: one path of demand under (R, s, S).

Periods count from 0. `stock[i, -1]` is the starting stock; `order[i, t]` for t < 0 is in transit.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.models.common.arrays import Floats
from lotwise.models.papers.echelon.problem import EchelonProblem


def add_levels(model: pyo.ConcreteModel, big: Floats) -> None:
    """s and S for each location, with s <= S, which the paper omits."""
    model.locations = pyo.RangeSet(0, len(big) - 1)
    model.reorder_point = pyo.Var(model.locations, bounds=lambda _, i: (0, big[i]))
    model.order_up_to = pyo.Var(model.locations, bounds=lambda _, i: (0, big[i]))
    model.levels_in_order = pyo.Constraint(
        model.locations, rule=lambda m, i: m.reorder_point[i] <= m.order_up_to[i]
    )


def add_path(path: Any, problem: EchelonProblem, demand: Floats, big: Floats, loss: float) -> None:
    """Fill the block `path`. `loss` is the share of a period's demand that may be lost (17, 42)."""
    locations, periods = range(len(big)), range(len(demand))
    lead_time = problem.lead_time.tolist()
    path.cells = pyo.Set(initialize=[(i, t) for i in locations for t in periods])
    path.stock = pyo.Var(locations, range(-1, len(demand)), bounds=(0, None))
    path.order = pyo.Var(
        [(i, t) for i in locations for t in range(-lead_time[i], len(demand))], bounds=(0, None)
    )
    path.lost = pyo.Var(path.cells, bounds=lambda _, i, t: (0, loss * demand[t, i - 1] if i else 0))
    path.places = pyo.Var(path.cells, within=pyo.Binary)

    def balance(_: Any, i: int, t: int) -> Any:
        """2, 3, 27 and 28. The warehouse is never short."""
        out = demand[t, i - 1] if i else sum(path.order[j, t] for j in locations[1:])
        arrived = path.order[i, t - lead_time[i]]
        return path.stock[i, t - 1] + arrived + path.lost[i, t] == out + path.stock[i, t]

    def position(_: Any, i: int, t: int) -> Any:
        return sum(
            path.stock[j, t - 1] + sum(path.order[j, u] for u in range(t - lead_time[j], t))
            for j in ([i] if i else locations)
        )

    path.balance = pyo.Constraint(path.cells, rule=balance)
    path.position = pyo.Expression(path.cells, rule=position)
    path.cost = pyo.Expression(
        expr=sum(
            problem.order_cost[i] * path.places[i, t] + problem.holding_cost[i] * path.stock[i, t]
            for i, t in path.cells
        )
    )
    _follow_policy(path, problem, big)
    if loss:
        _lose_only_when_empty(path, big)


def _follow_policy(path: Any, problem: EchelonProblem, big: Floats) -> None:
    """8 to 16, and 33 to 41."""
    model = path.model()
    path.orders_if_placed, path.waits_above_s = pyo.ConstraintList(), pyo.ConstraintList()
    path.orders_at_s, path.fills_to_level = pyo.ConstraintList(), pyo.ConstraintList()
    for i, t in path.cells:
        places, order, position = path.places[i, t], path.order[i, t], path.position[i, t]
        path.orders_if_placed.add(order <= big[i] * places)
        if t % problem.review_period[i]:
            places.fix(0)
            continue
        slack = big[i] + problem.unit
        path.waits_above_s.add(position >= model.reorder_point[i] + problem.unit - slack * places)
        path.orders_at_s.add(position <= model.reorder_point[i] + big[i] * (1 - places))
        path.fills_to_level.add(position + order >= model.order_up_to[i] - big[i] * (1 - places))
        # Stock only falls between orders, so this half needs no big M.
        path.fills_to_level.add(position + order <= model.order_up_to[i])


def _lose_only_when_empty(path: Any, big: Floats) -> None:
    """29 to 32."""
    path.empty = pyo.Var(path.cells, within=pyo.Binary)
    path.loses_if_empty = pyo.Constraint(
        path.cells, rule=lambda p, i, t: p.lost[i, t] <= p.lost[i, t].ub * p.empty[i, t]
    )
    path.holds_unless_empty = pyo.Constraint(
        path.cells, rule=lambda p, i, t: p.stock[i, t] <= big[i] * (1 - p.empty[i, t])
    )


def values(variables: Any) -> Floats:
    """Solved variables, without the solver's rounding error."""
    return np.round([pyo.value(variable) for variable in variables], 5) + 0.0
