"""The models that `lotwise solve` knows. Nothing of a model is imported until it is asked for."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Model:
    """A folder of `lotwise.models.papers`, which holds:

    - `problem.py`, with the frozen dataclass named by `problem`, whose fields are the file's
    - `<method>.py` for each of `methods`, with `solve(problem, time_limit) -> Result`
    - `evaluate.py`, with `evaluate(problem, plan) -> Evaluation`
    - `describe.py`, with `describe(problem, plan) -> dict`, the model's part of the answer
    """

    name: str
    problem: str
    # The first is the default.
    methods: tuple[str, ...]
    # The part of the answer that holds the plan, and is empty when there is none.
    plan_key: str = "orders"
    # How far a solver's own cost may be from `evaluate`'s, as a share of it.
    tolerance: float = 1e-6

    def load(self, module: str, name: str) -> Any:
        return getattr(import_module(f"lotwise.models.papers.{self.name}.{module}"), name)


_TABLE = (
    Model("seasonal", "SeasonalProblem", ("dp", "mip")),
    Model("sourcing", "SourcingProblem", ("dp", "mip", "ga")),
    Model("budget", "BudgetProblem", ("auto", "mip", "heuristic")),
    Model("perishable", "PerishableProblem", ("stochastic", "milp")),
    Model("echelon", "EchelonProblem", ("search", "upper", "lower", "eoq"), plan_key="policy"),
)
MODELS = {model.name: model for model in _TABLE}
