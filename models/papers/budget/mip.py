"""The budget problem as a MIP in the facility-location form, whose relaxation is nearly tight."""

import time
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.models.common import highs
from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.fields import FieldError
from lotwise.models.common.result import Result, Status
from lotwise.models.papers.budget.batches import Batches, in_batches
from lotwise.models.papers.budget.dp import cheapest_plans
from lotwise.models.papers.budget.heuristic import greedy_plan
from lotwise.models.papers.budget.problem import BudgetProblem

# The model has a variable for each item and pair of periods, and takes about 5 kB for each.
MAX_PAIRS = 500_000
NO_PLAN = "No plan meets demand within the budget and the items' limits."
OUT_OF_TIME = "The time limit came before a plan was found. There may be one."


def solve(problem: BudgetProblem, time_limit: float | None = None) -> Result[Ints]:
    items, budget = in_batches(problem), np.array(problem.budget, dtype=float)
    if items.needed.size * len(budget) / 2 > MAX_PAIRS:
        limit = f"{MAX_PAIRS:,} for items x periods x periods / 2"
        raise FieldError("items", f"are past the limit of method mip, {limit}. Use auto")
    alone = float(cheapest_plans(items, np.zeros_like(budget))[1].sum())
    if alone == np.inf:
        return Result("infeasible", note=NO_PLAN)
    return or_greedy(items, budget, solve_batches(items, budget, time_limit, gap=1e-4), alone)


def or_greedy(items: Batches, budget: Floats, found: Result[Ints], bound: float) -> Result[Ints]:
    """`found` with the better bound; if time ran out, the heuristic's plan where that is better."""
    plan, cost, note = found.plan, found.cost, found.note
    if found.timed_out:
        greedy = greedy_plan(items, budget)
        if greedy.cost is not None and (cost is None or greedy.cost < cost):
            plan, cost, note = greedy.plan, greedy.cost, "The plan is the heuristic's."
    if cost is None:
        return found
    bound = min(cost, max(bound, found.bound or 0.0))
    proven = found.status == "optimal" or cost - bound <= 1e-6 * cost
    status: Status = "optimal" if proven else "feasible"
    return Result(status, plan, cost, bound, timed_out=found.timed_out, note=note)


def solve_batches(
    items: Batches, budget: Floats, time_limit: float | None, gap: float, **options: Any
) -> Result[Ints]:
    """Solve for items that each have a plan alone. `options` go to HiGHS."""
    started = time.monotonic()
    model = build(items, budget)
    if time_limit is not None:
        time_limit = max(time_limit - (time.monotonic() - started), 0.01)
    options |= {"mip_feasibility_tolerance": 1e-8}
    outcome = highs.solve(model, time_limit=time_limit, gap=gap, options=options)
    if outcome.objective is None:
        note = NO_PLAN if outcome.status == "infeasible" else f"No plan, because {outcome.note}."
        note = OUT_OF_TIME if outcome.timed_out else note
        return Result("infeasible", timed_out=outcome.timed_out, note=note)
    plan = np.zeros_like(items.needed)
    for index, batches in model.batches.items():
        plan[index] = round(batches.value)
    cost = float(items.cost(plan).sum())
    return Result(outcome.status, plan, cost, outcome.bound, timed_out=outcome.timed_out)


def build(items: Batches, budget: Floats) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.item = pyo.RangeSet(0, len(items.price) - 1)
    model.period = pyo.RangeSet(0, len(budget) - 1)
    model.batches = pyo.Var(model.item, model.period, domain=pyo.NonNegativeIntegers)
    model.ordered = pyo.Var(model.item, model.period, domain=pyo.Binary)
    _meet_demand(model, items)
    _limit_items(model, items)
    price, fee = items.price.tolist(), items.order_fee.tolist()
    model.budget = pyo.Constraint(
        model.period,
        rule=lambda m, t: (
            sum(price[i] * m.batches[i, t] + fee[i] * m.ordered[i, t] for i in m.item)
            <= budget[t] + TOLERANCE / 2
        ),
    )
    ordering = sum(float(items.order_cost[i]) * y for (i, _), y in model.ordered.items())
    holding = sum(float(items.holding_cost[i]) * (t - s) * z for (i, s, t), z in model.flow.items())
    model.cost = pyo.Objective(expr=ordering + holding + float(items.rounding_cost.sum()))
    return model


def _meet_demand(model: pyo.ConcreteModel, items: Batches) -> None:
    """`flow[i, s, t]` is the batches that arrive in s and are first needed in t."""
    due = np.diff(items.needed, prepend=0)
    # Batches are used in the order in which they came, so the stock limit caps each flow.
    room = items.allowed[:, :, None] - (items.needed - due)[:, None, :]
    most = np.triu(np.minimum(room, due[:, None, :]))
    model.flow = pyo.Var(list(map(tuple, np.argwhere(most > 0).tolist())), bounds=(0, None))
    arriving, meeting = defaultdict(list), defaultdict(list)
    for (i, s, t), flow in model.flow.items():
        arriving[i, s].append(flow)
        meeting[i, t].append(flow)
    model.demand = pyo.Constraint(
        list(meeting), rule=lambda m, i, t: sum(meeting[i, t]) == int(due[i, t])
    )
    model.whole_batches = pyo.Constraint(
        model.item, model.period, rule=lambda m, i, s: m.batches[i, s] == sum(arriving[i, s])
    )
    model.setup = pyo.Constraint(
        model.flow.index_set(),
        rule=lambda m, i, s, t: m.flow[i, s, t] <= int(most[i, s, t]) * m.ordered[i, s],
    )


def _limit_items(model: pyo.ConcreteModel, items: Batches) -> None:
    binding = np.argwhere(items.allowed < items.needed[:, -1:])
    model.max_stock = pyo.Constraint(
        list(map(tuple, binding.tolist())),
        rule=lambda m, i, t: sum(m.batches[i, s] for s in range(t + 1)) <= int(items.allowed[i, t]),
    )
    model.max_orders = pyo.Constraint(
        model.item,
        rule=lambda m, i: sum(m.ordered[i, t] for t in m.period) <= int(items.max_orders[i]),
    )
