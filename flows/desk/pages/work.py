"""The first page, with this week's decisions, and the page of one entry."""

from datetime import timedelta

import pandas as pd
from starlette.responses import Response

from lotwise.flows.desk.pages.orders import delivery_problems
from lotwise.flows.desk.state import Done
from lotwise.flows.desk.visit import PAGE_SIZE, WHOLE_FORM, Visit
from lotwise.tasks.release import decisions
from lotwise.tasks.report.reading import records
from lotwise.tasks.report.shortlist.entries import Entry
from lotwise.tasks.report.shortlist.ranking import ShortList, as_it_stands, still_open
from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.ledger.desk_notes import SetAside, set_aside
from lotwise.tasks.workspace.ledger.lookups import ids_with_status, released_by
from lotwise.tasks.workspace.store.staging import lock
from lotwise.tasks.workspace.words import count, day

_CHOSEN = "approve:"
_LONGEST_ASIDE = timedelta(days=366)


def short_list(visit: Visit) -> ShortList:
    return as_it_stands(visit.workspace, visit.run.findings, visit.today)


def this_week(visit: Visit) -> Response:
    if visit.latest is None:
        return visit.page("welcome.html")
    short = short_list(visit)
    # The first page is the short list. Further pages have what it had no room for.
    listed = (short.first + short.later)[visit.skip : visit.skip + PAGE_SIZE]
    return visit.page(
        "work.html",
        run=visit.run.run,
        short=short,
        listed=listed,
        released=released_by(visit.workspace, visit.run.run.run_id),
    )


def approve_several(visit: Visit) -> Done | None:
    """All or none. A held order never changes, so one that is still held is as it was shown."""
    ids = [name.removeprefix(_CHOSEN) for name in visit.form if name.startswith(_CHOSEN)]
    who = visit.name()
    if not ids:
        visit.errors[WHOLE_FORM] = "Tick the orders that you want to approve."
    if visit.errors:
        return None
    delivered = decisions.approve(visit.workspace, visit.settings, ids, who=who)
    message = f"Approved {count(len(ids), 'order')}: {', '.join(ids)}."
    return Done("", [message], warnings=delivery_problems(delivered))


def entry(visit: Visit) -> Response:
    short = short_list(visit)
    found, findings = _find(visit, short), still_open(visit.workspace, visit.run.findings)
    rows = _page_of(visit, findings[findings["entry"] == found.key])
    return visit.page(
        "entry.html",
        entry=found,
        rows=rows,
        known_orders=ids_with_status(visit.workspace, None, [row["order_id"] for row in rows]),
        note=dict(short.aside).get(found),
        is_decision=found not in short.counted,
        next_week=visit.today + timedelta(weeks=1),
    )


def put_off(visit: Visit) -> Done | None:
    is_back = visit.form.get("action") == "bring_back"
    who, until = visit.name(), visit.today if is_back else visit.day("until")
    if not is_back and not visit.today < until <= visit.today + _LONGEST_ASIDE:
        visit.errors.setdefault("until", f"Give a day after {day(visit.today)}, within a year.")
    if visit.errors:
        return None
    with lock(visit.workspace, decision=True):
        found = _find(visit, short_list(visit))
        if not is_back and visit.form.get("seen") != f"{found.findings} {found.money:.2f}":
            raise refusal("entry_changed", "This has changed since you opened it.", "Look again.")
        set_aside(visit.workspace, found.key, SetAside(until, found.money, found.findings, who))
    what = f"{found.topic} {found.subject}".strip()
    outcome = "is back on the list" if is_back else f"is set aside until {day(until)}"
    return Done("", [f"“{what}” {outcome}."])


def _find(visit: Visit, short: ShortList) -> Entry:
    if found := short.find(visit.query.get("key", "")):
        return found
    raise refusal("no_entry", "This is no longer on the list: it was decided, or a run settled it.")


def _page_of(visit: Visit, rows: pd.DataFrame) -> list[dict]:
    return records(rows.iloc[visit.skip : visit.skip + PAGE_SIZE])
