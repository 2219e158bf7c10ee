"""The last runs and their faults, and the button that starts one."""

from zoneinfo import ZoneInfo

from starlette.responses import HTMLResponse, Response

from lotwise.flows.desk.background import BackgroundRun
from lotwise.flows.desk.state import Done
from lotwise.flows.desk.visit import PAGE_SIZE, Visit
from lotwise.tasks.report.page import PAGE
from lotwise.tasks.report.shortlist.entries import group
from lotwise.tasks.report.shortlist.findings import load_findings
from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.ledger.desk_notes import note_run_asked_for
from lotwise.tasks.workspace.store.runs import find_run, list_runs
from lotwise.tasks.workspace.store.staging import lock
from lotwise.tasks.workspace.words import day

# The report's scripts are inside it. In a sandbox they can reach nothing of the desk's.
_REPORT_POLICY = {"Content-Security-Policy": "sandbox allow-scripts; frame-ancestors 'none'"}


def listing(visit: Visit) -> Response:
    runs = list_runs(visit.workspace)[::-1]
    return visit.page(
        "run_list.html",
        runs=runs[visit.skip : visit.skip + PAGE_SIZE],
        total=len(runs),
        started=visit.desk.run,
        zone=ZoneInfo(visit.settings.timezone),
    )


def start(visit: Visit) -> Done | None:
    who, as_of, desk = visit.name(), visit.day("as_of"), visit.desk
    if as_of > (last := max(visit.today, visit.calendar_day)):
        visit.errors["as_of"] = f"Give a day up to {day(last)}."
    if desk.run and desk.run.is_running:
        raise refusal("run_started", f"{desk.run.who} has already started a run.")
    if visit.errors:
        return None
    with lock(visit.workspace, decision=True):
        note_run_asked_for(visit.workspace, as_of, who)
    desk.run = BackgroundRun(visit.workspace, as_of, who)
    return Done("runs", [])


def run(visit: Visit) -> Response:
    stored = find_run(visit.workspace, visit.query.get("id", ""))
    findings = visit.run.findings if stored == visit.run.run else load_findings(stored.folder)
    entries = sorted(group(findings), key=lambda entry: (not entry.is_alarming, -entry.money))
    shown = entries[visit.skip : visit.skip + PAGE_SIZE]
    has_report = (stored.folder / PAGE).exists()
    return visit.page(
        "stored_run.html", run=stored, entries=shown, total=len(entries), has_report=has_report
    )


def report(visit: Visit) -> Response:
    stored = find_run(visit.workspace, visit.query.get("id", ""))
    return HTMLResponse((stored.folder / PAGE).read_bytes(), headers=_REPORT_POLICY)
