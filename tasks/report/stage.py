"""`report.html`: one page that opens offline, and whose size does not grow with the catalogue."""

import pandas as pd

from lotwise.tasks.report.catalogue import choose_skus, pack
from lotwise.tasks.report.checks import gather_checks
from lotwise.tasks.report.curves import load_curves
from lotwise.tasks.report.earlier import earlier_runs
from lotwise.tasks.report.orders import summarise
from lotwise.tasks.report.page import write_page
from lotwise.tasks.report.reading import Row, records, supplier_names, with_value
from lotwise.tasks.report.shortlist.findings import load_findings
from lotwise.tasks.report.shortlist.ranking import ShortList, as_planned
from lotwise.tasks.report.story import stories
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.performance import supplier_records
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.store.runs import read_manifest

MOST_BEHIND_AN_ENTRY = 30


def write_report(job: Job) -> None:
    items, findings = read_table(job.folder, "items"), load_findings(job.folder)
    lines = with_value(read_table(job.folder, "orders"))
    earlier = earlier_runs(job)
    decisions = as_planned(job.workspace, job.folder, findings, job.as_of)
    skus = choose_skus(items, lines, findings)
    told = stories(job.folder, job.as_of, skus)
    curves = load_curves(job, skus, earlier.forecasts(skus))
    catalogue = pack(told, skus, curves, job.this_week)
    write_page(
        job.folder,
        "run.html",
        as_of=job.as_of,
        buyer=job.settings.buyer.name,
        currency=job.settings.currency,
        dry_run=not job.folder.resolve().is_relative_to(Store(job.workspace).staging.resolve()),
        manifest=read_manifest(job.folder),
        several_sites=items["location"].nunique() > 1,
        left_out=findings.loc[findings["severity"] == "error", "sku"].nunique(),
        names={story.sku: story.description for story in told if story.description},
        supplier_names=supplier_names(job.folder),
        decisions=decisions,
        behind_entries=_behind(decisions, findings),
        orders=summarise(job, lines, earlier),
        catalogue=catalogue,
        is_partial=catalogue.count < max(len(told), len(items)),
        records=sorted(supplier_records(job.folder), key=lambda one: -one.deliveries),
        checks=gather_checks(job.folder, items, curves, job.this_week),
    )


def _behind(decisions: ShortList, findings: pd.DataFrame) -> dict[str, list[Row]]:
    """The largest findings of each entry on the page."""
    rows: dict[str, list[Row]] = {entry.key: [] for entry in decisions.first + decisions.counted}
    shown = findings[findings["entry"].isin(rows)].groupby("entry").head(MOST_BEHIND_AN_ENTRY)
    for row in records(shown):
        rows[row["entry"]].append(row)
    return rows
