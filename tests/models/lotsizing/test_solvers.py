import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.models.common.arrays import take
from lotwise.models.lotsizing import dp, mip
from lotwise.models.lotsizing.evaluate import evaluate, project
from tests.models.lotsizing.problems import one_item, random_item

seeds = st.integers(0, 10**6)


def brute_force(problem, most=9):
    periods = problem.demand.shape[1]
    plans = np.array(list(itertools.product(range(most + 1), repeat=periods)))[:, None, :]
    assessed = evaluate(take(problem, np.zeros(len(plans), int)), plans)
    return assessed.cost[sum(assessed.violations.values()) == 0].min()


def broken(problem, packs):
    violations = evaluate(problem, np.array([[packs]])).violations
    return {term: amount[0] for term, amount in violations.items() if amount[0]}


@pytest.mark.parametrize("solve", [dp.solve, mip.solve])
def test_textbook_optimum(solve):
    # Snyder and Shen, Fundamentals of Supply Chain Theory, example 3.9.
    lots = solve(one_item([90, 120, 80, 70], offers=[{"fixed": 500}], holding=2))
    assert lots.packs.tolist() == [[[210, 0, 150, 0]]]
    assert lots.cost[0] == pytest.approx(1380)
    assert lots.bound[0] == pytest.approx(1380)


@given(seeds)
@settings(max_examples=40)
def test_dp_equals_brute_force(seed):
    problem = random_item(seed, periods=4, scale=2)
    assert dp.solve(problem).cost[0] == pytest.approx(brute_force(problem))


@given(seeds)
@settings(max_examples=60)
def test_dp_equals_mip_under_the_common_terms(seed):
    problem = random_item(seed, periods=8, scale=20)
    assert dp.solve(problem).cost[0] == pytest.approx(mip.solve(problem).cost[0], abs=1e-3)


def test_dp_is_close_to_the_mip_under_every_term():
    problems = [random_item(seed, periods=6, scale=20, all_terms=True) for seed in range(60)]
    gaps = np.array([dp.solve(p).cost[0] / mip.solve(p).cost[0] - 1 for p in problems])
    assert gaps.min() > -1e-6
    assert gaps.max() < 0.01
    assert np.mean(gaps < 1e-6) >= 0.95


@given(seeds)
@settings(max_examples=150)
def test_dp_plans_break_no_term_and_cost_what_they_claim(seed):
    problem = random_item(seed, periods=12, scale=20, all_terms=True)
    lots = dp.solve(problem)
    assessed = evaluate(problem, lots.packs)
    assert not any(amount.any() for amount in assessed.violations.values())
    assert assessed.cost[0] == pytest.approx(lots.cost[0])


@given(seeds)
def test_projection_equals_a_shelf_of_dated_lots(seed):
    rng = np.random.default_rng(seed)
    demand, packs, life = rng.integers(0, 9, 10), rng.integers(0, 12, 10), int(rng.integers(1, 5))
    path = project(one_item(demand, life=life), packs[None, None])
    shelf = []
    for period in range(10):
        shelf += [period + life - 1] * packs[period]
        assert path.lost[0, period] == max(demand[period] - len(shelf), 0)
        shelf = shelf[demand[period] :]
        assert path.waste[0, period] == shelf.count(period)
        shelf = [last for last in shelf if last > period]
        assert path.stock[0, period] == len(shelf)


def test_each_broken_term_is_measured():
    offer = {"pack": 2.0, "least": 3, "most": np.array([0, 6, 6])}
    problem = one_item([0, 6, 6], offers=[offer], max_stock=13)
    assert broken(problem, [0, 3, 3]) == {}
    assert broken(problem, [3, 0, 3]) == {"delivery_date": 6}
    assert broken(problem, [0, 2, 4]) == {"moq": 2}
    assert broken(problem, [0, 7, 0]) == {"max_lot": 2, "max_stock": 1}


def test_a_peak_above_the_maximum_lot_is_bought_ahead():
    lots = dp.solve(one_item([0, 0, 0, 25], offers=[{"most": 10}]))
    assert lots.packs.tolist() == [[[0, 5, 10, 10]]]


def test_sales_lost_before_the_first_delivery_are_not_owed():
    lots = dp.solve(one_item([10, 10], offers=[{"most": np.array([0, 99])}]))
    assert lots.packs.tolist() == [[[0, 10]]]


def test_a_narrow_search_claims_no_bound():
    problem = one_item(np.arange(10, 30), offers=[{"fixed": 400, "least": 45}], holding=0.1)
    wide, narrow = dp.solve(problem), dp.solve(problem, most_labels=3)
    assert wide.bound[0] == wide.cost[0] <= narrow.cost[0]
    assert np.isnan(narrow.bound[0])


def test_a_price_on_a_date_moves_the_lot():
    problem = one_item([0, 0, 10], offers=[{"prices": {0: 1.0}}], holding=0.1)
    dear = replace(problem, value_weight=np.array([[[1.0, 1.0, 1.5]]]))
    assert dp.solve(dear).packs.tolist() == [[[0, 10, 0]]]


@pytest.mark.parametrize("price", [0.0, 500.0])
def test_a_dear_item_is_not_ordered_more_often_to_lose_more_sales(price):
    offer = {"fixed": 100, "prices": {0: price}}
    lots = dp.solve(one_item([10] * 8, offers=[offer], safety=-2, holding=0.1))
    assert lots.packs.tolist() == [[[78, 0, 0, 0, 0, 0, 0, 0]]]


def test_the_mip_improves_a_poor_start():
    problem = one_item([90, 120, 80, 70], offers=[{"fixed": 500}], holding=2)
    assert mip.solve(problem, start=np.array([[[90, 120, 80, 70]]])).cost[0] == pytest.approx(1380)
