"""Guess which column of an export is which, from its headers and its values.

A run reads only names that are certain. `init` may guess, because the user is shown the result.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lotwise.tasks.init import vocabulary as said
from lotwise.tasks.init.sample import Sample


@dataclass(frozen=True)
class Guess:
    """The likely readings of one column, best first. With several, the user has to decide."""

    samples: Sequence[Sample] = ()
    # How little its header says.
    rank: int = 0
    is_sure: bool = False

    @property
    def best(self) -> Sample | None:
        return self.samples[0] if self.is_sure else None


Same = Callable[[Sample, Sample], bool]


def rank_of(sample: Sample, role: str) -> int | None:
    if sample.is_called(said.NEVER.get(role, "$^")) and sample.words:
        return None
    return next((at for at, hint in enumerate(said.RANKS[role]) if sample.is_called(hint)), None)


def _ranked(samples: Sequence[Sample], role: str) -> dict[Sample, int]:
    return {sample: rank for sample in samples if (rank := rank_of(sample, role)) is not None}


def _best(ranks: Mapping[Sample, int], same: Same) -> Guess:
    """Sure where those of the best rank all give the same result."""
    if not ranks:
        return Guess()
    rank = min(ranks.values())
    first, *rivals = (sample for sample in ranks if ranks[sample] == rank)
    rivals = [rival for rival in rivals if not same(first, rival)]
    return Guess([first, *rivals], rank, is_sure=not rivals)


def guess_date(samples: Sequence[Sample]) -> Guess:
    """The date of the sale, and not that of its payment or delivery."""
    # A number of five digits may be Excel's date, but is more often an id.
    dates = [s for s in samples if s.is_dates and (not s.is_numbers or s.is_called(said.DATE))]
    return _best(_ranked(dates, "date"), lambda a, b: np.array_equal(a.days, b.days, True))


def guess_quantity(samples: Sequence[Sample], role: str) -> Guess:
    """`role` is `sold` or `held`."""
    vague = len(said.RANKS[role]) - 1
    ranks = {}
    for sample, rank in _ranked([s for s in samples if s.is_numbers and s.words], role).items():
        counted = sample.is_called(said.COUNTED)
        priced = sample.is_called(said.MONEY) and not sample.is_called("^(amount|balance)$")
        if sample.is_called(said.PRICE) or (not counted and (priced or sample.is_money)):
            continue
        others = f"{said.DOCUMENT}|{said.PEOPLE}|{said.SITE}|{said.ITEM}|sku"
        if rank < vague or not sample.is_called(others):
            # A column of zeros gives way to any other that its header speaks for.
            ranks[sample] = rank if np.nansum(np.abs(sample.numbers)) else max(rank, vague - 1)
    guess = _best(ranks, lambda a, b: np.array_equal(a.numbers, b.numbers, True))
    first = guess.samples[0] if ranks else None
    # `Sales` and `Amount` are as often money, which only small whole numbers are not.
    if first and guess.rank >= vague - 1 and not first.is_called(said.COUNTED):
        doubtful = first.has_fractions or (role == "sold" and np.nanmedian(first.numbers) > 100)
        return Guess(guess.samples, guess.rank, guess.is_sure and not doubtful)
    return guess


def guess_item(samples: Sequence[Sample], date: Sample | None, known: Collection[str]) -> Guess:
    """`known` are the ids that the sales have, which another table's item must share."""
    ids = [sample for sample in samples if sample.can_be_id and sample.words]
    shared = {
        s: sum(value in known for value in s.values) for s in ids if not s.is_called(said.AMOUNT)
    }
    if most := max(shared.values(), default=0):
        ids = [sample for sample, count in shared.items() if count >= 0.9 * most]
        if len(ids) == 1 and 2 * most >= min(len(known), len(ids[0].values)):
            return Guess(ids, is_sure=True)
    ranks = {s: rank for s, rank in _ranked(ids, "sku").items() if _may_be_item(s, rank)}
    telling = [sample for sample, rank in ranks.items() if rank <= said.SKU_VAGUE]
    fullest = max((sample.filled.sum() for sample in telling), default=0)
    finest = max((len(sample.values) for sample in telling), default=0)
    for sample in telling:
        # A line's number in its order is called `Item` too.
        counts_lines = sample.is_called(said.LINE_NUMBER) and sample.is_numbers
        counts_lines &= len(sample.values) < finest and bool((sample.numbers <= 10).any())
        patchy = sample.filled.sum() < 0.9 * fullest and not starts_groups(sample, date)
        if counts_lines or (patchy and not kinds_without(sample, samples)):
            ranks[sample] = said.SKU_VAGUE + 1
    lasting = {s: rank for s, rank in ranks.items() if not (rank and _on_one_day_each(s, date))}
    if lasting and (
        min(lasting.values()) <= said.SKU_VAGUE or min(ranks.values()) >= said.SKU_VAGUE
    ):
        ranks = lasting
    guess = _best(ranks, lambda a, b: a.decides(b) and b.decides(a))
    if guess.rank < said.SKU_VAGUE or not guess.best:
        return guess
    # A header that says nothing is the item's only if no other column could be.
    others = [s for s in ids if not s.is_numbers and not s.is_called(said.CALENDAR)]
    others = [s for s in others if s is not guess.best and not _on_one_day_each(s, date)]
    others = [s for s in others if len(s.values) > 1 and not s.is_called(said.PEOPLE)]
    unnamed = guess.rank > said.SKU_VAGUE and (bool(others) or guess.best.is_numbers)
    # A bare `Name` may be the customer's.
    doubtful = (
        unnamed or guess.best.is_called("^(full )?name$") or _on_one_day_each(guess.best, date)
    )
    return Guess([guess.best, *others], guess.rank) if doubtful else guess


def _may_be_item(sample: Sample, rank: int) -> bool:
    if rank <= 1:
        return True
    if sample.is_called(f"{said.PEOPLE}|supplier|vendor") or sample.is_called(said.CLASSES):
        return sample.is_called("^(order )?line ?item") and not sample.is_called("status|type")
    return rank <= said.SKU_NAMED + 1 or not sample.is_called(said.DOCUMENT)


def kinds_without(item: Sample, samples: Sequence[Sample]) -> tuple[Sample, list[str]] | None:
    """The column whose values tell the rows without an item, such as payments, and those values."""
    for kind in (s for s in samples if s.is_called(said.KIND_OF_ROW) and not item.filled.all()):
        without, others = (
            set(kind.texts.take(rows).array().to_pylist()) for rows in (~item.filled, item.filled)
        )
        if (
            without.isdisjoint(others)
            and None not in without
            and without & {*kind.like(said.NOT_DEMAND)}
        ):
            return kind, sorted(without)
    return None


def code_beside(name: Sample, samples: Sequence[Sample]) -> Sample | None:
    """The item's code, where only some of the rows have one."""
    ranks = _ranked([sample for sample in samples if sample.can_be_id], "sku")
    codes = [s for s, rank in ranks.items() if rank < said.SKU_NAMED and _may_be_item(s, rank)]
    return next((s for s in codes if (name.filled & ~s.filled).any() and s.decides(name)), None)


def _on_one_day_each(sample: Sample, date: Sample | None) -> bool:
    """As an order's number is, where an item sells again and again."""
    if date is None:
        return False
    both = sample.filled & np.isfinite(date.days)
    days = pd.Series(date.days[both]).groupby(sample.texts.codes[both]).nunique()
    return len(np.unique(date.days[both])) >= 4 and len(days) >= 4 and (days == 1).mean() > 0.95


def starts_groups(sample: Sample, date: Sample | None) -> bool:
    """Whether each item is written only once, above or on the first of its lines."""
    once = len(sample.values) == sample.filled.sum() > 1 and sample.filled.mean() < 0.7
    return bool(date and once and sample.filled.argmax() <= np.isfinite(date.days).argmax())


def guess_site(samples: Sequence[Sample]) -> Guess:
    barred = f"{said.PEOPLE}|{said.NO_SITE}|{said.AMOUNT}"
    sites = [s for s in samples if s.is_called(said.SITE) and not s.is_called(barred)]
    sites = [s for s in sites if s.can_be_id and s.filled.mean() > 0.9]
    return Guess([max(sites, key=lambda s: len(s.values))], is_sure=True) if sites else Guess()


def guess_term(samples: Sequence[Sample], name: str) -> Guess:
    """A column of `offers`."""
    if name == "supplier":
        return _best(_ranked(samples, name), lambda a, b: a.decides(b) and b.decides(a))
    numbers = _ranked([sample for sample in samples if sample.is_numbers], name)
    if name == "unit_price":
        numbers = {s: rank for s, rank in numbers.items() if s.is_called(said.MONEY)}
    return _best(numbers, lambda a, b: np.array_equal(a.numbers, b.numbers, True))
