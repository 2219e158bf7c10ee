import itertools
from dataclasses import replace

import numpy as np
import pytest

from lotwise.models.papers.budget import auto, heuristic, mip
from lotwise.models.papers.budget.batches import in_batches
from lotwise.models.papers.budget.dp import cheapest_plans
from lotwise.models.papers.budget.evaluate import evaluate
from lotwise.models.papers.budget.problem import BudgetProblem, Item
from lotwise.tasks.solve.read import read_problem
from lotwise.tasks.solve.run import solve
from lotwise.tasks.workspace.faults import Refused
from tests.support import CASES

ITEM = Item("a", (3, 0, 4), batch_size=2, unit_cost=5, order_cost=10, order_fee=4, holding_cost=1)


def random_problem(seed, items=2, periods=4):
    rng = np.random.default_rng(seed)
    made = tuple(
        Item(
            f"item-{index}",
            demand=tuple(rng.integers(0, 4, periods).tolist()),
            batch_size=int(rng.integers(2, 4)),
            unit_cost=int(rng.integers(1, 4)),
            order_cost=int(rng.integers(0, 12)),
            order_fee=int(rng.integers(0, 3)),
            holding_cost=rng.uniform(0.1, 2),
            max_orders=rng.choice([None, 2]),
            max_stock=rng.choice([None, 4]),
        )
        for index in range(items)
    )
    return BudgetProblem(tuple((items * rng.uniform(4, 12, periods)).tolist()), made)


def plans_alone(item):
    total = -(-sum(item.demand) // item.batch_size)
    unlimited = BudgetProblem((1e9,) * len(item.demand), (item,))
    for plan in itertools.product(range(total + 1), repeat=len(item.demand)):
        if sum(plan) == total and not evaluate(unlimited, np.array([plan])).violations:
            yield plan


def brute_force(problem):
    choices = itertools.product(*map(plans_alone, problem.items))
    priced = (evaluate(problem, np.array(plan)) for plan in choices)
    return min((answer.cost for answer in priced if not answer.violations), default=None)


@pytest.mark.parametrize("seed", range(25))
def test_methods_against_brute_force(seed):
    problem = random_problem(seed)
    best = brute_force(problem)
    for method in (auto, mip, heuristic):
        result = method.solve(problem)
        if result.plan is None:
            assert result.status == "infeasible" and result.note
            assert best is None or method is heuristic
            continue
        answer = evaluate(problem, result.plan)
        assert not answer.violations
        assert result.cost == pytest.approx(answer.cost)
        if method is not heuristic:
            assert (result.cost, result.status) == (pytest.approx(best), "optimal")


@pytest.mark.parametrize("seed", range(15))
def test_pricing_is_exact_so_the_bound_is_proven(seed):
    problem = random_problem(seed, items=1, periods=5)
    items, prices = in_batches(problem), np.random.default_rng(seed).uniform(0, 3, 5)
    plans = (np.array([plan]) for plan in plans_alone(problem.items[0]))
    best = min(((items.cost(p) + items.spending(p) @ prices)[0] for p in plans), default=np.inf)
    assert cheapest_plans(items, prices)[1][0] == pytest.approx(best)


@pytest.mark.parametrize(
    ("name", "known", "known_bound"),
    [("generated-10", 51_309.42, 51_308.98), ("generated-20", 93_126.74, 93_126.73)],
)
def test_auto_on_the_published_cases(name, known, known_bound):
    answer = solve(CASES / "budget" / f"{name}.json")
    assert known_bound <= answer["cost"] <= 1.005 * answer["bound"]
    assert answer["bound"] <= known + 0.01


def test_auto_fixes_most_items_of_a_large_problem():
    problem = read_problem(CASES / "budget" / "generated-20.json")[1]
    items = [replace(item, name=f"{item.name}-{n}") for n in range(10) for item in problem.items]
    large = BudgetProblem(tuple(10 * amount for amount in problem.budget), tuple(items))
    result = auto.solve(large)
    assert not evaluate(large, result.plan).violations
    assert result.bound <= 10 * 93_126.74 and result.gap < 0.002


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_a_time_limit_returns_a_plan_and_its_gap(method):
    answer = solve(CASES / "budget" / "generated-30.json", method, time_limit=0.001)
    assert answer["timed_out"] and answer["status"] == "feasible"
    assert answer["bound"] <= 144_349.51 and answer["gap"] > 0


def test_the_heuristic_says_when_it_runs_out_of_budget():
    problem = BudgetProblem((100, 100, 0), (replace(ITEM, order_cost=0),))
    assert "ran out of budget in period 3, by 24.00" in heuristic.solve(problem).note
    assert auto.solve(problem).plan.tolist() == [[2, 2, 0]]


def test_an_infeasible_problem_says_what_is_missing():
    result = auto.solve(BudgetProblem((20, 100, 100), (ITEM,)))
    assert result.status == "infeasible"
    assert "up to period 1 needs at least 4.00 more" in result.note


@pytest.mark.parametrize(
    ("change", "budget", "plan", "broken"),
    [
        ({}, 44, [4, 0, 0], []),
        ({}, 43, [4, 0, 0], [("budget", 1)]),
        ({}, 44, [2, 0, 1], [("demand", 1)]),
        ({"max_stock": 4}, 44, [2, 2, 0], [("max_stock", 1)]),
        ({"max_orders": 1}, 44, [2, 0, 2], [("max_orders", 1)]),
        ({}, 44, [2, 0, 1.5], [("whole_batches", 0.5)]),
    ],
)
def test_evaluate_names_each_broken_constraint(change, budget, plan, broken):
    problem = BudgetProblem((budget,) * 3, (replace(ITEM, **change),))
    assert [(v.term, v.amount) for v in evaluate(problem, np.array([plan])).violations] == broken


def test_a_malformed_item_is_named():
    with pytest.raises(Refused, match=r"items\[0\].demand: has 3 values, but there are 2"):
        solve({"model": "budget", "budget": [1, 1], "items": [vars(ITEM)]})
