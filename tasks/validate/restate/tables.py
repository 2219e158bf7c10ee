"""The steps of restating, in their order. Later stages see nothing of what is resolved here."""

from dataclasses import replace

import pandas as pd

from lotwise.tasks.validate.expect import Checker
from lotwise.tasks.validate.restate.counts import latest_counts, stock_this_morning
from lotwise.tasks.validate.restate.kits import without_kits
from lotwise.tasks.validate.restate.money import exchange_for, suppliers_in_our_money
from lotwise.tasks.validate.restate.offers import (
    believable,
    offers_of_today,
    restate_offers,
    with_unlisted,
)
from lotwise.tasks.validate.restate.statuses import awaited_orders, free_stock
from lotwise.tasks.validate.restate.suppliers import with_calendars
from lotwise.tasks.validate.restate.units import (
    Converter,
    converter_for,
    in_stock_units,
    sales_in_stock_units,
)
from lotwise.tasks.validate.sales import Sales
from lotwise.tasks.validate.sites import SITED, Frames
from lotwise.tasks.workspace.coverage import Coverage
from lotwise.tasks.workspace.inputs import among, with_default_supplier
from lotwise.tasks.workspace.job import Job


def restate(
    job: Job, read: Frames, sales: Sales, coverage: Coverage, checker: Checker
) -> tuple[Frames, Sales]:
    """Without the broken rows. What cannot be restated is told as an error of its item."""
    frames = {name: rows[~rows["broken"]] for name, rows in read.items() if name != "sales"}
    frames["sales"] = read["sales"]
    converter = converter_for(frames, checker)
    sales = sales_in_stock_units(replace(sales, pairs=frames["sales"]), converter)
    frames = in_stock_units(frames, converter)
    frames["stock"] = free_stock(latest_counts(frames["stock"], job, checker), checker)
    frames["open_orders"] = awaited_orders(frames["open_orders"], checker)
    if "sd" in job.settings.defaults:
        frames["forecasts"] = frames["forecasts"].fillna({"sd": job.settings.defaults["sd"]})

    frames, sales = without_kits(frames, sales, job.as_of, job.settings.defaults, checker)
    frames["sales"] = sales.pairs
    frames["stock"] = stock_this_morning(frames, sales, coverage, job)
    return frames | _purchasing(job, frames, read["rates"], converter, checker), sales


def _purchasing(
    job: Job, frames: Frames, rates: pd.DataFrame, converter: Converter, checker: Checker
) -> Frames:
    defaults, suppliers = job.settings.defaults, frames["suppliers"]
    skus = pd.concat([frames[name]["sku"] for name in (*SITED, "items")])
    # A supplier's whole price list may be given. What we do not carry needs no unit or rate.
    offers = frames["offers"][among(frames["offers"]["sku"], skus)]
    later = offers[offers["valid_from"] > pd.Timestamp(job.as_of)]
    offers = offers_of_today(offers, frames["items"], job.as_of, checker)
    offers = with_unlisted(offers, suppliers, skus, defaults)
    exchange = exchange_for(
        rates, frames | {"offers": offers}, job.settings.currency, job.as_of, checker
    )
    offers = restate_offers(offers, suppliers, converter, exchange, defaults, checker)
    if len(later):
        # What is wrong with a later row is told on its day, and keeps nothing from being bought.
        untold = Checker()
        listed = frames | {"offers": pd.concat([offers, later])}
        all_rates = exchange_for(rates, listed, exchange.ours, job.as_of, untold)
        quiet = suppliers, replace(converter, checker=untold), all_rates, defaults, untold
        later = restate_offers(with_default_supplier(later, defaults), *quiet, of_one_day=False)
        later = later.dropna(subset=["rate", "unit_factor"])
        later = believable(later, offers, job.settings.guards.price_jump, checker)
    suppliers = with_calendars(suppliers_in_our_money(suppliers, exchange, checker), job, checker)
    return {"offers": offers, "later_offers": later, "suppliers": suppliers}
