from dataclasses import replace

import numpy as np
import pytest

from lotwise.models.lotsizing import dp, ga
from lotwise.models.lotsizing.evaluate import evaluate
from tests.models.lotsizing.problems import one_item, random_item

SEED = np.array([7])


@pytest.mark.parametrize("seed", range(20))
def test_every_plan_keeps_the_terms_and_costs_what_it_says(seed):
    problem = random_item(seed, periods=8, all_terms=True)
    lots = ga.solve(problem, SEED)
    assessed = evaluate(problem, lots.packs)
    assert not any(amount.any() for amount in assessed.violations.values())
    assert lots.cost == pytest.approx(assessed.cost)


@pytest.mark.parametrize("seed", range(4))
def test_it_is_close_to_the_dp_with_price_breaks_and_trucks(seed):
    offers = (
        {"fixed": 220, "truck": 21, "capacity": 500, "prices": {0: 4, 1000: 3.92, 3000: 3.76}},
        {"fixed": 190, "truck": 20, "pack": 12, "prices": {0: 4.02, 125: 3.89, 250: 3.75}},
    )
    demand = np.random.default_rng(seed).integers(50, 700, 52)
    problem = one_item(demand, offers=offers, holding=0.1, safety=150)
    assert ga.solve(problem, SEED).cost <= 1.01 * dp.solve(problem).cost


def test_a_dear_supplier_covers_only_until_the_cheap_one_can_deliver():
    slow = {"prices": {0: 1}, "most": [0, 0, 99, 99]}
    problem = one_item([10] * 4, offers=(slow, {"prices": {0: 5}}))
    assert ga.solve(problem, SEED).packs.tolist() == [[[0, 0, 10, 10], [10, 10, 0, 0]]]


def test_an_item_that_cannot_be_ordered_and_a_search_out_of_time():
    problem = one_item([10] * 4)
    assert not ga.solve(replace(problem, most_packs=0 * problem.most_packs), SEED).packs.any()
    hurried = ga.solve(problem, SEED, time_limit=1e-9)
    assert hurried.timed_out.all()
    assert not evaluate(problem, hurried.packs).projection.lost.any()
