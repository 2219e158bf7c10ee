"""What the first rows of an export show about each of its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Flags, Floats
from lotwise.tasks.ingest.cells import MANGLED, Reading, read_column
from lotwise.tasks.ingest.header_checks import words
from lotwise.tasks.ingest.headers import Layout
from lotwise.tasks.ingest.texts import Texts
from lotwise.tasks.workspace.tables import Column, Kind


@dataclass(frozen=True, eq=False)
class Sample:
    """One column."""

    at: int
    # As the settings call it, and as plain words.
    title: str
    words: str
    texts: Texts

    def is_called(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.words))

    @cached_property
    def filled(self) -> Flags:
        return self.texts.filled

    @cached_property
    def values(self) -> list[str]:
        """The distinct texts."""
        return self.texts.in_use().words.to_pylist()

    def share(self, rows: Flags) -> float:
        """Of the filled cells."""
        return float((rows & self.filled).sum() / max(self.filled.sum(), 1))

    def share_like(self, pattern: str) -> float:
        return self.share(self.texts.where(pc.match_substring_regex(self.texts.words, pattern)))

    def like(self, pattern: str) -> list[str]:
        """The distinct texts that match as a whole."""
        return [text for text in self.values if re.fullmatch(pattern, text.replace("_", " "), re.I)]

    def read_as(self, kind: Kind) -> Reading:
        return read_column(self.texts.array(), Column("", kind, ""), None)

    @cached_property
    def numbers(self) -> Floats:
        """NaN where there is none."""
        return self.read_as(Kind.NUMBER).typed(0).to_numpy(zero_copy_only=False)

    @cached_property
    def days(self) -> Floats:
        if self.share_like(r"\d") < 0.5:
            return np.full(len(self.filled), np.nan)
        days = self.read_as(Kind.DATE).typed(0).cast(pa.int32()).cast(pa.float64())
        return days.to_numpy(zero_copy_only=False)

    @cached_property
    def is_numbers(self) -> bool:
        stated = self.read_as(Kind.NUMBER).filled()
        return bool(stated.any() and np.isfinite(self.numbers[stated]).mean() >= 0.8)

    @cached_property
    def is_dates(self) -> bool:
        """Headings and totals may stand among them."""
        return self.share(np.isfinite(self.days)) >= 0.5

    @cached_property
    def has_fractions(self) -> bool:
        return self.is_numbers and self.share(self.numbers % 1 > 0) > 0.2

    @cached_property
    def is_money(self) -> bool:
        signed = self.share_like(r"\p{Sc}") > 0.5
        return self.is_numbers and (signed or self.share_like(r"[.,]\d\d$") > 0.8)

    @cached_property
    def can_be_id(self) -> bool:
        spoilt = self.share_like(MANGLED) > 0 or self.share_like(r"\S@\S+\.\w") > 0.1
        written_dates = self.is_dates and not self.is_numbers
        spoilt |= self.share_like(r"^\d\d?:\d\d") > 0.9
        # A cell that lists a whole order, as `Tea, 2 x Scone` or `name:Tea|quantity:2` does.
        spoilt |= self.share_like(r", \d+ x \pL|\|quantity:") > 0.2
        return not (spoilt or written_dates or self.has_fractions or self.is_money)

    def decides(self, other: "Sample") -> bool:
        """Whether nearly every one of its texts always stands beside the same one of the other."""
        both = self.filled & other.filled
        beside = pd.Series(other.texts.codes[both]).groupby(self.texts.codes[both]).nunique()
        return bool(both.any() and (beside == 1).mean() >= 0.9)


def samples_of(layout: Layout, top: Sequence[Sequence[str]]) -> list[Sample]:
    """The columns that are not empty, over the rows that are not."""
    header = list(layout.header)
    rows = [row for row in top[layout.header_row + 1 :] if any(row) and list(row) != header]
    samples = []
    for at, name in enumerate(header):
        cells = pa.array([row[at] if at < len(row) else "" for row in rows], pa.string())
        texts = Texts.of(cells.dictionary_encode(), ["NULL", "\\N"]).distinct()
        if texts.filled.any():
            own = len(layout.find(name)) == 1 and layout.find(name) == [at]
            title = layout.title(at) if own else f"(column {at + 1})"
            samples.append(Sample(at, title, " ".join(words(name)), texts))
    return samples
