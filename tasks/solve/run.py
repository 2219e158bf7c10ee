"""Solve one problem, and give the answer that `lotwise solve` prints."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from lotwise.models.common.fields import FieldError, TooLargeForMethod
from lotwise.models.common.result import Evaluation, Result
from lotwise.tasks.solve.read import read_problem
from lotwise.tasks.solve.registry import Model
from lotwise.tasks.workspace.faults import refusal


class WrongAnswer(RuntimeError):
    """A solver's plan failed the independent check. The fault is ours, not the user's."""


def solve(
    problem: Path | Mapping[str, Any],
    method: str | None = None,
    time_limit: float | None = None,
    service_levels: Sequence[float] | None = None,
) -> dict[str, Any]:
    """Solve a problem file, or its fields, with `method` or else the model's default.

    With `service_levels`, the answer also has a `trade_off` table with a row for each level.
    `time_limit` is in seconds, for each solve. Raises `Refused` for a malformed problem or request.
    """
    model, parsed = read_problem(problem)
    methods = model.methods if method is None else (method,)
    _check_request(model, parsed, methods[0], time_limit, service_levels or ())
    try:
        answer = _first_answer(model, parsed, methods, time_limit)
        if service_levels:
            answer["trade_off"] = [
                {"service_level": level}
                | _first_answer(model, replace(parsed, service_level=level), methods, time_limit)
                for level in service_levels
            ]
    except FieldError as error:
        file = str(problem) if isinstance(problem, Path) else None
        raise refusal("bad_problem", f"{error}.", file=file) from None
    return answer


def _check_request(
    model: Model, problem: Any, method: str, time_limit: float | None, levels: Sequence[float]
) -> None:
    if method not in model.methods:
        remedy = f"Use one of {', '.join(model.methods)}."
        raise refusal("usage", f"--method: {model.name} has no method {method!r}.", remedy)
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise refusal("usage", "--time-limit: should be a number of seconds above 0.")
    if levels and not hasattr(problem, "service_level"):
        raise refusal("usage", f"--service-levels: {model.name} has no service level.")
    if not all(0 < level < 1 for level in levels):
        raise refusal("usage", "--service-levels: each should be between 0 and 1, such as 0.95.")


def _first_answer(
    model: Model, problem: Any, methods: Sequence[str], time_limit: float | None
) -> dict[str, Any]:
    """The answer of the first method that can take a problem of this size, under its own name."""
    for method in methods[:-1]:
        with suppress(TooLargeForMethod):
            return _answer(model, problem, method, time_limit)
    return _answer(model, problem, methods[-1], time_limit)


def _answer(model: Model, problem: Any, method: str, time_limit: float | None) -> dict[str, Any]:
    solver = model.load(method, "solve")
    started = time.perf_counter()
    result: Result[Any] = solver(problem, time_limit)
    seconds = time.perf_counter() - started
    details: dict[str, Any] = {model.plan_key: []}
    if result.plan is not None:
        evaluation = _checked(model, problem, result)
        bound = None if result.bound is None else min(result.bound, evaluation.cost)
        result = replace(result, cost=evaluation.cost, bound=bound)
        costs = {kind: _rounded(cost) for kind, cost in evaluation.costs.items()}
        details = {"costs": costs} | model.load("describe", "describe")(problem, result.plan)
    return {
        "model": model.name,
        "method": method,
        "status": result.status,
        "cost": _rounded(result.cost),
        "bound": _rounded(result.bound),
        "gap": _rounded(result.gap),
        "seconds": _rounded(seconds),
        "timed_out": bool(result.timed_out),
        "note": result.note,
    } | details


def _checked(model: Model, problem: Any, result: Result[Any]) -> Evaluation:
    evaluation: Evaluation = model.load("evaluate", "evaluate")(problem, result.plan)
    if evaluation.violations:
        raise WrongAnswer(f"The {model.name} plan breaks its terms: {evaluation.violations[:5]}")
    if result.cost is None or not math.isclose(
        result.cost,
        evaluation.cost,
        rel_tol=model.tolerance,
        abs_tol=1e-4 + evaluation.sampling_error,
    ):
        raise WrongAnswer(f"The {model.name} plan costs {evaluation.cost}, not {result.cost}.")
    return evaluation


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 6)
