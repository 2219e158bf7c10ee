import math
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from benchmarks.sourcing import generated
from lotwise.models.papers.sourcing import dp, ga, mip
from lotwise.models.papers.sourcing.evaluate import evaluate
from lotwise.models.papers.sourcing.problem import Order, Price, SourcingProblem, Supplier
from lotwise.tasks.solve.read import read_problem
from tests.support import CASES

METHODS = pytest.mark.parametrize("method", [dp, mip, ga], ids=["dp", "mip", "ga"])


def case(name):
    return read_problem(CASES / "sourcing" / f"{name}.json")[1]


def checked(method, problem, time_limit=None):
    result = method.solve(problem, time_limit)
    evaluation = evaluate(problem, result.plan)
    assert evaluation.violations == ()
    assert result.cost == pytest.approx(evaluation.cost, abs=1e-6, rel=1e-9)
    return result


@METHODS
@pytest.mark.parametrize(("name", "cost"), [("bike", 19010.85), ("bike-small-trucks", 19195.35)])
def test_the_bike_cases(method, name, cost):
    result = checked(method, case(name))
    assert result.plan == (Order(0, 1, 3001), Order(4, 1, 1540))
    assert result.cost == pytest.approx(cost, abs=0.005)


def test_the_papers_plan_costs_a_little_more():
    plan = (Order(0, 1, 3034), Order(4, 1, 1507))
    assert evaluate(case("bike"), plan).cost == pytest.approx(19013.49, abs=0.005)


def test_a_year_with_five_suppliers():
    assert checked(dp, case("year-five-suppliers")).cost == pytest.approx(90232.48, abs=0.005)


@METHODS
@pytest.mark.parametrize(
    ("demand", "holding_cost", "order_cost", "cost"),
    [
        ((90, 120, 80, 70), 2, 500, 1380),
        ((150, 100, 80, 200), 0.8, 120, 424),
        ((730, 580, 445, 650, 880), 0.1, 100, 423),
    ],
)
def test_textbook_optima(method, demand, holding_cost, order_cost, cost):
    """Snyder and Shen's Example 3.9 and Problems 3.27 and 3.29, as in Stockpyl's tests."""
    supplier = Supplier("only", order_cost, (Price(0, 0),))
    problem = SourcingProblem(demand, (0,) * len(demand), holding_cost, 0, 0.5, (supplier,))
    assert checked(method, problem).cost == pytest.approx(cost)


def brute_force(problem, most=45):
    """Every quantity from every supplier in every period, remembering what is left to decide."""

    def lot_cost(supplier, lot):
        reached = sorted((p.min_quantity, p.unit_price) for p in supplier.prices)
        reached = [price for least, price in reached if least <= lot] or [math.inf]
        trucks = math.ceil(lot / (supplier.truck_capacity or lot))
        return supplier.order_cost + reached[-1] * lot + supplier.truck_cost * trucks

    lots = [[0, *(lot_cost(s, lot) for lot in range(1, most))] for s in problem.suppliers]

    @cache
    def rest(period, supplier, bought):
        if period == len(problem.mean):
            return 0
        if supplier < len(lots):
            options = enumerate(lots[supplier][: most - bought])
            return min(cost + rest(period, supplier + 1, bought + lot) for lot, cost in options)
        left, sd = bought - sum(problem.mean[: period + 1]), math.hypot(*problem.sd[: period + 1])
        if left < problem.z * sd - 1e-6:
            return math.inf
        short = sd * norm.pdf(left / sd) - left * norm.sf(left / sd) if sd else 0
        stock = problem.holding_cost * (left + short) + problem.shortage_cost * short
        return stock + rest(period + 1, 0, bought)

    return rest(0, 0, 0)


@st.composite
def problems(draw):
    """Prices come in any order, may rise with the quantity, and may start above 0."""

    def pick(*values):
        return draw(st.sampled_from(values))

    suppliers = []
    for name in "ABC"[: pick(2, 1, 3)]:
        breaks = draw(st.lists(st.integers(0, 14), min_size=1, max_size=3, unique=True))
        prices = tuple(Price(least, pick(3, 2.5, 1, 6, 0)) for least in breaks)
        suppliers.append(Supplier(name, pick(4, 0, 20), prices, pick(2, 0, 7), pick(4, None, 1, 3)))
    periods = range(pick(3, 1, 2, 4))
    mean, sd = tuple(pick(4, 0, 1.5, 5) for _ in periods), tuple(pick(0, 0.7) for _ in periods)
    return SourcingProblem(
        mean, sd, pick(0.5, 0, 2), pick(30, 0), pick(0.95, 0.5, 0.2), tuple(suppliers)
    )


@settings(max_examples=120)
@given(problems())
def test_dp_and_mip_equal_brute_force(problem):
    best = brute_force(problem)
    assert checked(dp, problem).cost == pytest.approx(best, abs=1e-6)
    result = checked(mip, problem)
    assert result.cost == pytest.approx(best, rel=5e-4, abs=1e-5)
    assert result.bound <= best + 1e-5


@settings(max_examples=25)
@given(problems())
def test_ga_is_feasible_and_its_bound_is_valid(problem):
    result = checked(ga, problem)
    assert result.bound - 1e-6 <= dp.solve(problem).cost <= result.cost + 1e-6


@pytest.mark.parametrize("seed", [1, 3, 4, 5, 6])
def test_mip_and_ga_are_close_on_twelve_periods(seed):
    problem = generated(seed)
    best = checked(dp, problem).cost
    assert checked(mip, problem).cost == pytest.approx(best, rel=5e-4)
    assert checked(ga, problem).cost == pytest.approx(best, rel=1e-2)


@pytest.mark.parametrize("method", [dp, mip], ids=["dp", "mip"])
def test_two_suppliers_share_a_period_when_large_lots_cost_more(method):
    suppliers = tuple(Supplier(name, 1, (Price(11, 9), Price(0, 1))) for name in "AB")
    result = checked(method, SourcingProblem((20,), (0,), 1, 0, 0.95, suppliers))
    assert result.plan == (Order(0, 0, 10), Order(0, 1, 10))


def test_a_price_break_far_beyond_the_demand_does_not_slow_dp():
    bike = case("bike")
    first = replace(bike.suppliers[0], prices=(*bike.suppliers[0].prices, Price(10**9, 1)))
    problem = replace(bike, suppliers=(first, bike.suppliers[1]))
    assert checked(dp, problem).plan == dp.solve(bike).plan


def test_ga_repeats_itself():
    assert ga.solve(generated(2)).plan == ga.solve(generated(2)).plan


@METHODS
def test_a_solver_out_of_time_returns_a_plan_and_its_gap(method):
    result = checked(method, case("year-five-suppliers"), time_limit=1e-3)
    assert (result.status, result.timed_out) == ("feasible", True)
    assert result.bound < 90232.48 < result.cost
    assert result.gap < 0.1


def test_evaluate_measures_each_violation():
    problem = SourcingProblem((10,), (0,), 1, 0, 0.95, (Supplier("A", 0, (Price(4, 1),)),))
    violations = evaluate(problem, (Order(0, 0, 3), Order(0, 0, 5))).violations
    assert {violation.term: violation.amount for violation in violations} == {
        "one_order_a_period": 1,
        "min_quantity": 1,
        "service_level": 2,
    }
