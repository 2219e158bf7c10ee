"""The suite that follows from a table's declaration: types, required cells, ranges and choices."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from great_expectations import expectations as gxe

from lotwise.models.common.arrays import Flags
from lotwise.tasks.validate.expect import Checker, Row, Rule
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.ingested import OVERLONG, PLACEHOLDER, UNREADABLE
from lotwise.tasks.workspace.tables import NUMERIC, Column, Kind, Table

_TYPES = Rule("unreadable", "error", "", gxe.ExpectColumnValuesToBeNull(column=UNREADABLE), str)
# Nothing is planned from these, so a bad cell in one leaves no item out.
_HARMLESS = ("price",)


class ColumnSuite:
    """Checks a table's rows, in as many batches as it comes in."""

    def __init__(self, table: Table, defaults: Mapping[str, object], checker: Checker) -> None:
        self._table, self._defaults, self._checker = table, defaults, checker
        self._rows = 0
        self._broken: Counter[str] = Counter()
        self._example: dict[str, tuple[Rule, Row]] = {}

    def check(self, frame: pd.DataFrame) -> Flags:
        """Tell the faults of these rows, and return which of them are broken."""
        rules = [_TYPES, *self._rules(frame)]
        unreadable, *failed = self._checker.failures(self._table.name, frame, rules)
        self._rows += len(frame)
        broken = np.zeros(len(frame), bool)
        texts = frame[UNREADABLE].iloc[unreadable].astype("str")
        told = {}
        for name in [*self._table.names, OVERLONG] if len(texts) else ():
            told[name] = unreadable[("\n" + texts).str.contains(f"\n{name}: ", regex=False)]
            self._tell(self._unreadable(name), frame, told[name], broken)
        for rule, rows in zip(rules[1:], failed, strict=True):
            self._tell(rule, frame, np.setdiff1d(rows, told.get(rule.column, [])), broken)
        return broken

    def finish(self) -> None:
        """A required column that is broken nearly throughout is no fault of single items."""
        for name, count in self._broken.items():
            if count >= max(3, 0.9 * self._rows) and self._table.column(name).required:
                rule, row = self._example[name]
                problem = f"{count:,} of {self._rows:,} rows cannot be used. {rule.problem(row)}"
                remedy = (
                    f"Check that it is the right column, under [inputs.{self._table.name}.columns]."
                )
                where = {"file": row["file"], "row": int(row["row"]), "column": name}
                self._checker.withdraw(self._table.name, name)
                self._checker.add([Fault("unreadable_column", "fatal", problem, remedy, **where)])

    def _tell(self, rule: Rule, frame: pd.DataFrame, rows: np.ndarray, broken: Flags) -> None:
        if not len(rows):
            return
        self._checker.tell(self._table.name, rule, frame.iloc[rows])
        broken[rows] |= rule.severity != "warning"
        if rule.column:
            self._broken[rule.column] += len(rows)
            self._example.setdefault(rule.column, (rule, frame.iloc[rows[0]].to_dict()))

    def _rules(self, frame: pd.DataFrame) -> Iterator[Rule]:
        for column in self._table.columns:
            name = column.name
            if column.required and not (column.defaultable and name in self._defaults):
                filled = gxe.ExpectColumnValuesToNotBeNull(column=name)
                remedy = "Fill it in, or remove the row."
                yield Rule("missing_value", "error", name, filled, partial(_lacks, name), remedy)
            limited = column.kind in NUMERIC or column.choices
            if limited and name not in _HARMLESS and name in frame and frame[name].notna().any():
                yield _within(column)

    def _unreadable(self, name: str) -> Rule:
        if name == OVERLONG:
            problem = "The row has more cells than the header, so they may be in the wrong columns."
            remedy = "Put quotes around a value that holds the delimiter."
            return replace(_TYPES, problem=lambda _: problem, remedy=remedy)
        column = self._table.column(name)

        def text(row: Row) -> str:
            return repr(_cell(row[UNREADABLE], name))

        if column.kind is Kind.ID:
            # Nobody can tell whose row it was, so no item's figures can be trusted.
            nobodys = name in ("sku", "location", "supplier", "line_id")
            return replace(
                _TYPES,
                severity="fatal" if nobodys else "warning",
                column=name,
                problem=lambda row: f"{text(row)} is a long id that a spreadsheet has rounded.",
                remedy="Export it again, with the column as text.",
            )
        return replace(
            _TYPES,
            severity="warning" if name in _HARMLESS else "error",
            column=name,
            problem=lambda row: f"{text(row)} cannot be read.",
            remedy=f"It must be {'a number' if column.kind is Kind.NUMBER else column.expected}.",
        )


def _cell(lines: object, name: str) -> str:
    """One column's text, from lines of the form `column: text`."""
    return f"\n{lines}".partition(f"\n{name}: ")[2].partition("\n")[0]


def _lacks(name: str, row: Row) -> str:
    text = _cell(row.get(PLACEHOLDER), name)
    return f"{text!r} is not a value." if text else "It is empty."


def _within(column: Column) -> Rule:
    name, within = column.name, column.range
    expectation: gxe.Expectation
    if column.choices or within.whole:
        allowed = column.choices or np.arange(within.low, within.high + 1).tolist()
        expectation = gxe.ExpectColumnValuesToBeInSet(column=name, value_set=list(allowed))
    else:
        expectation = gxe.ExpectColumnValuesToBeBetween(
            column=name,
            min_value=within.low,
            max_value=within.high,
            strict_min=within.open_low,
            strict_max=within.open_high,
        )
    remedy = f"It must be {column.expected}"
    if column.kind is Kind.SHARE:
        remedy += ", such as 0.95 or 95%"
    elif name.endswith("_days"):
        remedy += ", counted in days and not in hours or seconds"
    return Rule(
        "out_of_range",
        "error",
        name,
        expectation,
        lambda row: f"{shown(row[name])} is not possible.",
        f"{remedy}." if column.required else f"{remedy}. Leave it empty if it does not apply.",
    )


def shown(value: object) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    return f"{value:.15g}" if isinstance(value, float) else repr(value)
