"""Follow a recipe: from a file's columns to the table's, with only the rows that count."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Flags, Ints
from lotwise.tasks.ingest.cells import MANGLED, as_text
from lotwise.tasks.ingest.dates import read_dates
from lotwise.tasks.ingest.grid import Grid, kinds_of
from lotwise.tasks.ingest.headers import FROM_EACH_ROW, FROM_HEADING, FROM_ITEM, Origin, Wanted
from lotwise.tasks.ingest.lines import listed_lines, numbered_lines
from lotwise.tasks.ingest.outline import read_outline
from lotwise.tasks.ingest.recipe import SECTION, Name, Recipe, Values, spellings
from lotwise.tasks.ingest.texts import EMPTY, Texts, last_at
from lotwise.tasks.ingest.totals import TOTAL_LABEL, TOTAL_OF
from lotwise.tasks.workspace.tables import NUMERIC

# The reasons that any file may have.
BLANK, TOTALS, HEADINGS = "empty", "totals", "headings"
_MOST_VALUES_TOLD = 8


@dataclass
class Shaped:
    """A file's cells by the table's columns."""

    # A number may have several parts, which add up.
    cells: dict[str, list[pa.Array]]
    wide: list[pa.Array]
    rows: Ints
    left_out: Counter[str] = field(default_factory=Counter)
    returns: Flags | None = None
    # The rows that repeat the header, where its cells no longer show that.
    headers: Flags | None = None


def shape(grid: Grid, wanted: Wanted) -> Shaped:
    layout, recipe = grid.layout, grid.layout.recipe
    direct = all(layout.origins[name] == [[layout.positions.get(name)]] for name in layout.origins)
    rules = recipe.keep or recipe.drop or recipe.returns or recipe.fill_down or recipe.numbered
    if direct and not rules and not recipe.report:
        cells = {name: [grid.cells[at]] for name, at in layout.positions.items()}
        return Shaped(cells, [grid.cells[at] for at in layout.wide], grid.rows)
    return _Shaper(grid, wanted).shaped()


class _Shaper:
    """Holds the file's columns while rows are left out, each for the first reason that it has."""

    def __init__(self, grid: Grid, wanted: Wanted) -> None:
        self._rows, self._wanted, self._layout = grid.rows, wanted, grid.layout
        self._recipe: Recipe = grid.layout.recipe
        kinds = kinds_of(grid.layout, wanted)
        self._texts = {
            at: Texts.of(as_text(grid.cells[at], kinds[at]), self._recipe.blanks)
            for at in grid.layout.read
        }
        self._kept = np.ones(len(grid.rows), bool)
        self._left_out: Counter[str] = Counter()
        self._columns: dict[str, list[Texts]] = {}
        self._headers = self._repeated_headers()

    def shaped(self) -> Shaped:
        filled = [texts.filled for texts in self._texts.values()]
        self._leave_out(~np.logical_or.reduce(filled), BLANK)
        if self._layout.labels:
            self._follow_headings()
        if self._recipe.fill_down:
            self._fill_down()
        self._split_orders()
        self._texts[FROM_EACH_ROW] = Texts.constant("1", len(self._kept))
        for name, origin in self._layout.origins.items():
            self._columns[name] = self._column(name, origin)
        returns = self._filter()
        rows = np.flatnonzero(self._kept)
        return Shaped(
            {
                n: [part.take(rows).in_use().array() for part in self._columns[n]]
                for n in self._layout.origins
            },
            [self._texts[at].take(rows).array() for at in self._layout.wide],
            self._rows[rows],
            self._left_out,
            returns[rows],
            self._headers[rows],
        )

    def _leave_out(self, rows: Flags, reason: str) -> None:
        """A row of the file counts once its last line is left out."""
        rows = rows & self._kept & ~self._headers
        if rows.any():
            self._kept &= ~rows
            gone = np.zeros(self._rows[-1] + 1, bool)
            gone[self._rows[rows]] = True
            gone[self._rows[self._kept]] = False
            self._left_out[reason] += int(gone.sum())

    def _split_orders(self) -> None:
        """Give each line of an order a row of its own."""
        item = self._layout.positions.get("sku")
        if self._layout.series:
            rows, cells = numbered_lines(self._texts, self._layout.series)
        elif self._layout.origins.get("quantity") == [[FROM_ITEM]] and item is not None:
            rows, counts, names = listed_lines(self._texts[item])
            cells = {FROM_ITEM: counts, item: names}
        else:
            self._texts[FROM_ITEM] = Texts.constant("", len(self._kept))
            return
        self._texts = {at: texts.take(rows) for at, texts in self._texts.items()} | cells
        self._columns = {name: [own.take(rows)] for name, [own] in self._columns.items()}
        self._rows, self._kept, self._headers = (
            self._rows[rows],
            self._kept[rows],
            self._headers[rows],
        )

    def _repeated_headers(self) -> Flags:
        repeated = np.ones(len(self._kept), bool)
        for at in self._layout.positions.values():
            if repeated.any():
                texts = self._texts[at]
                repeated &= texts.where(pc.equal(texts.words, self._layout.header[at].strip()))
        return repeated

    def _filled(self, column: str) -> Flags:
        places = [at for parts in self._layout.origins.get(column, []) for at in parts if at >= 0]
        if column in self._layout.wide_columns[1:]:
            places = list(self._layout.wide)
        none = np.zeros(len(self._kept), bool)
        return np.logical_or.reduce([none, *(self._texts[at].filled for at in places)])

    def _dated(self) -> Flags:
        """The rows that have a date, or in a table without dates a quantity."""
        at = self._layout.positions.get("date")
        if at is None:
            return self._filled("quantity")
        if at not in self._layout.labels:
            return self._filled("date")
        days = pc.coalesce(*read_dates(self._texts[at].words, None))
        return self._texts[at].where(days.is_valid())

    def _follow_headings(self) -> None:
        dated, header = self._dated(), self._layout.header
        # An unnamed column that every line fills only numbers the rows.
        places = [
            at
            for at in self._layout.labels
            if header[at].strip() or not self._texts[at].filled.all()
        ]
        labels = reduce(
            Texts.otherwise, map(self._texts.__getitem__, places), Texts.constant("", len(dated))
        )
        if "date" not in self._layout.origins:
            dated &= ~labels.where(pc.match_substring_regex(labels.words, TOTAL_OF))
        pattern = self._recipe.sku_pattern
        outline = read_outline(labels, dated | self._headers, self._filled("quantity"), pattern)
        self._texts[FROM_HEADING], self._columns[SECTION] = outline.heading, [outline.section]
        self._leave_out(outline.is_heading, HEADINGS)
        self._leave_out(outline.is_total, TOTALS)

    def _fill_down(self) -> None:
        """Within each group, a value holds until the next."""
        found = [self._layout.find(name)[:1] for name in self._recipe.fill_down]
        if not found[0]:
            return
        dated, keys = self._dated(), self._texts[found[0][0]]
        # A total must not be given the date above it, and so become a sale.
        for at in {found[0][0], *(self._layout.positions.get(n) for n in ("date", "sku"))} - {None}:
            texts = self._texts[at]  # type: ignore[index]
            label = TOTAL_LABEL if at == self._layout.positions.get("sku") else TOTAL_OF
            if (totals := pc.match_substring_regex(texts.words, label)).true_count:
                in_date = at == self._layout.positions.get("date")
                self._leave_out(texts.where(totals) & (in_date | ~dated), TOTALS)
        if not self._recipe.report:
            self._leave_out(~self._filled("quantity") & ~(dated & self._filled("sku")), HEADINGS)
        keys = keys.distinct().take(last_at(keys.filled))
        starts = np.diff(keys.codes, prepend=EMPTY) != 0
        for at in {at for places in found for at in places} & self._texts.keys():
            texts = self._texts[at]
            if not texts.filled.all():
                codes = texts.codes[last_at(texts.filled | starts)]
                # In a file that was sorted again, a group's rows are no longer together.
                codes = np.where(codes == EMPTY, texts.first_by(keys)[keys.codes], codes)
                self._texts[at] = Texts(codes, texts.words)

    def _column(self, name: str, origin: Origin) -> list[Texts]:
        table = self._wanted.table
        if name in table.names and table.column(name).kind in NUMERIC:
            pattern = self._recipe.quantity_pattern if name == "quantity" else ""
            return [_extracted(self._texts[at], pattern) for at in origin[0]]
        choices = [self._joined(parts, name) for parts in origin]
        if name == "sku" and len(choices) > 1:
            # A barcode that a spreadsheet has rounded is no better than none.
            codes = choices[0].words
            choices[0] = choices[0].rewritten(pc.replace_substring_regex(codes, MANGLED, ""))
            choices.insert(1, _usual_code(choices[0], choices[-1]))
        return [reduce(Texts.otherwise, choices)]

    def _joined(self, parts: list[int], name: str) -> Texts:
        texts, joints = self._texts[parts[0]], self._recipe.joints
        for place, at in enumerate(parts[1:]):
            texts = texts.joined(self._texts[at], joints[min(place, len(joints) - 1)])
        if name == "sku" and parts != [FROM_HEADING]:
            return _extracted(texts, self._recipe.sku_pattern)
        return texts

    def _filter(self) -> Flags:
        """Leave out what `keep` and `drop` say, and return the rows that are returns."""
        returns = np.zeros(len(self._kept), bool)
        for _, texts, values in self._present(self._recipe.returns):
            returns |= texts.matching(values)
        for title, texts, values in self._present(self._recipe.keep):
            self._leave_out_for(title, texts, ~texts.matching(values) & ~returns, "is not kept")
        for title, texts, values in self._present(self._recipe.drop):
            if "*" in values:
                self._leave_out(texts.filled, f"{title} is filled")
            self._leave_out_for(title, texts, texts.matching(values), "is dropped")
        return returns

    def _present(self, filters: Values) -> list[tuple[str, Texts, list[str]]]:
        """The filters whose column the file has."""
        present = []
        for name, values in filters.items():
            own = self._columns.get(name) if isinstance(name, str) else None
            places = self._layout.find(name)
            if own and not (places and self._is_users(name)):
                title = {SECTION: "the heading", "sku": "the item"}.get(str(name), str(name))
                present.append((title, own[0], list(values)))
            elif places:
                present.append((self._layout.title(places[0]), self._texts[places[0]], [*values]))
        return present

    def _is_users(self, name: Name) -> bool:
        source = self._wanted.source
        return any(
            text in {*source.keep, *source.drop, *source.returns} for text in spellings(name)
        )

    def _leave_out_for(self, title: str, texts: Texts, rows: Flags, otherwise: str) -> None:
        """The values are told only where they are kinds of row, which cannot name a customer."""
        rows = rows & self._kept & ~self._headers
        if not rows.any():
            return
        if not self._recipe.report or self._is_users(title):
            self._leave_out(rows, f"{title} {otherwise}")
            return
        values = sorted(set(texts.take(rows).in_use().words.to_pylist()))
        told = ", ".join(value[:30] for value in values[:_MOST_VALUES_TOLD]) or "empty"
        self._leave_out(rows, f"{title} is {told}" + ", ..." * (len(values) > _MOST_VALUES_TOLD))


def _extracted(texts: Texts, pattern: str) -> Texts:
    """What the pattern's groups hold. A text that it does not match stays whole."""
    if not pattern:
        return texts
    groups = "".join(f"\\{group + 1}" for group in range(re.compile(pattern).groups))
    return texts.rewritten(pc.replace_substring_regex(texts.words, pattern, groups))


def _usual_code(codes: Texts, names: Texts) -> Texts:
    """The code of each row's name, where the rows of that name have only one."""
    if codes.filled.all():
        return codes
    codes, names = codes.distinct(), names.distinct()
    firsts = codes.first_by(names)
    firsts[names.codes[codes.filled & (codes.codes != firsts[names.codes])]] = EMPTY
    return Texts(firsts[names.codes], codes.words)
