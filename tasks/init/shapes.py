"""Guess how an unknown system lays its sales out, and which of its rows are not sales."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lotwise.models.common.arrays import Flags
from lotwise.tasks.ingest.lines import COUNTED_ITEM
from lotwise.tasks.ingest.recipe import FEES, HEADING, IN_ITEM
from lotwise.tasks.ingest.systems.sap import DEMAND_TYPES, RETURN_TYPES
from lotwise.tasks.ingest.texts import last_at
from lotwise.tasks.ingest.totals import TOTAL_OF
from lotwise.tasks.init import vocabulary as said
from lotwise.tasks.init.guess import (
    Guess,
    guess_item,
    guess_quantity,
    kinds_without,
    rank_of,
    starts_groups,
)
from lotwise.tasks.init.sample import Sample

# Keys of `[inputs.sales]`, with their values.
Settings = dict[str, Any]
_NAMES_OF_ITEMS = range(said.SKU_NAMED, said.SKU_VAGUE + 1)


def date_in_parts(samples: Sequence[Sample]) -> list[str] | None:
    parts = [
        next((s.title for s in samples if s.is_called(f"^({part})$") and s.is_numbers), "")
        for part in ("year|jahr|ano|annee", "month|monat|mes|mois", "day|tag|dia|jour")
    ]
    return parts if all(parts) else None


def has_a_column_for_each_item(
    samples: Sequence[Sample], date: Sample, site: Sample | None, item: Guess, quantity: Guess
) -> bool:
    """A row for each day and site, and several columns of figures that nothing else explains."""
    if any(not sample.is_numbers for sample in item.samples) and item.rank <= said.SKU_VAGUE:
        return False
    if quantity.is_sure and quantity.samples[0].is_called(said.COUNTED):
        return False
    dated = np.isfinite(date.days)
    keys = set(zip(date.texts.codes[dated], (site or date).texts.codes[dated], strict=True))
    return len(item_columns(samples)) > 1 and len(keys) == int(dated.sum()) > 1


def item_columns(samples: Sequence[Sample]) -> list[Sample]:
    others = f"{said.CALENDAR}|{said.MONEY}|{said.NO_ITEMS}|{said.DOCUMENT}|{said.PEOPLE}|promo"
    figures = [s for s in samples if s.is_numbers and s.words and not s.is_called(others)]
    return [s for s in figures if not s.is_called("^(gross|net) ") and not s.share_like(r"\p{Sc}")]


def items_listed_in_a_cell(samples: Sequence[Sample]) -> Settings | None:
    lists = [s for s in samples if s.share_like(f"^{COUNTED_ITEM}") > 0.9]
    lists = [s for s in lists if not s.is_called(said.CLASSES)]
    return {"columns": {"sku": lists[0].title, "quantity": IN_ITEM}} if lists else None


def numbered_lines(samples: Sequence[Sample]) -> Settings | None:
    """As in `Item 1`, `Qty 1`, `Item 2`, `Qty 2`."""
    names = {sample.words for sample in samples}
    firsts = [
        replace(sample, words=" ".join(word for word in sample.words.split() if word != "1"))
        for sample in samples
        if sample.is_called(r"\b1\b") and re.sub(r"\b1\b", "2", sample.words) in names
    ]
    item, quantity = guess_item(firsts, None, ()), guess_quantity(firsts, "sold")
    if not (item.best and quantity.best and quantity.best.is_called(said.COUNTED)):
        return None
    return {"columns": {"sku": item.best.title, "quantity": quantity.best.title}, "numbered": True}


def item_in_headings(samples: Sequence[Sample], date: Sample, quantity: Sample) -> str | None:
    """What to map `sku` to, where the first line stands below a row with nothing but a name."""
    lines = np.isfinite(date.days)
    bare = ~lines & ~quantity.filled
    above_lines = bare & np.roll(lines, -1)
    labels = [s for s in samples if (s.filled & above_lines).any() and s.filled[~lines].any()]
    labels = [s for s in labels if len(set(s.texts.codes[above_lines])) > 1 and not s.is_numbers]
    if not labels or not bare[: lines.argmax()].any():
        return None
    return f"{labels[0].title} {HEADING}" if labels[0].words else HEADING


def follows_headings(sample: Sample, date: Sample, quantity: Sample) -> bool:
    """Whether a description mostly stays the same below each heading, which is then its item."""
    lines = np.isfinite(date.days)
    codes, blocks = sample.texts.codes[lines], last_at(~lines & ~quantity.filled)[lines]
    inside = blocks[1:] == blocks[:-1]
    spread = len(set(zip(codes, blocks, strict=True))) > 1.2 * len(set(codes))
    return not spread and (codes[1:] == codes[:-1])[inside].sum() >= inside.sum() / 4


def row_rules(samples: Sequence[Sample], chosen: dict[str, Sample]) -> Settings:
    """Filters for voids, fees and other movements, and the values to fill down."""
    rules: Settings = {"drop": {}, "returns": {}}
    for sample in samples:
        if sample not in chosen.values():
            for key, values in _kinds_of_row(sample).items():
                rules[key] |= {sample.title: values} if values else {}
    item, quantity = chosen.get("sku"), chosen.get("quantity")
    for title, values in _no_goods(item, samples) if item else ():
        if values:
            rules["drop"][title] = list(dict.fromkeys([*rules["drop"].get(title, []), *values]))
    if quantity and (date := chosen.get("date")):
        filters = [sample for sample in samples if sample.title in rules["drop"]]
        rules["fill_down"] = _filled_down(samples, chosen, date, quantity) or _of_orders(
            samples, filters
        )
        headings = ~quantity.filled & (date.filled | (item.filled if item else False))
        if headings.any() and not rules["fill_down"] and not np.isfinite(date.days[headings]).any():
            rules["drop"][quantity.title] = [""]
        if item and not rules["fill_down"] and _has_lines_of_text(samples, item, date, rules):
            rules["drop"].setdefault(item.title, []).append("")
        rules |= _sap_movements(samples, quantity) or _movements(samples, quantity, rules["drop"])
    return {key: value for key, value in rules.items() if value}


def _no_goods(item: Sample, samples: Sequence[Sample]) -> Iterator[tuple[str, list[str]]]:
    """Headers, each with the values that mark a payment, a fee or a row of no item."""
    if kind := kinds_without(item, samples):
        yield kind[0].title, kind[1]
    if rank_of(item, "sku") in _NAMES_OF_ITEMS:
        yield item.title, item.like(said.NO_NAME)
    names = [s for s in samples if s.is_called(said.NAME) and not s.is_called(said.PEOPLE)]
    for named in (item, *filter(item.decides, names)):
        yield (
            named.title,
            [fee for fee in (*FEES, "*(voided)") if named.texts.matching([fee]).any()],
        )


def _has_lines_of_text(
    samples: Sequence[Sample], item: Sample, date: Sample, rules: Settings
) -> bool:
    """Whether many of the documents' lines name nothing at all. A few would be faults."""
    names = [s for s in samples if s is item or (rank_of(s, "sku") or 0) in _NAMES_OF_ITEMS]
    names = [s for s in names if not s.is_called(f"{said.PEOPLE}|{said.CLASSES}")]
    lines = np.isfinite(date.days)
    for sample in samples:
        if sample.title in rules["drop"]:
            lines &= ~sample.texts.matching(rules["drop"][sample.title])
    bare = lines & ~np.logical_or.reduce([item.filled, *(name.filled for name in names)])
    has_documents = any(s.is_called(said.DOCUMENT) and not s.is_dates for s in samples)
    return has_documents and bare.sum() > max(2, 0.02 * lines.sum())


def _sap_movements(samples: Sequence[Sample], quantity: Sample) -> Settings:
    """SAP's movement types are the same in every language, and under any header."""
    for kind in (s for s in samples if s.is_called(said.MOVEMENT_TYPE) and s is not quantity):
        issued = kind.texts.matching(list(map(str, DEMAND_TYPES)))
        if issued.any() and kind.share_like(r"^[1-9A-Z]\w\d$") > 0.9:
            return {
                "keep": {kind.title: list(map(str, DEMAND_TYPES))},
                "returns": {kind.title: list(map(str, RETURN_TYPES))},
                "negate": bool((quantity.numbers[issued] < 0).mean() > 0.5),
            }
    return {}


def _movements(samples: Sequence[Sample], quantity: Sample, drop: Settings) -> Settings:
    """In a stock ledger sales are negative, and any other kind of row is some other movement."""
    for kind in (sample for sample in samples if sample.is_called(said.KIND_OF_ROW)):
        sold = kind.like(said.SALE)
        if sold and (quantity.numbers[kind.texts.matching(sold)] < 0).mean() > 0.8:
            others = {title: values for title, values in drop.items() if title != kind.title}
            return {"keep": {kind.title: sold}, "drop": others, "negate": True}
    return {}


def _kinds_of_row(sample: Sample) -> dict[str, list[str]]:
    if sample.is_called(said.VOID_FLAG) and not sample.is_called(f"{said.AMOUNT}|reason"):
        return {"drop": ["*"] if sample.is_dates else sample.like(said.YES)}
    # A bare `Return` of 0 or 1 may as well count the units that came back.
    if sample.is_called(said.RETURN_FLAG) and (
        sample.is_called("^is |flag") or not sample.is_numbers
    ):
        return {"returns": sample.like(said.YES)}
    if sample.is_called(said.STATUS):
        # A sale that was refunded later was still demand.
        return {"drop": sample.like(said.NOT_SOLD)}
    if not sample.is_called(said.KIND_OF_ROW) or sample.is_called("pay|tender|custom"):
        return {}
    # Beside `Sale`, a `Purchase` is ours. Alone, it may be the customer's.
    others = sample.like(said.NOT_DEMAND) if sample.like(said.SALE) else []
    others += sample.like(said.BESIDE_BILLED) if sample.like(said.BILLED) else []
    return {
        "drop": sample.like(said.NOT_SOLD) + others,
        "returns": sample.like(said.RETURN),
    }


def _filled_down(
    samples: Sequence[Sample], chosen: dict[str, Sample], date: Sample, quantity: Sample
) -> list[str]:
    item = chosen.get("sku")
    if item and starts_groups(item, date):
        return [item.title]
    lines = quantity.filled & (item.filled if item else True)
    if item:
        lines &= ~item.texts.matching([t for t in item.values if re.fullmatch(TOTAL_OF, t)])
    gaps = lines & ~date.filled
    if gaps.sum() < max(2, 0.02 * lines.sum()) or gaps.argmax() < date.filled.argmax():
        return []
    sparse = [s for s in samples if not (s.filled & gaps).any()]
    orders = [s for s in samples if s.is_called(said.DOCUMENT) and not s.is_dates and s is not item]
    key = next((s for s in orders if _continues(s, gaps, date)), None)
    if key is None and len(date.values) < date.filled.sum():
        return []
    # A row that only lacks its date has everything else that a group's first row has.
    if key is None and len(sparse) < 2 and gaps.sum() < 0.2 * lines.sum():
        return []
    wanted = f"{said.STATUS}|{said.VOID_FLAG}|{said.KIND_OF_ROW}"
    others = [s for s in sparse if s is chosen.get("location") or s.is_called(wanted)]
    return list(dict.fromkeys(sample.title for sample in (key or date, date, *others)))


def _of_orders(samples: Sequence[Sample], filters: Sequence[Sample]) -> list[str]:
    """An order's status, or the date of its cancellation, may stand only on its first line."""
    filters = [s for s in filters if s.is_called(said.STATUS) or s.is_dates]
    for key in (s for s in samples if s.is_called(said.DOCUMENT) and s not in filters):
        codes = key.texts.codes[last_at(key.filled)]
        later = np.diff(codes, prepend=-1) == 0
        first_only = [s.title for s in filters if not (s.filled & later).any()]
        if first_only and later.any() and not key.is_dates:
            return [key.title, *first_only]
    return []


def _continues(key: Sample, gaps: Flags, date: Sample) -> bool:
    """Whether each row without a date belongs to the same order as the last row with one."""
    codes = key.texts.codes[last_at(key.filled)]
    return len(key.values) > 1 and bool((codes == codes[last_at(date.filled)])[gaps].all())
