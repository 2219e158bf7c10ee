"""How one export is read: which header is which column, and which rows are sales.

A known system declares its recipes. The user's settings are a recipe too, laid over the system's.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from lotwise.tasks.workspace.settings.inputs import Source

# What may stand in place of a header.
HEADER = "(header)"  # each other column is one item or site. As `quantity`, they all add up
HEADING = "(heading)"  # after a header or alone: the heading row above, in that column
SECTION = "(section)"  # in a filter: the outermost heading
EACH_ROW = "(1)"  # each row is one unit
IN_ITEM = "(in item)"  # the item's cell lists quantities too, as in `2 x Tea, 1 x Cake`
OR_ELSE = " or else "  # between headers: the first whose cell is filled

# A header, or its spellings in order of preference.
Name = str | tuple[str, ...]
# Values by `Name` or by Lotwise's column. Case does not count, and `*` is any text.
Values = Mapping[Any, Sequence[str]]


@dataclass(frozen=True)
class FirstFilled:
    """A row's value is that of the first choice that is filled."""

    choices: Sequence[Name | list[Name]]


@dataclass(frozen=True)
class Recipe:
    # The system's own name for the export. Empty where no system is known.
    report: str = ""
    table: str = "sales"
    # The headers by which the export is known.
    signs: Sequence[Name] = ()
    # A list of headers is joined into one id or date, or added up.
    columns: Mapping[str, Name | list[Name] | FirstFilled] = field(default_factory=dict)
    keep: Values = field(default_factory=dict)
    drop: Values = field(default_factory=dict)
    # Rows that are returns whatever their sign. `keep` does not leave them out.
    returns: Values = field(default_factory=dict)
    negate: bool = False
    # Values that stand only on a group's first row. The first header tells the groups apart.
    fill_down: Sequence[Name] = ()
    # A row is an order, and the headers with a 1 in them are there again for each further line.
    numbered: bool = False
    ignore: Sequence[Name] = ()
    # What stands before the second and each later part of a joined id.
    joints: Sequence[str] = (" ",)
    # Cells that only say that there is no value.
    blanks: Sequence[str] = ()
    # Regular expressions whose first group is the id: in the item's cell, and in a `HEADER`.
    sku_pattern: str = ""
    header_pattern: str = "(.+)"
    # Likewise for the quantity, where its cell holds more.
    quantity_pattern: str = ""
    # What holds unless the file or the settings say otherwise.
    date_order: str | None = None
    # Where this export has no line for each item: the system's export that has.
    instead: str = ""

    def under(self, source: Source) -> "Recipe":
        """With the user's settings laid over it."""
        columns: dict[str, Any] = {**self.columns, **source.columns}
        if self.columns.get("location") == HEADER and columns["location"] == "":
            columns["quantity"] = HEADER
        return replace(
            self,
            columns=columns,
            keep=_without(self.keep, source.keep) | source.keep,
            drop=_added(_without(self.drop, source.keep), source.drop),
            returns=_added(_without(self.returns, source.keep), source.returns),
            negate=self.negate if source.negate is None else source.negate,
            fill_down=source.fill_down or self.fill_down,
            numbered=source.numbered or self.numbered,
            ignore=[*self.ignore, *source.ignore],
            sku_pattern="" if self._has_other_sku(source) else self.sku_pattern,
        )

    def _has_other_sku(self, source: Source) -> bool:
        own = {plain(header) for header in headers_of(self.columns.get("sku", ""))}
        return not {plain(header) for header in headers_of(source.columns.get("sku", []))} <= own


def _without(values: Values, others: Mapping[str, object]) -> dict[Name, Sequence[str]]:
    """A user's `keep` has the last word on its column."""
    taken = set(map(plain, others))
    return {n: v for n, v in values.items() if taken.isdisjoint(map(plain, spellings(n)))}


def _added(values: Values, others: Mapping[str, Sequence[str]]) -> Values:
    return {**values, **{name: [*values.get(name, ()), *more] for name, more in others.items()}}


def spellings(name: Name) -> tuple[str, ...]:
    return (name,) if isinstance(name, str) else name


def choices_of(stated: Name | list | FirstFilled) -> list[list[Name]]:
    """Each choice as the list of its parts."""
    if isinstance(stated, str):
        return [[header] for header in stated.split(OR_ELSE)]
    choices = stated.choices if isinstance(stated, FirstFilled) else [stated]
    return [choice if isinstance(choice, list) else [choice] for choice in choices]


def headers_of(stated: Name | list | FirstFilled) -> list[str]:
    return [text for parts in choices_of(stated) for name in parts for text in spellings(name)]


@lru_cache(maxsize=16384)
def plain(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold()) or name.strip()


def any_of(text: str) -> tuple[str, ...]:
    """A header's spellings, written between semicolons."""
    return tuple(part.strip() for part in text.split(";"))


# Lines that are charges and not goods.
FEES = any_of(
    "tip; tips; gratuity; * gratuity; fee; fees; * fee; * fees; * surcharge; surcharge; "
    "service charge; shipping; shipping charge*; shipping cost*; shipping & handling; "
    "shipping and handling; *shipping protection*; *package protection*; delivery; "
    "delivery charge*; standard delivery; freight; freight charge*; postage; discount; "
    "discounts; * discount; sales tax; down payment*; donation; custom amount; custom sale; "
    "free shipping; * postage; bank charges; versand; versandkosten*; trinkgeld; rabatt; "
    "anzahlung*; frais de *; livraison; pourboire; remise; montant personnalisé; acompte*; envío; "
    "gastos de envío; costo de envío; propina; descuento; importe personalizado; frete; "
    "taxa de *; desconto; spese di spedizione; sconto; verzendkosten; korting"
)
