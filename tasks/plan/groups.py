"""Items that share a supplier's orders or a budget, planned together a group at a time."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints, Texts
from lotwise.models.common.result import Result
from lotwise.models.joint import auto, heuristic
from lotwise.models.joint.evaluate import evaluate, totals
from lotwise.models.joint.parts import part, renumbered
from lotwise.models.joint.prices import by_lot
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing.evaluate import evaluate as evaluate_alone
from lotwise.models.lotsizing.problem import Lots
from lotwise.tasks.plan import minimums, short_budgets
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.group_floors import group_floors
from lotwise.tasks.plan.shared_terms import shared_terms
from lotwise.tasks.plan.solving import Solution
from lotwise.tasks.workspace.faults import Fault


@dataclass(frozen=True)
class _Group:
    """One group's answer. Arrays are indexed [item, offer, period], for its own items."""

    problem: JointProblem
    result: Result[Ints]
    method: str
    packs: Ints
    # The plan that it would have with no limit on money.
    unlimited: Ints
    hold: Texts
    faults: list[Fault]


def coordinate(batch: Batch, alone: Solution, lines_only: bool) -> Solution:
    """`alone` with the lots of each group replaced by its joint plan."""
    groups = [rows for number, rows in batch.items.groupby("group").indices.items() if number >= 0]
    if not groups:
        return alone
    shared, firm, faults, summaries = shared_terms(batch), batch.firm, list(alone.faults), []
    packs, moved_by, hold = alone.lots.packs.copy(), alone.moved_by.copy(), alone.hold.copy()
    method, names, bound = alone.method.copy(), alone.group.copy(), alone.lots.bound.copy()
    more_needed = np.zeros(len(shared.purses))
    for rows in groups:
        started, problem = time.perf_counter(), part(shared.problem, rows)
        problem = replace(problem, items=group_floors(batch, rows, problem))
        if _has_ordered_today(batch, rows):
            problem = _for_further_need(problem, firm[rows], packs[rows])
        group = _plan(batch, rows, problem, packs[rows])
        packs[rows], hold[rows], method[rows] = group.packs, group.hold, group.method
        bound[rows], faults = np.nan, faults + group.faults
        if not lines_only:
            names[rows] = name = _name(batch, rows)
            moved_by[rows] = _moved_by(group, alone.lots.packs[rows])
            purses = renumbered(shared.problem.purse[rows])[0]
            more_needed[purses], short = short_budgets.examine(
                batch, rows, group.problem, group.packs, group.unlimited, shared.purses.iloc[purses]
            )
            faults += short
            summaries.append(_summary(name, group, time.perf_counter() - started))
    planned = totals(shared.problem, packs).spent
    tables = {
        "groups": pd.DataFrame(summaries),
        "budgets": shared.purses.assign(planned=planned.round(6), more_needed=more_needed),
    }
    cost = np.where(np.isnan(alone.lots.cost), np.nan, evaluate_alone(batch.problem, packs).cost)
    lots = Lots(packs, cost, bound, alone.lots.timed_out)
    return Solution(lots, method, alone.lots.packs, moved_by, hold, names, tables, tuple(faults))


def _has_ordered_today(batch: Batch, rows: Ints) -> bool:
    supply = batch.situation.supply
    today = supply["order_date"] == pd.Timestamp(batch.situation.as_of)
    return bool(supply.loc[today, "item"].isin(batch.items.index[rows]).any())


def _for_further_need(problem: JointProblem, firm: Flags, alone: Ints) -> JointProblem:
    """After an earlier run today, only a need opens another order, never a slightly better plan."""
    needy = firm & ((alone > 0) & firm).any(axis=(1, 2), keepdims=True)
    may_order = needy | np.isin(problem.order, problem.order[needy & (problem.order != NONE)])
    most_packs = problem.items.most_packs * (~firm | may_order)
    return replace(problem, items=replace(problem.items, most_packs=most_packs))


def _plan(batch: Batch, rows: Ints, problem: JointProblem, alone: Ints) -> _Group:
    """If a minimum that cannot be reached costs sales, the plan breaks it, and is held."""
    group = _solve(batch, rows, problem)
    conflicts = minimums.conflicts(problem)
    waived = minimums.waived(problem, conflicts, group.packs, alone)
    if waived is not None:
        group = _solve(batch, rows, waived)
    hold, faults = minimums.holds(batch, rows, problem, conflicts, group.packs)
    return replace(group, hold=hold, faults=group.faults + faults)


def _solve(batch: Batch, rows: Ints, problem: JointProblem) -> _Group:
    settings, faults = batch.situation.settings, []
    method: str = settings.methods.budget if len(problem.money) else "auto"
    unlimited = auto.solve_unlimited(problem)
    if method == "auto":
        result = auto.solve(problem, unlimited)
    elif method == "heuristic":
        result = heuristic.solve(problem)
    else:
        result = _by_mip(problem, settings.plan.time_limit_seconds)
    if result.plan is None:
        text = f"The method {method} failed for {_name(batch, rows)}, because {result.note}."
        faults.append(Fault("fallback", "warning", text, "The method auto planned it instead."))
        method = "auto_fallback"
        result = replace(auto.solve(problem, unlimited), timed_out=result.timed_out)
    elif result.timed_out:
        text = f"The solver for {_name(batch, rows)} reached its time limit."
        faults.append(Fault("time_limit", "info", text, "Raise [plan] time_limit_seconds."))
    assert result.plan is not None and unlimited.plan is not None
    no_holds = np.full(problem.order.shape, None, object)
    return _Group(problem, result, method, result.plan, unlimited.plan, no_holds, faults)


def _by_mip(problem: JointProblem, time_limit: float) -> Result[Ints]:
    from lotwise.models.joint import mip

    # Floors are best treated as constraints, unless they are steps or the money falls short.
    result = mip.solve(problem, time_limit, keep_floors=problem.items.floors.shape[2] == 2)
    if result.plan is None and not result.timed_out:
        result = mip.solve(problem, time_limit)
    if result.plan is None:
        return replace(result, note="it found no plan within the time limit")
    if broken := evaluate(problem, result.plan).violations:
        return Result("infeasible", note=f"its plan breaks {broken[0].term}")
    return result


def _name(batch: Batch, rows: Ints) -> str:
    """Its first budget or, without one, its first item's supplier and site."""
    items = batch.items.iloc[rows]
    if items["budget"].notna().any():
        return f"budget {items['budget'].min()}"
    terms = ("order_cost", "truck_cost", "min_order_value")
    has_terms = np.sum([batch.offer_column(term)[rows[0]] for term in terms], axis=0) > 0
    supplier = batch.offer_column("supplier")[rows[0], has_terms.argmax()]
    return f"supplier {supplier} at {items['location'].iloc[0]}"


def _moved_by(group: _Group, alone: Ints) -> Texts:
    """The shared term to which each lot owes its difference from the item's plan alone."""
    problem, packs, terms = group.problem, group.packs, group.problem.orders
    value, value_alone = totals(problem, packs).value, totals(problem, alone).value
    price = problem.items.pack_size * problem.items.unit_price.max(axis=2)
    step = np.zeros(len(value) + 1)
    least = price[:, :, None] * problem.items.least_packs
    np.maximum.at(step, problem.order, least * (packs > 0))

    def just_reaches(level: Floats) -> Flags:
        near = value < np.maximum(level + step[:-1], 1.05 * level)
        return (value_alone < level - TOLERANCE) & (value >= level - TOLERANCE) & near

    too_small = (value_alone > 0) & (value_alone < terms.min_value) & (value == 0)
    no_other_cause = (terms.order_cost + terms.truck_cost == 0) & (terms.min_value > 0)
    causes = {
        "budget": (packs != group.unlimited) & _feels_budget(group),
        "min_order_value": by_lot(just_reaches(terms.min_value) | too_small, problem.order) > 0,
        "free_freight_value": by_lot(just_reaches(terms.free_value), problem.order) > 0,
    }
    causes["min_order_value"] |= by_lot(no_other_cause, problem.order) > 0
    on_route = (problem.order != NONE).any(axis=(1, 2), keepdims=True)
    otherwise = np.where(on_route, "joint_order", "budget")
    cause = np.select(list(causes.values()), list(causes), otherwise).astype(object)
    cause[packs == alone] = None
    return cause


def _feels_budget(group: _Group) -> Flags:
    """[item, 1, 1] Whether one of its weeks would be overspent with no limit on money."""
    problem = group.problem
    over = totals(problem, group.unlimited).spent > problem.money + TOLERANCE
    return by_lot(over, problem.purse).max(axis=(1, 2), keepdims=True) > 0


def _summary(name: str, group: _Group, seconds: float) -> dict[str, object]:
    """The cost leaves out the price put on the floors, which only steers the solver."""
    result, priced = group.result, evaluate(group.problem, group.packs)
    steering = priced.costs["shortage"]
    bound = result.bound - steering if result.bound and result.bound > steering else None
    real = replace(result, cost=priced.cost - steering, bound=bound)
    return {
        "group": name,
        "items": len(group.packs),
        "method": group.method,
        "status": "time_limit" if result.timed_out else result.status,
        "cost": real.cost,
        "bound": real.bound,
        "gap": real.gap,
        "seconds": seconds,
        "timed_out": result.timed_out,
    }
