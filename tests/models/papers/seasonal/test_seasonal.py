import math
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.models.papers.seasonal import dp, mip
from lotwise.models.papers.seasonal.evaluate import evaluate
from lotwise.models.papers.seasonal.problem import SeasonalProblem
from lotwise.tasks.solve.read import read_problem
from tests.support import CASES

JUICE = read_problem(CASES / "seasonal" / "apple-juice.json")[1]
SALES = np.loadtxt(CASES / "seasonal" / "apple-juice-sales.csv", delimiter=",", skiprows=1)[:, 1]
TABLE_2 = {
    3: 720, 6: 893, 9: 975, 12: 1040, 15: 1110, 18: 1113, 21: 733, 23: 798, 25: 789,
    27: 753, 29: 784, 31: 777, 33: 1127, 36: 1088, 39: 1052, 42: 1000, 45: 954, 48: 911,
}  # fmt: skip
METHODS = pytest.mark.parametrize("method", [dp, mip], ids=["dp", "mip"])


def test_the_quadratic_fit_gives_the_papers_expected_demand():
    fit = sm.OLS(SALES, np.vander(np.arange(1, 51), 3, increasing=True)).fit()
    assert fit.params == pytest.approx([230.606, 11.7419, -0.216826], rel=5e-6)
    assert fit.fittedvalues == pytest.approx(JUICE.mean, abs=0.5)


@METHODS
def test_apple_juice_gives_table_2(method):
    result = method.solve(JUICE)
    lots = {week: lot for week, lot in enumerate(result.plan, 1) if lot}
    assert lots == pytest.approx(TABLE_2, abs=1)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(5152.26, abs=0.005)


def test_the_fixed_plan_runs_short_in_four_weeks():
    stock = JUICE.initial_stock + np.cumsum(dp.solve(JUICE).plan - SALES)
    assert (np.flatnonzero(stock < 0) + 1).tolist() == [17, 32, 35, 38]


def test_planning_again_each_week_is_never_short():
    lots, stock = [], JUICE.initial_stock
    for week in range(35):
        ahead = replace(JUICE, mean=JUICE.mean[week:], sd=JUICE.sd[week:], initial_stock=stock)
        plan = dp.solve(ahead).plan
        lots += plan if week == 34 else plan[:1]
        stock += plan[0] - SALES[week]
        assert stock >= 0
    placed = [lot for lot in lots if lot]
    assert (len(placed), round(np.mean(placed))) == (21, 808)


def brute_force(problem):
    """Try every set of delivery weeks that starts when the initial stock stops being enough."""
    weeks = len(problem.mean)

    def short(start, end):
        level = sum(problem.mean[:end]) + problem.z * math.hypot(*problem.sd[start:end])
        return math.ceil(level - problem.initial_stock - 1e-6)

    first = next((week for week in range(weeks) if short(0, week + 1) > 0), weeks)
    costs = []
    for chosen in product([False, True], repeat=max(weeks - first - 1, 0)):
        starts = {first, weeks, *(week for week, on in enumerate(chosen, first + 1) if on)}
        lots = [0] * weeks
        for start, end in pairwise(sorted(starts)):
            lots[start] = short(start, end) - sum(lots)
        evaluation = evaluate(problem, tuple(lots))
        if not evaluation.violations and all(lots[start] for start in starts - {weeks}):
            costs.append(evaluation.cost)
    return min(costs, default=None)


@st.composite
def problems(draw):
    weeks = draw(st.integers(1, 7))

    def series(values):
        return tuple(draw(st.lists(st.sampled_from(values), min_size=weeks, max_size=weeks)))

    return SeasonalProblem(
        mean=series([80, 0, 3, 41.5, 150]),
        sd=series([10, 0, 2, 60]),
        order_cost=draw(st.sampled_from([15, 0, 3, 120])),
        holding_cost_per_year=draw(st.sampled_from([5, 0, 40])),
        service_level=draw(st.sampled_from([0.95, 0.5, 0.999])),
        initial_stock=draw(st.sampled_from([0, 99.5, 300])),
        max_lot=draw(st.sampled_from([260, None, 170])),
    )


@settings(max_examples=150)
@given(problems())
def test_dp_and_mip_equal_brute_force(problem):
    best = brute_force(problem)
    for method in dp, mip:
        result = method.solve(problem)
        if best is None:
            assert (result.status, result.plan) == ("infeasible", None)
        else:
            evaluation = evaluate(problem, result.plan)
            assert evaluation.violations == ()
            assert [result.cost, evaluation.cost] == pytest.approx([best, best])


@METHODS
def test_empty_weeks_cost_no_order(method):
    problem = SeasonalProblem((0, 0, 0, 0, 0, 7, 0, 0), (0,) * 8, 0, 52, 0.95)
    assert method.solve(problem).plan == (0, 0, 0, 0, 0, 7, 0, 0)


def test_evaluate_measures_each_violation():
    problem = SeasonalProblem((10, 10), (0, 0), 1, 52, 0.95, max_lot=15)
    found = {
        lots: [(v.term, v.amount, v.period) for v in evaluate(problem, lots).violations]
        for lots in [(10, 10), (20, 0), (10, 7), (15, -1)]
    }
    assert found == {
        (10, 10): [],
        (20, 0): [("max_lot", 5, 0)],
        (10, 7): [("service_level", 3, 1)],
        (15, -1): [("service_level", 6, 1), ("negative_lot", 1, 1)],
    }


def test_a_mip_out_of_time_still_has_a_plan():
    result = mip.solve(JUICE, time_limit=1e-6)
    assert result.timed_out
    assert evaluate(JUICE, result.plan).violations == ()
