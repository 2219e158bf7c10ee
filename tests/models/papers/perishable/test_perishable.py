from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.perishable import experiments
from lotwise.models.papers.perishable import milp, stochastic
from lotwise.models.papers.perishable.describe import describe
from lotwise.models.papers.perishable.evaluate import evaluate, fresh_demand, simulate
from lotwise.models.papers.perishable.levels import level_table
from lotwise.models.papers.perishable.paths import follow
from lotwise.models.papers.perishable.problem import PerishableProblem, Plan
from lotwise.tasks.solve.read import read_problem
from tests.support import CASES

BASE = read_problem(CASES / "perishable" / "base.json")[1]
# The benchmark runs all 84. These have every value of every factor.
SOME = pytest.mark.parametrize(
    ("problem", "row"),
    [
        pytest.param(problem, row, id=row["experiment"])
        for number, (problem, row) in enumerate(experiments(CASES))
        if number % 7 == 1 or number > 80
    ],
)


def test_level_q_is_table_2_with_its_lost_row():
    levels = level_table(BASE)
    assert [[levels[t, t + length] for t in range(13 - length)] for length in (1, 2, 3)] == [
        [899, 1068, 225, 1011, 899, 169, 731, 899, 1011, 337, 169, 674],
        [1832, 1243, 1187, 1779, 1030, 863, 1518, 1779, 1280, 475, 807],
        [2011, 2114, 1958, 1913, 1652, 1652, 2390, 2051, 1414, 1085],
    ]


def test_milp_gives_table_3():
    result = milp.solve(BASE)
    answer = describe(BASE, result.plan)
    assert result.plan.lots == (2011, 0, 0, 1913, 0, 0, 1518, 0, 1414, 0, 0, 674)
    assert result.cost == evaluate(BASE, result.plan).cost == 19846
    assert answer["simulated_cost"] == pytest.approx(20013, rel=5e-4)
    fill_rates = [cycle["fill_rate"] for cycle in answer["cycles"]]
    assert fill_rates == pytest.approx([0.9507, 0.9501, 0.9506, 0.9702, 0.9504], abs=1e-3)


@SOME
def test_milp_gives_table_5(problem, row):
    result = milp.solve(problem)
    assert result.cost == float(row["milp_cost"])
    assert np.count_nonzero(result.plan.lots) == int(row["milp_orders"])


@SOME
def test_stochastic_matches_the_minlp_on_fresh_demand(problem, row):
    cycles = simulate(problem, stochastic.solve(problem).plan, fresh_demand(problem))
    cost = sum(sum(cycle.costs.values()) for cycle in cycles)
    assert cost == pytest.approx(float(row["optimal_cost"]), rel=0.003)
    assert min(cycle.fill_rate for cycle in cycles) > problem.fill_rate - 0.002


@st.composite
def problems(draw):
    def pick(*values):
        return draw(st.sampled_from(values))

    mean = tuple(pick(100, 0, 7.5, 900) for _ in range(pick(5, 1, 3, 6)))
    cv = pick(0.3, 0, 1.5)
    return PerishableProblem(
        mean=mean,
        sd=tuple(cv * each for each in mean),
        order_cost=pick(200, 0, 5000),
        unit_cost=2,
        holding_cost=pick(0.5, 0, 3),
        fill_rate=pick(0.95, 0.6, 0.999),
        shelf_life=pick(3, 1, 2, 50),
        waste_cost=pick(0, -2, 4),
    )


@settings(max_examples=60)
@given(problems())
def test_milp_equals_brute_force(problem):
    levels, periods = level_table(problem), len(problem.mean)
    costs = []
    for chosen in product([False, True], repeat=periods):
        cycles = list(pairwise([*np.flatnonzero(chosen), periods]))
        if all(cycle in levels for cycle in cycles):
            lots = {start: levels[start, end] for start, end in cycles}
            plan = Plan(tuple(lots.get(period, 0) for period in range(periods)), "mean_demand")
            if not (evaluation := evaluate(problem, plan)).violations:
                costs.append(evaluation.cost)
    result = milp.solve(problem)
    assert result.cost == pytest.approx(min(costs))
    assert result.bound == pytest.approx(result.cost, abs=1e-3, rel=1e-6)


@settings(max_examples=40)
@given(problems())
def test_stochastic_passes_the_independent_check(problem):
    result = stochastic.solve(problem)
    evaluation = evaluate(problem, result.plan)
    assert evaluation.violations == ()
    assert result.cost == pytest.approx(evaluation.cost, abs=evaluation.sampling_error + 1e-6)


@given(st.lists(st.integers(0, 30), min_size=1, max_size=8), st.integers(1, 4), st.integers(0, 99))
def test_both_simulators_conserve_units_and_agree(lots, life, seed):
    periods = len(lots)
    demand = np.random.default_rng(seed).integers(0, 20, (periods, 9)).astype(float)
    in_date = [sum(lots[max(t - life + 2, 0) : t + 1]) for t in range(periods)]
    course = follow(np.zeros(9), demand, np.array(lots), np.array(in_date))
    sold = demand.sum(axis=0) - course.lost[-1]
    assert (sold + course.waste.sum(axis=0) + course.carried[-1] == sum(lots)).all()

    problem = PerishableProblem((1,) * periods, (0,) * periods, 0, 0, 1, 0.9, life)
    cycles = simulate(problem, Plan(tuple(lots)), demand)
    totals = np.sum([[cycle.lost, cycle.waste, cycle.costs["holding"]] for cycle in cycles], axis=0)
    assert 9 * totals == pytest.approx(
        [course.lost[-1].sum(), course.waste.sum(), course.carried.sum()]
    )


@pytest.mark.parametrize("priced_at", ["random_demand", "mean_demand"])
def test_evaluate_finds_a_short_lot_and_a_cycle_past_the_shelf_life(priced_at):
    problem = replace(BASE, mean=BASE.mean[:4], sd=BASE.sd[:4])

    def terms(*lots):
        return [(v.term, v.period) for v in evaluate(problem, Plan(lots, priced_at)).violations]

    assert terms(2011, 0, 0, 1011) == []
    assert terms(2011, 0, 0, 990) == [("fill_rate", 3)]
    assert ("shelf_life", 0) in terms(9000, 0, 0, 0)


@pytest.mark.parametrize("method", [stochastic, milp], ids=["stochastic", "milp"])
def test_empty_periods_cost_no_order(method):
    problem = replace(BASE, mean=(0, 0, 0, 0, 0, 7, 0, 0, 0, 0), sd=(0,) * 10)
    assert method.solve(problem).plan.lots == (0, 0, 0, 0, 0, 7, 0, 0, 0, 0)


@pytest.mark.parametrize("method", [stochastic, milp], ids=["stochastic", "milp"])
def test_a_solver_out_of_time_still_has_a_plan(method):
    result = method.solve(BASE, time_limit=1e-6)
    assert (result.status, result.timed_out) == ("feasible", True)
    assert evaluate(BASE, result.plan).violations == ()
