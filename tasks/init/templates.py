"""The files of a new workspace."""

import csv
import io
import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping

from lotwise.tasks.workspace.settings.describe import Key, parts
from lotwise.tasks.workspace.tables import Table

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


def sales_settings(source: str | None, columns: Mapping[str, str]) -> str:
    """The sections that say where the sales are, and which header is which column."""
    text = f"\n[inputs.sales]\nsource = {_quoted(source)}\n" if source else ""
    if columns:
        text += "\n[inputs.sales.columns]\n"
        text += "".join(f"{name} = {_quoted(header)}\n" for name, header in columns.items())
    return text


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def table_template(table: Table, rows: Iterable[Mapping[str, str]] = ()) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, table.names, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        # The apostrophe keeps a spreadsheet from running an id as a formula. The reader drops it.
        writer.writerow({k: f"'{v}" if v.startswith(tuple("=+-@")) else v for k, v in row.items()})
    # Excel takes a file without the mark for the local code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()
