"""Put tables to rules, and turn the rows that fail into faults."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from great_expectations.expectations import Expectation

from lotwise.models.common.arrays import Ints
from lotwise.tasks.validate.judge import Judge
from lotwise.tasks.workspace.faults import Fault, Severity

# Of one kind in one column. Beyond it, an error is told once an item and the rest are counted.
ROWS_TOLD = 200

Row = dict[str, Any]


@dataclass(frozen=True)
class Rule:
    """An expectation, and what to tell the user about a row that fails it."""

    kind: str
    severity: Severity
    column: str
    # None for a fault that is found in another way, and only told here.
    expectation: Expectation | None
    problem: Callable[[Row], str]
    remedy: str = ""


class Checker:
    """Runs suites, and keeps their results and the faults found so far."""

    def __init__(self) -> None:
        self._judge = Judge()
        self._results: list[tuple[str, str, str, int, int]] = []
        self._faults: list[Fault] = []
        self._told: Counter[tuple[str, str, str]] = Counter()
        self._untold: Counter[tuple[str, str, str]] = Counter()
        self._of_rows: dict[tuple[str, str], set[Fault]] = defaultdict(set)
        self._owners: set[tuple] = set()

    def failures(self, table: str, frame: pd.DataFrame, rules: Sequence[Rule]) -> list[Ints]:
        """For each rule, the positions of the rows that fail it."""
        if frame.empty:
            return [np.empty(0, int) for _ in rules]
        failed = []
        for rule in rules:
            expectation: Any = rule.expectation
            failed.append(self._judge.failing_rows(expectation, frame[expectation.column]))
            name = f"{rule.kind}: {expectation.expectation_type}"
            self._results.append((table, rule.column, name, len(frame), len(failed[-1])))
        return failed

    def check(self, table: str, frame: pd.DataFrame, rules: Sequence[Rule]) -> list[Ints]:
        """As `failures`, and each failed row is told."""
        failed = self.failures(table, frame, rules)
        for rule, rows in zip(rules, failed, strict=True):
            self.tell(table, rule, frame.iloc[rows])
        return failed

    def tell(self, table: str, rule: Rule, rows: pd.DataFrame) -> None:
        """A fault for each row, up to a bound that loses no item."""
        if rows.empty:
            return
        topic = (table, rule.column, rule.kind)
        room = max(ROWS_TOLD - self._told[topic], 0)
        told = rows.iloc[:room].to_dict("records")
        if rule.severity == "error":
            key = [name for name in ("sku", "location", "supplier", "budget") if name in rows]
            self._owners.update(_owner(table, row, key) for row in told)
            for row in rows.iloc[room:].drop_duplicates(key or None).to_dict("records"):
                if (owner := _owner(table, row, key)) not in self._owners:
                    self._owners.add(owner)
                    told.append(row)
        self._told[topic] += len(told)
        self._untold[topic] += len(rows) - len(told)
        faults = [_fault(rule, row) for row in told]
        self._of_rows[table, rule.column].update(faults)
        self.add(faults)

    def withdraw(self, table: str, column: str) -> None:
        """Take back what was told of a column's rows, since the whole column is at fault."""
        told = self._of_rows.pop((table, column), set())
        self._faults = [fault for fault in self._faults if fault not in told]
        self._untold -= Counter({t: n for t, n in self._untold.items() if t[:2] == (table, column)})

    def add(self, faults: Iterable[Fault]) -> None:
        self._faults += faults

    @property
    def faults(self) -> list[Fault]:
        counts = [
            Fault(kind, "info", f"{count:,} more rows of `{table}` have this fault.", column=column)
            for (table, column, kind), count in self._untold.items()
            if count
        ]
        return self._faults + counts

    @property
    def results(self) -> pd.DataFrame:
        """The `validation` table: a row for each expectation, over all of its batches."""
        key = ["table", "column", "expectation"]
        batches = pd.DataFrame(self._results, columns=[*key, "rows", "failed_rows"])
        totals = batches.groupby(key, as_index=False, sort=False).sum()
        return totals.assign(success=totals["failed_rows"] == 0)


def _owner(table: str, row: Row, key: list[str]) -> tuple:
    return (table, *(stated(row, name) for name in key))


def stated(row: Row, name: str) -> Any:
    return None if pd.isna(row.get(name)) else row[name]


def _fault(rule: Rule, row: Row) -> Fault:
    number = stated(row, "row")
    return Fault(
        rule.kind,
        rule.severity,
        rule.problem(row),
        rule.remedy,
        sku=stated(row, "sku"),
        location=stated(row, "location"),
        file=stated(row, "file"),
        row=None if number is None else int(number),
        column=rule.column or None,
    )
