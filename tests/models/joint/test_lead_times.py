"""Items that cannot all buy on the same dates."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.models.joint import auto, mip, outcome, schedule
from lotwise.models.joint.evaluate import evaluate
from lotwise.models.joint.families import Flows, SupplierTerms, families
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing.evaluate import project
from lotwise.models.lotsizing.problem import UNLIMITED
from tests.models.joint.problems import group, random_group, with_lead_times
from tests.models.lotsizing.problems import one_item


def buying_on(dates, demand, **terms):
    offer = {"prices": {0: 10.0}, "most": UNLIMITED * np.array(dates, int)}
    return one_item(demand, offers=[offer], **{"floor_cost": 50} | terms)


def test_small_plans_are_on_average_within_one_per_cent_of_the_mip():
    excess = []
    for seed in range(16):
        problem = with_lead_times(random_group(seed, items=3, periods=6), seed)
        best, ours = (outcome.outcome_cost(problem, x.solve(problem).plan) for x in (mip, auto))
        excess.append(ours / best - 1)
    assert min(excess) > -1e-4 and np.mean(excess) < 0.01


@pytest.mark.parametrize("budget", [None, 30])
@pytest.mark.parametrize(
    "supplier",
    [
        {"order_cost": 8},
        {"min_value": 25},
        {"truck_cost": 6, "truck_capacity": 2, "free_value": 40},
    ],
)
def test_the_mip_and_the_search_equal_brute_force(supplier, budget):
    items = [buying_on([1, 1, 1, 0], [1, 0, 1, 1]), buying_on([0, 1, 0, 1], [0, 1, 1, 1])]
    problem, plans = group(items, [supplier], budget), []
    slots = np.nonzero(problem.items.most_packs)
    for packs in itertools.product(range(4), repeat=len(slots[0])):
        plans.append(np.zeros_like(problem.items.most_packs))
        plans[-1][slots] = packs
    priced = (evaluate(problem, plan) for plan in plans)
    best = min(answer.cost for answer in priced if not answer.violations)
    assert auto.solve(problem).cost == pytest.approx(best) == mip.solve(problem).cost


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_a_schedule_gives_every_item_dates_that_it_can_use(seed):
    rng = np.random.default_rng(seed)
    # Each item can buy every second, third or fourth week, and on few of the others' dates.
    steps, first = rng.integers(2, 5, 3), rng.integers(0, 3, 3)
    dates = [
        np.isin(range(30), range(start, 30, step)) for start, step in zip(first, steps, strict=True)
    ]
    items = [buying_on(own, [10] * 30, holding=0.2, stock=30, floor_cost=500) for own in dates]
    problem = group(items, [{"order_cost": rng.uniform(5, 100)}])
    packs = schedule.solve(problem).packs
    assert not project(problem.items, packs).lost.any()
    assert packs.max() <= 150


def test_the_plain_plan_is_each_items_own_topped_up_to_the_minimum():
    problem = group(
        [buying_on([1] * 4, [10] * 4), buying_on([0, 1, 1, 1], [0, 5, 5, 5])], [{"min_value": 200}]
    )
    plain = outcome.plain_plan(problem, dp.solve(problem.items).packs)
    assert not evaluate(problem, plain).violations
    assert not project(problem.items, plain).lost.any()


def test_a_plan_that_starves_an_item_breaks_no_term_and_is_worse_than_the_plain_one():
    problem = group([buying_on([1] * 4, [10] * 4)] * 2, [{"order_cost": 40}])
    plain, best = dp.solve(problem.items).packs, auto.solve(problem).plan
    starving = best * np.array([1, 0])[:, None, None]
    assert not evaluate(problem, starving).violations
    assert [outcome.is_worse(problem, plan, plain) for plan in (starving, best)] == [True, False]
    # Four orders, and nothing held.
    assert outcome.outcome_cost(problem, plain) == 160


def flows(lead_days, value, cv=0.5):
    """`value` is a day's, and costs a quarter of itself to hold for a year."""
    value = np.array(value, float)
    holding = value * 0.25 / 364
    return Flows(
        np.array(lead_days), value, 0 * value, holding, cv * holding * 7**0.5, value + np.inf
    )


@pytest.mark.parametrize(
    ("items", "terms", "together"),
    [
        # A few days' wait costs far less than a second order.
        (flows([7, 12], [300, 300]), {"order_cost": 50}, [0, 0]),
        # Twenty good sellers do not wait three months for one slow mover.
        (flows([3] * 20 + [90], [300] * 20 + [5]), {"order_cost": 50}, [1] * 20 + [0]),
        # Each reaches the minimum in a week by itself, so there is nothing to share.
        (flows([7, 12], [300, 300]), {"min_value": 500}, [1, 0]),
        # Certain demand needs no safety stock, so the wait is free.
        (flows([3, 90], [300, 5], cv=0), {"order_cost": 50}, [0, 0]),
        # The slow mover cannot reach the minimum alone. One companion is enough.
        (flows([3] * 20 + [90], [300] * 20 + [5]), {"min_value": 4000}, [0] + [1] * 19 + [0]),
    ],
)
def test_which_items_are_ordered_together(items, terms, together):
    assert families(items, replace(SupplierTerms(7, 0, 0, 0, np.inf), **terms)).tolist() == together
