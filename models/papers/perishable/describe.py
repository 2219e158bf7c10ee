"""A perishable plan as `lotwise solve` prints it, with what it does under random demand."""

from typing import Any

from lotwise.models.papers.perishable.evaluate import fresh_demand, simulate
from lotwise.models.papers.perishable.levels import level_table
from lotwise.models.papers.perishable.problem import PerishableProblem, Plan


def describe(problem: PerishableProblem, plan: Plan) -> dict[str, Any]:
    cycles = [c for c in simulate(problem, plan, fresh_demand(problem)) if plan.lots[c.start]]
    answer = {
        "orders": [{"period": c.start + 1, "quantity": plan.lots[c.start]} for c in cycles],
        "simulated_cost": round(sum(sum(cycle.costs.values()) for cycle in cycles), 3),
        "simulated_waste": round(sum(cycle.waste for cycle in cycles), 3),
        "cycles": [
            {
                "period": cycle.start + 1,
                "last_period": cycle.end,
                "cost": round(sum(cycle.costs.values()), 3),
                "waste": round(cycle.waste, 3),
                "fill_rate": round(cycle.fill_rate, 5),
            }
            for cycle in cycles
        ],
    }
    if plan.priced_at == "mean_demand":
        levels: list[list[int]] = [[] for _ in plan.lots]
        for (start, _), level in level_table(problem).items():
            levels[start].append(level)
        answer["level_q"] = levels
    return answer
