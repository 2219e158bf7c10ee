"""`lotwise explain`: the report's reason for one item, as text and as data."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from math import isclose
from pathlib import Path

from lotwise.tasks.report.drivers import ForecastWeek, drivers_table, forecast_weeks
from lotwise.tasks.report.story import Story, stories, sum_rows
from lotwise.tasks.workspace.faults import Refused, refusal
from lotwise.tasks.workspace.ledger.listing import show_order
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.store.runs import StoredRun
from lotwise.tasks.workspace.words import day, number


@dataclass(frozen=True)
class Explanation:
    run_id: str
    sku: str
    as_of: date
    locations: tuple[Story, ...]
    # What has become of its orders since the run, in words.
    since: tuple[str, ...]
    forecast: tuple[ForecastWeek, ...] = ()

    def lines(self) -> list[str]:
        told: list[str] = []
        for story in self.locations:
            told += _told(story, self.as_of)
            told += drivers_table([w for w in self.forecast if w.location == story.location])
        return [*told, *self.since] if self.since else told[:-1]


def explain(workspace: Path, run: StoredRun, sku: str, location: str | None) -> Explanation:
    everywhere = stories(run.folder, run.as_of, [sku])
    if not everywhere:
        raise _unknown(run, sku)
    found = [
        story for story in everywhere if location is None or story.location in (None, location)
    ]
    if not found:
        sites = ", ".join(story.location or "" for story in everywhere)
        raise refusal("unknown_location", f"{sku} is not planned at {location!r}.", f"Try {sites}.")
    since, weeks = tuple(_since(workspace, found)), forecast_weeks(run.folder, sku, location)
    return Explanation(run.run_id, sku, run.as_of, tuple(found), since, weeks)


def _since(workspace: Path, found: list[Story]) -> Iterator[str]:
    for story in found:
        for line in story.lines:
            now = show_order(workspace, line.order_id) if line.order_id else None
            if now and now.order.status != line.status:
                quantity = next(one.quantity for one in now.lines if one.sku == story.sku)
                told = f"Since this run, order {line.order_id} has been {now.order.status}"
                changed = f", with {number(quantity, 6)} of this item."
                yield told + ("." if isclose(quantity, line.quantity) else changed)


def _unknown(run: StoredRun, sku: str) -> Refused:
    skus = read_table(run.folder, "items", columns=["sku"])["sku"].unique()
    known = {name.casefold(): name for name in skus}
    close = [known[name] for name in get_close_matches(sku.casefold(), known)]
    remedy = f"Did you mean {' or '.join(close)}?" if close else "Search for it in the report."
    return refusal("unknown_sku", f"The run of {run.as_of} has no item {sku!r}.", remedy)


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
    if story.risk:
        yield story.risk
    yield from (f"! {note}" for note in story.notes)
    yield from (story.basis, "")
