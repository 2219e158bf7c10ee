"""What a command hands back to be printed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from lotwise.flows.terminal import fault_line
from lotwise.tasks.workspace.faults import Fault, Severity

DONE, FAILED, REFUSED = 0, 1, 2


@dataclass(frozen=True)
class Answer:
    data: Any  # for --json: a dict or a dataclass
    lines: Sequence[str] | None  # for people. With None, `data` is printed in any case.
    status: int = DONE


def fault_lines(faults: Iterable[Fault]) -> list[str]:
    """The gravest come last, where they are still on the screen."""
    ordered = sorted(faults, key=lambda fault: -get_args(Severity).index(fault.severity))
    return [
        fault_line("refused" if one.severity == "fatal" else one.severity, one.sku, one.message)
        for one in ordered
    ]
