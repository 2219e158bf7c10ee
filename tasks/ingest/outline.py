"""Reports in which an item stands only in a heading row, above its lines and their total."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags
from lotwise.tasks.ingest.grid import coded
from lotwise.tasks.ingest.texts import Texts, last_at
from lotwise.tasks.ingest.totals import TOTAL_OF


@dataclass(frozen=True)
class Outline:
    # Each row's innermost heading, and its outermost where that is another.
    heading: Texts
    section: Texts
    is_heading: Flags
    is_total: Flags


def read_outline(labels: Texts, dated: Flags, counted: Flags, id_pattern: str) -> Outline:
    """Of the labelled rows without a date, a total closes its heading and a bare one opens one."""
    marks = np.flatnonzero(labels.filled & ~dated)
    texts = labels.take(marks).array().to_pylist()
    closed = [match[1] or "" if (match := re.fullmatch(TOTAL_OF, t)) else None for t in texts]
    is_heading, is_total = np.zeros((2, len(dated)), bool)
    paths: list[tuple[str, ...]] = [()]
    names = set(closed)
    for row, text, name in zip(marks, texts, closed, strict=True):
        path = paths[-1]
        if name is not None and text not in names and (name in path or counted[row] or not name):
            is_total[row] = True
            path = path[: len(path) - 1 - path[::-1].index(name)] if name in path else path[:-1]
        elif not counted[row]:
            is_heading[row] = True
            # Only a heading that a total will close can hold others.
            path = (*(outer for outer in path if outer in names), text)
        paths.append(path)
    marked = np.zeros(len(dated), np.int32)
    marked[marks] = np.arange(1, len(paths))
    at = marked[last_at(marked > 0)]
    ids = _ids(paths, set(np.unique(at[dated])), id_pattern)
    sections = [path[0] if len(path) > 1 else "" for path in paths]
    return Outline(Texts.of(coded(at, ids)), Texts.of(coded(at, sections)), is_heading, is_total)


def _ids(paths: list[tuple[str, ...]], with_lines: set[int], pattern: str) -> list[str]:
    """The innermost heading. `Red` under both `Hats` and `Shirts` is two items."""
    paths = [tuple(re.sub(pattern, r"\1", t) for t in path) if pattern else path for path in paths]
    parents = defaultdict(set)
    for path in filter(None, (paths[at] for at in with_lines)):
        parents[path[-1]].add(path[-2:])
    return [
        ":".join(path[-2 if len(parents[path[-1]]) > 1 else -1 :]) if path else "" for path in paths
    ]
