"""Each line against its supplier's calendar, walked through a day at a time."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import ceil
from typing import Any

import pandas as pd

from lotwise.tasks.workspace.inputs import Inputs
from lotwise.tasks.workspace.public_holidays import working_days

_DAY = timedelta(days=1)
_OFFER = ["sku", "supplier"]


def broken_calendars(
    lines: pd.DataFrame, inputs: Inputs, as_of: date
) -> Iterator[tuple[str, pd.Series]]:
    """Each term's name, and which lines break it."""
    lines = lines[[*_OFFER, "delivery_date"]].assign(line=lines.index)
    closures = lines.merge(inputs.closures.rename(columns={"sku": "only"}), on="supplier")
    closures = closures[closures["only"].isna() | (closures["only"] == closures["sku"])]
    stops = closures[closures["stops"] == "production"]
    shut = closures.drop(stops.index)
    inside = shut["delivery_date"].between(shut["first_day"], shut["last_day"])
    yield "a closure", lines["line"].isin(shut.loc[inside, "line"])

    own = inputs.offers[[*_OFFER, "lead_time_days"]].dropna().drop_duplicates(_OFFER)
    terms = lines.merge(own.rename(columns={"lead_time_days": "own_days"}), how="left")
    terms = terms.merge(inputs.suppliers, how="left", on="supplier").set_axis(lines.index)
    waited = (pd.Timestamp(as_of) - terms["last_order_date"]).dt.days
    yield "review_weeks", waited < 7 * terms["review_weeks"]

    terms["working"] = terms["lead_time_working_days"].where(terms["own_days"].isna())
    days = terms["working"].fillna(terms["own_days"]).fillna(terms["lead_time_days"])
    spans = pd.Series(
        zip(stops["first_day"], stops["last_day"], strict=True), stops["line"], object
    )
    terms = terms.assign(days=days.fillna(0), stopped=spans.groupby(level=0).agg(tuple))
    terms = terms.fillna({"transit_days": 0, "country": "", "stopped": ""})
    terms = terms.assign(working=terms["working"].notna())
    walked = terms[terms["working"] | (terms["stopped"] != "")]
    early = pd.Series(False, lines.index)
    kinds = ["days", "working", "country", "transit_days", "stopped"]
    for _, alike in walked.groupby(kinds, sort=False):
        first = first_day(as_of, alike.iloc[0])
        early[alike.index] = alike["delivery_date"] < pd.Timestamp(first)
    yield "its lead time, in working days or past a stop in production", early


def first_day(as_of: date, terms: Any) -> date:
    """On which an order of `as_of` can arrive."""

    def counts(day: date) -> bool:
        return not terms["working"] or day in working_days(terms["country"], day.year)

    def stopped(day: date) -> bool:
        return any(first.date() <= day <= last.date() for first, last in terms["stopped"])

    def walk(days: int, hindered: bool) -> date:
        day = as_of
        while days:
            day += _DAY
            days -= counts(day) and not (hindered and stopped(day))
        return day

    arrival = walk(ceil(terms["days"]), hindered=False)
    in_factory = (arrival - as_of).days - int(terms["transit_days"])
    work = sum(counts(as_of + timedelta(day + 1)) for day in range(in_factory))
    delay = walk(work, hindered=True) - walk(work, hindered=False)
    arrival += delay
    while delay and not counts(arrival):
        arrival += _DAY
    return arrival
