"""Phase 2 as the paper states it (26 to 48). It is the oracle for `safety` on tiny cases."""

import numpy as np
import pyomo.environ as pyo

from lotwise.models.common import highs
from lotwise.models.common.arrays import Floats
from lotwise.models.common.result import Result
from lotwise.models.papers.echelon.formulation import add_levels, add_path, values
from lotwise.models.papers.echelon.problem import EchelonProblem, Policy


def solve(problem: EchelonProblem, policy: Policy, demand: Floats) -> Result[Floats]:
    """Each location's safety stock, and the cost a period, for `demand` in whole units."""
    model = build(problem, policy, demand)
    outcome = highs.solve(model, gap=1e-9)
    if outcome.objective is None:
        return Result(outcome.status, note=f"No safety stock was found, because {outcome.note}.")
    stocks = values(model.safety_stock.values())
    return Result(outcome.status, stocks, outcome.objective, outcome.bound)


def build(problem: EchelonProblem, policy: Policy, demand: Floats) -> pyo.ConcreteModel:
    big = np.full(len(problem.names), 2 * (policy.order_up_to[0] + demand.sum(axis=(1, 2)).max()))
    model = pyo.ConcreteModel()
    add_levels(model, big)
    model.steps = pyo.Var(model.locations, within=pyo.NonNegativeIntegers)
    model.safety_stock = pyo.Expression(
        model.locations, rule=lambda m, i: problem.unit * m.steps[i]
    )
    model.scenario = pyo.Block(range(len(demand)))
    model.levels_rise, model.same_start = pyo.ConstraintList(), pyo.ConstraintList()
    for path, its_demand in zip(model.scenario.values(), demand, strict=True):
        add_path(path, problem, its_demand, big, loss=1 - problem.fill_rate)
        for i in model.locations:
            model.same_start.add(path.stock[i, -1] == policy.on_hand[i] + model.safety_stock[i])
            for ahead in range(problem.lead_time[i]):
                path.order[i, ahead - int(problem.lead_time[i])].fix(policy.in_transit[i, ahead])
    for i in model.locations:
        rise = model.safety_stock[i] if i else sum(model.safety_stock.values())
        model.levels_rise.add(model.reorder_point[i] == policy.reorder_point[i] + rise)
        model.levels_rise.add(model.order_up_to[i] == policy.order_up_to[i] + rise)
    total = sum(path.cost for path in model.scenario.values())
    model.cost = pyo.Objective(expr=total / demand[..., 0].size)
    return model
