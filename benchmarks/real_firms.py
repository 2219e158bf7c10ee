"""Simulated firms whose demand is a public set of real sales."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real_sales import read_sales
from tests.firm.books import Books
from tests.firm.replay import Firm
from tests.firm.terms import HISTORY_DAYS, Terms, on
from tests.firm.world import Conduct

# Each firm's lead times, its share of new items, and of promoted weeks.
_LEAD_TIMES, _NEW, _PROMOTED = {"unlisted": (5, 7), "listed": (10, 14)}, 0.08, 0.03
_NOISE = Conduct(late=0.05, early=0.05, count_error=0.03, repriced=0.2, bought_elsewhere=0.02)


def real_firms(shared: Path, name: str, weeks: int, seed: int) -> list[Firm]:
    """Two simulated firms that share a set's last weeks as their demand, with ordinary noise.

    One lists its open orders, and has the slower suppliers. Weekly totals are spread over the days
    at random, and get promotions of their own.
    """
    random, sales = np.random.default_rng(seed), read_sales(shared, name, sample=False)
    last_monday = sales["date"].max() - pd.Timedelta(days=sales["date"].max().weekday())
    first = last_monday - pd.Timedelta(days=HISTORY_DAYS + 7 * (weeks - 1))
    sales, is_weekly = sales[sales["date"] >= first], sales["date"].dt.weekday.max() == 0
    series = sales.groupby(["sku", "location"])
    demand, promoted = np.zeros((2, series.ngroups, HISTORY_DAYS + 7 * weeks))
    cells = series.ngroup(), (sales["date"] - first).dt.days
    demand[cells], promoted[cells] = sales["quantity"].clip(lower=0), sales.get("promo", 0)
    if is_weekly:
        on_offer = random.random(demand[:, ::7].shape) < _PROMOTED
        totals = (demand[:, ::7] * np.where(on_offer, 2.5, 1)).astype(int)
        demand = random.multinomial(totals, [1 / 7] * 7).reshape(demand.shape)
        promoted = on_offer.repeat(7, axis=1)
    firms = [Terms(listing, "") for listing in _LEAD_TIMES]
    owners = {sku: firms[random.integers(2)] for sku in sales["sku"].unique()}
    names = {sku: _add_item(terms, sku, weeks, random) for sku, terms in owners.items()}
    for (sku, site), daily, on_promotion in zip(series.groups, demand, promoted, strict=True):
        terms, key = owners[sku], (names[sku], site)
        daily[: HISTORY_DAYS + terms.launches.get(key[0], -HISTORY_DAYS)] = 0
        terms.demand[key] = daily
        terms.opening_stock[key] = np.ceil(21 * daily[:HISTORY_DAYS].mean())
        edges = np.flatnonzero(np.diff(on_promotion > 0, prepend=0, append=0)) - HISTORY_DAYS
        terms.tables["promotions"] += [
            {"sku": key[0], "location": site, "first_day": on(begin), "last_day": on(end - 1)}
            for begin, end in edges.reshape(-1, 2)
        ]
    books = Books(flags_stock_outs=False, sales_days=7 if is_weekly else 1)
    habits = (replace(books, listing=listing) for listing in ("nothing", "our ids"))
    return [Firm(terms, own, conduct=_NOISE) for terms, own in zip(firms, habits, strict=True)]


def _add_item(terms: Terms, sku: str, weeks: int, random: np.random.Generator) -> str:
    name, lead_time = f"{terms.name}-{sku}", int(random.choice(_LEAD_TIMES[terms.name]))
    supplier = {"supplier": f"S{lead_time}", "lead_time_days": lead_time}
    if supplier not in terms.tables["suppliers"]:
        terms.tables["suppliers"].append(supplier)
    terms.tables["items"].append({"sku": name, "order_cost": 1.0, "service_level": 0.95})
    price, pack = round(random.lognormal(1.5, 0.8), 2), int(random.choice([1, 1, 6, 12]))
    offer = {"supplier": supplier["supplier"], "unit_price": price, "pack_size": pack}
    terms.tables["offers"].append({"sku": name} | offer)
    if random.random() < _NEW:
        terms.launches[name] = 7 * int(random.integers(1, weeks))
    return name
