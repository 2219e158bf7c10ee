"""What a run did, and its closing summary."""

from dataclasses import dataclass
from pathlib import Path

from lotwise.flows.terminal import columns, fault_line, printable, worth
from lotwise.tasks.release.preview import PREVIEW
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.store.runs import StoredRun
from lotwise.tasks.workspace.words import count

ERRORS_SHOWN = 5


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
        problems = [*self._errors(), *(fault.message for fault in self.undelivered)]
        return [title, *(f"  {line}" for line in columns(rows)), *map(printable, problems)]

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
            rows.append(("Held", held if self.dry_run else f"{held}: see `lotwise orders`"))
        found = f"{count(summary.errors, 'error')}, {count(summary.warnings, 'warning')}"
        return [*rows, ("Exceptions", found)]

    def _errors(self) -> list[str]:
        if not self.run.summary.errors:
            return []
        faults = read_table(self.run.folder, "exceptions", columns=["sku", "severity", "message"])
        errors = faults[faults["severity"] == "error"].fillna({"sku": ""})
        shown = errors.head(ERRORS_SHOWN)
        lines = [
            fault_line("error", sku, message)
            for sku, message in zip(shown["sku"], shown["message"], strict=True)
        ]
        if len(errors) > len(shown):
            lines.append(f"The report lists {count(len(errors) - len(shown), 'more error')}.")
        return lines
