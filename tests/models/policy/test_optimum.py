"""The yardstick against Zipkin's table, and the policy against the yardstick."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.value_iteration import DEMANDS, PUBLISHED, Case, solve
from tests.models.policy.items import forecast, simulate


@pytest.mark.parametrize(("demand", "shortage_cost"), list(PUBLISHED))
def test_value_iteration_gives_the_published_costs(demand, shortage_cost):
    costs = [solve(Case(demand, lead, shortage_cost)).cost for lead in (1, 2)]
    assert costs == approx(PUBLISHED[demand, shortage_cost][:2], abs=0.006)


@pytest.mark.parametrize(
    "case", [Case("poisson", 3, 4), Case("geometric", 2, 19), Case("slow", 1, 9)]
)
def test_the_policy_is_near_the_optimum(case):
    true, count = DEMANDS[case.demand], 400
    # Each week the items share out the quantiles, which cuts the test's noise.
    ranks = np.random.default_rng(0).random((count, 60)).argsort(axis=0)
    sales = true.ppf((ranks + np.random.default_rng(1).random(ranks.shape)) / count)
    demand = forecast(true.mean(), true.std(), count)
    sold, left = simulate(demand, sales, case.lead_weeks, shortage_cost=case.shortage_cost)
    cost = (left + case.shortage_cost * (sales[:, 10:] - sold)).mean()
    assert cost == approx(solve(case).cost, rel=0.03)
