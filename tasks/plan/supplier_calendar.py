"""What an offer's calendar rests on: when it can be ordered, how long it takes, when it is shut."""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Ints
from lotwise.tasks.plan.timeline import Timeline, days_from, review_days
from lotwise.tasks.workspace.catalogue.lead_times import LeadTime

_TERMS = ["supplier", "lead_time_days", "lead_time_working_days", "delivery_days", "review_weeks"]
# The other terms of a calendar, which are the same for all of a supplier's offers.
_SUPPLIERS_TERMS = ["country", "transit_days", "order_every_weeks", "last_order_date"]
# The first and last day of each closure, by supplier, item ("" for all) and what it stops.
_Spans = dict[tuple[str, str, str], list[tuple[int, int]]]


class Ordering(NamedTuple):
    # The days of the runs that may order, and for each the first day on which its goods can come.
    runs: Ints
    ready: Ints
    weekdays: str
    # [day] Whether nothing is delivered.
    closed: Flags


def orderings(
    offers: pd.DataFrame, closures: pd.DataFrame, timeline: Timeline
) -> tuple[list[Ordering], Ints]:
    """The distinct ones, and [offer] which of them each offer has."""
    own = offers["sku"].where(offers["sku"].isin(closures["sku"].dropna()), "")
    terms = offers[[*_TERMS, *_SUPPLIERS_TERMS]].assign(sku=own)
    of_offer = terms.groupby([*_TERMS, "sku"], dropna=False, sort=False).ngroup().to_numpy()
    firsts = terms.iloc[np.unique(of_offer, return_index=True)[1]]
    spans = _spans(closures, timeline) if len(closures) else {}
    return [_ordering(offer, spans, timeline) for offer in firsts.itertuples()], of_offer


def _ordering(offer: Any, spans: _Spans, timeline: Timeline) -> Ordering:
    def closures(stops: str) -> tuple[tuple[int, int], ...]:
        return tuple(
            s for sku in {"", offer.sku} for s in spans.get((offer.supplier, sku, stops), ())
        )

    working = pd.notna(offer.lead_time_working_days)
    days = ceil(offer.lead_time_working_days) if working else offer.lead_time_days
    lead_time = LeadTime(
        days, working, offer.country, int(offer.transit_days), closures("production")
    )
    closed = np.zeros(timeline.horizon, bool)
    for first, last in closures("deliveries"):
        closed[first : last + 1] = True
    runs = _order_runs(offer, timeline)
    return Ordering(runs, lead_time.ready(timeline.as_of, runs), offer.delivery_days, closed)


def _order_runs(offer: Any, timeline: Timeline) -> Ints:
    weeks, site_weeks = int(offer.order_every_weeks), int(offer.review_weeks)
    if not weeks:
        return review_days(timeline.as_of, timeline.runs, site_weeks)
    # The supplier's rhythm takes the place of a site's fixed weeks, which it might never meet.
    first, runs = 0, []
    if pd.notna(offer.last_order_date):
        first = (offer.last_order_date.date() - timeline.as_of).days + 7 * weeks
    for run in timeline.runs.tolist():
        if run >= first:
            runs.append(run)
            first = run + 7 * max(weeks, site_weeks)
    return np.array(runs, int)


def _spans(closures: pd.DataFrame, timeline: Timeline) -> _Spans:
    """Cut off at twice the horizon: a closure with no end in sight is often dated 9999."""
    ends = {
        end: days_from(timeline.as_of, closures[end]).clip(upper=2 * timeline.horizon)
        for end in ("first_day", "last_day")
    }
    rows = closures.assign(**ends).fillna({"sku": "", "stops": "deliveries"})
    spans: _Spans = {}
    for row in rows[rows["last_day"] >= 0].itertuples():
        key = row.supplier, row.sku, row.stops
        spans.setdefault(key, []).append((max(row.first_day, 0), row.last_day))
    return spans
