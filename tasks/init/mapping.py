"""Propose which of an export's headers is which column.

A run reads only names that are certain. A proposal may guess, because the user is shown it.
"""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.ingest.dates import names_a_period, read_dates
from lotwise.tasks.ingest.headers import Wanted, best_layout, missing_columns, plain
from lotwise.tasks.ingest.numbers import read_numbers
from lotwise.tasks.workspace.tables import Kind

# Parts of headers, the most telling first.
_HINTS = {
    "date": ("dat", "day|tag|jour|week|woche", "time|zeit"),
    "quantity": (
        "quant|qty|menge|ilosc|cantid|aantal",
        "units|pcs|pieces|stuck|stk",
        "sold|demand|absatz|qte",
    ),
    "sku": ("sku", "item|art|prod|mat", "code|kod|ean|gtin|upc|plu|ref"),
    "location": ("store|shop|branch|warehouse|filial|site|outlet|depot|location",),
}
_MONEY = "price|preis|prix|cost|value|wert|revenue|umsatz|amount|betrag|eur|usd|gbp"
_NOT = {"quantity": _MONEY, "sku": "name|desc|bez|text|group|categ", "date": "^$", "location": "^$"}


def propose(top: Sequence[Sequence[str]], wanted: Wanted) -> tuple[dict[str, str], list[str]]:
    """The header of each column that could be placed, and which of those are guesses."""
    layout = best_layout(top, wanted)
    header, below = layout.header, top[layout.header_row + 1 :]
    mapping = {name: header[at].strip() for name, at in layout.positions.items()}
    if any(re.fullmatch(r"[\d.,]+", name) and not names_a_period(name) for name in header):
        # A number is no header: the file has none, and this is its first row.
        return mapping, []
    missing = missing_columns(layout, wanted)
    free = {
        name.strip(): [row[at].strip() for row in below if at < len(row) and row[at].strip()]
        for at, name in enumerate(header)
        if name in layout.unused
    }
    guessed = []
    for name, hints in _HINTS.items():
        if name not in missing and (name != "location" or name in mapping):
            continue
        fits = [h for h in layout.doubtful.get(name, free) if _could_be(name, h, free.get(h, []))]
        choices = [[h for h in fits if re.search(hint, plain(h))] for hint in hints]
        if name != "location" and len(fits) == 1:
            choices.append(fits)
        if best := next(filter(None, choices), None):
            mapping[name] = best[0]
            guessed.append(name)
            del free[best[0]]
    return mapping, guessed


def _could_be(name: str, header: str, cells: list[str]) -> bool:
    if not cells or re.search(_NOT[name], plain(header)):
        return False
    if name not in ("date", "quantity"):
        return True
    texts = pa.array(cells, pa.string())
    values = read_dates(texts, None) if name == "date" else read_numbers(texts, Kind.NUMBER)
    return pc.coalesce(*values).null_count <= len(cells) / 10
