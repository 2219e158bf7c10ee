"""The paper's model against its published figures, its own MIPs, and a plain simulator."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.models.papers.echelon import deterministic, safety, scenario_mip
from lotwise.models.papers.echelon.evaluate import Solution, evaluate
from lotwise.models.papers.echelon.problem import EchelonProblem, Location, Policy, Retailer
from lotwise.models.papers.echelon.simulator import simulate
from lotwise.tasks.solve.read import read_problem
from lotwise.tasks.solve.run import solve
from lotwise.tasks.workspace.faults import Refused
from tests.support import CASES


def fields(case):
    return json.loads((CASES / "echelon" / f"{case}.json").read_text())


def problem_of(case):
    return read_problem(fields(case))[1]


def small(lead_times=(1, 1, 1), reviews=(1, 1, 1), fill_rate=0.9):
    means = [(60, 30, 90), (15, 85, 45), (80, 0, 80)]
    terms = [
        {
            "name": str(i),
            "order_cost": 90,
            "holding_cost": 1 + (i > 0),
            "lead_time": lead_time,
            "review_period": review,
        }
        for i, (lead_time, review) in enumerate(zip(lead_times, reviews, strict=True))
    ]
    retailers = [
        Retailer(**each, mean=mean, sd=tuple(0.25 * np.array(mean)))
        for each, mean in zip(terms[1:], means, strict=False)
    ]
    return EchelonProblem(Location(**terms[0]), tuple(retailers), fill_rate)


def plain_simulation(problem, rows, demand):
    """The cost a period and the retailers' fill rates of a printed policy, with lists."""
    stock, coming = [row["on_hand"] for row in rows], [list(row["in_transit"]) for row in rows]
    cost, lost = 0.0, np.zeros(len(rows) - 1)
    for period, wanted in enumerate(demand.tolist()):
        positions = [held + sum(lots) for held, lots in zip(stock, coming, strict=True)]
        positions[0] = sum(positions)
        orders = [
            row["order_up_to"] - position
            if period % site.review_period == 0 and position <= row["reorder_point"] + 1e-6
            else 0.0
            for row, site, position in zip(rows, problem.locations, positions, strict=True)
        ]
        coming[0].append(orders[0])
        stock[0] += coming[0].pop(0)
        share = min(1.0, stock[0] / max(sum(orders[1:]), 1e-12))
        for i, units in enumerate(wanted, start=1):
            orders[i] *= share
            stock[0] -= orders[i]
            coming[i].append(orders[i])
            stock[i] += coming[i].pop(0)
            lost[i - 1] += max(units - stock[i], 0.0)
            stock[i] = max(stock[i] - units, 0.0)
        for site, order, held in zip(problem.locations, orders, stock, strict=True):
            cost += site.order_cost * (order > 1e-6) + site.holding_cost * held
    return cost / len(demand), 1 - lost / np.maximum(demand.sum(axis=0), 1e-12)


@pytest.mark.parametrize(
    ("case", "cost"),
    [
        ("cycle4-high", 50_800),
        ("cycle4-low", 15_090),
        ("cycle4-zero", 9_840),
        ("cycle7-high", 15_552),
        ("cycle7-low", 8_202),
        ("cycle7-zero", 1_459),
    ],
)
def test_phase_one_costs(case, cost):
    problem = problem_of(case)
    pattern = deterministic.solve(problem, "lower")
    assert (pattern.cycle_cost, pattern.proven) == (pytest.approx(cost), True)
    tally = simulate(problem, pattern.policy, np.tile(problem.mean, (1, 10, 1)))
    assert tally.cost(problem) * len(problem.mean) == pytest.approx(cost)
    assert not tally.lost.any()


@pytest.mark.parametrize(("alternative", "reorder_point"), [("lower", 480), ("upper", 1359)])
def test_the_papers_table_2(alternative, reorder_point):
    policy = deterministic.solve(problem_of("cycle4-high"), alternative).policy
    assert (policy.reorder_point[1], policy.order_up_to[1]) == (reorder_point, 4480)
    assert policy.on_hand[1] == 1360


def test_without_order_costs_eoq_orders_up_to_one_level():
    policy = deterministic.solve(problem_of("cycle4-zero"), "eoq").policy
    assert policy.reorder_point[1:].tolist() == policy.order_up_to[1:].tolist()


@pytest.mark.parametrize(
    "terms", [((0, 0), (1, 1)), ((2, 0, 4), (1, 2, 1)), ((0, 1, 2, 1), (3, 1, 1, 3))]
)
def test_phase_one_repeats_under_any_lead_times_and_reviews(terms):
    problem = small(*terms)
    pattern = deterministic.solve(problem, "upper")
    tally = simulate(problem, pattern.policy, np.tile(problem.mean, (1, 12, 1)))
    assert tally.cost(problem) * 3 == pytest.approx(pattern.cycle_cost)
    assert not tally.lost.any()


def test_a_lot_may_outlast_the_cycle():
    """Wilson's formula: 10 a period, 80 an order and 1 a period make a lot of 40."""
    warehouse = Location(name="W", order_cost=0, holding_cost=1)
    shop = Retailer(name="R", order_cost=80, holding_cost=1, mean=(10,), sd=(0,))
    problem = EchelonProblem(warehouse, (shop,), 0.99, cycles=6)
    assert deterministic.solve(problem, "upper").cycle_cost == (80 + 30 + 20 + 10) / 4
    assert deterministic.solve(replace(problem, cycles=1), "upper").cycle_cost == 80


@pytest.mark.parametrize(("seed", "lead_times"), [(1, (1, 1, 1)), (2, (0, 2, 0)), (3, (2, 1))])
def test_phase_two_agrees_with_the_scenario_mip(seed, lead_times):
    problem = small(lead_times, (1,) * len(lead_times))
    policy = deterministic.solve(problem, "upper").policy
    demand = problem.draw(2, 6, seed).round()
    oracle = scenario_mip.solve(problem, policy, demand)
    found = safety.with_safety_stock(policy, safety.solve(problem, policy, demand))
    assert oracle.status == "optimal"
    assert oracle.plan.any()
    assert simulate(problem, found, demand).cost(problem) == pytest.approx(oracle.cost)


@pytest.mark.parametrize(("case", "reference"), [("cycle4-high", 14_136), ("cycle7-zero", 219)])
def test_search_meets_the_reference_on_another_simulator(case, reference):
    problem, answer = problem_of(case), solve(fields(case))
    cost, fill_rates = plain_simulation(problem, answer["policy"], problem.draw(1, 28_000, 99)[0])
    assert cost <= 1.05 * reference
    assert answer["cost"] == pytest.approx(cost, rel=0.01)
    assert fill_rates == pytest.approx(0.99, abs=0.003)


def test_the_papers_methods_print_phase_one_and_overshoot_the_target():
    answer = solve(fields("cycle4-low") | {"fill_rate": 0.95}, "upper")
    assert answer["deterministic_cycle_cost"] == 15_090
    assert all(row["fill_rate"] > 0.995 for row in answer["policy"][1:])


def test_search_out_of_time_still_meets_the_target():
    answer = solve(fields("cycle7-low"), time_limit=1e-6)
    assert answer["timed_out"]
    assert all(row["fill_rate"] > 0.987 for row in answer["policy"][1:])


def test_evaluate_names_the_retailer_that_misses_its_fill_rate():
    levels = np.array([3000.0, 600.0, 30.0])
    policy = Policy(levels, levels, levels, np.zeros((3, 1)))
    [violation] = evaluate(small(), Solution(policy)).violations
    assert (violation.term, violation.subject) == ("fill_rate", "2")


def test_seasons_of_different_lengths_are_refused():
    problem = fields("cycle4-low")
    problem["retailers"][1]["sd"].pop()
    with pytest.raises(Refused, match=r"retailers\[1\].sd"):
        solve(problem)


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), count=st.integers(2, 4))
def test_the_simulator_conserves_units_and_agrees_with_a_plain_one(seed, count):
    rng = np.random.default_rng(seed)
    problem = small(rng.integers(0, 4, count).tolist(), rng.integers(1, 4, count).tolist())
    low, gap, on_hand = rng.integers(0, 250, (3, count)) * np.append(3.0, np.ones(count - 1))
    waits = np.arange(problem.lead_time.max()) < problem.lead_time[:, None]
    policy = Policy(low, low + gap, on_hand, rng.integers(0, 40, waits.shape) * waits * 1.0)
    demand = problem.draw(1, 50, seed)
    tally = simulate(problem, policy, demand)

    before = policy.on_hand + policy.in_transit.sum(axis=1)
    assert before + 50 * (tally.shipped - tally.sold) == pytest.approx(
        tally.end[0].sum(axis=1), abs=1e-6
    )
    assert tally.sold[0] == pytest.approx(tally.shipped[1:].sum())
    assert (tally.sold + tally.lost)[1:] == pytest.approx(demand[0].mean(axis=0))
    assert tally.lowest.min() >= 0
    rows = [
        {"reorder_point": s, "order_up_to": top, "on_hand": held, "in_transit": lots[:wait]}
        for s, top, held, lots, wait in zip(*vars(policy).values(), problem.lead_time, strict=True)
    ]
    cost, fill_rates = plain_simulation(problem, rows, demand[0])
    assert (tally.cost(problem), tally.fill_rate[1:]) == (
        pytest.approx(cost),
        pytest.approx(fill_rates),
    )
