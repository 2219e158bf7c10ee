"""`lotwise explain`: the report's reason for one item, as text and as data."""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from lotwise.tasks.faults import Refused, refusal
from lotwise.tasks.outputs import read_table
from lotwise.tasks.report.story import Story, stories, sum_rows
from lotwise.tasks.store.runs import read_manifest
from lotwise.tasks.words import day

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Explanation:
    sku: str
    as_of: date
    locations: tuple[Story, ...]

    def text(self) -> str:
        lines = (line for story in self.locations for line in _told(story, self.as_of))
        # A description must not be able to move a terminal's cursor.
        return "\n".join(_CONTROL.sub(" ", line) for line in lines).strip()

    def to_dict(self) -> dict[str, Any]:
        """Only JSON's own types."""
        return json.loads(json.dumps(asdict(self), default=str))


def explain(run_folder: Path, sku: str, location: str | None = None) -> Explanation:
    as_of = date.fromisoformat(read_manifest(run_folder)["as_of"])
    everywhere = stories(run_folder, as_of, [sku])
    if not everywhere:
        raise _unknown(run_folder, sku, as_of)
    found = [
        story for story in everywhere if location is None or story.location in (None, location)
    ]
    if not found:
        sites = ", ".join(story.location or "" for story in everywhere)
        raise refusal("unknown_location", f"{sku} is not planned at {location!r}.", f"Try {sites}.")
    return Explanation(sku, as_of, tuple(found))


def _unknown(run_folder: Path, sku: str, as_of: date) -> Refused:
    skus = read_table(run_folder, "items", columns=["sku"])["sku"].unique()
    known = {name.casefold(): name for name in skus}
    close = [known[name] for name in get_close_matches(sku.casefold(), known)]
    remedy = f"Did you mean {' or '.join(close)}?" if close else "Search for it in the report."
    return refusal("unknown_sku", f"The run of {as_of} has no item {sku!r}.", remedy)


def _told(story: Story, as_of: date) -> Iterator[str]:
    name = f"{story.sku} ({story.description})" if story.description else story.sku
    yield f"{name} at {story.location or 'every site'}, {day(as_of)}"
    if story.position:
        yield story.position
    for line in story.lines:
        yield from ("", line.headline)
        rows = sum_rows(line)
        left = max((len(label) for label, _, _ in rows), default=0)
        right = max((len(figure) for _, figure, _ in rows), default=0)
        for label, figure, is_total in rows:
            yield f"  {'=' if is_total else ' '} {label:{left}}  {figure:>{right}}"
        yield from (f"  {remark}" for remark in line.remarks)
    if story.why_not:
        yield from ("", f"Nothing is ordered today. {story.why_not}")
    yield ""
    yield from (f"! {note}" for note in story.notes)
    yield from (story.basis, "")
