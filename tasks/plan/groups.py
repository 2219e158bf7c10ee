"""Items that share a supplier's orders or a budget, planned together a group at a time."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Ints
from lotwise.models.common.result import Result
from lotwise.models.joint import auto, causes, heuristic, outcome
from lotwise.models.joint.evaluate import evaluate, totals
from lotwise.models.joint.minimums import conflicts, waived
from lotwise.models.joint.parts import for_further_need, part, renumbered
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing.evaluate import evaluate as evaluate_alone
from lotwise.models.lotsizing.problem import Lots
from lotwise.models.policy.joint import joint_floors, without_idle_steps
from lotwise.tasks.plan import minimums, short_budgets
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.listed_prices import at_todays_prices
from lotwise.tasks.plan.placing import placed_late
from lotwise.tasks.plan.shared_terms import Shared, shared_terms
from lotwise.tasks.plan.solving import Solution, one_line_an_order
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.settings.root import Settings

# The method of a group that fell back to its plain plan.
PLAIN = "plain_fallback"


@dataclass(frozen=True)
class _Group:
    """One group's answer. Arrays are indexed [item, offer, period], for its own `rows`."""

    rows: Ints
    # As it was solved, without any minimum that had to be waived.
    problem: JointProblem
    result: Result[Ints]
    method: str
    packs: Ints
    # The plan that it would have with no limit on money.
    unlimited: Ints
    faults: list[Fault]
    # The problem with all its minimums, and the terms that put some of them out of reach.
    stated: JointProblem
    conflicts: dict[str, Flags]
    seconds: float = 0.0


def coordinate(
    batch: Batch, alone: Solution, budgets: pd.DataFrame, settings: Settings, lines_only: bool
) -> tuple[Batch, Solution]:
    """`alone` with each group's joint plan in it, and the batch with that plan's order days."""
    members = [rows for n, rows in batch.items.groupby("group").indices.items() if n >= 0]
    if not members:
        return batch, alone
    shared = shared_terms(batch, budgets, settings.plan.budget_week)
    numbers, ordered_today = batch.items["group"].to_numpy(), _has_ordered_today(batch)
    items = joint_floors(shared.problem, numbers, batch.demand, batch.exposure)
    whole, firm = replace(shared.problem, items=items), batch.firm
    packs, groups = alone.lots.packs.copy(), []
    for rows in members:
        problem = without_idle_steps(part(whole, rows))
        if ordered_today[rows].any():
            problem = for_further_need(problem, firm[rows], packs[rows])
        groups.append(_plan(batch, rows, problem, packs[rows], settings, not lines_only))
        packs[rows] = groups[-1].packs

    # An order keeps its day if that week's budget pays for it. So does one of a plain plan, whose
    # items keep no safety stock for extra orders.
    on_time = (whole.budget_week != NONE) & (settings.plan.budget_week == "order")
    method, hold, faults = alone.method.copy(), alone.hold.copy(), list(alone.faults)
    for group in groups:
        method[group.rows] = group.method
        on_time[group.rows] |= group.method == PLAIN
    placed = placed_late(batch, whole, packs, on_time)
    for group in groups:
        hold[group.rows], held = minimums.holds(
            placed, group.rows, group.stated, group.conflicts, group.packs
        )
        faults += group.faults + held
    cost = np.where(np.isnan(alone.lots.cost), np.nan, evaluate_alone(placed.problem, packs).cost)
    bound = np.where(numbers >= 0, np.nan, alone.lots.bound)
    lots = Lots(packs, cost, bound, alone.lots.timed_out)
    solution = replace(alone, lots=lots, method=method, hold=hold, faults=tuple(faults))
    return placed, solution if lines_only else _explained(batch, solution, groups, shared)


def _explained(batch: Batch, solution: Solution, groups: list[_Group], shared: Shared) -> Solution:
    """`solution` with what moved each lot, and the rows of the `groups` and `budgets` tables."""
    steady, moved_by = solution.packs_at_todays_prices.copy(), solution.moved_by.copy()
    names, faults, summaries = solution.group.copy(), list(solution.faults), []
    more_needed = np.zeros(len(shared.budget_weeks))
    for group in groups:
        rows, problem = group.rows, group.problem
        names[rows] = name = _name(batch, rows)
        steady[rows] = _at_todays_prices(group, batch.firm[rows], steady[rows])
        moved_by[rows] = causes.moved_by(
            problem, group.packs, solution.packs_alone[rows], group.unlimited
        )
        weeks = renumbered(shared.problem.budget_week[rows])[0]
        more_needed[weeks], short = short_budgets.examine(
            batch, rows, problem, group.packs, group.unlimited, shared.budget_weeks.iloc[weeks]
        )
        faults += short
        summaries.append(_summary(name, group))
    planned = totals(shared.problem, solution.lots.packs).spent
    tables = {
        "groups": pd.DataFrame(summaries),
        "budgets": shared.budget_weeks.assign(planned=planned.round(6), more_needed=more_needed),
    }
    solution = replace(solution, packs_at_todays_prices=steady, moved_by=moved_by, group=names)
    return replace(solution, tables=tables, faults=tuple(faults))


def _at_todays_prices(group: _Group, today: Flags, alone: Ints) -> Ints:
    """The group's packs if no price were to change. `alone` has each item's own at those prices.

    A change can bear on a line of `today` only if it comes before the item's next order.
    """
    problem, bought = group.problem, group.packs > 0
    at_old_price = problem.items.price_factor == 1
    next_is_old = (bought & ~today & at_old_price).any(axis=(1, 2))
    affected = (~at_old_price.all(axis=(1, 2)) & ~next_is_old)[:, None, None]
    if not (affected & bought & today).any():
        return np.where(affected, alone, group.packs)
    steady = replace(problem, items=at_todays_prices(problem.items))
    packs = auto.solve(steady, auto.solve_unlimited(steady, with_bound=False)).plan
    assert packs is not None
    return np.where(affected, packs, group.packs)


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
    started, found = time.perf_counter(), conflicts(problem)

    def solve(problem: JointProblem) -> _Group:
        group = _judged(batch, _solve(batch, rows, problem, settings, with_bound), alone)
        items = one_line_an_order(batch, rows, problem.items, group.packs)
        return group if items is None else solve(replace(problem, items=items))

    group = solve(problem)
    if (relaxed := waived(problem, found, group.packs, alone)) is not None:
        group = solve(relaxed)
    return replace(group, stated=problem, conflicts=found, seconds=time.perf_counter() - started)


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
    return _Group(rows, problem, result, method, result.plan, unlimited.plan, faults, problem, {})


def _judged(batch: Batch, group: _Group, alone: Ints) -> _Group:
    """The group's plan or, where that has the better outcome, the plain one."""
    problem, plain = group.problem, outcome.plain_plan(group.problem, alone)
    if not outcome.is_worse(problem, group.packs, plain):
        return group
    text = (
        f"The joint plan for {_name(batch, group.rows)} was worse than planning each item alone "
        "and topping up, so that plain plan is used."
    )
    notice = Fault("fallback", "warning", text, "Its orders keep every term.")
    within_budget = (totals(problem, group.unlimited).spent <= problem.money).all()
    return replace(
        group,
        result=replace(group.result, status="feasible"),
        method=PLAIN,
        packs=plain,
        unlimited=plain if within_budget else group.unlimited,
        faults=[*group.faults, notice],
    )


def _name(batch: Batch, rows: Ints) -> str:
    """Its first budget or, without one, its first item's supplier and site."""
    items = batch.items.iloc[rows]
    if items["budget"].notna().any():
        return f"budget {items['budget'].min()}"
    terms = ("order_cost", "truck_cost", "min_order_value")
    has_terms = np.sum([batch.offer_column(term)[rows[0]] for term in terms], axis=0) > 0
    supplier = batch.offer_column("supplier")[rows[0], has_terms.argmax()]
    return f"supplier {supplier} at {items['location'].iloc[0]}"


def _summary(name: str, group: _Group) -> dict[str, object]:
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
        "seconds": group.seconds,
        "timed_out": result.timed_out,
    }
