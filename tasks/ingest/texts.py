"""Columns of text, worked on by their distinct values so that a million rows cost little."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Flags, Ints

EMPTY = -1


@dataclass(frozen=True)
class Texts:
    # Each row's place among `words`, or EMPTY. A word may stand there twice.
    codes: Ints
    words: pa.Array

    @classmethod
    def of(cls, cells: pa.DictionaryArray, blanks: Sequence[str] = ()) -> "Texts":
        texts = cls(np.asarray(cells.indices.fill_null(EMPTY)), cells.dictionary)
        texts = texts.rewritten(pc.utf8_trim_whitespace(cells.dictionary))
        if blanks:
            blank = pc.is_in(pc.utf8_lower(texts.words), pa.array([b.lower() for b in blanks]))
            texts = texts.rewritten(pc.if_else(blank, "", texts.words))
        return texts

    @classmethod
    def constant(cls, word: str, rows: int) -> "Texts":
        return cls(np.full(rows, 0 if word else EMPTY, np.int32), pa.array([word]))

    @property
    def filled(self) -> Flags:
        return self.codes != EMPTY

    def array(self) -> pa.DictionaryArray:
        return pa.DictionaryArray.from_arrays(
            pa.array(self.codes, pa.int32(), mask=~self.filled), self.words, safe=False
        )

    def take(self, rows: Ints | Flags) -> "Texts":
        return Texts(self.codes[rows], self.words)

    def where(self, flagged_words: pa.Array) -> Flags:
        """The rows whose word is flagged."""
        return np.append(np.asarray(flagged_words.fill_null(False)), False)[self.codes]

    def rewritten(self, words: pa.Array) -> "Texts":
        """With a new text for each word. One that becomes empty empties its rows."""
        words = words.fill_null("")
        empty = Texts(self.codes, words).where(pc.equal(words, ""))
        return Texts(np.where(empty, EMPTY, self.codes), words)

    def distinct(self) -> "Texts":
        """With one code for each text."""
        coded = self.words.dictionary_encode()
        return Texts(np.append(coded.indices, np.int32(EMPTY))[self.codes], coded.dictionary)

    def in_use(self) -> "Texts":
        """Without the words that no row has, which would otherwise be stored."""
        used = np.bincount(self.codes + 1, minlength=len(self.words) + 1)[1:] > 0
        places = np.append(np.cumsum(used) - 1, EMPTY).astype(np.int32)
        return Texts(places[self.codes], self.words.filter(used))

    def matching(self, values: Sequence[str]) -> Flags:
        """Case does not count, `*` is any text, and only "" matches an empty cell."""
        patterns = [".*".join(map(_escaped, value.strip().split("*"))) for value in values]
        found = pc.match_substring_regex(self.words, f"(?is)^(?:{'|'.join(patterns)})$")
        return self.where(found) | (~self.filled & ("" in values))

    def otherwise(self, other: "Texts") -> "Texts":
        """With the other's text in each empty row."""
        gaps = ~self.filled & other.filled
        if not gaps.any():
            return self
        others = Texts(np.where(gaps, other.codes, EMPTY), other.words).in_use()
        codes = np.where(gaps, others.codes + len(self.words), self.codes)
        return Texts(codes, pa.concat_arrays([self.words, others.words]))

    def joined(self, other: "Texts", joint: str) -> "Texts":
        """Row by row. An empty text adds nothing."""
        base = len(other.words) + 1
        codes, pairs = pd.factorize((self.codes.astype(np.int64) + 1) * base + other.codes + 1)
        first, second = (
            Texts(own - 1, texts.words).array().cast(pa.string())
            for own, texts in zip(np.divmod(pairs, base), (self, other), strict=True)
        )
        words = pc.coalesce(pc.binary_join_element_wise(first, second, joint), first, second)
        return Texts(codes.astype(np.int32), words).rewritten(words)

    def first_by(self, keys: "Texts") -> Ints:
        """For each of the keys' words, and then for EMPTY, the code of its first filled row."""
        firsts = np.full(len(keys.words) + 1, EMPTY, np.int32)
        both = self.filled & keys.filled
        firsts[keys.codes[both][::-1]] = self.codes[both][::-1]
        return firsts


def last_at(flags: Flags) -> Ints:
    """For each row, the last flagged row up to it, or else the first row."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags), dtype=np.int32), 0))


def _escaped(text: str) -> str:
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text)
