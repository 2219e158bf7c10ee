"""Items that share a supplier's orders or a budget, planned together a group at a time."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Ints, Texts
from lotwise.models.common.result import Result
from lotwise.models.joint import auto, causes, heuristic
from lotwise.models.joint.evaluate import evaluate, totals
from lotwise.models.joint.minimums import conflicts, waived
from lotwise.models.joint.parts import for_further_need, part, renumbered
from lotwise.models.joint.problem import JointProblem
from lotwise.models.lotsizing.evaluate import evaluate as evaluate_alone
from lotwise.models.lotsizing.problem import Lots
from lotwise.models.policy.joint import joint_floors, without_idle_steps
from lotwise.tasks.plan import minimums, short_budgets
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.shared_terms import shared_terms
from lotwise.tasks.plan.solving import Solution
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.settings.root import Settings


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


def coordinate(
    batch: Batch, alone: Solution, budgets: pd.DataFrame, settings: Settings, lines_only: bool
) -> Solution:
    """`alone` with the lots of each group replaced by its joint plan."""
    groups = [rows for number, rows in batch.items.groupby("group").indices.items() if number >= 0]
    if not groups:
        return alone
    shared = shared_terms(batch, budgets, settings.plan.budget_week)
    firm, faults, summaries = batch.firm, list(alone.faults), []
    packs, moved_by, hold = alone.lots.packs.copy(), alone.moved_by.copy(), alone.hold.copy()
    method, names, bound = alone.method.copy(), alone.group.copy(), alone.lots.bound.copy()
    more_needed = np.zeros(len(shared.budget_weeks))
    ordered_today = _has_ordered_today(batch)
    numbers = batch.items["group"].to_numpy()
    items = joint_floors(shared.problem, numbers, batch.demand, batch.exposure)
    whole = replace(shared.problem, items=items)
    for rows in groups:
        started, problem = time.perf_counter(), without_idle_steps(part(whole, rows))
        if ordered_today[rows].any():
            problem = for_further_need(problem, firm[rows], packs[rows])
        group = _plan(batch, rows, problem, packs[rows], settings, not lines_only)
        packs[rows], hold[rows], method[rows] = group.packs, group.hold, group.method
        bound[rows], faults = np.nan, faults + group.faults
        if not lines_only:
            names[rows] = name = _name(batch, rows)
            moved_by[rows] = causes.moved_by(
                group.problem, group.packs, alone.lots.packs[rows], group.unlimited
            )
            budget_weeks = renumbered(shared.problem.budget_week[rows])[0]
            more_needed[budget_weeks], short = short_budgets.examine(
                batch,
                rows,
                group.problem,
                group.packs,
                group.unlimited,
                shared.budget_weeks.iloc[budget_weeks],
            )
            faults += short
            summaries.append(_summary(name, group, time.perf_counter() - started))
    planned = totals(shared.problem, packs).spent
    tables = {
        "groups": pd.DataFrame(summaries),
        "budgets": shared.budget_weeks.assign(planned=planned.round(6), more_needed=more_needed),
    }
    cost = np.where(np.isnan(alone.lots.cost), np.nan, evaluate_alone(batch.problem, packs).cost)
    lots = Lots(packs, cost, bound, alone.lots.timed_out)
    return Solution(lots, method, alone.lots.packs, moved_by, hold, names, tables, tuple(faults))


def _has_ordered_today(batch: Batch) -> Flags:
    today = batch.supply["order_date"] == pd.Timestamp(batch.timeline.as_of)
    return batch.items.index.isin(batch.supply.loc[today, "item"])


def _plan(
    batch: Batch,
    rows: Ints,
    problem: JointProblem,
    alone: Ints,
    settings: Settings,
    with_bound: bool,
) -> _Group:
    """If a minimum that cannot be reached costs sales, the plan breaks it, and is held."""
    group = _solve(batch, rows, problem, settings, with_bound)
    found = conflicts(problem)
    relaxed = waived(problem, found, group.packs, alone)
    if relaxed is not None:
        group = _solve(batch, rows, relaxed, settings, with_bound)
    hold, faults = minimums.holds(batch, rows, problem, found, group.packs)
    return replace(group, hold=hold, faults=group.faults + faults)


def _solve(
    batch: Batch, rows: Ints, problem: JointProblem, settings: Settings, with_bound: bool
) -> _Group:
    faults = []
    method: str = settings.methods.budget if len(problem.money) else "auto"
    unlimited = auto.solve_unlimited(problem, with_bound)
    if method == "auto":
        result = auto.solve(problem, unlimited)
    elif method == "heuristic":
        result = heuristic.solve(problem)
    else:
        from lotwise.models.joint import mip

        result = mip.solve_checked(problem, settings.plan.time_limit_seconds)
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


def _name(batch: Batch, rows: Ints) -> str:
    """Its first budget or, without one, its first item's supplier and site."""
    items = batch.items.iloc[rows]
    if items["budget"].notna().any():
        return f"budget {items['budget'].min()}"
    terms = ("order_cost", "truck_cost", "min_order_value")
    has_terms = np.sum([batch.offer_column(term)[rows[0]] for term in terms], axis=0) > 0
    supplier = batch.offer_column("supplier")[rows[0], has_terms.argmax()]
    return f"supplier {supplier} at {items['location'].iloc[0]}"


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
