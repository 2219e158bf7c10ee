"""Finding an item, and its page: the charts, the sum that `explain` gives, and its open orders."""

from starlette.responses import Response

from lotwise.flows.desk.visit import PAGE_SIZE, Visit
from lotwise.tasks.report.catalogue import chart_json
from lotwise.tasks.report.cover import open_lines
from lotwise.tasks.report.curves import load_curves
from lotwise.tasks.report.earlier import earlier_runs
from lotwise.tasks.report.explain import Explanation, explain
from lotwise.tasks.report.reading import records
from lotwise.tasks.report.story import Story, sum_rows
from lotwise.tasks.workspace.faults import Refused, refusal
from lotwise.tasks.workspace.ledger.lookups import ids_with_status


def search(visit: Visit) -> Response:
    query = visit.query.get("q", "")[:200]
    found = visit.run.search(query)
    if supplier := visit.query.get("supplier"):
        found = found[found["supplier"] == supplier]
    rows = records(found.iloc[visit.skip : visit.skip + PAGE_SIZE])
    return visit.page("item_list.html", query=query, of=supplier, rows=rows, total=len(found))


def item(visit: Visit) -> Response:
    run, sku = visit.run, visit.query.get("sku", "")
    told = _told(visit, sku)
    stories = told.locations
    story = {one.location: one for one in stories}.get(visit.query.get("location"), stories[0])
    coming = [row for row in open_lines(run, [sku]) if story.location in (None, row["location"])]
    curves = load_curves(run.job, [sku], earlier_runs(run.job).forecasts([sku]))
    (row,) = curves.series.get_indexer([(sku, story.location)]) if story.planned else (-1,)
    return visit.page(
        "item.html",
        story=story,
        sites=[one.location for one in stories if one.location],
        since=told.since,
        drivers=[week for week in told.forecast if week.location == story.location],
        sum_rows=sum_rows,
        coming=coming,
        known_orders=ids_with_status(visit.workspace, None, [line["order_id"] for line in coming]),
        charts=chart_json(curves, row, run.job.this_week) if row >= 0 else None,
        weeks=curves.weeks_ahead(row, run.job.this_week) if row >= 0 else [],
    )


def _told(visit: Visit, sku: str) -> Explanation:
    run = visit.run
    if not (run.catalogue["sku"] == sku).any():
        raise refusal("unknown_sku", f"The latest run has no item {sku!r}.", "Search under Items.")
    try:
        return explain(visit.workspace, run.run, sku, None)
    except Refused:
        why_not = "It is listed in items, but the run had no sales or stock of it to plan from."
        story = Story(sku, None, planned=False, why_not=why_not, notes=())
        return Explanation(run.run.run_id, sku, run.run.as_of, (story,), ())
