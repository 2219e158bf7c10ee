"""What a table and a column are. `tables.py` declares the input tables in these terms."""

import math
from dataclasses import dataclass
from enum import Enum


class Kind(Enum):
    """What a column holds. The value completes the sentence "It must be ..."."""

    ID = "an id"
    TEXT = "text"
    CHOICE = "one of a few words"
    NUMBER = "a number"
    SHARE = "a share, such as 0.95 or 95%"
    FLAG = "yes, no or a share"
    DATE = "a date, such as 2026-01-31"
    WEEKDAYS = "weekdays, such as Tue or Tue,Fri"


NUMERIC = (Kind.NUMBER, Kind.SHARE, Kind.FLAG)


@dataclass(frozen=True)
class Range:
    """The numbers that a column may hold. Beyond 10^12 a number is a barcode in the wrong place."""

    low: float = -1e12
    high: float = 1e12
    open_low: bool = False
    open_high: bool = False
    whole: bool = False

    def holds(self, value: float) -> bool:
        above = value > self.low if self.open_low else value >= self.low
        below = value < self.high if self.open_high else value <= self.high
        return above and below and (not self.whole or value == math.floor(value))

    def __str__(self) -> str:
        low = f"{'above' if self.open_low else 'at least'} {self.low:g}"
        high = f"{'below' if self.open_high else 'at most'} {self.high:g}"
        stated = [text for text, end in ((low, self.low), (high, self.high)) if abs(end) < 1e12]
        noun = "a whole number" if self.whole else "a number"
        return f"{noun}, {' and '.join(stated)}" if stated else f"{noun} of at most 12 digits"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    required: bool = False
    range: Range = Range()
    choices: tuple[str, ...] = ()
    # Other headers that are recognised, between commas. None could as well mean something else.
    # Those after a semicolon count only where the ones before it are absent.
    aliases: str = ""
    # Whether `[defaults]` may give it a value.
    defaultable: bool = False
    # Whether nearly every row has its own value, so that a dictionary of them would save nothing.
    unique: bool = False
    # The store format that brought it. A workspace from before then may use the name otherwise.
    since: int = 1

    @property
    def expected(self) -> str:
        """Completes the sentence "It must be ..."."""
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        if self.kind in (Kind.NUMBER, Kind.SHARE):
            return str(self.range)
        return "yes, no or a share from 0 to 1" if self.kind is Kind.FLAG else self.kind.value


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    # No two rows may agree in all of these. Without a key, rows add up.
    key: tuple[str, ...] = ()
    required: bool = False
    # As a column's.
    since: int = 1

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]
