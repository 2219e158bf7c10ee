"""Everything a run has to tell its user about the data or the plan."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Literal

# fatal: the run is unsafe. error: one item is unsafe and is left out. warning: odd but usable.
Severity = Literal["fatal", "error", "warning", "info"]


@dataclass(frozen=True, slots=True)
class Fault:
    """One finding. An error with a `sku` and no `location` leaves the item out at every site."""

    kind: str
    severity: Severity
    problem: str
    remedy: str = ""
    sku: str | None = None
    location: str | None = None
    file: str | None = None
    row: int | None = None
    column: str | None = None
    money_at_stake: float = 0.0
    # The supplier or order that it is about. Findings with one cause are one decision.
    supplier: str | None = None
    order_id: str | None = None
    # Nothing that a buyer does today can change it.
    too_late: bool = False

    @property
    def message(self) -> str:
        """The whole finding in one line: where, what, and what to do."""
        place = [
            self.file,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column}",
        ]
        where = ", ".join(part for part in place if part)
        return f"{where + ': ' if where else ''}{self.problem} {self.remedy}".strip()


FAULT_FIELDS = tuple(field.name for field in fields(Fault))


class Refused(Exception):
    """The input or the request is unsafe. Nothing was released, and no earlier run was touched."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(fault.message for fault in self.faults)


def refusal(kind: str, problem: str, remedy: str = "", file: str | None = None) -> Refused:
    """A refusal with a single cause."""
    return Refused([Fault(kind, "fatal", problem, remedy, file=file)])
