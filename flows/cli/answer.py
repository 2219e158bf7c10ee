"""What a command hands back to be printed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from lotwise.flows.terminal import fault_line
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.words import count

DONE, FAILED, REFUSED = 0, 1, 2
_FEW = 4


@dataclass(frozen=True)
class Answer:
    data: Any  # for --json: a dict or a dataclass
    lines: Sequence[str] | None  # for people. With None, `data` is printed in any case.
    status: int = DONE


def fault_lines(faults: Iterable[Fault]) -> list[str]:
    """The gravest come first, and the rows that share a cause share a line."""
    causes: dict[object, list[Fault]] = {}
    for one in sorted(faults, key=lambda fault: get_args(Severity).index(fault.severity)):
        cause = (one.severity, one.kind, one.file, one.column, one.remedy)
        causes.setdefault(one if one.row is None else cause, []).append(one)
    return [line for same in causes.values() for line in _lines(list(dict.fromkeys(same)))]


def _lines(same: list[Fault]) -> list[str]:
    first, *others = same
    word = "refused" if first.severity == "fatal" else first.severity
    if len(same) <= _FEW and len({fault.problem for fault in same}) == len(same):
        return [fault_line(word, fault.sku, fault.message) for fault in same]
    rows = [f"{one.row} ({one.sku})" if one.sku else str(one.row) for one in others[:_FEW]]
    rest = f"Likewise {count(len(others), 'more row')}: {', '.join(rows)}"
    rest += ", ... `--json` lists them." if len(others) > _FEW else "."
    return [fault_line(word, first.sku, f"{first.message} {rest}")]
