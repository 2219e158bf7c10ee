"""Find a table's header among its first rows, and which column is which."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count

from lotwise.tasks.ingest.dates import names_a_period
from lotwise.tasks.ingest.recipe import (
    EACH_ROW,
    HEADER,
    HEADING,
    IN_ITEM,
    SECTION,
    Name,
    Recipe,
    choices_of,
    headers_of,
    plain,
    spellings,
)
from lotwise.tasks.ingest.systems import recipe_for, system_named
from lotwise.tasks.workspace.settings.inputs import Source
from lotwise.tasks.workspace.tables import Column, Table

# How far down a header may be, below titles and empty rows.
TOP_ROWS = 50
# The tables that may have a column for each week: the columns that its header and cells become.
WIDE = {"sales": ("date", "quantity"), "forecasts": ("week", "mean")}
# The places of values that no column holds.
FROM_HEADING, FROM_EACH_ROW, FROM_ITEM = -1, -2, -3
_MADE = {EACH_ROW: FROM_EACH_ROW, IN_ITEM: FROM_ITEM}
_FIRST = re.compile(r"(?<!\d)1(?!\d)")
_BY_PLACE = re.compile(r"\(column (\d+)\)")

# Where a column's values come from: its choices, each with the places of its parts.
Origin = list[list[int]]


@dataclass(frozen=True)
class Wanted:
    """A table to read, and what the settings say about it."""

    table: Table
    source: Source
    defaults: Mapping[str, object]
    # The time zone that times are moved to before their day is taken. None leaves them as written.
    zone: str | None
    # Whether the items' descriptions are read too, where a system's export has them.
    describe: bool = False

    @property
    def section(self) -> str:
        return f"[inputs.{self.table.name}]"

    @cached_property
    def system(self) -> str | None:
        return system_named(self.source.system or "")

    @cached_property
    def known_names(self) -> dict[str, list[set[str]]]:
        """The headers that each column may have. A set counts where those before are absent."""
        stated = [h for name in self.source.columns.values() for h in headers_of(name)]
        taken = {*map(plain, [*stated, *self.source.ignore]), ""}
        return {
            column.name: [
                set(map(plain, names.split(","))) - taken
                for names in (column.name, *column.aliases.split(";"))
            ]
            for column in self.table.columns
            if column.name not in self.source.columns
        }

    def needs(self, column: Column) -> bool:
        return column.required and not (column.defaultable and column.name in self.defaults)

    def with_source(self, **settings: object) -> "Wanted":
        return replace(self, source=self.source.model_copy(update=settings))

    def flag(self, column: str, header: str) -> str:
        """The flag of `lotwise init` that maps a column."""
        table = "" if self.table.name == "sales" else f"{self.table.name}."
        return f"--column {shlex.quote(f'{table}{column}={header}')}"


@dataclass(frozen=True)
class Layout:
    """Where a table's columns are in one file."""

    header_row: int
    header: Sequence[str]
    recipe: Recipe
    origins: dict[str, Origin] = field(default_factory=dict)
    # Columns that several headers could be, with those headers.
    doubtful: dict[str, list[str]] = field(default_factory=dict)
    # The columns that each hold one week, item or site, with what their headers name.
    wide: dict[int, str] = field(default_factory=dict)
    # The columns that those headers and their cells become.
    wide_columns: tuple[str, ...] = ()
    # The columns in which headings may stand.
    labels: list[int] = field(default_factory=list)
    # Columns that are not read, but are looked at because they may matter.
    watched: list[int] = field(default_factory=list)

    @cached_property
    def positions(self) -> dict[str, int]:
        """The first place of each column that stands in the file."""
        return {name: origin[0][0] for name, origin in self.origins.items() if origin[0][0] >= 0}

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for at, name in enumerate(self.header):
            places.setdefault(plain(name), []).append(at)
        return places

    def find(self, name: Name) -> list[int]:
        """Every place of the first spelling that the header has."""
        for text in filter(None, spellings(name)):
            if text.endswith(HEADING):
                beside = text.removesuffix(HEADING)
                if not beside or plain(beside) in self._places:
                    return [FROM_HEADING]
            elif text in _MADE:
                return [_MADE[text]]
            elif found := self._places.get(plain(text)):
                # `Order` and `Order #` are the same to `plain`.
                return [at for at in found if self.header[at].strip() == text][:2] or found
            elif (number := _BY_PLACE.fullmatch(text)) and 0 < int(number[1]) <= len(self.header):
                return [int(number[1]) - 1]
        return []

    def title(self, at: int) -> str:
        """What the settings call a place."""
        if at < 0:
            return {FROM_HEADING: HEADING, FROM_EACH_ROW: EACH_ROW, FROM_ITEM: IN_ITEM}[at]
        return self.header[at].strip() or f"(column {at + 1})"

    @cached_property
    def series(self) -> dict[int, list[int]]:
        """The places of `Item 1`, `Item 2` and so on, by that of the first."""
        places = {at for origin in self.origins.values() for parts in origin for at in parts}
        firsts = [at for at in places if self.recipe.numbered and _FIRST.search(self.title(at))]
        series: dict[int, list[int]] = {at: [] for at in firsts if at >= 0}
        for number in count(1) if series else ():
            found = {at: self.find(_FIRST.sub(str(number), self.title(at))) for at in series}
            if not all(found.values()):
                break
            for at in series:
                series[at].append(found[at][0])
        return series

    @cached_property
    def read(self) -> list[int]:
        """The places that the table's rows depend on."""
        recipe = self.recipe
        names = [*recipe.keep, *recipe.drop, *recipe.returns, *recipe.fill_down[:1]]
        places = {at for name in names for at in self.find(name)[:1]}
        places |= {at for origin in self.origins.values() for parts in origin for at in parts}
        places |= {at for later in self.series.values() for at in later}
        return sorted(at for at in {*places, *self.wide, *self.labels} if at >= 0)

    @property
    def used(self) -> list[int]:
        return sorted({*self.read, *self.watched})

    @property
    def unread(self) -> list[int]:
        """The named columns that are neither read nor set aside."""
        known = {*self.read, *(at for name in self.recipe.ignore for at in self.find(name))}
        return [at for at, name in enumerate(self.header) if at not in known and name.strip()]


def best_layout(top: Sequence[Sequence[str]], wanted: Wanted) -> Layout:
    """The row that looks most like the header: the most known names, and then the most text."""
    layouts = []
    for at, row in enumerate(top[:TOP_ROWS] or [[]]):
        layouts.append(_match(at, row, wanted))
        if layouts[-1].recipe.report:
            break
    return max(layouts, key=likeness)


def likeness(layout: Layout) -> tuple[int, int]:
    known = len(layout.positions) + len(layout.doubtful)
    known += len(layout.header) * bool(layout.recipe.report)
    return known, sum(bool(name.strip("0123456789., \t")) for name in layout.header)


def _match(at: int, header: Sequence[str], wanted: Wanted) -> Layout:
    declared = wanted.system and recipe_for(wanted.system, wanted.table.name, header)
    layout = Layout(at, header, (declared or Recipe()).under(wanted.source))
    origins, doubtful = _stated(layout, wanted)
    names = [plain(name) for name in header]
    # A system's recipe is complete. Its other headers may mean something else than ours do.
    for column, choices in ({} if declared else wanted.known_names).items():
        accepted = next((choice for choice in choices if not choice.isdisjoint(names)), set())
        found = [i for i, name in enumerate(names) if name in accepted]
        if len(found) == 1:
            origins[column] = [found]
        elif found and not is_new(wanted.table, column):
            doubtful[column] = [header[i].strip() for i in found]
    layout = replace(layout, origins=origins, doubtful=doubtful)
    return _widened(replace(layout, labels=_labels(layout)), wanted)


def is_new(table: Table, column: str) -> bool:
    """Whether an earlier release read the table, and ignored this column."""
    return table.column(column).since > table.since


def _stated(layout: Layout, wanted: Wanted) -> tuple[dict[str, Origin], dict[str, list[str]]]:
    origins, doubtful = {}, {}
    names = [*wanted.table.names, *["description"] * wanted.describe]
    for column, stated in layout.recipe.columns.items():
        if column not in names or stated == HEADER:
            continue
        places = [[layout.find(name) for name in parts] for parts in choices_of(stated)]
        if column in wanted.source.columns:
            # Of the user's headers each must be there, and only once.
            each = [found for parts in places for found in parts]
            if twice := next((found for found in each if len(found) > 1), None):
                doubtful[column] = [f"(column {at + 1})" for at in twice]
            if twice or not each or not all(each):
                continue
        if origin := [[at[0] for at in parts if at] for parts in places if parts and parts[0]]:
            origins[column] = origin
    return origins, doubtful


def _labels(layout: Layout) -> list[int]:
    stated = [h for name in layout.recipe.columns.values() for h in headers_of(name)]
    beside = [text.removesuffix(HEADING) for text in stated if text.endswith(HEADING)]
    if (
        not any(layout.find(text + HEADING) for text in beside)
        and SECTION not in layout.recipe.drop
    ):
        return []
    places = {at for text in beside for at in layout.find(text)}
    places |= {at for at, name in enumerate(layout.header) if not name.strip()}
    # A report that has lost its unnamed columns has its headings in the first that is left.
    return sorted(places | {0} & {layout.positions.get("date")})


def _widened(layout: Layout, wanted: Wanted) -> Layout:
    """With its columns for each item or site, as the recipe says, or for each week."""
    recipe, origins = layout.recipe, layout.origins
    named = [name for name, stated in recipe.columns.items() if stated == HEADER]
    columns: tuple[str, ...] = WIDE.get(wanted.table.name, ())
    if named:
        columns = (named[0], "quantity")
        layout = replace(layout, origins={n: o for n, o in origins.items() if n not in columns})
        found = {at: re.fullmatch(recipe.header_pattern, layout.title(at)) for at in layout.unread}
        wide = {at: match[1] for at, match in found.items() if match}
    elif columns and origins and columns[0] not in origins:
        wide = {at: layout.title(at) for at in layout.unread if names_a_period(layout.title(at))}
    else:
        return layout
    if not wide:
        return layout
    origins = {name: origin for name, origin in origins.items() if name not in columns}
    return replace(layout, origins=origins, wide=wide, wide_columns=columns)


def missing_columns(layout: Layout, wanted: Wanted) -> list[str]:
    """Those that are required or mapped, and that no header was found for."""
    found = {*layout.origins, *layout.wide_columns}
    return [
        column.name
        for column in wanted.table.columns
        if column.name not in found
        and (wanted.needs(column) or wanted.source.columns.get(column.name))
    ]
