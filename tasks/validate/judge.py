"""The one place that calls Great Expectations.

It hashes and scans all that it is given, and each call has a fixed cost besides. So it is asked
about a column's distinct values, and only once about the same ones: batches and shards repeat them.
"""

import hashlib
import threading
from functools import cached_property
from typing import Any

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from lotwise.models.common.arrays import Ints

# Great Expectations keeps its current context in a global.
_ONE_AT_A_TIME = threading.Lock()
_OF_SINGLE_CELLS = {
    f"expect_column_values_to_{test}"
    for test in ("be_null", "not_be_null", "be_between", "be_in_set")
}
_MOST_REMEMBERED = 10_000
_passed: set[bytes] = set()


class Judge:
    def failing_rows(self, expectation: Any, values: pd.Series) -> Ints:
        """Their positions."""
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = values.cat.codes.astype(np.float32).where(values.notna())
        if expectation.expectation_type not in _OF_SINGLE_CELLS:
            return self._ask(expectation, values.reset_index(drop=True))
        codes, distinct = values.factorize(use_na_sentinel=False)
        question = _digest(expectation, distinct)
        if question in _passed:
            return np.empty(0, int)
        if len(failed := self._ask(expectation, pd.Series(distinct))):
            return np.flatnonzero(np.isin(codes, failed))
        if len(_passed) < _MOST_REMEMBERED:
            _passed.add(question)
        return failed

    def _ask(self, expectation: Any, values: pd.Series) -> Ints:
        with _ONE_AT_A_TIME:
            batch = self._batches.get_batch({"dataframe": values.to_frame(expectation.column)})
            outcome = batch.validate(expectation, result_format="COMPLETE")
        if "unexpected_index_list" not in outcome.result:
            raise RuntimeError(f"{expectation!r} did not run: {outcome.exception_info}")
        return np.array(outcome.result["unexpected_index_list"], int)

    @cached_property
    def _batches(self) -> Any:
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
        context = gx.get_context(project_config=config, mode="ephemeral")
        asset = context.data_sources.add_pandas("lotwise").add_dataframe_asset("table")
        return asset.add_batch_definition_whole_dataframe("rows")


def _digest(expectation: Any, values: pd.Index) -> bytes:
    cells = np.sort(pd.util.hash_pandas_object(values, categorize=False).to_numpy())
    return hashlib.sha256(f"{expectation!r} {values.dtype}".encode() + cells.tobytes()).digest()
