"""Find a table's header among its first rows, and which column is which."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from lotwise.tasks.ingest.dates import names_a_period
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.settings.inputs import Source
from lotwise.tasks.workspace.tables import NUMERIC, TABLES, Column, Table

# How far down a header may be, below titles and empty rows.
TOP_ROWS = 50
# The tables that may have a column for each week: the columns that its header and cells become.
WIDE = {"sales": ("date", "quantity"), "forecasts": ("week", "mean")}
# The tables whose terms are easily put in one another.
_TERMS = ("items", "offers", "suppliers")


@dataclass(frozen=True)
class Wanted:
    """A table to read, and what the settings say about it."""

    table: Table
    source: Source
    defaults: Mapping[str, object]
    # The time zone that times are moved to before their day is taken. None leaves them as written.
    zone: str | None

    @property
    def section(self) -> str:
        return f"[inputs.{self.table.name}]"

    def needs(self, column: Column) -> bool:
        return column.required and not (column.defaultable and column.name in self.defaults)


@dataclass(frozen=True)
class Layout:
    """Where a table's columns are in one file."""

    header_row: int
    header: Sequence[str]
    positions: dict[str, int]
    # The columns that each hold one week.
    weeks: list[int]
    # Columns that several headers could be, with those headers.
    doubtful: dict[str, list[str]]

    @property
    def used(self) -> list[int]:
        return sorted({*self.positions.values(), *self.weeks})

    @property
    def unused(self) -> list[str]:
        used = set(self.used)
        return [name for at, name in enumerate(self.header) if at not in used and name.strip()]


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold()) or name.strip()


def best_layout(top: Sequence[Sequence[str]], wanted: Wanted) -> Layout:
    """The row that looks most like the header: the most known names, and then the most text."""
    spellings = _spellings(wanted)
    layouts = [_match(at, row, spellings, wanted) for at, row in enumerate(top[:TOP_ROWS] or [[]])]
    return max(layouts, key=likeness)


def likeness(layout: Layout) -> tuple[int, int]:
    known = len(layout.positions) + len(layout.doubtful)
    return known, sum(bool(name.strip("0123456789., \t")) for name in layout.header)


def _spellings(wanted: Wanted) -> dict[str, list[set[str]]]:
    """The headers that each column may have. A set counts only where those before are absent."""
    mapping = wanted.source.columns
    taken = {plain(name) for name in mapping.values()} | {""}
    return {
        column.name: [{plain(mapping[column.name])} - {""}]
        if column.name in mapping
        else [
            set(map(plain, names.split(","))) - taken
            for names in (column.name, *column.aliases.split(";"))
        ]
        for column in wanted.table.columns
    }


def _match(
    at: int, header: Sequence[str], spellings: dict[str, list[set[str]]], wanted: Wanted
) -> Layout:
    names = [plain(name) for name in header]
    positions, doubtful = {}, {}
    for column, choices in spellings.items():
        accepted = next((choice for choice in choices if not choice.isdisjoint(names)), set())
        found = [i for i, name in enumerate(names) if name in accepted]
        if len(found) == 1:
            positions[column] = found[0]
        elif found:
            doubtful[column] = [header[i].strip() for i in found]
    weeks = []
    if (wide := WIDE.get(wanted.table.name)) and positions and wide[0] not in positions:
        weeks = [i for i, name in enumerate(header) if names_a_period(name)]
        if weeks:
            positions.pop(wide[1], None)
    return Layout(at, header, positions, weeks, doubtful)


def missing_columns(layout: Layout, wanted: Wanted) -> list[str]:
    """Those that are required or mapped, and that no header was found for."""
    found = {*layout.positions, *(WIDE[wanted.table.name] if layout.weeks else ())}
    return [
        column.name
        for column in wanted.table.columns
        if column.name not in found
        and (wanted.needs(column) or wanted.source.columns.get(column.name))
    ]


def find_layout(top: Sequence[Sequence[str]], wanted: Wanted, file: str) -> Layout:
    """The layout of a file that has every column it needs, each of them once."""
    layout = best_layout(top, wanted)
    section = f"[inputs.{wanted.table.name}.columns]"
    if not any(name.strip() for name in layout.header):
        needed = ",".join(column.name for column in wanted.table.columns if column.required)
        remedy = f"Export it again. A table without rows still needs its header: {needed}."
        raise refusal("empty_file", "It is empty.", remedy, file)
    faults = []
    for name in dict.fromkeys([*missing_columns(layout, wanted), *layout.doubtful]):
        example = "its header"
        if name in layout.doubtful:
            problem = f"It could be any of the headers {_listed(layout.doubtful[name])}."
            example = layout.doubtful[name][0]
        else:
            sought = wanted.source.columns.get(name) or name
            problem = f"There is no column {sought!r}. The header has {_listed(layout.header)}."
        remedy = f'Rename the right one, or name it under {section}: {name} = "{example}".'
        if wanted.table.column(name).defaultable and name not in layout.doubtful:
            remedy += f" If there is none, set `{name}` under [defaults]."
        faults.append(Fault("missing_column", "fatal", problem, remedy, file=file, column=name))
    if faults:
        raise Refused(faults)
    return layout


def unused_columns(layout: Layout, wanted: Wanted, file: str) -> list[Fault]:
    """A misspelt or misplaced header would drop a term without a word, so it is told."""
    faults, others = [], []
    for header in layout.unused:
        if remedy := _place_of(plain(header), layout, wanted):
            problem = f"The column {header.strip()!r} is not read."
            faults.append(Fault("unused_column", "warning", problem, remedy, file=file))
        else:
            others.append(header)
    if others:
        faults.append(Fault("unused_column", "info", f"Not read: {_listed(others)}.", file=file))
    return faults


def _place_of(header: str, layout: Layout, wanted: Wanted) -> str | None:
    """Where an unread header may belong."""
    table = wanted.table
    for other in _TERMS if table.name in _TERMS else ():
        terms = (c.name for c in TABLES[other].columns if c.kind in NUMERIC)
        if header in (plain(name) for name in terms if name not in table.names):
            return f"It belongs in `{other}`."
    absent = {plain(name): name for name in table.names if name not in layout.positions}
    close = get_close_matches(header, absent, 1, cutoff=0.75)
    if close and (name := absent[close[0]]) not in wanted.source.columns:
        return f"If it is `{name}`, rename it or name it under [inputs.{table.name}.columns]."
    return None


def _listed(names: Sequence[str]) -> str:
    shown = [repr(name.strip()[:40]) for name in names if name.strip()]
    return ", ".join(shown[:20]) + (f" and {len(shown) - 20} more" if len(shown) > 20 else "")
