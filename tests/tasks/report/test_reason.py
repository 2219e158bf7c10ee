from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.tasks.report.reason import sum_of
from lotwise.tasks.report.story import LineStory, sum_rows
from lotwise.tasks.workspace.outputs import NEED_STEPS, TERM_STEPS

STEPS = NEED_STEPS + TERM_STEPS


def reason(quantity, **steps):
    return dict.fromkeys(STEPS, 0.0) | steps | {"quantity": quantity, "covers_until": None}


def shown(row):
    line = LineStory(None, "released", "S", date.min, row["quantity"], 1, 1, 1, "", sum_of(row), ())
    return [(label, Decimal(text.replace(",", "")), total) for label, text, total in sum_rows(line)]


@settings(max_examples=300)
@given(
    st.integers(1, 10**6),
    st.sampled_from(["1", "12", "0.1", "0.125", "0.0001"]),
    st.integers(0, 10**4),
    st.dictionaries(st.sampled_from(STEPS[:-1]), st.floats(-1e5, 1e5)),
)
def test_the_figures_shown_add_up_to_the_quantity(packs, pack_size, stock, steps):
    quantity = packs * Decimal(pack_size)
    steps = steps | {"stock": -float(stock)}
    row = reason(float(quantity), **steps, pack_size=float(quantity) - sum(steps.values()))
    rows, running = shown(row), 0
    for _, figure, is_total in rows:
        running += 0 if is_total else figure
        assert not is_total or figure == running
    assert rows[-1] == ("Ordered", quantity, True)
    assert ("In stock", -stock, False) in rows
    worked = sum_of(row)
    for step in worked.need_steps + worked.term_steps:
        assert step.quantity == pytest.approx(row[step.name], abs=10**-worked.places)


def test_a_slow_mover_keeps_its_decimals():
    figures = [figure for _, figure, _ in shown(reason(1, demand=0.304, pack_size=0.696))]
    assert figures == [Decimal(text) for text in ("0.3", "0", "0.3", "0.7", "1")]


def test_a_sum_that_does_not_work_out_says_so():
    assert ("Not explained", 4, False) in shown(reason(34, demand=30))
