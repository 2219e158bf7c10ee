"""The budget model: `auto`, beside the paper's big-M form and its heuristic."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from benchmarks.measure import measured, print_table
from lotwise.models.common import highs
from lotwise.models.papers.budget import auto, heuristic
from lotwise.models.papers.budget.evaluate import evaluate
from lotwise.models.papers.budget.problem import BudgetProblem
from lotwise.tasks.solve.read import read_problem

# The gap and the seconds that `auto` must stay within.
TARGETS = {
    "generated-10": (0.005, 15),
    "generated-20": (0.005, 15),
    "generated-30": (0.005, 15),
    "generated-465": (0.001, 30),
    "generated-5000": (0.005, 180),
    "trigeiro-G53": (0.015, 60),
    "trigeiro-G57": (0.015, 60),
}
BIG_M_SECONDS = 15
BIG_M_MOST_ITEMS = 500


def main(shared: Path) -> None:
    header = ["case", "target", "auto", "bound", "gap", "seconds", "peak GB"]
    print_table([*header, f"big-M in {BIG_M_SECONDS} s", "its gap", "heuristic"], rows(shared))


def rows(shared: Path) -> Iterator[list[str]]:
    for name, (gap, seconds) in TARGETS.items():
        problem = load(shared / "cases" / "budget", name)
        with measured() as usage:
            result = auto.solve(problem)
        assert result.plan is not None and not evaluate(problem, result.plan).violations
        greedy = heuristic.solve(problem).cost
        yield [
            name,
            f"{gap:.1%} in {seconds} s",
            f"{result.cost:,.0f}",
            f"{result.bound:,.0f}",
            f"{result.gap:.3%}",
            f"{usage.seconds:.1f}",
            f"{usage.peak_gb:.2f}",
            *(solve_big_m(problem) if len(problem.items) <= BIG_M_MOST_ITEMS else ["not run", ""]),
            "no plan" if greedy is None else f"{greedy:,.0f}",
        ]


def load(folder: Path, name: str) -> BudgetProblem:
    """A case file. The 5,000 items are drawn from the 465, each with new demand and order cost."""
    if name != "generated-5000":
        return read_problem(folder / f"{name}.json")[1]
    base, rng = load(folder, "generated-465"), np.random.default_rng(0)
    items = []
    for index in range(5000):
        item = base.items[index % len(base.items)]
        demand = np.rint(np.array(item.demand) * rng.uniform(0.85, 1.1, len(item.demand)))
        cost = round(item.order_cost * rng.uniform(0.7, 1.3))
        changed = {"demand": tuple(demand.tolist()), "order_cost": cost, "order_fee": cost}
        items.append(replace(item, name=f"item-{index}", **changed))
    share = len(items) / len(base.items)
    return BudgetProblem(tuple(0.97 * share * amount for amount in base.budget), tuple(items))


def solve_big_m(problem: BudgetProblem) -> list[str]:
    """Equations 1 to 8 as the paper prints them, with periods counted by delivery."""
    model, periods = pyo.ConcreteModel(), range(len(problem.budget))
    items = dict(enumerate(problem.items))
    x = model.x = pyo.Var(list(items), periods, domain=pyo.NonNegativeIntegers)
    b = model.b = pyo.Var(list(items), periods, domain=pyo.Binary)
    stock = model.stock = pyo.Var(
        list(items), periods, bounds=lambda _, i, t: (0, items[i].max_stock)
    )
    model.rows = pyo.ConstraintList()
    for i, item in items.items():
        for t in periods:
            before = stock[i, t - 1] if t else 0
            model.rows.add(before + x[i, t] * item.batch_size - item.demand[t] == stock[i, t])
            model.rows.add(x[i, t] <= (1 + sum(item.demand) / item.batch_size) * b[i, t])
        if item.max_orders is not None:
            model.rows.add(sum(b[i, t] for t in periods) <= item.max_orders)
    for t in periods:
        spent = (
            x[i, t] * item.batch_size * item.unit_cost + item.order_fee * b[i, t]
            for i, item in items.items()
        )
        model.rows.add(sum(spent) <= problem.budget[t])
    model.cost = pyo.Objective(
        expr=sum(items[i].order_cost * b[i, t] + items[i].holding_cost * stock[i, t] for i, t in b)
    )
    outcome = highs.solve(model, time_limit=BIG_M_SECONDS, gap=1e-4)
    if outcome.objective is None or outcome.bound is None:
        return ["no plan", ""]
    return [f"{outcome.objective:,.0f}", f"{1 - outcome.bound / outcome.objective:.2%}"]
