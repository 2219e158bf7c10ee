"""What was understood of an export, in one screen."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.ingest.files import file_rows
from lotwise.tasks.ingest.header_checks import listed
from lotwise.tasks.ingest.headers import FROM_EACH_ROW, FROM_HEADING, FROM_ITEM, Layout
from lotwise.tasks.ingest.recipe import plain
from lotwise.tasks.init.export import Export
from lotwise.tasks.init.settings_file import as_toml
from lotwise.tasks.workspace.coverage import are_monthly, day_of
from lotwise.tasks.workspace.ingested import UNREADABLE
from lotwise.tasks.workspace.words import count, number

_BEST_SELLERS = 3
_MADE = {
    FROM_HEADING: "the heading above each line",
    FROM_EACH_ROW: "1 for each row",
    FROM_ITEM: "written before each item",
}
_GUESS = " (a guess: check it)"


def summary(export: Export) -> list[str]:
    layout = next(iter(export.account.layouts.values()), None)
    title = f"In {', '.join(list(export.files)[:3])}{', ...' * (len(export.files) > 3)}"
    if layout and layout.recipe.report:
        title += f", an export of {export.wanted.system} ({layout.recipe.report})"
    lines = [*_columns(export, layout)] if layout else []
    if export.is_read and export.table is not None:
        lines += [*_rows(export, export.table), *_figures(export, export.table)]
    faults = [fault for fault in export.account.faults if fault.severity != "info"]
    faults.sort(key=lambda fault: fault.severity != "fatal")
    for fault in faults:
        word = "to settle" if fault.severity == "fatal" else fault.severity
        lines.append(f"{word}: {fault.message.removeprefix(f'{fault.file}').lstrip(':, ')}")
    return [f"{title}:", *(f"  {line}" for line in lines)]


def _columns(export: Export, layout: Layout) -> Iterator[str]:
    source, names = export.wanted.source, export.wanted.table.names
    width = max([9, *(len(name) for name in names if name in layout.origins)])
    for name in names:
        if name in layout.origins:
            choices = [
                _MADE.get(parts[0]) or " with ".join(repr(layout.title(at)) for at in parts)
                for parts in layout.origins[name]
            ]
            where = "the column " * (name in layout.positions) + ", or else ".join(choices)
        elif name in layout.wide_columns[:1]:
            where = "the sum of " if name == "quantity" else "the header of "
            where += f"{count(len(layout.wide), 'column')}: "
            where += listed(list(layout.wide.values()), 4)
        elif source.columns.get(name) == "":
            where = "not read"
        else:
            continue
        where += ", with the sign turned" * (name == "quantity" and layout.recipe.negate)
        yield f"{name:<{width}} is {where}{_GUESS * _is_guess(export, name)}"
    if "ignore" in export.guessed and source.ignore:
        yield f"These columns are not items: {listed(source.ignore, 12)}{_GUESS}"
    for key in ("keep", "drop", "returns", "fill_down", "numbered", "date_order", "decimal"):
        if key in export.guessed:
            yield f"{key} = {as_toml(getattr(source, key))}{_GUESS}"


def _is_guess(export: Export, name: str) -> bool:
    """A header that can mean nothing else is not worth checking."""
    certain = export.wanted.table.column(name).aliases.partition(";")[0].split(",")
    header = export.wanted.source.columns.get(name)
    return name in export.guessed and not (header and plain(str(header)) in map(plain, certain))


def _rows(export: Export, table: pa.Table) -> Iterator[str]:
    account = export.account
    reasons = [(why, rows) for why, rows in account.left_out.most_common() if rows]
    left_out = sum(rows for _, rows in reasons)
    yield f"{count(account.rows, 'row')}: {file_rows(table):,} read, {left_out:,} left out"
    for why, rows in reasons:
        yield f"  {rows:>{len(f'{reasons[0][1]:,}')},}  {why}"
    needed = [c.name for c in export.wanted.table.columns if export.wanted.needs(c)]
    broken = [table[name].is_null() for name in needed if name in table.column_names]
    broken += [table[UNREADABLE].is_valid()] if UNREADABLE in table.column_names else []
    if rows := int(np.logical_or.reduce([np.asarray(flags) for flags in broken]).sum()):
        yield f"Of those read, {rows:,} have an empty or broken cell. `lotwise check` lists them."


def _figures(export: Export, table: pa.Table) -> Iterator[str]:
    items = count(len({sku for sku, _ in export.series}), "item")
    if "quantity" not in table.column_names:
        names = table["supplier"] if "supplier" in table.column_names else pa.array([""])
        yield f"{items} from {count(len(pc.unique(names).drop_null()), 'supplier')}"
        return
    if "date" in table.column_names:
        yield _period(table)
    sites = count(len({site for _, site in export.series} - {""}) or 1, "site")
    yield f"{items} at {sites}, {number(pc.sum(table['quantity']).as_py() or 0)} units in all"
    if "date" in table.column_names and export.series:
        sold = table.select(["sku", "quantity"]).to_pandas().groupby("sku")["quantity"].sum()
        names = export.account.descriptions
        yield "Best sellers: " + ", ".join(
            f"{sku[:40]}{f' ({names[sku][:24]})' if sku in names else ''} {number(units)}"
            for sku, units in sold.nlargest(_BEST_SELLERS).items()
        )


def _period(table: pa.Table) -> str:
    days = np.sort(np.asarray(pc.unique(table["date"]).drop_null().cast(pa.int32())))
    if not len(days):
        return "No row has a date that can be read."
    grain = "Weekly totals" if len(days) > 1 == len(np.unique(days % 7)) else "Daily sales"
    grain = "Monthly totals" if are_monthly(days) else grain
    return f"{grain}, from {day_of(days[0])} to {day_of(days[-1])}"
