"""Phase 1: the cheapest (R, s, S) policy that repeats for ever at mean demand."""

import math
import time
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from lotwise.models.common import highs
from lotwise.models.common.arrays import Floats
from lotwise.models.common.eoq import economic_lot
from lotwise.models.common.fields import FieldError
from lotwise.models.papers.echelon.formulation import add_levels, add_path, values
from lotwise.models.papers.echelon.problem import EchelonProblem, Policy

Alternative = Literal["upper", "lower", "eoq"]

# Work ends a hard search, so that the same problem gives the same policy. The nodes allowed are
# this divided by the square of the number of binaries. The clock is only a backstop.
_WORK, _DEFAULT_SECONDS = 2_000_000, 60.0
MAX_BINARIES = 2_000
# A horizon is lengthened only while HiGHS can be expected to finish: up to this many binaries.
_PROVABLE = 48


@dataclass(frozen=True)
class Pattern:
    policy: Policy
    # The least cost found for one cycle (1). The `eoq` policy may itself cost more.
    cycle_cost: float
    # Whether no pattern over the same horizon costs less.
    proven: bool
    timed_out: bool


def solve(
    problem: EchelonProblem, alternative: Alternative, time_limit: float | None = None
) -> Pattern | None:
    """None if time ran out before there was any policy.

    The paper weighs two goals in one objective (22, 23, 25). Solving for one and then the other
    needs no weight.
    """
    deadline = time.perf_counter() + (time_limit or _DEFAULT_SECONDS)
    models = [build(problem, periods) for periods in _horizons(problem)]
    outcomes = [_minimise(model, model.cycle_cost, deadline) for model in models]
    costs = [math.inf if o.objective is None else round(o.objective, 4) for o in outcomes]
    best = costs.index(min(costs))
    if math.isinf(costs[best]):
        return None
    model, proven = models[best], outcomes[best].status == "optimal"
    if alternative == "eoq":
        first, second = _distance_from_eoq(model, problem), model.cycle_cost
        outcomes.append(_minimise(model, first, deadline))
        if outcomes[-1].objective is None:
            return None
    else:
        first = model.cycle_cost
        second = (1 if alternative == "lower" else -1) * sum(model.reorder_point.values())
        if not proven:  # There is no hope of comparing all its ties, so keep its order dates.
            for places in model.path.places.values():
                places.fix(round(places.value))
    model.first_goal = pyo.Constraint(expr=first <= pyo.value(first) + 1e-7)
    outcomes.append(_minimise(model, second, deadline))
    timed_out = any(outcome.timed_out for outcome in outcomes)
    return Pattern(_policy(model, problem), costs[best], proven, timed_out)


def build(problem: EchelonProblem, periods: int) -> pyo.ConcreteModel:
    """The paper's 1 to 21 over `periods`, with no demand lost."""
    demand = problem.mean[np.arange(periods) % len(problem.mean)]
    big = _highest_levels(problem, demand)
    model = pyo.ConcreteModel()
    add_levels(model, big)
    model.path = path = pyo.Block()
    add_path(path, problem, demand, big, loss=0.0)
    model.stock_repeats = pyo.Constraint(
        model.locations, rule=lambda _, i: path.stock[i, -1] == path.stock[i, periods - 1]
    )
    model.transit_repeats = pyo.Constraint(
        [(i, t) for i, t in path.order if t < 0],
        rule=lambda _, i, t: path.order[i, t] == path.order[i, t % periods],
    )
    _tighten(model, problem, demand)
    model.cycle_cost = pyo.Expression(expr=path.cost * len(problem.mean) / periods)
    model.goal = pyo.Objective(expr=model.cycle_cost)
    for (i, t), places in path.places.items():
        # Ordering at every review always works, so the search starts from it.
        places.set_value(int(t % problem.review_period[i] == 0 and problem.rate[i] > 0))
    return model


def _tighten(model: pyo.ConcreteModel, problem: EchelonProblem, demand: Floats) -> None:
    """Not in the paper: until an order is placed, stock in hand must meet the demand to come."""
    path, periods = model.path, len(demand)
    model.stock_lasts = pyo.ConstraintList()
    for i, t in path.cells:
        if i == 0:
            continue
        placed, unmet = 0, 0
        for u in range(t, t + min(periods, 8)):
            placed = placed + path.places[i, (u - int(problem.lead_time[i])) % periods]
            unmet = unmet + demand[u % periods, i - 1] * (1 - placed)
            model.stock_lasts.add(path.stock[i, t - 1] >= unmet)


def _horizons(problem: EchelonProblem) -> list[int]:
    """One repeat of the season and the reviews, and more only where an economic lot outlasts it."""
    size = problem.repeat * len(problem.locations)
    if size > MAX_BINARIES:
        raise FieldError(
            "retailers",
            f"{len(problem.locations)} locations over the {problem.repeat} periods in which the "
            f"season and the reviews repeat are past this method's limit of {MAX_BINARIES} "
            "location-periods; use search",
        )
    lots = economic_lot(problem.order_cost, problem.holding_cost, problem.rate)
    lasts = (lots / np.maximum(problem.rate, 1e-12)).max()
    most = max(1, min(problem.cycles * len(problem.mean) // problem.repeat, _PROVABLE // size))
    # With a steady demand, n repeats a lot cost less than n - 1 from this length on.
    useful = [n for n in range(1, most + 1) if lasts >= problem.repeat * math.sqrt(n * (n - 1))]
    return [n * problem.repeat for n in sorted({1, useful[-1]})]


def _highest_levels(problem: EchelonProblem, demand: Floats) -> Floats:
    """[location] No S need exceed the demand of the horizon and of the lead times behind it."""
    total, peak = demand.sum(axis=0), demand.max(axis=0)
    retailers = total + problem.lead_time[1:] * peak
    warehouse = retailers.sum() + total.sum() + problem.lead_time[0] * peak.sum()
    return np.append(warehouse, retailers) + problem.unit


def _distance_from_eoq(model: pyo.ConcreteModel, problem: EchelonProblem) -> Any:
    """24. The paper's 25 subtracts the two deviations, which would reward one of them."""
    lots = economic_lot(problem.order_cost, problem.holding_cost, problem.rate)
    retailers = range(1, len(lots))
    model.over = pyo.Var(retailers, bounds=(0, None))
    model.under = pyo.Var(retailers, bounds=(0, None))

    def gap_is_eoq(m: Any, i: int) -> Any:
        lot = min(round(lots[i] / problem.unit) * problem.unit, m.order_up_to[i].ub)
        return m.order_up_to[i] - m.reorder_point[i] - lot == m.over[i] - m.under[i]

    model.gap_is_eoq = pyo.Constraint(retailers, rule=gap_is_eoq)
    return sum(model.over.values()) + sum(model.under.values())


def _minimise(model: pyo.ConcreteModel, goal: Any, deadline: float) -> highs.Outcome:
    model.goal.set_value(goal)
    # Half of the time is kept for the solves that follow.
    left = max((deadline - time.perf_counter()) / 2, 0.5)
    options = {
        "mip_max_nodes": max(1, _WORK // len(model.path.places) ** 2),
        # Times a big M, the usual tolerance would let a unit through an order never placed.
        "mip_feasibility_tolerance": 1e-8,
    }
    return highs.solve(model, time_limit=left, gap=1e-9, warm_start=True, options=options)


def _policy(model: pyo.ConcreteModel, problem: EchelonProblem) -> Policy:
    in_transit = np.zeros((len(problem.names), problem.lead_time.max()))
    for i, lead_time in enumerate(problem.lead_time.tolist()):
        in_transit[i, :lead_time] = values(model.path.order[i, t] for t in range(-lead_time, 0))
    return Policy(
        values(model.reorder_point.values()),
        values(model.order_up_to.values()),
        values(model.path.stock[i, -1] for i in model.locations),
        in_transit,
    )
