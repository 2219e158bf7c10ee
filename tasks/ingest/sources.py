"""Find each table's files, and read each with the reader of its format."""

import glob
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import pyarrow as pa

from lotwise.tasks.ingest import limits
from lotwise.tasks.ingest.delimited import read_delimited, top_of_delimited
from lotwise.tasks.ingest.grid import Grid
from lotwise.tasks.ingest.header_checks import misspelling_of
from lotwise.tasks.ingest.headers import Wanted
from lotwise.tasks.ingest.parquet import read_parquet, top_of_parquet
from lotwise.tasks.ingest.recipe import plain
from lotwise.tasks.ingest.remote import download, expanded
from lotwise.tasks.ingest.workbook import read_workbook, sheet_names, top_of_workbook
from lotwise.tasks.workspace.faults import Fault, Refused, Severity, refusal
from lotwise.tasks.workspace.settings.inputs import InputSettings
from lotwise.tasks.workspace.tables import TABLES

# Files by what they are called in messages, oldest name first.
Files = dict[str, Path]


@dataclass(frozen=True)
class Format:
    read: Callable[[Path, str, Wanted], Grid]
    # The first rows, for a proposal of the mapping.
    top: Callable[[Path, str, Wanted], list[list[str]]]


_WORKBOOK = Format(read_workbook, top_of_workbook)
_TEXT = Format(read_delimited, top_of_delimited)
_FORMATS = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), _TEXT),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), _WORKBOOK),
    ".parquet": Format(read_parquet, top_of_parquet),
}
_TABLE_NAMES = {plain(name): name for name in TABLES}
_LEFTOVERS = (".bak", ".old", ".orig", ".tmp", ".part", ".md")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")


@contextmanager
def format_of(path: Path, file: str) -> Iterator[Format]:
    """The file's format. A failure to read the file inside the block is a refusal."""
    try:
        if path.suffix.lower() not in _FORMATS:
            remedy = f"Export it as one of {', '.join(_FORMATS)}, or move it away."
            raise refusal("unreadable_file", "This kind of file is not read.", remedy, file)
        limits.at_most(limits.FILE_BYTES, path.stat().st_size, "bytes", file)
        yield _TEXT if _is_text_named_xls(path) else _FORMATS[path.suffix.lower()]
    except (OSError, pa.ArrowException) as error:
        cause = getattr(error, "strerror", None) or str(error).strip().rstrip(".")
        remedy = "Check that it is whole and may be read, or export it again."
        raise refusal("unreadable_file", f"It cannot be read: {cause}.", remedy, file) from None


def _is_text_named_xls(path: Path) -> bool:
    """As SAP saves a list for a spreadsheet."""
    if path.suffix.lower() != ".xls":
        return False
    with path.open("rb") as stream:
        start = stream.read(4096)
    return b"\t" in start and not start.startswith((b"\xd0\xcf", b"PK", b"\t\x08", b"<"))


def _is_workbook(path: Path) -> bool:
    return path.is_file() and not (os.access(path, os.R_OK) and _is_text_named_xls(path))


def stated_files(workspace: Path, wanted: Wanted, downloads: Path) -> Files:
    """The files that a table's `source` names."""
    source = expanded(wanted)
    if "://" in source:
        files = {n: path for n, path in download(wanted, downloads).items() if _is_data(path)}
    else:
        # Path's own methods fail on an unknown `~name`, an overlong name or an absolute pattern.
        source = os.path.expanduser(source)  # noqa: PTH111
        exists = os.path.exists(workspace / source)  # noqa: PTH110
        matches = [source] if exists else glob.glob(source, root_dir=workspace)  # noqa: PTH207
        files = _named(workspace, [workspace / match for match in matches])
    if not files:
        problem = f"There is no file at {wanted.source.source}."
        remedy = f"Correct `source` under {wanted.section}."
        raise refusal("missing_table", problem, remedy)
    return files


def found_files(
    workspace: Path, settings: InputSettings
) -> tuple[dict[str, list[Files]], list[Fault]]:
    """What `inputs/` offers for each table: files, folders and sheets that bear its name."""
    found: dict[str, list[Files]] = {name: [] for name in TABLES}
    faults: list[Fault] = []
    stated = [source for name in TABLES if (source := settings.of(name).source)]
    for entry in sorted(filter(_is_data, (workspace / "inputs").glob("*"))):
        file = f"inputs/{entry.name}"
        named = _TABLE_NAMES.get(plain(entry.name.split(".")[0]))
        tables = {named} if named and entry.suffix.lower() not in _LEFTOVERS else set()
        if _FORMATS.get(entry.suffix.lower()) is _WORKBOOK and _is_workbook(entry):
            try:
                tables |= _sheet_tables(entry, file, bool(named), settings, faults)
            except Refused as refused:
                # Its sheets may be any of the tables. One that bears a name fails when it is read.
                if not named:
                    faults += refused.faults
                    continue
        for table in tables:
            found[table] += filter(None, [_named(workspace, [entry])])
        if not tables and not any(_covers(workspace, source, entry) for source in stated):
            faults.append(_unused(entry.stem, file, entry.suffix.lower() in (".md", ".txt")))
    return found, faults


def _sheet_tables(
    path: Path, file: str, named: bool, settings: InputSettings, faults: list[Fault]
) -> set[str]:
    """The tables that a workbook's sheets stand for. `faults` is told of the sheets beside them."""
    with format_of(path, file):
        sheets = sheet_names(path, file)
    if named and len(sheets) == 1:
        return set()
    stated = {plain(sheet): name for name in TABLES if (sheet := settings.of(name).sheet)}
    known = _TABLE_NAMES if named else _TABLE_NAMES | stated
    tables = {known[plain(sheet)] for sheet in sheets if plain(sheet) in known}
    others = [sheet for sheet in sheets if plain(sheet) not in known | stated]
    faults += [_unused(sheet, f"{file}, sheet {sheet}", True) for sheet in others if tables]
    return tables


def _covers(workspace: Path, source: str, entry: Path) -> bool:
    path = workspace / source
    return path.is_relative_to(entry) or entry.match(glob.escape(str(workspace)) + "/" + source)


def _unused(name: str, file: str, may_be_notes: bool) -> Fault:
    close = get_close_matches(plain(name), _TABLE_NAMES, 1, cutoff=0.65)
    table = misspelling_of(name, TABLES) or "TABLE"
    remedy = f"If it holds a table, give it that name, or point to it under [inputs.{table}]."
    severity: Severity = "info" if may_be_notes and not close else "warning"
    return Fault("unused_file", severity, "It is not read.", remedy, file=file)


def _is_data(path: Path) -> bool:
    """Not hidden, nor Excel's lock file, nor a marker such as `_SUCCESS`."""
    name = path.name.lower()
    return not name.startswith((".", "~$", "_", "readme")) and name not in _SYSTEM_FILES


def _named(workspace: Path, entries: list[Path]) -> Files:
    paths = []
    for entry in entries:
        inside = [p for p in entry.rglob("*") if all(map(_is_data, _steps(p, entry)))]
        paths += [path for path in inside if not path.is_dir()] if entry.is_dir() else [entry]
    names = [p.relative_to(workspace) if p.is_relative_to(workspace) else p for p in paths]
    return {name.as_posix(): path for name, path in zip(names, paths, strict=True)}


def _steps(path: Path, folder: Path) -> Iterator[Path]:
    return map(Path, path.relative_to(folder).parts)


def name_order(file: str) -> list[str]:
    """Sorts `week9` before `week10`, and `sales` before `sales (2)`."""
    stem = file.rpartition(".")[0].casefold()
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", stem)]
