"""Generated catalogues of any size, written as workspaces."""

import multiprocessing
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats

AS_OF = date(2026, 1, 5)
WEEKS, SUPPLIERS, SHOPS = 156, 50, 4


def weekly_sales(count: int, seed: int = 0) -> Floats:
    """[item, week] From under one a month to hundreds a week, with seasons, drift and lumps."""
    rng = np.random.default_rng(seed)
    peak = rng.choice([10, 28, 49], count)[:, None]
    swing = rng.uniform(0, 0.5, (count, 1))
    season = 1 + swing * np.cos(2 * np.pi * (np.arange(WEEKS) - peak) / 52.18)
    drift = np.exp(rng.normal(0, 0.03, (count, WEEKS)).cumsum(axis=1))
    mean = rng.lognormal(2, 1.5, (count, 1)) * season * drift
    return rng.poisson(mean * rng.gamma(10, 0.1, mean.shape)).astype(float)


def write_catalogue(workspace: Path, count: int, mixed: bool = False) -> None:
    """`count` seasonal items, or a fifth of them for each model."""
    rng, sales = np.random.default_rng(1), weekly_sales(count)
    item = np.arange(count)
    model = item * 5 // count if mixed else np.zeros(count, int)
    shop = np.where(model == 4, item % SHOPS, -1)
    sku = pd.Series(item - shop.clip(0)).map("item-{:06}".format)
    location = pd.Series(shop).map("shop-{}".format).where(shop >= 0, "main")
    level, price = sales[:, -13:].mean(axis=1), rng.lognormal(1.5, 0.8, count).round(2)
    items = pd.DataFrame(
        {
            "sku": sku,
            "holding_cost_per_year": price / 4,
            "order_cost": 5.0,
            "fill_rate": 0.95,
            "shelf_life_days": np.where(model == 3, 21, np.nan),
            "budget": pd.Series(item // 500).map("budget-{}".format).where(model == 2),
        }
    )
    offers = pd.DataFrame(
        {
            "sku": sku,
            "supplier": pd.Series(item % SUPPLIERS).map("supplier-{:02}".format),
            "unit_price": price,
            "min_quantity": 0.0,
            "pack_size": np.where(level > 6, rng.choice([1, 6, 12], count), 1),
        }
    )
    breaks = offers.assign(unit_price=price * 0.97, min_quantity=np.ceil(10 * level) + 1)
    faster = offers.assign(supplier="express", unit_price=price * 1.1)
    spending = pd.Series(level * price * 2).groupby(items["budget"]).sum()
    stock = pd.DataFrame({"sku": sku, "location": location})
    stock["quantity"] = np.round(level * rng.uniform(2, np.where(model >= 3, 3, 12)))
    depot = stock[shop >= 0].groupby("sku", as_index=False)["quantity"].sum()
    weeks = pd.date_range(AS_OF - timedelta(weeks=WEEKS), periods=WEEKS, freq="7D")
    tables = {
        "sales": pd.DataFrame(
            {
                "date": np.tile(weeks, count),
                "sku": pd.Categorical(sku).repeat(WEEKS),
                "location": pd.Categorical(location).repeat(WEEKS),
                "quantity": sales.ravel(),
            }
        ),
        "stock": pd.concat([stock, depot.assign(location="main")]),
        "items": items[shop <= 0],
        "offers": pd.concat([offers[shop <= 0], breaks[model == 1], faster[model == 1]]),
        "suppliers": pd.DataFrame(
            {
                "supplier": [*(f"supplier-{n:02}" for n in range(SUPPLIERS)), "express"],
                "lead_time_days": [*rng.choice([7, 14], SUPPLIERS), 2],
                "delivery_days": [*rng.choice(["Mon", "Wed"], SUPPLIERS), "Wed"],
            }
        ),
    }
    if mixed:
        tables["budgets"] = spending.rename("amount").reset_index().assign(week=AS_OF)
        shops = pd.DataFrame({"location": [f"shop-{n}" for n in range(SHOPS)]})
        shops = shops.assign(supplied_from="main", lead_time_days=2, order_cost=1)
        tables["locations"] = pd.concat([pd.DataFrame({"location": ["main"]}), shops])
    write_tables(workspace, tables)


def write_purchases(workspace: Path, count: int, suppliers: int, seed: int = 0) -> None:
    """Seasonal Poisson sales, from suppliers with minimums. With none, items are bought singly."""
    rng, week = np.random.default_rng(seed), np.arange(WEEKS)
    level, swing = rng.lognormal(2.5, 1.0, (count, 1)), rng.uniform(0, 0.5, (count, 1))
    peak = rng.choice([10, 28, 49], (count, 1))
    sales = rng.poisson(level * (1 + swing * np.cos(2 * np.pi * (week - peak) / 52.18)))
    sku = pd.Series(np.arange(count)).map("item-{:06}".format)
    supplier = pd.Series(np.arange(count) % max(suppliers, 1)).map("supplier-{:03}".format)
    terms = {"order_cost": 150.0, "min_order_value": 2000.0} if suppliers else {}
    weeks = pd.date_range(AS_OF - timedelta(weeks=WEEKS), periods=WEEKS, freq="7D")
    columns = {
        "sales": {
            "date": np.tile(weeks, count),
            "sku": pd.Categorical(sku).repeat(WEEKS),
            "quantity": sales.ravel(),
        },
        "stock": {"sku": sku, "quantity": np.round(level[:, 0] * rng.uniform(2, 6, count))},
        "items": {"sku": sku, "order_cost": 2.0},
        "offers": {"sku": sku, "supplier": supplier, "unit_price": 10.0},
        "suppliers": {"supplier": supplier.unique(), "lead_time_days": 14, **terms},
    }
    columns["offers"]["pack_size"] = 6 if suppliers else 1
    write_tables(workspace, {name: pd.DataFrame(table) for name, table in columns.items()})


def write_tables(workspace: Path, tables: dict[str, pd.DataFrame]) -> None:
    (workspace / "inputs").mkdir(parents=True)
    (workspace / "lotwise.toml").touch()
    for name, table in tables.items():
        table.to_parquet(workspace / "inputs" / f"{name}.parquet", index=False)


def write_apart(write: Callable[..., None], *arguments: object) -> None:
    """In a process of its own, so that its memory is not counted as a run's."""
    writer = multiprocessing.get_context("spawn").Process(target=write, args=arguments)
    writer.start()
    writer.join()
