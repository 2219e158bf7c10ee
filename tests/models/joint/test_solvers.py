import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.models.joint import annealing, auto, exchange, mip
from lotwise.models.joint.evaluate import evaluate
from lotwise.models.joint.parts import part, sharing_orders
from lotwise.models.joint.problem import NONE
from lotwise.models.joint.state import empty_state, flattened, plan_of
from lotwise.models.lotsizing.evaluate import margins
from tests.models.joint.problems import group, random_group
from tests.models.lotsizing.problems import one_item

ALL_TERMS = {
    "order_cost": 3,
    "truck_cost": 4,
    "truck_capacity": 2,
    "min_value": 15,
    "free_value": 40,
}


def pair(supplier=ALL_TERMS, budget=None):
    offers = [{"prices": {0: 10.0}}]
    items = [one_item(demand, offers=offers, floor_cost=50) for demand in ([1, 1, 0], [0, 1, 1])]
    return group(items, [supplier], budget)


def plan(*rows):
    return np.array(rows)[:, None, :]


@pytest.mark.parametrize(
    ("packs", "ordering", "trucks", "broken"),
    [
        (plan([2, 0, 0], [2, 0, 0]), 3, 0, [("budget", 5)]),
        (plan([2, 0, 0], [0, 2, 0]), 6, 8, []),
        (plan([2, 0, 0], [1, 0, 1]), 6, 12, [("min_order_value", 5)]),
        (plan([0, 0, 0], [0, 0, 0]), 0, 0, []),
    ],
)
def test_evaluate_by_hand(packs, ordering, trucks, broken):
    answer = evaluate(pair(budget=35), packs)
    assert (answer.costs["ordering"], answer.costs["trucks"]) == (ordering, trucks)
    assert [(v.term, v.amount) for v in answer.violations] == broken


@pytest.mark.parametrize("budget", [None, 30, [20, 10, 20], 10])
def test_both_methods_equal_brute_force(budget):
    problem = pair(budget=budget)
    plans = (np.reshape(packs, (2, 1, 3)) for packs in itertools.product(range(3), repeat=6))
    priced = (evaluate(problem, packs) for packs in plans)
    best = min(answer.cost for answer in priced if not answer.violations)
    ours = auto.solve(problem)
    assert ours.cost == pytest.approx(best) == mip.solve(problem).cost
    assert ours.bound <= best + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_within_one_per_cent_of_the_whole_mip(seed):
    problem = random_group(seed, items=3, periods=5)
    best = mip.solve(problem)
    assert best.bound == pytest.approx(best.cost, rel=1e-4)
    assert auto.solve(problem).cost <= 1.01 * best.cost


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(1, 6), st.floats(0.2, 1))
def test_no_plan_breaks_a_term_however_short_the_money(seed, items, share):
    problem = random_group(seed, items, periods=12)
    problem = replace(problem, money=share * problem.money)
    result = auto.solve(problem)
    answer = evaluate(problem, result.plan)
    assert not answer.violations
    assert result.cost == pytest.approx(answer.cost)


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_the_running_totals_agree_with_evaluate(seed):
    problem = random_group(seed, periods=10)
    state = empty_state(problem)
    exchange.enter(state, flattened(state, np.zeros_like(problem.order)))
    exchange.anneal(state, 3000, 1.0)
    kept = sum(table["cost"].sum() for table in (state.lots, state.periods, state.orders))
    assert kept == pytest.approx(evaluate(problem, plan_of(state, problem.order.shape)).cost)


def test_the_same_problem_gives_the_same_plan():
    first, again = (auto.solve(random_group(3, periods=20)).plan for _ in range(2))
    assert (first == again).all()


def test_more_money_is_what_mends_the_shortage():
    problem = pair({}, budget=[10, 5, 0])
    more = annealing.more_money(problem, auto.solve_unlimited(problem).plan)
    assert more.sum() == pytest.approx(25)
    mended = replace(problem, money=problem.money + more)
    assert (margins(problem.items, auto.solve(mended).plan) >= 0).all()


def test_items_are_linked_only_by_the_routes_that_they_share():
    problem = group([one_item([1], offers=[{}, {}])] * 5, [{}, {}])
    order = np.array([[0, NONE], [NONE, 1], [NONE, NONE], [0, NONE], [NONE, NONE]])[:, :, None]
    linked = sharing_orders(replace(problem, order=order))
    assert [rows.tolist() for rows in linked] == [[0, 3], [1], [2, 4]]


def test_a_budget_with_almost_nothing_to_spare_leaves_no_item_short():
    rng = np.random.default_rng(0)
    demand = np.rint(rng.uniform(5, 30, (80, 1)) * np.linspace(0.5, 1.5, 16))
    offers = [{"prices": {0: 10.0}, "fixed": 40.0}]
    items = [one_item(row, offers=offers, holding=0.1, floor_cost=1e6) for row in demand]
    problem = group(items, budget=1.005 * 10 * demand.sum() / 16)
    problem = part(replace(problem, order=np.full_like(problem.order, NONE)), np.arange(80))
    assert evaluate(problem, auto.solve(problem).plan).costs["shortage"] == 0


def test_trucks_are_filled_by_weight():
    light = pair({"truck_cost": 4, "truck_capacity": 10})
    heavy = replace(light, load=np.array([[1.0], [8.0]]))
    assert evaluate(light, auto.solve(light).plan).costs["trucks"] == 4
    assert evaluate(heavy, auto.solve(heavy).plan).costs["trucks"] == 8
    assert auto.solve(heavy).cost == pytest.approx(mip.solve(heavy).cost)
