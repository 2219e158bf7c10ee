"""Propose the settings that read one export: its system, or else its columns and its rules."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from lotwise.tasks.ingest.dates import names_a_period
from lotwise.tasks.ingest.header_checks import describe_header, has_no_header, refuse_other_report
from lotwise.tasks.ingest.headers import TOP_ROWS, Layout, Wanted, best_layout, missing_columns
from lotwise.tasks.ingest.recipe import EACH_ROW, HEADER, OR_ELSE, headers_of, plain
from lotwise.tasks.ingest.systems import recognise
from lotwise.tasks.init import shapes
from lotwise.tasks.init import vocabulary as said
from lotwise.tasks.init.guess import (
    Guess,
    code_beside,
    guess_date,
    guess_item,
    guess_quantity,
    guess_site,
    guess_term,
    starts_groups,
)
from lotwise.tasks.init.sample import Sample, samples_of
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.tables import NUMERIC, Kind

# Puts a question with its possible answers to the user, and returns the one chosen, if any.
Ask = Callable[[str, Sequence[str]], str | None]
_TERMS = ("supplier", "unit_price", "pack_size", "moq", "lead_time_days")
_MOST_OPTIONS = 6


@dataclass
class Proposal:
    wanted: Wanted
    samples: list[Sample]
    # The columns and other keys whose values are guesses.
    guessed: set[str] = field(default_factory=set)

    def guess(self, columns: dict | None = None, **settings: object) -> None:
        self.guessed |= {*settings, *(columns or ())}
        stated = self.wanted.source.columns | (columns or {})
        self.wanted = self.wanted.with_source(columns=stated, **settings)


def with_system(top: Sequence[Sequence[str]], wanted: Wanted) -> Wanted:
    """With the system that wrote this file, unless the user has said that there is none."""
    if wanted.source.system == "":
        return wanted
    system = recognise(wanted.table.name, top[:TOP_ROWS])
    return wanted.with_source(system=system and system.lower())


def propose(
    top: Sequence[Sequence[str]], file: str, wanted: Wanted, skus: Collection[str], ask: Ask | None
) -> Proposal:
    """What the settings state is kept. `skus` are those of the sales, for the other tables."""
    layout = best_layout(top, wanted)
    if has_no_header(layout):
        remedy = "Add a first row that names the columns, such as date,sku,quantity."
        raise refusal("missing_column", describe_header(layout), remedy, file)
    refuse_other_report(layout, wanted, file)
    proposal = Proposal(wanted, samples_of(layout, top))
    if proposal.samples and (missing_columns(layout, wanted) or not layout.recipe.report):
        _Guesser(proposal, layout, file, ask).guess_all(skus)
    return proposal


class _Guesser:
    def __init__(self, proposal: Proposal, layout: Layout, file: str, ask: Ask | None) -> None:
        self._proposal, self._layout, self._file, self._ask = proposal, layout, file, ask
        self._wanted = proposal.wanted
        self._by_place = {sample.at: sample for sample in proposal.samples}
        # What the user or the system has stated is not guessed.
        stated = layout.recipe.columns.keys() & {*layout.origins, *self._wanted.source.columns}
        is_wide = HEADER in layout.recipe.columns.values()
        self._settled = stated | {*layout.wide_columns} if is_wide else set(stated)
        self._chosen = {
            name: self._by_place[at]
            for name, at in layout.positions.items()
            if name in stated and at in self._by_place
        }
        self._doubts: list[Fault] = []

    @property
    def _free(self) -> list[Sample]:
        taken = {sample.at for sample in self._chosen.values()}
        return [sample for sample in self._proposal.samples if sample.at not in taken]

    def guess_all(self, skus: Collection[str]) -> None:
        table = self._wanted.table.name
        if table == "sales":
            self._guess_sales()
        else:
            self._settle("sku", guess_item(self._free, None, skus))
        if table == "stock":
            self._settle("quantity", guess_quantity(self._free, "held"))
            self._guess_site()
        for name in _TERMS if table == "offers" else ():
            if name == "unit_price" or name not in self._layout.origins:
                self._settle(name, guess_term(self._free, name))
        if self._doubts:
            raise Refused(self._doubts)
        if not self._layout.recipe.report:
            self._set_aside_misfits()

    def _guess_sales(self) -> None:
        self._guess_date()
        self._guess_site()
        day = self._chosen.get("date")
        if self._settled.isdisjoint(("sku", "quantity")):
            self._guess_shape(day)
        if self._proposal.wanted.source.columns.get("sku") != HEADER:
            quantity = guess_quantity(self._free, "sold")
            counted = any(s.is_called(said.COUNTED) and s.filled.mean() > 0.5 for s in self._free)
            self._settle("quantity", quantity, None if counted else EACH_ROW)
            self._guess_item(guess_item(self._free, day, ()))
        source = self._proposal.wanted.source
        if source.columns.get("sku") == HEADER and not source.ignore:
            items = shapes.item_columns(self._free)
            self._take({"ignore": [sample.title for sample in self._free if sample not in items]})
        elif not (self._layout.recipe.report or source.keep or source.drop or source.fill_down):
            rules = shapes.row_rules(self._proposal.samples, self._chosen)
            self._take({key: rules[key] for key in rules if getattr(source, key) in (None, {}, [])})

    def _guess_date(self) -> None:
        date = guess_date(self._free)
        periods = [s for s in self._proposal.samples if names_a_period(s.title)]
        if "date" not in self._settled and periods and "date" not in self._layout.origins:
            self._settled |= {"date", "quantity"}
            self._chosen |= {sample.title: sample for sample in periods}
        elif not date.samples and (parts := shapes.date_in_parts(self._free)):
            self._take({"columns": {"date": parts}})
        self._settle("date", date)

    def _guess_shape(self, day: Sample | None) -> None:
        """Where a row is not one line of one item."""
        free, site = self._free, self._chosen.get("location")
        item, quantity = guess_item(free, day, ()), guess_quantity(free, "sold")
        shape = shapes.numbered_lines(free)
        if not (item.samples and item.rank < said.SKU_VAGUE and quantity.is_sure):
            shape = shape or shapes.items_listed_in_a_cell(free)
        if day and shapes.has_a_column_for_each_item(free, day, site, item, quantity):
            shape = shape or {"columns": {"sku": HEADER}}
        self._take(shape)

    def _guess_item(self, item: Guess) -> None:
        day, quantity, best = self._chosen.get("date"), self._chosen.get("quantity"), item.best
        if "sku" in self._settled or not day or not quantity:
            self._settle("sku", item)
            return
        heading = shapes.item_in_headings(self._proposal.samples, day, quantity)
        on_lines = best and best.filled[np.isfinite(day.days)].any()
        if heading and not (on_lines and item.rank < said.SKU_VAGUE):
            # Where the lines name something else than their heading does, that may be a customer.
            named = [s for s in item.samples if item.rank <= said.SKU_VAGUE and on_lines]
            if all(shapes.follows_headings(sample, day, quantity) for sample in named):
                self._take({"columns": {"sku": heading}})
            item = Guess(item.samples, item.rank)
        elif best and item.rank >= said.SKU_NAMED and not starts_groups(best, day):
            parts = [s for s in self._free if s.is_called(said.VARIATION) and not best.decides(s)]
            if parts:
                self._take({"columns": {"sku": [best.title, *(part.title for part in parts)]}})
            elif code := code_beside(best, self._free):
                self._take({"columns": {"sku": f"{code.title}{OR_ELSE}{best.title}"}})
            self._chosen["sku"] = best
        self._settle("sku", item, heading)

    def _guess_site(self) -> None:
        at = self._layout.positions.get("location")
        if at in self._by_place:
            self._chosen["location"] = self._by_place[at]
        elif not self._layout.recipe.report:
            self._settle("location", guess_site(self._free))

    def _take(self, settings: shapes.Settings | None) -> None:
        if settings:
            self._proposal.guess(**settings)
            self._settled |= settings.get("columns", {}).keys()

    def _settle(self, name: str, guess: Guess, last_resort: str | None = None) -> None:
        """Take the guess, or else the user's answer, or note the doubt."""
        if name in self._settled:
            return
        column = self._wanted.table.column(name)
        title = guess.best.title if guess.best else None
        if title is None and column.required and (guess.samples or not column.defaultable):
            options = [s.title for s in guess.samples[:_MOST_OPTIONS] or possible(name, self._free)]
            options += filter(None, [last_resort])
            if self._ask and options:
                title = self._ask(f"In {self._file}, which column is `{name}`?", options)
            if title is None:
                self._doubts.append(self._doubt(name, options, bool(guess.samples)))
        if title is None:
            return
        chosen = next((sample for sample in self._free if sample.title == title), None)
        self._chosen |= {name: chosen} if chosen else {}
        if plain(title) != plain(name) or name not in self._layout.origins:
            self._proposal.guess({name: title})
            if guess.best is None:
                self._proposal.guessed.discard(name)

    def _doubt(self, name: str, options: Sequence[str], are_likely: bool) -> Fault:
        problem = f"No column looks like `{name}`. {describe_header(self._layout)}"
        if name == "quantity" and (texts := [s for s in self._free if s.is_called(said.COUNTED)]):
            problem = f"No column looks like `{name}`: {texts[0].title!r} holds no plain count."
        if are_likely:
            problem = f"It is not clear which column is `{name}`."
        flags = " or ".join(self._wanted.flag(name, title) for title in options or ["HEADER"])
        remedy = f"Run it again with {flags}"
        remedy += f" ({EACH_ROW} counts each row as one unit)." if EACH_ROW in options else ""
        if not options:
            needed = self._wanted.table.column(name).kind.value
            remedy = f"Export it with a column that has {needed} on each line, or name it: {flags}"
        elif name == "sku":
            problem += " If none names the item, export a report with a line for each item."
        return Fault("missing_column", "fatal", problem, remedy, file=self._file, column=name)

    def _set_aside_misfits(self) -> None:
        """An optional column whose header has one of our names may still hold something else."""
        stated = self._proposal.wanted.source.columns
        taken = [title for header in stated.values() for title in headers_of(header)]
        for column in self._wanted.table.columns:
            sample = self._by_place.get(self._layout.positions.get(column.name, -1))
            if column.required or column.name in stated:
                continue
            if column.name in self._layout.doubtful or (
                sample and sample.title not in taken and _misfits(sample, column.name, column.kind)
            ):
                self._proposal.guess({column.name: ""})


def possible(name: str, samples: Sequence[Sample]) -> list[Sample]:
    """The first few columns whose values could be this one's."""
    samples = [sample for sample in samples if not sample.is_called(said.PEOPLE)]
    if name == "sku":
        fit = [
            s for s in samples if s.can_be_id and not s.is_called(f"{said.AMOUNT}|{said.CALENDAR}")
        ]
    elif name == "date":
        fit = [s for s in samples if s.is_dates]
    else:
        barred = f"{said.MONEY}|{said.DOCUMENT}|{said.SITE}|{said.NEVER['sold']}"
        fit = [s for s in samples if s.is_numbers and not s.is_money and not s.is_called(barred)]
    return fit[:_MOST_OPTIONS]


def _misfits(sample: Sample, name: str, kind: Kind) -> bool:
    if name == "line_id":
        return len(sample.values) < 0.5 * sample.filled.sum()
    if name == "unit":
        return sample.is_numbers
    if kind not in (*NUMERIC, Kind.DATE):
        return False
    reading = sample.read_as(kind)
    failed = reading.filled() & np.asarray(reading.typed(0).is_null())
    beyond = kind is Kind.FLAG and sample.share(sample.numbers > 1) > 0
    return beyond or sample.share(failed) > 0.2
