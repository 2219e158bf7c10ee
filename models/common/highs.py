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


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. With an `objective`, the model's variables hold that solution."""

    status: Status
    objective: float | None
    bound: float | None
    timed_out: bool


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
    ended = answer.termination_condition
    status: Status = "infeasible"
    if objective is not None:
        proven = ended == TerminationCondition.convergenceCriteriaSatisfied
        status = "optimal" if proven else "feasible"
    timed_out = ended == TerminationCondition.maxTimeLimit
    return Outcome(status, objective, _finite(answer.objective_bound), timed_out)


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
