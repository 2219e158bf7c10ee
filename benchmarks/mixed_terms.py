"""Real sales dealt out to suppliers with mixed terms, beside uniform terms and tuned min/max."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.catalogues import write_tables
from benchmarks.measure import print_table
from benchmarks.real_sales import SETS, read_sales
from benchmarks.savings import fill_rate_and_ratio
from lotwise.flows.backtest import read_past
from lotwise.tasks.backtest.planning import replanned
from tests.firm.terms import HOLDING_RATE, LEAD_TIMES

# A supplier has about this many of the items at a site.
ITEMS_A_SUPPLIER = 20
DELIVERY_DAYS = (None, "Tue,Fri", "Mon,Tue,Wed,Thu,Fri")


def main(shared: Path, sets: tuple[str, ...] = SETS) -> None:
    header = ["Set", "Fill rate, uniform", "Mixed", "Cost over tuned min/max, uniform", "Mixed"]
    print_table(header, (compared(shared, name) for name in sets))


def compared(shared: Path, name: str) -> list[str]:
    sales, figures = read_sales(shared, name), []
    weeks = 52 if (sales["date"].max() - sales["date"].min()).days >= 700 else 26
    for mixed in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            write_tables(Path(folder), dealt_out(sales, mixed))
            past = read_past(Path(folder), weeks)
        figures.append(fill_rate_and_ratio(replanned(past, [past.catalogue])[0]))
    return [name, *(f"{figure:.3f}" for figure in np.transpose(figures).ravel())]


def dealt_out(sales: pd.DataFrame, mixed: bool, seed: int = 0) -> dict[str, pd.DataFrame]:
    """The input tables, with generated prices and terms, and nothing in stock.

    Every supplier has an order cost, and in turn a minimum, trucks, free freight or nothing more.
    Uniform terms are 14 days and Monday deliveries. Mixed ones are three lead times for each
    supplier, and each of the three kinds of calendar in turn.
    """
    random, series = np.random.default_rng(seed), sales[["sku", "location"]].drop_duplicates()
    sites, weeks = (
        series["location"].nunique(),
        (sales["date"].max() - sales["date"].min()).days / 7,
    )
    offers = (sales.groupby("sku")["quantity"].sum().clip(lower=0) / weeks / sites).reset_index()
    count = max(round(len(series) / sites / ITEMS_A_SUPPLIER), 3)
    number = random.permutation(len(offers)) % count
    price = random.lognormal(1.5, 0.8, len(offers)).round(2)
    a_week = offers.pop("quantity").to_numpy()
    units, value = np.bincount(number, a_week), np.bincount(number, a_week * price)
    # The cost of an order at which the economic cycle is two to four weeks.
    cost = (value * HOLDING_RATE / 52 * random.uniform(2, 4, count) ** 2 / 2).round(2)
    turn = np.arange(count) % 4
    suppliers = pd.DataFrame({"supplier": [f"S{n}" for n in range(count)]}).assign(
        order_cost=np.where(np.isin(turn, (1, 2)), cost / 2, cost),
        min_order_value=np.where(turn == 0, (2 * value).round(), np.nan),
        truck_cost=np.where(np.isin(turn, (1, 2)), cost / 2, np.nan),
        truck_capacity=np.where(turn == 1, np.ceil(4 * units), np.nan),
        free_freight_value=np.where(turn == 2, (3 * value).round(), np.nan),
        lead_time_days=14,
        delivery_days=[DELIVERY_DAYS[n % 3] for n in range(count)] if mixed else "Mon",
    )
    offers = offers.assign(supplier=suppliers["supplier"].array[number], unit_price=price)
    if mixed:
        own = np.array([random.choice(LEAD_TIMES, 3, replace=False) for _ in range(count)])
        offers["lead_time_days"] = own[number, random.integers(3, size=len(offers))]
    items = offers[["sku"]].assign(
        fill_rate=0.95, order_cost=0.0, holding_cost_per_year=HOLDING_RATE * price
    )
    tables = {"items": items, "offers": offers, "suppliers": suppliers}
    return tables | {"sales": sales, "stock": series.assign(quantity=0)}
