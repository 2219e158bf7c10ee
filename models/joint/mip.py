"""A whole group as one MIP: the readable statement of what `auto` solves."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from lotwise.models.common import highs
from lotwise.models.common.arrays import TOLERANCE, Ints
from lotwise.models.common.result import Result
from lotwise.models.joint.evaluate import evaluate
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing.mip import add_item, read_packs
from lotwise.models.lotsizing.problem import UNLIMITED, LotProblem

Lines = list[tuple[Any, tuple[int, int]]]


def solve(
    problem: JointProblem, time_limit: float | None = None, keep_floors: bool = False
) -> Result[Ints]:
    """With `keep_floors` the floors are constraints, which is far quicker where a plan has them."""
    model = build(problem, keep_floors)
    options = {"mip_feasibility_tolerance": 1e-8}
    outcome = highs.solve(model, time_limit=time_limit, gap=1e-6, options=options)
    if outcome.objective is None:
        return Result(outcome.status, timed_out=outcome.timed_out, note=outcome.note)
    packs = np.array([read_packs(item, problem.order.shape[1:]) for item in model.item.values()])
    cost = evaluate(problem, packs).cost
    return Result(outcome.status, packs, cost, outcome.bound, timed_out=outcome.timed_out)


def build(problem: JointProblem, keep_floors: bool) -> pyo.ConcreteModel:
    model, items = pyo.ConcreteModel(), _with_filling_lots(problem)
    model.item = pyo.Block(range(len(problem.order)))
    on_order: dict[int, Lines] = defaultdict(list)
    paid_from: dict[int, Lines] = defaultdict(list)
    for index, item in model.item.items():
        add_item(item, items, index, keep_floors)
        for slot in item.slots:
            on_order[int(problem.order[index][slot])].append((item, slot))
            paid_from[int(problem.budget_week[index][slot])].append((item, slot))
    model.order = pyo.Block(sorted(set(on_order) - {NONE}))
    for index, order in model.order.items():
        _add_order(order, problem, index, on_order[index])
    model.budget = pyo.ConstraintList()
    for budget_week in sorted(set(paid_from) - {NONE}):
        spent = sum(item.value[slot] for item, slot in paid_from[budget_week])
        if pyo.is_potentially_variable(spent) and math.isfinite(problem.money[budget_week]):
            model.budget.add(spent <= problem.money[budget_week] + TOLERANCE / 2)
    blocks = [*model.item.values(), *model.order.values()]
    model.cost = pyo.Objective(expr=sum(block.cost for block in blocks))
    return model


def _with_filling_lots(problem: JointProblem) -> LotProblem:
    """An item's lots are bounded by its demand and its last break, but it may buy more to fill an
    order. So each offer gains a break, at no new price, at the lot that would fill one alone.
    """
    p, terms = problem.items, problem.orders
    level = np.maximum(terms.min_value, np.where(np.isinf(terms.free_value), 0, terms.free_value))
    wanted = np.append(level, 0)[problem.order].max(axis=2)
    pack_price = p.unit_price.min(axis=2) * p.price_factor.min(axis=2) * p.pack_size
    filling = np.ceil(wanted / np.where(pack_price > 0, pack_price, np.inf)).astype(np.int64)
    largest = np.where(p.break_packs < UNLIMITED, p.break_packs, 0).max(axis=2)
    extra = np.where(filling > largest, filling, UNLIMITED)[:, :, None]
    return replace(
        p,
        break_packs=np.sort(np.concatenate((p.break_packs, extra), axis=2)),
        unit_price=np.concatenate((p.unit_price, p.unit_price[:, :, -1:]), axis=2),
    )


def _add_order(block: Any, problem: JointProblem, index: int, lines: Lines) -> None:
    terms = problem.orders
    value = sum(item.value[slot] for item, slot in lines)
    load = sum(problem.load[item.index(), slot[0]] * item.units[slot] for item, slot in lines)
    block.placed = pyo.Var(within=pyo.Binary)
    block.lines = pyo.ConstraintList()
    for item, slot in lines:
        block.lines.add(item.ordered[slot] <= block.placed)
    block.min_order_value = pyo.Constraint(
        expr=value >= (terms.min_value[index] - TOLERANCE / 2) * block.placed
    )
    block.free = pyo.Var(within=pyo.Binary)
    if math.isfinite(terms.free_value[index]):
        block.free_freight = pyo.Constraint(
            expr=value >= (terms.free_value[index] - TOLERANCE / 2) * block.free
        )
    else:
        block.free.fix(0)
    block.trucks = pyo.Var(within=pyo.NonNegativeIntegers)
    block.one_truck = pyo.Constraint(expr=block.trucks >= block.placed - block.free)
    if math.isfinite(capacity := terms.truck_capacity[index]):
        most = compute_bounds_on_expr(load)[1]
        block.truck_load = pyo.Constraint(expr=capacity * block.trucks >= load - most * block.free)
    block.cost = pyo.Expression(
        expr=terms.order_cost[index] * block.placed + terms.truck_cost[index] * block.trucks
    )


def solve_checked(problem: JointProblem, time_limit: float) -> Result[Ints]:
    """A plan that passes the independent check, or else a note that says why there is none."""
    # Floors are best treated as constraints, unless they are steps or the money falls short.
    result = solve(problem, time_limit, keep_floors=problem.items.floors.shape[2] == 2)
    if result.plan is None and not result.timed_out:
        result = solve(problem, time_limit)
    if result.plan is None:
        return result
    if broken := evaluate(problem, result.plan).violations:
        return Result("infeasible", note=f"its plan breaks {broken[0].term}")
    return result
