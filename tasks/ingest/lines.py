"""Exports with a row for each order, whose lines stand side by side or in one cell."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Ints
from lotwise.tasks.ingest.texts import EMPTY, Texts

# `2 x Tea`, as one of several in a cell.
COUNTED_ITEM = "(-?\\d+(?:\\.\\d+)?) ?[xX\N{MULTIPLICATION SIGN}] "


def listed_lines(cells: Texts) -> tuple[Ints, Texts, Texts]:
    """For cells such as `2 x Tea, 1 x Cake`: the row, the quantity and the name of each line."""
    marked = pc.replace_substring_regex(cells.words, f" *[,;+\n] *{COUNTED_ITEM}", "\0\\1 x ")
    listed = pc.split_pattern(marked, "\0").take(cells.array().indices)
    listed = listed.fill_null(pa.scalar([""], listed.type))
    items = Texts.of(listed.flatten().dictionary_encode())
    counts = pc.replace_substring_regex(items.words, f"(?s)^(?:{COUNTED_ITEM})?.*", "\\1")
    names = pc.replace_substring_regex(items.words, f"^{COUNTED_ITEM}", "")
    counts = pc.if_else(pc.equal(counts, ""), "1", counts)
    rows = np.asarray(pc.list_parent_indices(listed))
    return rows, items.rewritten(counts), items.rewritten(names)


def numbered_lines(
    texts: Mapping[int, Texts], series: Mapping[int, Sequence[int]]
) -> tuple[Ints, dict[int, Texts]]:
    """For columns such as `Item 1`, `Qty 1`, `Item 2`: the row of each line, and its cells.

    `series` has the places of each numbered column, by that of its first.
    """
    groups = zip(*series.values(), strict=True)
    filled = np.column_stack([np.any([texts[at].filled for at in own], axis=0) for own in groups])
    # An order without lines is kept, to be accounted for.
    filled[:, 0] |= ~filled.any(axis=1)
    rows, number = np.nonzero(filled)

    def of_line(line: int, at: int) -> Texts:
        return Texts(np.where(number == line, texts[at].codes[rows], EMPTY), texts[at].words)

    return rows, {
        first: reduce(Texts.otherwise, (of_line(line, at) for line, at in enumerate(places)))
        for first, places in series.items()
    }
