"""A policy as `lotwise solve` prints it."""

from typing import Any

from lotwise.models.papers.echelon.evaluate import Solution, evaluate
from lotwise.models.papers.echelon.problem import EchelonProblem


def describe(problem: EchelonProblem, solution: Solution) -> dict[str, Any]:
    policy = solution.policy
    rows: list[dict[str, Any]] = [
        {
            "location": location.name,
            "reorder_point": _plain(policy.reorder_point[i]),
            "order_up_to": _plain(policy.order_up_to[i]),
            "on_hand": _plain(policy.on_hand[i]),
            "in_transit": [_plain(lot) for lot in policy.in_transit[i, : location.lead_time]],
        }
        for i, location in enumerate(problem.locations)
    ]
    for row, fill_rate in zip(rows[1:], evaluate(problem, solution).fill_rate, strict=True):
        row["fill_rate"] = round(float(fill_rate), 5)
    if solution.deterministic_cycle_cost is None:
        return {"policy": rows}
    return {"policy": rows, "deterministic_cycle_cost": solution.deterministic_cycle_cost}


def _plain(quantity: float) -> float:
    rounded = round(float(quantity), 6)
    return int(rounded) if rounded.is_integer() else rounded
