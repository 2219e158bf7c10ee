"""Joint orders and budgets: against one MIP, on the pasta sales, and at 5,000 items."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.catalogues import AS_OF, weekly_sales, write_catalogue, write_tables
from benchmarks.measure import measured, print_table
from benchmarks.real_sales import read_sales
from lotwise.flows.backtest import read_past
from lotwise.models.joint import auto, mip
from lotwise.models.joint.evaluate import evaluate
from lotwise.tasks.backtest import costs
from lotwise.tasks.backtest.planning import replanned, with_risk
from lotwise.tasks.plan.planner import Planned, plan_week
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.workspace.catalogue.terms import Catalogue
from tests.models.joint.problems import random_group

PROBLEMS, MIP_SECONDS = 40, 20
# The pasta sales come without prices or terms, so these are made up.
PASTA_DEFAULTS = {"holding_cost_per_year": 0.375, "fill_rate": 0.95, "order_cost": 0.0}
PASTA_PRICE, PASTA_PACK = 1.5, 12
PASTA_TERMS = {
    "lead_time_days": 7,
    "delivery_days": "Mon",
    "order_cost": 15,
    "truck_cost": 25,
    "truck_capacity": 6000,
    "min_order_value": 400,
}


def main(shared: Path) -> None:
    header = ["problems", "MIP proven", "cost", "mean excess", "worst", "within 1%"]
    print_table(header, against_mip())
    print_table(
        ["policy", "fill rate", "orders", "ordering", "trucks", "holding", "total"], pasta(shared)
    )
    header = ["items", "budget / demand", "seconds", "peak GB", "gap", "items short"]
    print_table(header, [under_one_budget(5000, share) for share in (1.15, 0.9)])


def against_mip() -> Iterator[list[object]]:
    """Three items over six weeks. The excess is over the MIP's plan, and may be negative."""
    excess, proven = [], 0
    for seed in range(PROBLEMS):
        problem = random_group(seed, items=3, periods=6)
        ours, best = auto.solve(problem), mip.solve(problem, MIP_SECONDS)
        assert ours.plan is not None and best.plan is not None
        found, known = evaluate(problem, ours.plan), evaluate(problem, best.plan)
        assert not found.violations
        goods = sum(known.costs[kind] for kind in ("purchases", "lost_goods", "salvage"))
        excess.append((found.cost - known.cost) / np.array([known.cost, known.cost - goods]))
        proven += best.status == "optimal"
    for name, shares in zip(("with purchases", "without"), np.transpose(excess), strict=True):
        within = int((shares <= 0.01).sum())
        yield [PROBLEMS, proven, name, f"{shares.mean():.3%}", f"{shares.max():.2%}", within]


def write_pasta(shared: Path, workspace: Path, terms: dict[str, object]) -> None:
    sales = read_sales(shared, "pasta", sample=False)
    skus = sales[["sku", "location"]].drop_duplicates()
    offers = skus[["sku"]].assign(
        supplier=skus["sku"].str[:2], unit_price=PASTA_PRICE, pack_size=PASTA_PACK
    )
    tables = {
        "sales": sales,
        "stock": skus.assign(quantity=0),
        "items": skus[["sku"]].assign(**PASTA_DEFAULTS),
        "offers": offers,
        "suppliers": offers[["supplier"]].drop_duplicates().assign(**terms),
    }
    write_tables(workspace, tables)


def pasta(shared: Path, weeks: int = 52) -> Iterator[list[object]]:
    """Planning alone is tried at several targets, to find its cost at the same fill rate."""
    with tempfile.TemporaryDirectory() as folder:
        write_pasta(shared, Path(folder), PASTA_TERMS)
        past = read_past(Path(folder), weeks)
    versions = {"together": past.catalogue}
    for name, share in (("alone", 0.0), ("alone, with a share of the order's cost", 1.0)):
        for risk in (0.5, 1.0, 2.0):
            versions[f"{name}; risk x {risk}"] = with_risk(_alone(past.catalogue, share), risk)
    trials = replanned(past, list(versions.values()), planner=_plan_and_top_up)
    totals = pd.DataFrame([costs.total(costs.by_item(trial)) for trial in trials], list(versions))
    for (name, total), trial in zip(totals.iterrows(), trials, strict=True):
        suppliers = past.catalogue.offers["supplier"].to_numpy()[trial.orders.offer]
        money = (f"{total[kind]:,.0f}" for kind in ("ordering", "trucks", "holding", "cost"))
        orders = len(set(zip(suppliers, trial.orders.day, strict=True)))
        yield [name, f"{total['fill_rate']:.2%}", orders, *money]
    ours, others = totals.iloc[0], totals.iloc[1:].sort_values("fill_rate")
    for name, tried in others.groupby(others.index.str.split(";").str[0]):
        cost = np.interp(ours["fill_rate"], tried["fill_rate"], tried["cost"], np.nan, np.nan)
        saving = f"{cost:,.0f}: together saves {1 - ours['cost'] / cost:.1%}"
        yield [f"{name}; interpolated", f"{ours['fill_rate']:.2%}", "", "", "", "", saving]


def _alone(catalogue: Catalogue, share: float) -> Catalogue:
    """Each line bears `share` of an equal part of its order's cost, and knows of no other."""
    offers = catalogue.offers
    part = (offers["order_cost"] + offers["truck_cost"]) / offers.groupby("supplier")[
        "item"
    ].transform("size")
    offers = offers.assign(order_cost=share * part, truck_cost=0.0)
    return replace(catalogue, items=catalogue.items.assign(group=-1), offers=offers)


def _plan_and_top_up(situation: Situation, lines_only: bool) -> Planned:
    """An order under its minimum gains one pack at a time, of the item with the least cover."""
    lines, offers = plan_week(situation, lines_only).tables["lines"], situation.catalogue.offers
    goods = situation.goods.groupby("item")["quantity"].sum().reindex(offers["item"], fill_value=0)
    rate = situation.forecast.mean[offers["item"], 1:9].mean(axis=1).clip(min=1e-9)
    orders = []
    for (supplier, day), order in lines.groupby(["supplier", "delivery_date"]):
        sold = (offers["supplier"] == supplier).to_numpy()
        stocked = offers.loc[sold, ["sku", "location", "supplier"]].assign(delivery_date=day)
        stocked["offer"] = stocked.index
        quantity = stocked.merge(order, how="left")["quantity"].fillna(0).to_numpy(copy=True)
        while quantity.sum() * PASTA_PRICE < offers.loc[sold, "min_order_value"].iloc[0]:
            quantity[((goods.to_numpy()[sold] + quantity) / rate[sold]).argmin()] += PASTA_PACK
        orders.append(stocked.assign(quantity=quantity)[quantity > 0])
    return Planned({"lines": pd.concat(orders) if orders else lines}, [])


def write_one_budget(workspace: Path, count: int, share: float) -> None:
    """A hundred items a supplier, each with all its terms, and `share` of the money for demand."""
    write_catalogue(workspace, count)
    names = ("items", "offers", "suppliers")
    items, offers, suppliers = (
        pd.read_parquet(workspace / "inputs" / f"{n}.parquet") for n in names
    )
    offers["supplier"] = suppliers["supplier"].array[np.arange(count) // 100 % 50]
    a_week = float(weekly_sales(count)[:, -52:].mean(axis=1) @ offers["unit_price"])
    order = a_week / offers["supplier"].nunique()
    terms = {"order_cost": 80, "truck_cost": 120, "truck_capacity": 8000}
    terms |= {"min_order_value": round(order), "free_freight_value": round(3 * order)}
    tables = {
        "items": items.assign(budget="all", order_cost=1.0),
        "offers": offers,
        "suppliers": suppliers.assign(**terms),
        "budgets": pd.DataFrame({"budget": ["all"], "week": [AS_OF], "amount": [share * a_week]}),
    }
    for name, table in tables.items():
        table.to_parquet(workspace / "inputs" / f"{name}.parquet", index=False)


def under_one_budget(count: int, share: float) -> list[object]:
    """The whole dry run, from reading the sales to the report."""
    with tempfile.TemporaryDirectory() as folder:
        write_one_budget(Path(folder), count, share)
        command = [Path(sys.executable).with_name("lotwise"), "run", folder, "--dry-run", "--json"]
        with measured() as usage:
            done = subprocess.run([*command, f"--as-of={AS_OF}"], check=True, capture_output=True)
        run = Path(json.loads(done.stdout)["path"])
        names = ("groups", "budgets", "exceptions")
        groups, budgets, found = (pd.read_parquet(run / f"{name}.parquet") for name in names)
    assert (budgets["planned"] <= budgets["amount"] + 1e-5).all()
    short = found.loc[found["kind"] == "budget_short", "sku"].nunique()
    gap = "no bound" if groups["gap"].isna().any() else f"{groups['gap'].max():.2%}"
    return [count, share, f"{usage.seconds:.0f}", f"{usage.peak_gb:.2f}", gap, short]
