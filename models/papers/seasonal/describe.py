"""A seasonal plan as `lotwise solve` prints it."""

from typing import Any

from lotwise.models.papers.seasonal.evaluate import walk
from lotwise.models.papers.seasonal.problem import Lots, SeasonalProblem


def describe(problem: SeasonalProblem, lots: Lots) -> dict[str, Any]:
    orders = [
        {
            "period": cycle.start + 1,
            "quantity": lots[cycle.start],
            "safety_stock": round(cycle.left, 3),
        }
        for cycle in walk(problem, lots)
        if lots[cycle.start]
    ]
    return {"orders": orders}
