"""Refuse a header that lacks a column, and tell of the columns that are not read."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from lotwise.tasks.ingest.dates import names_a_period
from lotwise.tasks.ingest.headers import Layout, Wanted, best_layout, missing_columns
from lotwise.tasks.ingest.recipe import HEADER, headers_of, plain
from lotwise.tasks.ingest.systems import SYSTEMS, recognise
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.tables import NUMERIC, TABLES

# The tables whose terms are easily put in one another.
_TERMS = ("items", "offers", "suppliers")
# Headers whose values may change what a row means: Lotwise's column, if any, and what is at stake.
_MATTERS = {
    r"\buom\b|^units?$|\bunit of\b|^u m$|einheit|^(base|order|stock|sales|purchase) unit$": (
        "unit",
        "Its quantities may be in different units",
    ),
    r"currency|^curr$|^ccy$|wahrung|moneda|devise": (
        "currency",
        "Its money may be in different currencies",
    ),
    r"reserv|committed|allocated": ("reserved", "Some of the stock may be promised already"),
    r"status|blocked|quarantin": ("status", "Some rows may be cancelled, closed or blocked"),
    r"\bvoid|cancel|storn|deleted|refunded$|^(is )?return(ed)?$": (
        "",
        "Some rows may be void, or be returns",
    ),
    r"^(transaction|movement|entry|line|receipt|voucher|document|event) type$": (
        "",
        "Some rows may be returns, transfers or other movements",
    ),
    r"discount|rabatt|descuento|remise": ("discount", "Its prices may be before a discount"),
    r"valid (to|until|till|thru|through)|gultig bis": ("valid_to", "Some rows may have expired"),
    r"valid from|effective|gultig ab": ("valid_from", "Some rows may not hold yet"),
}
# Words that a header may leave out of a column's name and still mean it.
_UNITS = {"days", "per", "year", "id"}


def find_layout(top: Sequence[Sequence[str]], wanted: Wanted, file: str) -> Layout:
    """The layout of a file that has every column it needs, each of them once."""
    layout = best_layout(top, wanted)
    if not any(name.strip() for name in layout.header):
        needed = ",".join(column.name for column in wanted.table.columns if column.required)
        remedy = f"Export it again. A table without rows still needs its header: {needed}."
        raise refusal("empty_file", "It is empty.", remedy, file)
    refuse_other_report(layout, wanted, file)
    missing = dict.fromkeys([*missing_columns(layout, wanted), *layout.doubtful])
    faults = [_missing(name, layout, wanted, file) for name in missing]
    if faults and (known := _unused_system(layout, wanted, file)):
        faults = [replace(known, kind="missing_column", severity="fatal", column=faults[0].column)]
    if faults := [*_other_system(layout, wanted, file)] or [*faults, *_unmet(layout, wanted, file)]:
        raise Refused(faults)
    watched = [at for at in layout.unread if _matter(layout.header[at], layout, wanted)]
    return replace(layout, watched=watched)


def refuse_other_report(layout: Layout, wanted: Wanted, file: str) -> None:
    if better := layout.recipe.instead:
        problem = f"{wanted.system}'s export of {layout.recipe.report} has no line for each item."
        raise refusal("missing_column", problem, f"Export {better}.", file)


def _missing(name: str, layout: Layout, wanted: Wanted, file: str) -> Fault:
    example = "its header"
    if name in layout.doubtful:
        problem = f"It could be any of the headers {listed(layout.doubtful[name])}."
        example = layout.doubtful[name][0]
    else:
        stated = headers_of(wanted.source.columns.get(name) or name)
        sought = next((text for text in stated if not layout.find(text)), name)
        problem = f"There is no column {sought!r}. {describe_header(layout)}"
    remedy = (
        f"Rename the right one, or run `lotwise init . {wanted.flag(name, example)}` in the "
        f'workspace, which sets {name} = "{example}" under [inputs.{wanted.table.name}.columns].'
    )
    if wanted.table.column(name).defaultable and name not in layout.doubtful:
        remedy += f" If there is none, set `{name}` under [defaults]."
    return Fault("missing_column", "fatal", problem, remedy, file=file, column=name)


def describe_header(layout: Layout) -> str:
    """A row of data is not shown, since it may name a customer."""
    if has_no_header(layout):
        return "The file seems to have no header row."
    return f"The header has {listed(layout.header)}."


def has_no_header(layout: Layout) -> bool:
    """Whether the best row is one of data. A header may have weeks, or ids that are numbers."""
    cells = [cell.strip() for cell in layout.header]
    if any(re.fullmatch(r"\S+@\S+\.\w+", cell) for cell in cells):
        return True
    figures = [cell for cell in cells if re.fullmatch(r"-?[\d.,]+", cell)]
    dates = sum(map(names_a_period, cells))
    mostly_figures = 3 * len(figures) >= len(cells)
    return bool(figures) and not layout.origins and dates < 4 and (dates > 0 or mostly_figures)


def _other_system(layout: Layout, wanted: Wanted, file: str) -> Iterator[Fault]:
    """Without its recipe, a system's export would be read with its voids and transfers."""
    stated = wanted.source.system
    if not stated or layout.recipe.report:
        return
    if wanted.system:
        problem = f"Its header is not that of a {wanted.system} export of {wanted.table.name}."
        problem += f" {describe_header(layout)}"
        remedy = f"Export it again, or remove `system` under {wanted.section}."
    else:
        problem = f"{stated!r} is not a known system."
        remedy = f"Under {wanted.section}, `system` is one of {', '.join(SYSTEMS).lower()}."
    yield Fault("missing_column", "fatal", problem, remedy, file=file)


def _unmet(layout: Layout, wanted: Wanted, file: str) -> Iterator[Fault]:
    """A filter that finds no column would let every row through."""
    for key in ("keep", "drop", "returns", "fill_down"):
        for name in getattr(wanted.source, key):
            if not layout.find(name) and name not in layout.origins and name[:1] != "(":
                problem = f"There is no column {name!r}. {describe_header(layout)}"
                remedy = f"Correct `{key}` under {wanted.section}."
                yield Fault("missing_column", "fatal", problem, remedy, file=file)


def _unused_system(layout: Layout, wanted: Wanted, file: str) -> Fault | None:
    if wanted.source.system is not None:
        return None
    if not (system := recognise(wanted.table.name, [layout.header])):
        return None
    problem = f"It looks like an export of {system}, but is read as a plain table."
    remedy = (
        f'Set system = "{system.lower()}" under {wanted.section}, so that rows which do not '
        'count are left out. With system = "" this is not said again.'
    )
    return Fault("known_system", "warning", problem, remedy, file=file)


def unused_columns(
    layout: Layout, varying: Iterable[int], wanted: Wanted, file: str
) -> list[Fault]:
    """A misspelt or misplaced header would drop a term without a word, so it is told."""
    if layout.recipe.report:
        return []
    faults, others = list(filter(None, [_unused_system(layout, wanted, file)])), []
    for at in layout.unread:
        header = layout.header[at].strip()
        problem, remedy = f"The column {header!r} is not read.", _place_of(header, layout, wanted)
        if at in varying and (matter := _matter(header, layout, wanted)):
            problem = f"The column {header!r} is not read, and its values vary. {matter[1]}."
            remedy = _ways_to_settle(header, matter[0], wanted)
        if remedy:
            faults.append(Fault("unused_column", "warning", problem, remedy, file=file))
        else:
            others.append(header)
    if others:
        faults.append(Fault("unused_column", "info", f"Not read: {listed(others)}.", file=file))
    return faults


def _matter(header: str, layout: Layout, wanted: Wanted) -> tuple[str, str] | None:
    if layout.recipe.report or HEADER in layout.recipe.columns.values():
        return None
    text = " ".join(words(header))
    for pattern, (column, stake) in _MATTERS.items():
        if re.search(pattern, text):
            settled = column in wanted.source.columns or column in layout.origins
            return None if settled else (column, stake)
    return None


def _ways_to_settle(header: str, column: str, wanted: Wanted) -> str:
    aside = f'set it aside with ignore = ["{header}"]'
    if column in wanted.table.names:
        return f'Under {wanted.section}, read it with columns.{column} = "{header}", or {aside}.'
    if column not in ("", "status"):
        return f"Correct the figures if so. Otherwise, under {wanted.section}, {aside}."
    drop = f'drop = {{ "{header}" = ["a value"] }}'
    return f"Under {wanted.section}, leave rows out with {drop}, or {aside}."


def _place_of(header: str, layout: Layout, wanted: Wanted) -> str:
    """Where an unread header may belong."""
    table = wanted.table
    if plain(header) in map(plain, wanted.source.columns):
        return ""
    for other in _TERMS if table.name in _TERMS else ():
        terms = (c.name for c in TABLES[other].columns if c.kind in NUMERIC)
        if plain(header) in (plain(name) for name in terms if name not in table.names):
            return f"It belongs in `{other}`."
    absent = [n for n in table.names if n not in layout.origins and n not in wanted.source.columns]
    if name := misspelling_of(header, absent):
        return f"If it is `{name}`, rename it or name it under [inputs.{table.name}.columns]."
    return ""


def misspelling_of(text: str, names: Iterable[str]) -> str | None:
    """The name with the same words, typing errors aside. `min_stock` is not `max_stock`."""

    def alike(first: str, second: str, least: float) -> bool:
        return SequenceMatcher(None, first, second).ratio() >= least

    def same_words(name: str) -> bool:
        theirs = [word for word in words(text) if not word.isdigit()]
        for ours in (words(name), [word for word in words(name) if word not in _UNITS]):
            if len(ours) == len(theirs):
                if all(alike(*pair, 0.75) for pair in zip(ours, theirs, strict=True)):
                    return True
            # Words that were run together, or split.
            elif abs(len("".join(ours)) - len(plain(text))) < 2 and alike(
                "".join(ours), plain(text), 0.9
            ):
                return True
        return False

    return next(filter(same_words, names), None)


def words(header: str) -> list[str]:
    """Of `ItemNo`, `item_no` or `Item no.`, without case and accents."""
    spaced = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)", " ", header
    )
    return [plain(word) for word in re.findall(r"[^\W_]+|#", spaced)]


def listed(names: Sequence[str], most: int = 20) -> str:
    shown = [repr(name.strip()[:40]) for name in names if name.strip()]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")
