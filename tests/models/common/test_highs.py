import pyomo.environ as pyo
import pytest

from lotwise.models.common import highs


def model_of(*rules, domain=pyo.NonNegativeReals):
    """Minimise x - y."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(within=domain), pyo.Var(within=domain)
    model.rules = pyo.ConstraintList()
    for rule in rules:
        model.rules.add(rule(model.x, model.y))
    model.cost = pyo.Objective(expr=model.x - model.y)
    return model


def test_an_optimum_is_loaded():
    model = model_of(lambda x, y: x >= 2, lambda x, y: y <= 3)
    outcome = highs.solve(model)
    assert (outcome.status, outcome.objective, model.y.value) == ("optimal", -1, 3)


def test_unbounded_is_told_from_infeasible():
    assert highs.solve(model_of(lambda x, y: x + y <= -1)).status == "infeasible"
    unbounded = highs.solve(model_of(lambda x, y: x + y >= 1))
    assert (unbounded.status, unbounded.objective) == ("unbounded", None)


def test_an_unbounded_mip_is_never_called_infeasible():
    outcome = highs.solve(model_of(lambda x, y: x + y >= 1, domain=pyo.NonNegativeIntegers))
    assert outcome.status != "infeasible" and outcome.objective is None
    assert "no lower limit" in outcome.note


@pytest.mark.parametrize("domain", [pyo.Binary, pyo.UnitInterval])
def test_an_answer_that_breaks_a_row_with_a_huge_coefficient_is_no_solution(domain):
    outcome = highs.solve(model_of(lambda x, y: 1e16 * y <= x, domain=domain))
    assert (outcome.status, outcome.objective) == ("failed", None)
    assert "rules[1]" in outcome.note
