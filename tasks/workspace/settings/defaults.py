"""The check of `[defaults]`, whose keys are the names of input columns."""

import re
from difflib import get_close_matches
from itertools import pairwise
from typing import Literal

from lotwise.tasks.workspace.tables import DEFAULTABLE, NUMERIC, TABLES, TARGETS, Column, Kind

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def read_weekdays(text: str) -> str | None:
    """`friday; tue` as `Tue,Fri`, with ranges such as `Mon-Wed` spelled out. None if it is not."""
    days: set[int] = set()
    text = re.sub(r"\s*[-\u2013]\s*| to ", "-", text.lower().replace(" and ", ","))
    for word in re.findall(r"[^\s,;/|+&]+", "mon-sun" if text == "daily" else text):
        ends = [_weekday(end) for end in word.split("-")]
        if -1 in ends or len(ends) > 2:
            return None
        days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return ",".join(WEEKDAYS[day] for day in sorted(days)) or None


def _weekday(word: str) -> int:
    starts = [len(word) > 1 and f"{name}s".startswith(word.rstrip(".")) for name in _DAY_NAMES]
    return starts.index(True) if sum(starts) == 1 else -1


def checked_defaults(stated: dict[str, object]) -> dict[str, str | float]:
    """Numbers as floats and all else as text, spelled as in a table that has been read."""
    values, problems = {}, []
    for key, value in stated.items():
        if key not in DEFAULTABLE:
            problems.append(f"`{key}` is not a column that can have a default. {_hint(key)}")
        elif (read := _read(DEFAULTABLE[key], value)) is None:
            problems.append(f"`{key}` is {value!r}. It must be {DEFAULTABLE[key].expected}.")
        else:
            values[key] = read
    if len(targets := [name for name in TARGETS if name in stated]) > 1:
        problems.append(f"{' and '.join(targets)} contradict each other. Keep one.")
    if problems:
        raise ValueError("\n".join(problems))
    return values


def _hint(key: str) -> str:
    """Only a slip of the keys is corrected: `min_lot` is close to `max_lot`, and its opposite."""
    if tables := [f"`{name}`" for name, table in TABLES.items() if key in table.names]:
        return f"State it in {' or '.join(tables)}."
    for name in get_close_matches(key, DEFAULTABLE):
        words, meant = key.split("_"), name.split("_")
        meant += map("".join, pairwise(meant.copy()))
        if all(get_close_matches(word, meant, cutoff=0.7) for word in words):
            return f"Did you mean `{name}`?"
    return f"Use {', '.join(DEFAULTABLE)}."


def _read(column: Column, value: object) -> str | float | None:
    if column.kind is Kind.WEEKDAYS:
        return read_weekdays(",".join(map(str, value)) if isinstance(value, list) else str(value))
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    if column.kind in NUMERIC:
        try:
            return float(value) if column.range.holds(float(value)) else None
        except (ValueError, OverflowError):
            return None
    text = str(value).strip()
    if column.choices:
        return text.lower() if text.lower() in column.choices else None
    return text or None
