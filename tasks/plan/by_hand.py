"""The lines of an order by hand, on the terms and the calendar that a run would give them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from lotwise.tasks.plan.calendars import offer_calendars
from lotwise.tasks.plan.timeline import Timeline
from lotwise.tasks.workspace.catalogue.offers import NO_SUPPLIER, resolve_offers
from lotwise.tasks.workspace.catalogue.ordered import as_ordered
from lotwise.tasks.workspace.catalogue.terms import Catalogue, stated_terms
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.history import load_series
from lotwise.tasks.workspace.inputs import Inputs, among, load_inputs
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import read_table, to_arrow, to_frame

_DAYS_AHEAD = 730
# The item's data is sound, and only its plan failed.
_FAILED_PLANS = ["failed_solve", "failed_check"]


def lines_by_hand(
    job: Job, quantities: Mapping[str, float], supplier: str, location: str | None, due: date | None
) -> pd.DataFrame:
    """A row of `lines` for each item, with one pack of it. `job` is the latest run's, for today."""
    skus = list(quantities)
    inputs, series = load_inputs(job.folder, skus), load_series(job.folder)
    wanted = pd.Series(skus, dtype="str")
    stocked = series[among(series["sku"], wanted)]
    site = _site(series, stocked, inputs.locations, location)
    offers, break_packs, prices = resolve_offers(inputs, wanted, job.settings.defaults)
    suppliers = {*offers["supplier"], *inputs.suppliers["supplier"]} - {NO_SUPPLIER}
    if supplier not in suppliers:
        raise refusal("unknown_supplier", f"There is no supplier {supplier!r} to order from.")
    known = {*stocked["sku"], *inputs.items["sku"]}
    if faults := list(_not_to_be_had(job, skus, known, offers, supplier)):
        raise Refused(faults)
    offers = offers[offers["supplier"] == supplier].assign(location=site)
    offers = _one_offer_each(offers, quantities, ((due or job.as_of) - job.as_of).days)
    items = stated_terms(inputs, offers, job.settings.defaults)
    lines = offers[["sku", "location", "supplier", "pack_size", "unit_price", "supplier_sku"]]
    lines = lines.merge(items[["sku", "description", "gtin"]]).assign(
        kind="purchase",
        order_date=job.as_of,
        delivery_date=_delivery_date(job.as_of, offers, inputs, due),
        offer=offers.index,
        packs=1,
        quantity=offers["pack_size"],
        hold=_holds(offers, items, due),
    )
    lines = as_ordered(lines, Catalogue(items, offers, break_packs, prices), job.settings)
    if lines["order_currency"].nunique() > 1:
        raise refusal("usage", "These items are priced in several currencies.", "Order each apart.")
    return to_frame(to_arrow("lines", lines))


def _one_offer_each(
    offers: pd.DataFrame, quantities: Mapping[str, float], days_ahead: int
) -> pd.DataFrame:
    """Choose each item's offer: the cheapest that suits its quantity and is in time.

    Without a due date, only the quickest is in time.
    """
    packs = offers["sku"].map(quantities) / offers["pack_size"]
    unsuited = ~np.isclose(packs, packs.round()) | (packs.round() < offers["least_packs"])
    lateness = (offers["lead_time_days"] - days_ahead).clip(lower=0)
    ranked = offers.assign(unsuited=unsuited, lateness=lateness)
    ranked = ranked.sort_values(["sku", "unsuited", "lateness", "unit_price"], kind="stable")
    return ranked.drop_duplicates("sku")[offers.columns].reset_index(drop=True)


def _site(
    series: pd.DataFrame, stocked: pd.DataFrame, locations: pd.DataFrame, location: str | None
) -> str:
    """Unless it is named, the only site that buys these items, or the only site there is."""
    sites = sorted({*series["location"].unique(), *locations["location"]})
    shops = set(locations.dropna(subset="supplied_from")["location"])
    likely = [location] if location else sorted(set(stocked["location"]) - shops) or sites
    if len(likely) == 1 and likely[0] in sites:
        return likely[0]
    problem = f"There is no site {location!r}." if location else "Which location is it for?"
    raise refusal("unknown_location", problem, f"The sites are {', '.join(sites[:20])}.")


def _not_to_be_had(
    job: Job, skus: Sequence[str], known: set[str], offers: pd.DataFrame, supplier: str
) -> Iterator[Fault]:
    found = read_table(job.folder, "exceptions", skus)
    errors = found[(found["severity"] == "error") & ~found["kind"].isin(_FAILED_PLANS)]
    for sku in skus:
        sellers = offers.loc[offers["sku"] == sku, "supplier"].unique().tolist()
        fault = Fault("unknown_sku", "fatal", f"The latest run has no item {sku!r}.", sku=sku)
        if messages := errors.loc[errors["sku"] == sku, "message"].tolist():
            yield replace(fault, kind="left_out", problem=f"{sku} has an error. {messages[0]}")
        elif sku not in known:
            yield replace(fault, remedy="Check its spelling, or add it to items and run again.")
        elif supplier not in sellers:
            others = " or ".join(name for name in sellers if name != NO_SUPPLIER)
            remedy = f"Order it from {others}." if others else "Add one to offers and run again."
            problem = f"{supplier} has no offer for {sku}."
            yield replace(fault, kind="no_offer", problem=problem, remedy=remedy)


def _delivery_date(today: date, offers: pd.DataFrame, inputs: Inputs, due: date | None) -> date:
    """The first day on which all of it can come. A buyer may have agreed any later one."""
    # The rhythm of reviews is for runs, and an order by hand is outside it.
    any_week = offers.assign(review_weeks=1, order_every_weeks=0.0)
    timeline = Timeline(today, _DAYS_AHEAD, 0, runs=np.zeros(1, int))
    calendars = offer_calendars(any_week, inputs.closures, timeline)
    possible = calendars.of(np.arange(len(offers)))
    if not possible.any(axis=1).all():
        raise refusal("unknown_supplier", "The supplier is closed for the next two years.")
    soonest = today + timedelta(int(possible.argmax(axis=1).max()))
    # Where no lead time is stated, the buyer's date is better than our guess.
    limit = today if offers["lead_time_guessed"].all() else soonest
    if due and not limit <= due <= today + timedelta(_DAYS_AHEAD):
        raise refusal("bad_due_date", f"It can be due from {limit}, and within two years.")
    return due or soonest


def _holds(offers: pd.DataFrame, items: pd.DataFrame, due: date | None) -> pd.Series:
    guessed = offers["lead_time_guessed"] & (due is None)
    holds = guessed.map({True: "No lead time is stated, so the due date is a guess.", False: None})
    return holds.mask(items["status"] == "discontinued", items["sku"] + " is discontinued.")
