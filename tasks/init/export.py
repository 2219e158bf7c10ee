"""Understand one export: settle its settings, read it with them, and refuse what is absurd."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.ingest.absurd import absurdities
from lotwise.tasks.ingest.conventions import QUESTIONS, shown_by
from lotwise.tasks.ingest.files import Account, read_files
from lotwise.tasks.ingest.header_checks import describe_header
from lotwise.tasks.ingest.headers import Layout, Wanted, best_layout
from lotwise.tasks.ingest.recipe import HEADER, headers_of
from lotwise.tasks.ingest.sources import Files, format_of
from lotwise.tasks.ingest.templates import series_of
from lotwise.tasks.init import vocabulary as said
from lotwise.tasks.init.proposal import Ask, Proposal, possible, propose, with_system
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.tables import Kind

_SIGNS = {"-": True, "+": False}


@dataclass(frozen=True)
class Export:
    files: Files
    wanted: Wanted
    guessed: Collection[str] = ()
    account: Account = field(default_factory=Account)
    # None if it cannot be read. While a setting is lacking, only its ids are right.
    table: pa.Table | None = None

    @cached_property
    def series(self) -> list[tuple[str, str]]:
        """Each sku with its sites. A site that is not named is empty."""
        rows = [] if self.table is None else series_of(self.table).to_pylist()
        return sorted((row["sku"], row.get("location") or "") for row in rows)

    @property
    def is_read(self) -> bool:
        return not any(fault.severity == "fatal" for fault in self.account.faults)


def read_export(files: Files, wanted: Wanted, guessed: Collection[str] = ()) -> Export:
    account, wanted = Account(), replace(wanted, describe=wanted.table.name == "sales")
    table = read_files(files, wanted, account)
    if {fault.kind for fault in account.faults if fault.severity == "fatal"} == {"ambiguous"}:
        # Whichever way its dates and numbers are read, its items are the same.
        ways = product(QUESTIONS[Kind.NUMBER].answers, QUESTIONS[Kind.DATE].answers)
        tries = (wanted.with_source(decimal=mark, date_order=order) for mark, order in ways)
        table = next(filter(None, (read_files(files, way, Account()) for way in tries)), None)
    return Export(files, wanted, guessed, account, table)


def understand(
    files: Files,
    wanted: Wanted,
    flags: Mapping[str, str],
    skus: Collection[str] = (),
    ask: Ask | None = None,
) -> Export:
    """`flags` are the headers that the user names for columns. The last file stands for all."""
    file, path = max(files.items())
    try:
        with format_of(path, file) as kind:
            top = kind.top(path, file, wanted)
    except Refused as refused:
        if refused.faults[0].kind != "missing_table":
            raise
        # Its remedy, `sheet`, needs the workspace that is about to be written.
        return Export(files, wanted, account=Account(list(refused.faults)))
    wanted = with_system(top, wanted)
    layout = best_layout(top, wanted.with_source(columns=wanted.source.columns | dict(flags)))
    wanted = _with_flags(_fitted(wanted, layout), flags, layout, file)
    proposal = propose(top, file, wanted, skus, ask)
    export = read_export(files, proposal.wanted, proposal.guessed)
    if not export.is_read and _settle_conventions(proposal, export.account.faults, ask):
        export = read_export(files, proposal.wanted, proposal.guessed)
    _refuse_customers(export, proposal, file)
    if export.is_read and export.table is not None and wanted.table.name == "sales":
        for fault in absurdities(export.table, export.account, export.wanted):
            _judge(fault, export, proposal, flags)
    return export


def _fitted(wanted: Wanted, layout: Layout) -> Wanted:
    """Without the settings for headers that this file lacks, which were for an earlier export."""
    source = wanted.source

    def fits(name: str) -> bool:
        return name in ("", HEADER) or bool(layout.find(name))

    columns = {n: h for n, h in source.columns.items() if all(map(fits, headers_of(h)))}
    if columns == source.columns and not layout.recipe.report:
        return wanted
    filters = {
        key: {n: v for n, v in getattr(source, key).items() if fits(n) or n in wanted.table.names}
        for key in ("keep", "drop", "returns")
    }
    if columns != source.columns and columns.get("sku") == HEADER:
        del columns["sku"]
    lost_quantity = "quantity" in source.columns.keys() - columns.keys()
    return wanted.with_source(
        columns=columns,
        fill_down=list(filter(fits, source.fill_down)),
        numbered=source.numbered and not lost_quantity,
        negate=None if lost_quantity else source.negate,
        **filters,
    )


def _with_flags(wanted: Wanted, flags: Mapping[str, str], layout: Layout, file: str) -> Wanted:
    """`A+B` is two headers, and `-A` a quantity with the other sign."""
    for name, text in flags.items():
        if name == "quantity" and text[:1] in _SIGNS and text not in layout.header:
            wanted, text = wanted.with_source(negate=_SIGNS[text[0]]), text[1:]
        parts = [text] if text in layout.header else [part.strip() for part in text.split("+")]
        headers = [header for part in parts for header in headers_of(part)]
        if absent := [
            name for name in headers if name not in ("", HEADER) and not layout.find(name)
        ]:
            problem = f"There is no column {absent[0]!r}. {describe_header(layout)}"
            raise refusal("missing_column", problem, "Correct `--column`.", file)
        stated = {name: parts if len(parts) > 1 else text}
        wanted = wanted.with_source(columns=wanted.source.columns | stated)
    return wanted


def _settle_conventions(proposal: Proposal, faults: Sequence[Fault], ask: Ask | None) -> bool:
    """From the columns that are not read, or else from the user. Returns whether any was set."""
    before = proposal.wanted
    for fault in (fault for fault in faults if fault.kind == "ambiguous"):
        kind = before.table.column(str(fault.column)).kind
        question = QUESTIONS[kind]
        if getattr(proposal.wanted.source, question.setting):
            continue
        if kind is Kind.DATE:
            shown = _date_orders(proposal)
        else:
            shown = shown_by([s.read_as(kind) for s in proposal.samples if s.is_numbers], question)
        if len(shown) == 1:
            proposal.guess(None, **{question.setting: question.answers[shown.pop()]})
        elif answer := ask and ask(
            f"{fault.problem} Which `{question.setting}`?", question.answers
        ):
            proposal.wanted = proposal.wanted.with_source(**{question.setting: answer})
    return proposal.wanted is not before


def _date_orders(proposal: Proposal) -> set[int]:
    """The orders of day and month that the file speaks for."""
    dates = [sample for sample in proposal.samples if sample.is_dates and not sample.is_numbers]
    readings = [sample.read_as(Kind.DATE) for sample in dates]
    if (shown := shown_by(readings, QUESTIONS[Kind.DATE])) or not dates:
        return shown
    # Nobody who writes the month first writes dates with points.
    if all(sample.share_like(r"^\d+\.\d") > 0.5 for sample in dates):
        return {0}
    # Either these are a few days, or one day of each month. Monthly totals would be dated the 1st,
    # and a known system lists none.
    months = [pc.unique(pc.month(days).drop_null()).to_pylist() for days in readings[0].values]
    few, many = sorted(months, key=len)
    are_days = len(few) == 1 < len(many) - 1 and (proposal.wanted.system or few != [1])
    return {months.index(few)} if are_days else set()


def _refuse_customers(export: Export, proposal: Proposal, file: str) -> None:
    """A report's headings may be its customers, whose names must go no further."""
    layouts = export.account.layouts.values()
    skus = {sku for sku, _ in export.series} if any(layout.labels for layout in layouts) else set()
    for sample in proposal.samples:
        named = sample.is_called(f"^name$|{said.PEOPLE}")
        if named and 2 * len(skus & set(sample.values)) > len(skus):
            problem = f"Its headings are those of {sample.title!r}, so they are not items."
            remedy = "Export the report by item, or with a column for the item."
            raise refusal("missing_column", problem, remedy, file)


def _judge(absurd: Fault, export: Export, proposal: Proposal, flags: Mapping[str, str]) -> None:
    """An absurd reading is an error where it rests on a guess, and otherwise a warning."""
    wanted = export.wanted
    rests_on_guess = absurd.column not in flags and bool(export.guessed)
    if not rests_on_guess and (export.series or not wanted.system):
        export.account.faults.append(absurd)
        return
    if options := possible("sku", proposal.samples):
        flags_to_try = " or ".join(wanted.flag("sku", sample.title) for sample in options)
        absurd = replace(
            absurd, remedy=absurd.remedy.replace(wanted.flag("sku", "HEADER"), flags_to_try)
        )
    raise Refused([replace(absurd, severity="fatal")])
