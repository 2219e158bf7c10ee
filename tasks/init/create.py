"""What `lotwise init` does. Of the user's files it changes only lotwise.toml, and that in place."""

import filecmp
import shlex
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from lotwise.tasks.ingest.sources import Files, found_files, stated_files
from lotwise.tasks.ingest.stage import wanted_table
from lotwise.tasks.ingest.templates import recorded
from lotwise.tasks.init import sites
from lotwise.tasks.init.export import Export, read_export, understand
from lotwise.tasks.init.proposal import Ask
from lotwise.tasks.init.settings_file import edited
from lotwise.tasks.init.summary import summary
from lotwise.tasks.init.templates import is_ours, settings_template, write_templates
from lotwise.tasks.workspace.durable import move, write_synced
from lotwise.tasks.workspace.faults import Refused, refusal
from lotwise.tasks.workspace.settings.inputs import Source
from lotwise.tasks.workspace.settings.load import SETTINGS_FILE, load_settings, settings_text
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import TABLES
from lotwise.tasks.workspace.words import count

# By key of lotwise.toml. None removes the key.
Changes = dict[tuple[str, ...], object]


def create_workspace(
    directory: Path,
    sales: Path | None = None,
    stock: Path | None = None,
    offers: Path | None = None,
    columns: Sequence[str] = (),
    ask: Ask | None = None,
) -> str:
    """Write what the workspace lacks, and return what to tell the user.

    `columns` are of the form `[TABLE.]NAME=HEADER`. A refusal comes before anything is written.
    """
    settled = (directory / SETTINGS_FILE).exists()
    settings = load_settings(directory) if settled else Settings()
    files = {"sales": sales, "stock": stock, "offers": offers}
    given = {name: path for name, path in files.items() if path}
    flags = _flags(columns, next(iter(given)) if len(given) == 1 else "sales")
    exports, shown = _exports(directory, settings, given, flags, ask)
    lines = [line for name in exports if name in shown for line in summary(exports[name])]
    if any(sites.is_pooled(exports[name]) for name in shown):
        lines.append("The rows do not name their sites alike, so all count as one.")
    changes: Changes = {}
    for name in shown:
        changes |= _changes(name, settings.inputs.of(name), exports[name].wanted.source)
    for name in flags.keys() - shown:
        changes |= {("inputs", name, "columns", c): header for c, header in flags[name].items()}
    try:
        written = _write(directory, settings, given, changes, exports.get("sales"))
    except OSError as error:
        problem = f"The workspace cannot be made: {error.strerror}."
        raise refusal("workspace", problem, "Choose another folder.", str(directory)) from None
    lines.append(f"Wrote in {directory}: {', '.join(written) or 'nothing new'}.")
    has_zeros = "stock" not in exports and "sales" in exports and exports["sales"].series
    if has_zeros and "inputs/stock.csv" in written:
        lines.append("inputs/stock.csv lists every item with a quantity of 0: enter your counts.")
    check = f"`lotwise check {shlex.quote(str(directory))}`"
    if all(exports[name].is_read for name in shown):
        return "\n".join([*lines, f"Next: fill in the tables that you need, and run {check}."])
    step = (
        f"Next: settle that in {SETTINGS_FILE}, inside the section if it is there, and run {check}."
    )
    return "\n".join([*lines, step])


def _flags(columns: Sequence[str], usual_table: str) -> dict[str, dict[str, str]]:
    flags: dict[str, dict[str, str]] = {}
    for text in columns:
        key, equals, header = text.partition("=")
        table, _, name = key.strip().rpartition(".")
        table = table or (usual_table if name in TABLES[usual_table].names else "sales")
        if not equals or table not in TABLES:
            remedy = "Write it as --column sku=Item or --column stock.quantity='On hand'."
            raise refusal("usage", f"{text!r} is not [TABLE.]NAME=HEADER.", remedy)
        if name not in TABLES[table].names:
            remedy = f"Its columns are {', '.join(TABLES[table].names)}."
            raise refusal("usage", f"`{table}` has no column {name!r}.", remedy)
        flags.setdefault(table, {})[name] = header.strip()
    return flags


def _exports(
    directory: Path,
    settings: Settings,
    given: Mapping[str, Path],
    flags: Mapping[str, Mapping[str, str]],
    ask: Ask | None,
) -> tuple[dict[str, Export], list[str]]:
    """The exports that were read, and which of them this command is about."""
    exports: dict[str, Export] = {}
    shown = []
    for name in ("sales", "stock", "offers"):
        wanted = wanted_table(name, settings)
        files = (
            {str(given[name]): given[name]} if name in given else _own(directory, name, settings)
        )
        if files and (name in given or name in flags):
            skus = {sku for sku, _ in exports["sales"].series} if "sales" in exports else set()
            exports[name] = understand(files, wanted, flags.get(name, {}), skus, ask)
            shown.append(name)
        elif files and name != "offers":
            exports[name] = read_export(files, wanted)
    both = [name for name in ("sales", "stock") if name in exports]
    # A user who has said something about sites means them.
    named = (
        any("location" in flags.get(name, ()) for name in both) or "location" in settings.defaults
    )
    named |= bool(settings.inputs.locations.source or _own(directory, "locations", settings))
    # A shop's own export may be at odds with itself, where online orders name no site.
    is_new = "sales" in both and not given.keys().isdisjoint(both)
    is_new = is_new and ("stock" in both or bool(exports["sales"].wanted.system))
    if is_new and not named and sites.are_at_odds(exports["sales"], exports[both[-1]]):
        exports |= {name: sites.pooled(exports[name]) for name in both}
        shown = list(dict.fromkeys([*both, *shown]))
    return exports, shown


def _own(directory: Path, name: str, settings: Settings) -> Files:
    """The user's files of a table, if they are on this machine."""
    wanted = wanted_table(name, settings)
    if wanted.source.query or any(mark in (wanted.source.source or "") for mark in ("://", "${")):
        return {}
    found = found_files(directory, settings.inputs)[0][name]
    if wanted.source.source:
        found = []
        with suppress(Refused):
            found = [stated_files(directory, wanted, directory)]
    return {
        f: path for files in found for f, path in files.items() if not is_ours(directory, f, name)
    }


def _changes(table: str, before: Source, after: Source) -> Changes:
    changes: Changes = {}
    for key in Source.model_fields:
        old, new = getattr(before, key), getattr(after, key)
        if key != "columns" and old != new:
            changes["inputs", table, key] = (
                None
                if new == Source.model_fields[key].get_default(call_default_factory=True)
                else new
            )
    for name in before.columns | after.columns:
        if before.columns.get(name) != after.columns.get(name):
            changes["inputs", table, "columns", name] = after.columns.get(name)
    return changes


def _write(
    directory: Path,
    settings: Settings,
    given: Mapping[str, Path],
    changes: Changes,
    sales: Export | None,
) -> list[str]:
    """Returns what was written, in words."""
    path = directory / SETTINGS_FILE
    before = settings_text(directory) + "\n" if path.exists() else None
    copies, sources = dict[str, Path](), Changes()
    for name, export in given.items():
        source, is_copied = _place(export, name, directory, settings)
        # One workbook may hold several tables.
        if copy := next((file for file, other in copies.items() if other == export), None):
            source = copy
        elif is_copied:
            copies[f"inputs/{name}{export.suffix.lower()}"] = export
        if source != settings.inputs.of(name).source:
            sources |= {("inputs", name, "query"): None, ("inputs", name, "source"): source}
    text = edited(settings_template() if before is None else before, sources | changes)
    (directory / "inputs").mkdir(parents=True, exist_ok=True)
    for name in given:
        if is_ours(directory, f"inputs/{name}.csv", name) and not _is_at(
            given[name], directory / "inputs" / f"{name}.csv"
        ):
            (directory / "inputs" / f"{name}.csv").unlink()
    for file, export in copies.items():
        shutil.copyfile(export, directory / file)
    if text != before:
        ending = "\r\n" if before and b"\r\n" in path.read_bytes() else "\n"
        draft = path.resolve().with_suffix(".new")
        write_synced(draft, text.replace("\n", ending).encode())
        if before:
            shutil.copymode(path, draft)
        move(draft, path.resolve())
    templates = write_templates(directory, load_settings(directory), sales)
    filled = [file for file in templates if file in recorded(directory)]
    empty = [count(len(templates) - len(filled), "empty template")] if templates != filled else []
    return [*[SETTINGS_FILE] * (text != before), *copies, *filled, *empty]


def _is_at(export: Path, place: Path) -> bool:
    return place.exists() and place.samefile(export)


def _place(export: Path, name: str, directory: Path, settings: Settings) -> tuple[str | None, bool]:
    """The `source` of an export, and whether it is copied. A copy never replaces a user's file."""
    stated = settings.inputs.of(name).source
    if any(_is_at(export, path) for path in _own(directory, name, settings).values()):
        return stated, False
    found = found_files(directory, settings.inputs)[0][name]
    there = [p for files in found for f, p in files.items() if not is_ours(directory, f, name)]
    if len(there) == 1 and filecmp.cmp(there[0], export, shallow=False):
        return None, False
    export, home = export.resolve(), directory.resolve()
    if export.is_relative_to(home):
        return export.relative_to(home).as_posix(), False
    return (export.as_posix(), False) if there else (None, True)
