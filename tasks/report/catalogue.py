"""The items that the page carries, as compact JSON for its script. Their size is bounded."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats
from lotwise.tasks.report.curves import BAND, Curves
from lotwise.tasks.report.page import script_safe
from lotwise.tasks.report.shortlist.topics import NOTE
from lotwise.tasks.report.story import Story, sum_rows
from lotwise.tasks.workspace.words import day

MOST_ITEMS, MOST_BYTES = 5_000, 8_000_000
_CHARTED = ("sold", "past_mean", "mean", "sd", "stock", "safety_stock", "delivery", "open_orders")


@dataclass(frozen=True)
class Catalogue:
    json: str
    count: int


def choose_skus(items: pd.DataFrame, lines: pd.DataFrame, findings: pd.DataFrame) -> list[str]:
    """The SKUs that matter most, first to last, for as many as have room with all their sites."""
    faults = findings[findings["topic"] != NOTE]
    left_out = faults.loc[faults["severity"] == "error", "sku"].dropna().unique()
    sites = items.groupby("sku").size()
    table = pd.DataFrame(index=sites.index.union(pd.Index(left_out, dtype="str")))
    table["sites"] = sites.reindex(table.index, fill_value=1)
    table["at_stake"] = faults.groupby("sku")["money_at_stake"].sum()
    table["value"] = lines.groupby("sku")["value"].sum()
    table["money"] = table[["at_stake", "value"]].sum(axis=1, min_count=1)
    table["stock"] = (items["stock"] * items["unit_price"]).groupby(items["sku"]).sum()
    table = table.sort_values(["money", "stock"], ascending=False, kind="stable")
    fitting = int((table["sites"].cumsum() <= MOST_ITEMS).sum())
    return table.index[: max(fitting, 1)].tolist()


def pack(
    stories: Sequence[Story], skus: Sequence[str], curves: Curves, this_week: date
) -> Catalogue:
    """In the order of `skus`. A sentence is stored once, and the items refer to it by number."""
    phrases = _Phrases()
    rank = {sku: place for place, sku in enumerate(skus)}
    rows = {key: row for row, key in enumerate(curves.series)}
    charted = _charted(curves)
    packed: list[str] = []
    size = 0
    for story in sorted(stories, key=lambda story: rank[story.sku])[:MOST_ITEMS]:
        known = len(phrases)
        item = _item(story, phrases)
        if story.planned and (row := rows.get((story.sku, story.location))) is not None:
            item["weeks"] = _weeks(charted, row)
        text = _dump(item)
        size += len(text.encode())
        if size + phrases.size > MOST_BYTES:
            phrases.keep(known)
            break
        packed.append(text)
    head = _dump(_calendar(curves, this_week) | {"phrases": list(phrases)})
    return Catalogue(f'{head[:-1]},"items":[{",".join(packed)}]}}', len(packed))


def chart_json(curves: Curves, row: int, this_week: date) -> str:
    """One item's charts, for a page of its own."""
    return _dump(_calendar(curves, this_week) | {"weeks": _weeks(_charted(curves), row)})


def _calendar(curves: Curves, this_week: date) -> dict[str, Any]:
    return {"thisWeek": str(this_week), "weeksBehind": curves.sold.shape[1], "band": BAND}


def _charted(curves: Curves) -> dict[str, Floats]:
    return {name: _rounded(getattr(curves, name)) for name in _CHARTED}


def _weeks(charted: dict[str, Floats], row: int) -> dict[str, list[float | None]]:
    return {name: _listed(values[row]) for name, values in charted.items()}


class _Phrases(dict[str, int]):
    size = 0

    def __missing__(self, text: str) -> int:
        self.size += len(_dump(text).encode()) + 1
        return self.setdefault(text, len(self))

    def keep(self, count: int) -> None:
        while len(self) > count:
            self.popitem()


def _item(story: Story, phrases: _Phrases) -> dict[str, Any]:
    values = [line.value for line in story.ordered if line.value is not None]
    item = {
        "sku": story.sku,
        "site": story.location,
        "name": story.description,
        "supplier": story.ordered[0].supplier if story.ordered else story.supplier,
        "stock": story.stock and round(story.stock, 3),
        "ordered": round(sum(line.quantity for line in story.ordered), 6),
        "value": round(sum(values), 2) if values else None,
        "held": any(line.status == "held" for line in story.lines) or None,
        "leftOut": not story.planned or None,
        "lines": [
            [
                phrases[line.headline],
                [[phrases[label], figure, int(total)] for label, figure, total in sum_rows(line)],
                [phrases[remark] for remark in line.remarks],
            ]
            for line in story.lines
        ],
        "whyNot": story.why_not and phrases[story.why_not],
        "next": story.next_order_date and phrases[day(story.next_order_date)],
        "position": phrases[story.position],
        "risk": story.risk and phrases[story.risk],
        "basis": phrases[story.basis],
        "notes": [phrases[note] for note in story.notes],
    }
    return {key: value for key, value in item.items() if value is not None}


def _rounded(values: Floats) -> Floats:
    """Whole numbers for a series that reaches 100, and a decimal more for each tenth of that."""
    largest = np.nanmax(np.abs(values), axis=1, initial=0, keepdims=True)
    scale = np.select([largest >= 100, largest >= 10], [1, 10], 100)
    return np.round(values * scale) / scale


def _listed(values: Floats) -> list[float | None]:
    """Without the unknown weeks at the start, which the script puts back."""
    listed = [None if x != x else int(x) if x.is_integer() else x for x in values.tolist()]
    return listed[next((i for i, x in enumerate(listed) if x is not None), len(listed)) :]


def _dump(value: Any) -> str:
    return script_safe(json.dumps(value, separators=(",", ":"), ensure_ascii=False))
