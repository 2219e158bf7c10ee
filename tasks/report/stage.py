"""`report.html`: one page that opens offline, and whose size does not grow with the catalogue."""

from lotwise.tasks.report.catalogue import choose_skus, pack
from lotwise.tasks.report.checks import gather_checks
from lotwise.tasks.report.curves import load_curves
from lotwise.tasks.report.decisions import notes, rank
from lotwise.tasks.report.earlier import earlier_runs
from lotwise.tasks.report.orders import summarise
from lotwise.tasks.report.page import write_page
from lotwise.tasks.report.reading import with_value
from lotwise.tasks.report.story import stories
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.store.runs import read_manifest


def write_report(job: Job) -> None:
    items, exceptions = read_table(job.folder, "items"), read_table(job.folder, "exceptions")
    lines = with_value(read_table(job.folder, "orders"))
    earlier = earlier_runs(job)
    skus = choose_skus(items, lines, exceptions)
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
        left_out=exceptions.loc[exceptions["severity"] == "error", "sku"].nunique(),
        names={story.sku: story.description for story in told if story.description},
        decisions=rank(exceptions),
        notes=notes(exceptions),
        orders=summarise(job, lines, earlier),
        catalogue=catalogue,
        is_partial=catalogue.count < max(len(told), len(items)),
        checks=gather_checks(job.folder, items, curves, job.this_week),
    )
