"""CSV and TSV in any encoding, with any delimiter and line ending."""

import codecs
import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from lotwise.models.common.arrays import Ints
from lotwise.tasks.ingest import limits
from lotwise.tasks.ingest.grid import SAMPLE_ROWS, Grid, from_records, joined
from lotwise.tasks.ingest.header_checks import find_layout
from lotwise.tasks.ingest.headers import TOP_ROWS, Layout, Wanted, best_layout, likeness
from lotwise.tasks.ingest.systems import recognise
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.ingested import CODED

_DELIMITERS = ",;\t|"
# Between these a known system writes text as it is, so a quotation mark may stand for inches.
_UNQUOTED = "\t|"
_OPEN_CELL = re.compile(rf'(?:^|[{_DELIMITERS}]) *"[^"]*$')
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = "cp1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Windows-1252 for one byte. Windows reads the five that it leaves undefined as Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode(_WINDOWS, "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("as-windows", _as_windows)


def read_delimited(path: Path, file: str, wanted: Wanted) -> Grid:
    with _as_utf8(path, file, wanted) as (clean, lines, notes):
        delimiter, top = _top_rows(clean, wanted)
        layout = find_layout(top, wanted, file)
        overlong: list[int] = []
        unquoted = delimiter in _UNQUOTED and bool(layout.recipe.report)
        read = _read_regular(clean, delimiter, layout, lines, unquoted) or from_records(
            file, layout, wanted, _records(clean, file, delimiter, layout, overlong, unquoted)
        )
    return Grid(file, layout, *read, overlong, points_are_decimal=delimiter == ",", notes=notes)


def top_of_delimited(path: Path, file: str, wanted: Wanted) -> list[list[str]]:
    with _as_utf8(path, file, wanted) as (clean, _, _):
        delimiter, top = _top_rows(clean, wanted)
        layout = best_layout(top, wanted)
        if not any(name.strip() for name in layout.header):
            return top
        below = _records(clean, file, delimiter, layout, [], delimiter in _UNQUOTED)
        return [*top[: layout.header_row + 1], *(cells for _, cells in islice(below, SAMPLE_ROWS))]


@contextmanager
def _as_utf8(path: Path, file: str, wanted: Wanted) -> Iterator[tuple[Path, int, list[Fault]]]:
    """A copy in UTF-8 with plain line ends, the number of its lines, and what was assumed."""
    setting = f"`encoding` under {wanted.section}"
    stated = wanted.source.encoding
    marked = _marked_encoding(path)
    with TemporaryDirectory(prefix="lotwise-") as folder:
        clean = Path(folder) / "table.csv"
        fallback = (stated, "strict") if stated else (_mostly(path), "as-windows")
        for encoding, errors in [(marked, "strict")] if marked else [("utf-8", "strict"), fallback]:
            try:
                lines = _transcode(path, clean, encoding, errors, file)
            except UnicodeError:
                continue
            notes = []
            if errors != "strict":
                problem = "What is not Unicode in it was read as Windows-1252."
                remedy = f"If letters look wrong, set {setting}, or export it as UTF-8."
                notes.append(Fault("encoding", "warning", problem, remedy, file=file))
            yield clean, lines, notes
            return
    remedy = "Export it again." if marked else f"Correct {setting}."
    raise refusal("encoding", f"It is not valid {encoding} text.", remedy, file)


def _marked_encoding(path: Path) -> str | None:
    with path.open("rb") as stream:
        start = stream.read(64)
    for mark, encoding in (*_MARKS, (codecs.BOM_UTF8, "utf-8")):
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each Latin letter.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None


def _mostly(path: Path) -> str:
    """One stray byte in a UTF-8 file must not garble all its other accents."""
    with path.open("rb") as stream:
        return _WINDOWS if stream.read(1 << 20).decode(errors="ignore").isascii() else "utf-8"


def _transcode(path: Path, clean: Path, encoding: str, errors: str, file: str) -> int:
    lines, unended = 0, 0
    with path.open(encoding=encoding, errors=errors) as source, clean.open("wb") as copy:
        while text := source.read(limits.LINE_CHARACTERS):
            if "\0" in text:
                remedy = "Export it again as CSV, Excel or Parquet, with the matching extension."
                raise refusal("unreadable_file", "It is not a text file.", remedy, file)
            # Marks turn up inside files that were joined, and DOS ends a file with Ctrl-Z.
            text = text.replace("\ufeff", "").replace("\x1a", "")
            first, end, _ = text.partition("\n")
            limits.at_most(limits.LINE_CHARACTERS, unended + len(first), "characters a line", file)
            unended = len(text) - text.rfind("\n") - 1 if end else unended + len(text)
            lines += text.count("\n")
            limits.at_most(limits.TABLE_ROWS, lines, "rows", file)
            copy.write(text.encode())
        if unended:
            copy.write(b"\n")
    return lines + bool(unended)


def _split(line: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])
    return [line]


def _top_rows(clean: Path, wanted: Wanted) -> tuple[str, list[list[str]]]:
    """The delimiter that gives the best header, and the first lines split by it."""
    with clean.open(encoding="utf-8") as stream:
        lines = list(islice(stream, TOP_ROWS))
    lines = _with_header_joined(lines, wanted)
    tops = {mark: [_split(line, mark) for line in lines] for mark in _DELIMITERS}
    likenesses = {mark: likeness(best_layout(top, wanted)) for mark, top in tops.items()}
    delimiter = max(tops, key=likenesses.__getitem__)
    if likenesses[delimiter][0] < 2:
        # Where the header lacks our names, a row of data may look more like one.
        delimiter = next((m for m in tops if recognise(wanted.table.name, tops[m])), delimiter)
    return delimiter, tops[delimiter]


def _with_header_joined(lines: list[str], wanted: Wanted) -> list[str]:
    """A header's cells may hold line breaks. Its row then counts as the line on which it ends."""

    def known(rows: list[str]) -> int:
        tops = ([_split(row, mark) for row in rows] for mark in _DELIMITERS)
        return max(likeness(best_layout(top, wanted))[0] for top in tops)

    odd = [at for at, line in enumerate(lines) if line.count('"') % 2]
    best = cache(lambda: max(known(lines), 1))
    for start, end in pairwise(odd):
        row = "".join(lines[start : end + 1]).replace("\n", " ")
        if _OPEN_CELL.search(lines[start]) and known([row]) >= best():
            return [*lines[:start], *[""] * (end - start), row, *lines[end + 1 :]]
    return lines


def _read_regular(
    clean: Path, delimiter: str, layout: Layout, lines: int, unquoted: bool
) -> tuple[dict[int, pa.Array], Ints] | None:
    """The fast way, for a file in which every row is as wide as the header."""
    names = [str(at) for at in range(len(layout.header))]
    used = [names[at] for at in layout.used]
    types = dict.fromkeys(used, CODED)
    if "line_id" in layout.positions:
        types[names[layout.positions["line_id"]]] = pa.string()
    skipped = layout.header_row + 1
    try:
        table = arrow_csv.read_csv(
            clean,
            arrow_csv.ReadOptions(column_names=names, skip_rows=skipped, block_size=1 << 24),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(include_columns=used, column_types=types),
        )
    except pa.ArrowInvalid:
        return None
    rows: Ints = np.arange(skipped + 1, lines + 1, dtype=np.int32)
    if table.num_rows != len(rows) and not unquoted:
        rows = _first_lines(clean, delimiter, skipped)
    if table.num_rows != len(rows) or not layout.header[-1].strip():
        return None
    cells = {}
    for name in used:
        cells[int(name)], table = joined(table[name].chunks, types[name]), table.drop_columns(name)
    return cells, rows


def _first_lines(clean: Path, delimiter: str, skipped: int) -> Ints:
    """The line on which each row starts, where cells hold line breaks. None if a quote is astray.

    A line ends its row if an even number of quotation marks stand before its end.
    """
    ends, quotes_before, may_follow = [np.ones(1, bool)], 0, f'{delimiter}"\n'.encode()
    with clean.open("rb") as stream:
        for _ in range(skipped):
            stream.readline()
        while block := stream.read(1 << 18):
            data = np.frombuffer(block, np.uint8)
            quotes = np.flatnonzero(data == ord('"'))
            after = quotes[1 - quotes_before % 2 :: 2] + 1
            if data[after[after < len(data)]].tobytes().strip(may_follow):
                return np.empty(0, np.int32)
            before = np.searchsorted(quotes, np.flatnonzero(data == ord("\n"))) + quotes_before
            ends.append(before % 2 == 0)
            quotes_before += len(quotes)
    starts = np.flatnonzero(np.concatenate(ends)[:-1]) + skipped + 1
    return starts[: 0 if quotes_before % 2 else None].astype(np.int32)


def _quoted(line: str, delimiter: str, width: int) -> str:
    """With its quotation marks made text, if it is a whole row when they are."""
    cells = line.removesuffix("\n").split(delimiter)
    if len(cells) != width or cells[-1].startswith('"'):
        return line
    return delimiter.join('"' + cell.replace('"', '""') + '"' for cell in cells) + "\n"


def _records(
    clean: Path, file: str, delimiter: str, layout: Layout, overlong: list[int], unquoted: bool
) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line. Rows that are too wide go into `overlong`."""
    width = max(at for at, name in enumerate(layout.header) if name.strip()) + 1
    taken: list[str] = []

    def lines() -> Iterator[str]:
        with clean.open(encoding="utf-8") as stream:
            for line in islice(stream, layout.header_row + 1, None):
                if unquoted and not taken and line.count('"') % 2:
                    line = _quoted(line, delimiter, len(layout.header))
                taken.append(line)
                yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = layout.header_row + 2
    while True:
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            if len(taken) > 1 or taken[0].count('"') % 2:
                problem = "A quotation mark opens here and is not closed, which hides later rows."
                fault = Fault(
                    "unclosed_quote", "fatal", problem, "Close it.", file=file, row=number
                )
                raise Refused([fault]) from None
            cells = _split(taken[0], delimiter)
        if len(cells) > width and "".join(cells[width:]).strip():
            overlong.append(number)
        yield number, cells
        number += len(taken)
        taken.clear()
