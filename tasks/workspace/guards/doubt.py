"""What a rule finds."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.settings.guards import RULES


@dataclass(frozen=True, slots=True)
class Doubt:
    rule: str
    # What was expected, what was found, and in which file.
    problem: str
    money: float
    # The labels of the lines that it holds. Without any, it is only told.
    lines: Sequence[int] = ()
    sku: str | None = None
    location: str | None = None
    supplier: str | None = None
    file: str | None = None
    order_id: str | None = None
    # An earlier run has told of it, and nobody has answered.
    old: bool = False

    def fault(self, currency: str | None) -> Fault:
        severity: Severity = "info" if self.old and not self.lines else "warning"
        return Fault(
            self.rule,
            severity,
            self.in_words(currency),
            RULES[self.rule].remedy,
            self.sku,
            self.location,
            self.file,
            money_at_stake=self.money,
            supplier=self.supplier,
            order_id=self.order_id,
        )

    def in_words(self, currency: str | None) -> str:
        stake = f"{self.money:,.2f} {currency or ''}".strip()
        return f"{self.problem} At stake: {stake}." if self.money else self.problem


def values(lines: pd.DataFrame) -> pd.Series:
    """What each line is worth, or 0 without a price."""
    return (lines["quantity"] * lines["unit_price"]).fillna(0.0)
