"""The one place where a Pyomo model meets HiGHS."""

import math
import threading
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from lotwise.models.common.result import Status

# Pyomo redirects the process's output around a solve, and two at once hang.
_ONE_AT_A_TIME = threading.Lock()
# Well above HiGHS's own tolerances, and well below a unit or a cent.
_ABSOLUTE_SLACK, _RELATIVE_SLACK = 1e-3, 1e-9
_WITHOUT_A_SOLUTION: dict[TerminationCondition, tuple[Status, str]] = {
    TerminationCondition.provenInfeasible: ("infeasible", "no plan keeps every term"),
    TerminationCondition.unbounded: ("unbounded", "its cost has no lower limit"),
    TerminationCondition.infeasibleOrUnbounded: (
        "failed",
        "either no plan keeps every term, or its cost has no lower limit",
    ),
    TerminationCondition.maxTimeLimit: ("failed", "it found no plan within the time limit"),
}


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. With an `objective`, the model's variables hold that solution."""

    status: Status
    objective: float | None
    bound: float | None
    timed_out: bool
    # Why there is no solution, to follow "because".
    note: str = ""


def solve(
    model: pyo.ConcreteModel,
    *,
    time_limit: float | None = None,
    gap: float = 1e-6,
    warm_start: bool = False,
    options: dict[str, Any] | None = None,
) -> Outcome:
    """Minimise `model` until the relative `gap` is proven or `time_limit` seconds have passed."""
    with _ONE_AT_A_TIME:
        answer = SolverFactory("highs").solve(
            model,
            time_limit=time_limit,
            rel_gap=gap,
            threads=1,
            warmstart_discrete_vars=warm_start,
            solver_options=options or {},
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        objective = _finite(answer.incumbent_objective)
        if objective is not None:
            answer.solution_loader.load_vars()
    ended, bound = answer.termination_condition, _finite(answer.objective_bound)
    timed_out = ended == TerminationCondition.maxTimeLimit
    if objective is None or ended == TerminationCondition.unbounded:
        status, note = _WITHOUT_A_SOLUTION.get(ended, ("failed", f"HiGHS stopped ({ended.name})"))
        return Outcome(status, None, bound, timed_out, note)
    if broken := _broken_constraint(model):
        note = f"HiGHS's answer breaks {broken}, most likely because its numbers are too large"
        return Outcome("failed", None, None, timed_out, note)
    proven = ended == TerminationCondition.convergenceCriteriaSatisfied
    return Outcome("optimal" if proven else "feasible", objective, bound, timed_out)


def _broken_constraint(model: pyo.ConcreteModel) -> str | None:
    """HiGHS refuses rows with a coefficient of 1e15 or more, and Pyomo solves on without them."""
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        # A variable has no value if HiGHS never saw it.
        value = pyo.value(body, exception=False)
        if value is None:
            return constraint.name
        slack = _ABSOLUTE_SLACK + _RELATIVE_SLACK * abs(value)
        if (low is not None and value < low - slack) or (high is not None and value > high + slack):
            return constraint.name
    return None


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
