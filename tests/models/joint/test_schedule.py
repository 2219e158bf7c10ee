import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.models.joint import auto, cycles, exchange, mip, schedule
from lotwise.models.joint.evaluate import evaluate
from lotwise.models.joint.precompile import precompile
from lotwise.models.joint.problem import NONE
from lotwise.models.lotsizing import dp
from tests.models.joint.problems import group, random_group
from tests.models.lotsizing.problems import one_item


def from_one_supplier(seed, items, periods, supplier, offer=(), **terms):
    rng = np.random.default_rng(seed)

    def item():
        level, pack = rng.lognormal(2, 1), float(rng.choice([1, 6]))
        return one_item(
            rng.poisson(level, periods),
            offers=[{"prices": {0: 10.0}, "fixed": 2.0, "pack": pack, **dict(offer)}],
            stock=float(rng.integers(0, 3 * level + 1)),
            safety=round(level / 2),
            holding=0.2,
            floor_cost=500,
            **terms,
        )

    return group([item() for _ in range(items)], [supplier])


def without_purchases(problem, packs):
    costs = evaluate(problem, packs).costs
    return sum(costs[kind] for kind in ("ordering", "trucks", "holding", "shortage"))


def test_one_item_gets_wagner_and_whitins_optimum():
    # Snyder and Shen, Fundamentals of Supply Chain Theory, Example 3.9.
    item = one_item([90, 120, 80, 70], offers=[{"prices": {0: 1.0}}], holding=2, floor_cost=1e4)
    problem = group([item], [{"order_cost": 500}])
    plan = schedule.solve(problem)
    assert plan.packs.ravel().tolist() == [210, 0, 150, 0]
    assert plan.settled and without_purchases(problem, plan.packs) == pytest.approx(1380)


@pytest.mark.parametrize("seed", range(4))
def test_within_one_per_cent_of_the_best_of_all_schedules(seed):
    problem = from_one_supplier(seed, items=6, periods=8, supplier={"order_cost": 40})

    def best_on(dates):
        items = replace(problem.items, most_packs=problem.items.most_packs * np.array(dates))
        return without_purchases(problem, dp.solve(items).packs)

    best = min(best_on(dates) for dates in itertools.product((0, 1), repeat=8))
    assert without_purchases(problem, schedule.solve(problem).packs) <= 1.01 * best


def test_a_minimum_that_binds_lengthens_the_cycle():
    item = one_item([10] * 12, offers=[{"prices": {0: 10.0}}], floor_cost=1e4)
    problem = group([item] * 2, [{"min_value": 600}])
    plan = schedule.solve(problem)
    assert not plan.settled
    assert plan.packs[0, 0].tolist() == [30, 0, 0] * 4
    assert auto.solve(problem).cost == pytest.approx(mip.solve(problem).cost)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0, 3000]))
def test_terms_that_cannot_bind_change_no_lot(seed, minimum):
    supplier = {"order_cost": 40, "min_value": minimum}
    plain = from_one_supplier(seed, 12, 26, supplier)
    limited = from_one_supplier(seed, 12, 26, supplier, {"most": 10**7}, max_stock=1e9, life=500)
    limited = replace(limited, budget_week=limited.order, money=np.full(26, 1e9))
    assert (auto.solve(plain).plan == auto.solve(limited).plan).all()


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_ample_money_leaves_items_that_share_no_order_as_they_were(seed):
    problem = random_group(seed, periods=12)
    apart = replace(problem, order=np.full_like(problem.order, NONE), money=np.full(12, 1e9))
    assert (auto.solve(apart).plan == dp.solve(problem.items).packs).all()


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_a_schedule_keeps_every_items_own_terms(seed):
    problem = random_group(seed, items=5, periods=12)
    if schedule.applies(problem):
        broken = {v.term for v in evaluate(problem, schedule.solve(problem).packs).violations}
        assert broken <= {"min_order_value", "budget"}


def test_a_second_source_is_kept_for_what_the_first_cannot_bring_in_time():
    offers = [{"prices": {0: 10.0}}, {"prices": {0: 12.0}}]
    items = [one_item([5] * 30, offers=offers, holding=0.2, floor_cost=500)] * 10
    problem = group(items, [{"order_cost": 80}, {"order_cost": 5}])
    most_packs = problem.items.most_packs.copy()
    most_packs[:, 0, :2] = 0
    plan = auto.solve(replace(problem, items=replace(problem.items, most_packs=most_packs))).plan
    assert (plan[:, 1].sum(axis=1) == 10).all()
    # Together they cost 10 a week to hold, so the economic cycle is sqrt(2 * 80 / 10) = 4 weeks.
    assert np.flatnonzero(plan[:, 0].sum(axis=0)).tolist() == list(range(2, 30, 4))


def test_precompiling_covers_the_types_of_a_real_problem():
    precompile()
    auto.solve(from_one_supplier(0, 3, 8, {"order_cost": 40, "min_value": 900}))
    kernels = cycles._solve, exchange.anneal, exchange.adopt, exchange.repair, exchange.enter
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 5
