"""The files of a new workspace."""

import csv
import io
import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from lotwise.tasks.ingest.sources import found_files
from lotwise.tasks.ingest.templates import RECORD, digest, is_template, is_untouched, recorded
from lotwise.tasks.init.export import Export
from lotwise.tasks.workspace.settings.describe import Key, parts
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import MAIN_SITE, TABLES, Table

_INTRODUCTION = """\
## Lotwise's settings. An empty file is valid.
## To change one, take the `#` off its line and off its [section]'s line.
"""


def settings_template() -> str:
    """Every setting with its description, commented out."""
    lines = [_INTRODUCTION]
    for part in parts():
        if part.name:
            lines += ["", f"# [{part.name}]", *_comment(part.description)]
        for key in part.keys:
            lines += _setting(key, brief=part.name == "defaults")
    return "\n".join(lines) + "\n"


def _setting(key: Key, brief: bool) -> Iterator[str]:
    if brief:
        yield f"# {key.name} = ...  # {key.description}"
        return
    choices = f" One of {', '.join(key.choices)}." if key.choices else ""
    yield from _comment(key.description + choices)
    yield f"# {key.name} = {key.default or '...'}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="## ", subsequent_indent="## ")


def is_ours(workspace: Path, file: str, table: str) -> bool:
    """Whether it is a template that the user has not touched."""
    return is_template(workspace / file, table) or is_untouched(workspace, file)


def write_templates(workspace: Path, settings: Settings, sales: Export | None) -> list[str]:
    """Write those that are missing, renew those that list items, and return their names."""
    rows = _rows(sales) if sales and sales.table is not None else {}
    found, record, written = found_files(workspace, settings.inputs)[0], recorded(workspace), []
    for name, table in TABLES.items():
        file, source = f"inputs/{name}.csv", settings.inputs.of(name)
        there = [other for files in found[name] for other in files]
        renewed = name in rows and there == [file] and is_ours(workspace, file, name)
        # A template would not fit the settings that were made for an export.
        if (there and not renewed) or source.source or source.system or source.columns:
            continue
        content = table_template(table, rows.get(name, ())).encode()
        if not there or content != (workspace / file).read_bytes():
            (workspace / file).write_bytes(content)
            written.append(file)
        if rows.get(name):
            record[file] = digest(workspace / file)
    if record != recorded(workspace):
        (workspace / RECORD).write_text(json.dumps(record, indent=2), "utf-8")
    return written


def _rows(sales: Export) -> dict[str, list[dict[str, str]]]:
    """A count of 0 for each item at each of its sites, and each item with its description."""
    sites = {site for _, site in sales.series} - {""}
    usual = MAIN_SITE if len(sites) > 1 else next(iter(sites), "")
    series = dict.fromkeys((sku, site or usual) for sku, site in sales.series)
    names = sales.account.descriptions
    return {
        "stock": [{"sku": sku, "location": site, "quantity": "0"} for sku, site in series],
        "items": [{"sku": sku, "description": names.get(sku, "")} for sku in dict(sales.series)],
    }


def table_template(table: Table, rows: Iterable[Mapping[str, str]] = ()) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, table.names, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        # The apostrophe keeps a spreadsheet from running an id as a formula. The reader drops it.
        writer.writerow({k: f"'{v}" if v.startswith(tuple("=+-@")) else v for k, v in row.items()})
    # Excel takes a file without the mark for the local code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()
