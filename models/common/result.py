"""What every solver returns, and what every independent check returns."""

from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

Plan = TypeVar("Plan")
# The last two are for a solve that ended with no plan, and no proof that there is none.
Status = Literal["optimal", "feasible", "infeasible", "unbounded", "failed"]


@dataclass(frozen=True)
class Result(Generic[Plan]):
    """A solver's answer. Without a plan, `note` says why there is none."""

    status: Status
    plan: Plan | None = None
    cost: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    timed_out: bool = False
    note: str = ""

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better plan could save, at most."""
        if self.cost is None or self.bound is None:
            return None
        return max(0.0, self.cost - self.bound) / max(abs(self.cost), 1e-9)


@dataclass(frozen=True)
class Violation:
    """A term that a plan breaks, and by how much. `period` counts from 0."""

    term: str
    amount: float
    period: int | None = None
    subject: str | None = None


@dataclass(frozen=True)
class Evaluation:
    """A plan's costs by kind, and what it violates, worked out without its solver."""

    costs: dict[str, float]
    violations: tuple[Violation, ...] = ()
    # Where the costs are simulated, how far another fair estimate of their sum may be.
    sampling_error: float = 0.0

    @property
    def cost(self) -> float:
        return sum(self.costs.values())
