"""What `lotwise init` does. It adds files, and changes none that the user has filled."""

import shutil
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.ingest.headers import Wanted
from lotwise.tasks.ingest.sources import format_of, found_files, is_template
from lotwise.tasks.ingest.stage import read_files, wanted_table
from lotwise.tasks.init.mapping import propose
from lotwise.tasks.init.templates import sales_settings, settings_template, table_template
from lotwise.tasks.workspace.coverage import MONTHLY, are_monthly, day_of
from lotwise.tasks.workspace.faults import Fault, refusal
from lotwise.tasks.workspace.ingested import UNREADABLE
from lotwise.tasks.workspace.settings.inputs import InputSettings
from lotwise.tasks.workspace.settings.load import SETTINGS_FILE, load_settings
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import TABLES
from lotwise.tasks.workspace.words import count


@dataclass(frozen=True)
class _Export:
    """What was understood of a sales export."""

    mapping: dict[str, str] = field(default_factory=dict)
    # Each sku with its locations, as rows of `stock`.
    series: list[dict[str, str]] = field(default_factory=list)
    account: list[str] = field(default_factory=list)


def create_workspace(directory: Path, sales: Path | None = None) -> str:
    """Write what the workspace lacks, and return what to tell the user."""
    settled = (directory / SETTINGS_FILE).exists()
    export = _Export()
    if sales:
        export = _understand(sales, load_settings(directory) if settled else Settings())
    try:
        (directory / "inputs").mkdir(parents=True, exist_ok=True)
        source = _bring(sales, directory) if sales else None
        written = _write_templates(directory, export, has_sales=sales is not None)
        proposal = sales_settings(source, export.mapping)
        if not settled:
            (directory / SETTINGS_FILE).write_text(settings_template() + proposal, encoding="utf-8")
            written.insert(0, SETTINGS_FILE)
    except OSError as error:
        problem = f"The workspace cannot be made: {error.strerror}."
        raise refusal("workspace", problem, "Choose another folder.", str(directory)) from None
    lines = [*export.account, f"Wrote in {directory}: {', '.join(written) or 'nothing new'}."]
    if settled and proposal:
        lines.append(f"{SETTINGS_FILE} was left as it is. It needs these lines:\n{proposal}")
    if export.series and "inputs/stock.csv" in written:
        lines.append("inputs/stock.csv lists every item with a quantity of 0: enter your counts.")
    lines.append(f"Next: fill in the tables that you need, and run `lotwise check {directory}`.")
    return "\n".join(lines)


def _understand(sales: Path, settings: Settings) -> _Export:
    wanted = wanted_table("sales", settings)
    with format_of(sales, str(sales)) as kind:
        mapping, guessed = propose(kind.top(sales, str(sales), wanted), wanted)
    account = [f"In {sales}:"] + [
        f"  {name:<9} is the column {header!r}"
        + (" (a guess: check it)" if name in guessed else "")
        for name, header in mapping.items()
    ]
    mapping = {name: header for name, header in mapping.items() if header != name}
    source = wanted.source.model_copy(update={"columns": mapping})
    faults: list[Fault] = []
    table = read_files({str(sales): sales}, replace(wanted, source=source), faults)
    if table is not None:
        account += _summary(table)
    elif all(fault.kind == "ambiguous" for fault in faults if fault.severity == "fatal"):
        table = _read_either_way(sales, replace(wanted, source=source))
    account += [f"  {fault.message}" for fault in faults]
    return _Export(mapping, [] if table is None else _series(table), account)


def _read_either_way(sales: Path, wanted: Wanted) -> pa.Table | None:
    """Whichever way an export's dates and numbers are read, its items are the same."""
    for decimal, order in product((".", ","), ("day-first", "month-first")):
        source = wanted.source.model_copy(update={"decimal": decimal, "date_order": order})
        table = read_files({str(sales): sales}, replace(wanted, source=source), [])
        if table is not None:
            return table
    return None


def _series(table: pa.Table) -> list[dict[str, str]]:
    ids = [name for name in ("sku", "location") if name in table.column_names]
    frame = table.select(ids).to_pandas().dropna(subset="sku").drop_duplicates()
    return frame.astype("str").fillna("").sort_values(ids).to_dict("records")


def _summary(table: pa.Table) -> list[str]:
    days = np.sort(np.asarray(pc.unique(table["date"]).drop_null().cast(pa.int32())))
    if not len(days):
        return ["  No row has a date that can be read."]
    series = _series(table)
    items, sites = ({row.get(name) for row in series} for name in ("sku", "location"))
    grain = "weekly totals" if len(np.unique(days % 7)) == 1 else "days or till lines"
    monthly = are_monthly(days)
    lines = [
        f"  {count(table.num_rows, 'row')} of {'monthly totals' if monthly else grain}, "
        f"from {day_of(days[0])} to {day_of(days[-1])}",
        f"  {count(len(items), 'item')} at {count(len(sites), 'site')}, "
        f"{pc.sum(table['quantity']).as_py() or 0:,.12g} units in all",
    ]
    if UNREADABLE in table.column_names and (broken := pc.count(table[UNREADABLE]).as_py()):
        lines.append(f"  {count(broken, 'row')} cannot be read. `lotwise check` lists them.")
    return lines + ([f"  {MONTHLY}"] if monthly else [])


def _bring(sales: Path, directory: Path) -> str | None:
    """Copy the export into the workspace, or else return the `source` that points to it."""
    found, _ = found_files(directory, InputSettings())
    there = [path for files in found["sales"] for path in files.values()]
    if any(path.samefile(sales) for path in there):
        return None
    inside = sales.resolve().is_relative_to(directory.resolve())
    if inside or not all(is_template(path, "sales") for path in there):
        return (
            sales.resolve().relative_to(directory.resolve()) if inside else sales.resolve()
        ).as_posix()
    shutil.copyfile(sales, directory / "inputs" / f"sales{sales.suffix.lower()}")
    return None


def _write_templates(directory: Path, export: _Export, has_sales: bool) -> list[str]:
    rows = {
        "stock": [series | {"quantity": "0"} for series in export.series],
        "items": [{"sku": sku} for sku in dict.fromkeys(row["sku"] for row in export.series)],
    }
    found, _ = found_files(directory, InputSettings())
    written = []
    for name, table in TABLES.items():
        there = [path for files in found[name] for path in files.values()]
        fillable = rows.get(name) and all(is_template(path, name) for path in there)
        if (fillable or not there) and not (name == "sales" and has_sales):
            text = table_template(table, rows.get(name, ()))
            (directory / "inputs" / f"{name}.csv").write_text(text, "utf-8", newline="")
            written.append(f"inputs/{name}.csv")
    return written
