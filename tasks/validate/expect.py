"""The one place that calls Great Expectations, and that turns failed rows into faults."""

import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations import Expectation

from lotwise.models.common.arrays import Ints
from lotwise.tasks.workspace.faults import Fault, Severity

# Of one kind in one column. Beyond it, an error is told once an item and the rest are counted.
ROWS_TOLD = 200
# Great Expectations keeps its current context in a global.
_ONE_AT_A_TIME = threading.Lock()
_OF_SINGLE_CELLS = {
    f"expect_column_values_to_{test}"
    for test in ("be_null", "not_be_null", "be_between", "be_in_set")
}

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
        with _ONE_AT_A_TIME:
            config = DataContextConfig(
                store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
                progress_bars=ProgressBarsConfig(globally=False),
                analytics_enabled=False,
            )
            context = gx.get_context(project_config=config, mode="ephemeral")
            asset = context.data_sources.add_pandas("lotwise").add_dataframe_asset("table")
            self._batches = asset.add_batch_definition_whole_dataframe("rows")
        self._results: list[tuple[str, str, str, int, int]] = []
        self._faults: list[Fault] = []
        self._told: Counter[tuple[str, str, str]] = Counter()
        self._untold: Counter[tuple[str, str, str]] = Counter()
        self._of_rows: dict[tuple[str, str], set[Fault]] = defaultdict(set)
        self._owners: set[tuple] = set()

    def failures(self, table: str, frame: pd.DataFrame, rules: Sequence[Rule]) -> list[Ints]:
        """For each rule, the positions of the rows that fail it."""
        failed = [np.empty(0, int) for _ in rules]
        if frame.empty or not rules:
            return failed
        expectations: list[Any] = [rule.expectation for rule in rules if rule.expectation]
        numbered = [e.copy(update={"meta": {"at": at}}) for at, e in enumerate(expectations)]
        cells, codes = _checked_cells(frame, expectations)
        with _ONE_AT_A_TIME:
            batch = self._batches.get_batch({"dataframe": cells})
            outcome = batch.validate(gx.ExpectationSuite(table, numbered), result_format="COMPLETE")
        assert len(outcome.results) == len(rules)
        for result in outcome.results:
            assert result.expectation_config is not None
            if "unexpected_index_list" not in result.result:
                raise RuntimeError(f"A check of {table} did not run: {result.exception_info}")
            at = result.expectation_config.meta["at"]
            failed[at] = np.array(result.result["unexpected_index_list"], int)
            if len(failed[at]) and codes:
                failed[at] = np.flatnonzero(np.isin(codes[expectations[at].column], failed[at]))
        for rule, expectation, rows in zip(rules, expectations, failed, strict=True):
            name = f"{rule.kind}: {expectation.expectation_type}"
            self._results.append((table, rule.column, name, len(frame), len(rows)))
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


def _checked_cells(
    frame: pd.DataFrame, expectations: Sequence[Any]
) -> tuple[pd.DataFrame, dict[str, Ints]]:
    """Great Expectations hashes and scans all that it is given, so it gets no more than it needs.

    If each cell is judged alone, that is a column's distinct values. The codes lead back to rows.
    """
    columns = {e.column: frame[e.column].reset_index(drop=True) for e in expectations}
    for name, values in columns.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            columns[name] = values.cat.codes.astype(np.float32).where(values.notna())
    if any(e.expectation_type not in _OF_SINGLE_CELLS for e in expectations):
        return pd.DataFrame(columns), {}
    coded = {name: values.factorize(use_na_sentinel=False) for name, values in columns.items()}
    # Shorter columns start again from their first value.
    rows = np.arange(max(len(distinct) for _, distinct in coded.values()))
    cells = {name: distinct[rows % len(distinct)] for name, (_, distinct) in coded.items()}
    return pd.DataFrame(cells), {name: codes for name, (codes, _) in coded.items()}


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
