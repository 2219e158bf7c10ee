"""What a run did, and its closing summary."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from lotwise.flows.terminal import columns, money, printable, worth
from lotwise.tasks.release.preview import PREVIEW
from lotwise.tasks.report.shortlist import ranking, topics
from lotwise.tasks.report.shortlist.entries import Entry
from lotwise.tasks.report.shortlist.findings import load_findings
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.desk_notes import still_aside
from lotwise.tasks.workspace.store.runs import StoredRun
from lotwise.tasks.workspace.words import count

ENTRIES_SHOWN = 5


@dataclass(frozen=True)
class Outcome:
    workspace: Path
    run: StoredRun
    # The order files that this call released.
    files: tuple[Path, ...] = ()
    # About orders that did not reach their supplier, or may not have.
    undelivered: tuple[Fault, ...] = ()
    # These inputs and this date were run before, and `run` is that run.
    repeat: bool = False
    dry_run: bool = False

    @property
    def report(self) -> Path:
        return self.run.folder / "report.html"

    def lines(self) -> list[str]:
        """The summary for the terminal and for Prefect's artifact."""
        run, outbox = self.run, Store(self.workspace).outbox
        title = f"{'Dry run' if self.dry_run else f'Run {run.run_id}'}, as of {run.as_of:%a %F}"
        if self.dry_run:
            title += ". Nothing was released."
        if self.repeat:
            title += ". These inputs were run before, so nothing new is ordered."
        rows = self._figures()
        if self.dry_run:
            rows.append(("Order files", f"previews in {run.folder / PREVIEW}"))
        else:
            rows.append(("Order files", f"{len(self.files):,} new in {outbox}"))
        rows += [("Tables", str(run.folder)), ("Report", str(self.report))]
        problems = [*self.decisions(), *(fault.message for fault in self.undelivered)]
        return [title, *(f"  {line}" for line in columns(rows)), *map(printable, problems)]

    def decisions(self) -> list[str]:
        """The top of the short list, with the items left out wherever they rank."""
        run, findings = self.run, load_findings(self.run.folder)
        if self.dry_run:
            short = ranking.as_planned(self.workspace, run.folder, findings, run.as_of)
        else:
            short = ranking.as_it_stands(self.workspace, findings, run.as_of)
        if not short.count:
            return []
        left_out = [entry for entry in short.first if entry.topic == topics.LEFT_OUT]
        shown = dict.fromkeys(short.first[:ENTRIES_SHOWN] + left_out[:ENTRIES_SHOWN])
        heading = f"To decide ({len(shown)} of {short.count:,})"
        if len(shown) == short.count:
            heading = "To decide"
        where = "in the report" if self.dry_run else "with `lotwise desk`"
        return [f"{heading}, {where}:", *(f"  {self._told(_brief(entry))}" for entry in shown)]

    def doubts(self, kinds: Collection[str]) -> list[str]:
        """The entries that may leave a shelf empty, with no order held to show it."""
        found = load_findings(self.run.folder)
        unheard = found["kind"].isin(kinds) & found["sku"].notna() & found["held_in"].isna()
        told = found[unheard | (found["topic"] == topics.LEFT_OUT)]
        short = ranking.rank([], told, still_aside(self.workspace, self.run.as_of))
        return [self._told(entry) for entry in short.first]

    def _told(self, entry: Entry) -> str:
        stake = f" ({money(entry.money, self.run.summary.currency)})" if entry.money else ""
        return f"{entry.topic} {entry.subject}".strip() + f"{stake}: {entry.text}"

    def _figures(self) -> list[tuple[str, str]]:
        summary = self.run.summary
        ordered = "none released"
        if summary.orders:
            ordered = f"{count(summary.orders, 'order')} of {count(summary.lines, 'line')}"
            ordered += worth(summary.value, summary.currency)
        if summary.transfers:
            ordered += f"; {count(summary.transfers, 'transfer')}"
        rows = [("Planned", count(summary.items, "item")), ("Orders", ordered)]
        if summary.held_orders:
            held = count(summary.held_orders, "order") + worth(summary.held_value, summary.currency)
            held += ", as that run ended" if self.repeat else ""
            rows.append(("Held", held if self.dry_run else f"{held}: see `lotwise orders`"))
        found = f"{count(summary.errors, 'error')}, {count(summary.warnings, 'warning')}"
        return [*rows, ("Exceptions", found)]


def _brief(entry: Entry) -> Entry:
    """Its first sentence. What stops an order is told whole, with its remedy."""
    if entry.is_order or entry.is_alarming:
        return entry
    return replace(entry, text=re.split(r"(?<=\.) (?=[A-Z])", entry.text, maxsplit=1)[0])
