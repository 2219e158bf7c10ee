"""Transfers for the shops, and from them the demand that each warehouse buys against."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats, Ints, take
from lotwise.models.lotsizing.evaluate import units
from lotwise.models.network import outflow
from lotwise.models.network.warehouses import Warehouses, common_sd, outflow_variance, pooled, total
from lotwise.models.policy.constants import SHOP_PATHS
from lotwise.models.policy.demand import Outflow
from lotwise.models.policy.stockouts import expiring_with
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.commitments import once_the_warehouse_can
from lotwise.tasks.plan.layout import batches
from lotwise.tasks.plan.shops import as_buyers, days_reserved, linked_shops, unplannable
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.plan.solving import Solution
from lotwise.tasks.plan.transfers import cramped_shops, share_out, short_warehouses
from lotwise.tasks.plan.warehouses import (
    shippable,
    warehouses_of,
    with_open_transfers,
    with_their_warehouses_risk,
)
from lotwise.tasks.workspace.catalogue.terms import is_named
from lotwise.tasks.workspace.faults import Fault

# A shop's paths take about 100 kB, so this many are followed at a time.
_SHOPS_AT_ONCE = 250


@dataclass(frozen=True)
class Supplied:
    """The shops' plans, and the situation in which the rest is planned."""

    situation: Situation
    solved: list[tuple[Batch, Solution]]
    faults: list[Fault]


def supply_shops(situation: Situation) -> Supplied:
    items, timeline = situation.catalogue.items, situation.timeline
    if items["supplied_from"].isna().all():
        return Supplied(situation, [], [])
    shops = linked_shops(items, timeline)
    faults = unplannable(shops, items, timeline.horizon)
    shops = shops[~is_named(shops, faults)].astype({"buyer": int})
    if shops.empty:
        return Supplied(situation, [], faults)
    buyers, shops["warehouse"] = np.unique(shops["buyer"], return_inverse=True)
    shops["life_at_warehouse"] = shops["buyer"].map(items["shelf_life_days"])
    situation, too_old = shippable(situation, days_reserved(items, shops, timeline))
    situation, set_aside = with_open_transfers(situation, buyers, shops)
    warehouses = warehouses_of(situation, buyers, set_aside)
    shops, service = with_their_warehouses_risk(situation, buyers, shops, warehouses)

    laid_out = list(batches(as_buyers(situation, shops)))
    solutions, shops = share_out(laid_out, shops, warehouses.supply[:, 0], situation.settings)
    solved = list(zip(laid_out, solutions, strict=True))
    faults += [*too_old, *short_warehouses(shops), *(f for b in laid_out for f in cramped_shops(b))]

    mean, variance = _requirement(situation, solved, shops, warehouses)
    mean[:, 0] += set_aside
    return Supplied(_buying_for(situation, buyers, mean, variance, service), solved, faults)


def _requirement(
    situation: Situation,
    solved: list[tuple[Batch, Solution]],
    shops: pd.DataFrame,
    warehouses: Warehouses,
) -> tuple[Floats, Floats]:
    """[warehouse, run] The mean and the variance of what it will ship."""
    runs, warehouse = situation.timeline.runs, shops["warehouse"].to_numpy()
    sent, daily = (shops[name].to_numpy() for name in ("sent", "daily_demand"))
    # Until a purchase can arrive the warehouse shares out what it has. After that, what is asked.
    left = (warehouses.supply.cumsum(axis=1) - total(sent, warehouse)[:, None]).clip(0)
    left[np.arange(len(runs)) >= warehouses.first_run[:, None]] = np.inf
    share = (daily + 1e-9) / total(daily + 1e-9, warehouse)[warehouse]
    since = np.maximum(np.arange(len(runs)) - warehouses.window[warehouse, None], 0)

    mean, in_window = np.zeros((2, len(shops), len(runs)))
    for batch, solution in solved:
        alike = batch.items.groupby(["lead_days", "review_weeks", "out_of_turn"]).indices.values()
        for rows in (
            r[i : i + _SHOPS_AT_ONCE] for r in alike for i in range(0, len(r), _SHOPS_AT_ONCE)
        ):
            shop = shops.index.get_indexer(batch.items.index[rows])
            lots = _later_transfers(
                batch, solution, rows, left[warehouse[shop]] * share[shop, None]
            )
            so_far = lots.cumsum(axis=1)
            mean[shop] = lots.mean(axis=2)
            in_window[shop] = (so_far - np.take_along_axis(so_far, since[shop, :, None], 1)).var(2)
    mean[:, 0] = sent

    # Each shop was followed alone, which leaves out the error that they have in common.
    demand = situation.demand.only(shops.index.to_numpy())
    common = common_sd(demand, demand.variance(runs[since], runs[None], runs[since]))
    in_window = pooled(in_window, common, warehouse).clip(0)
    return total(mean, warehouse), outflow_variance(in_window, warehouses)


def _later_transfers(batch: Batch, solution: Solution, rows: Ints, supply: Floats) -> Floats:
    """[shop, run, path] For shops with the same calendar. `supply` is by [shop, run]."""
    problem, runs = take(batch.problem, rows), batch.timeline.runs
    today = units(problem, (solution.lots.packs * batch.firm)[rows]).sum(axis=1)
    exposure = replace(
        take(batch.exposure, rows),
        arrivals=problem.arrivals + today,
        expiring=expiring_with(problem, today),
    )
    order_days = batch.order_days[rows]
    by_then = np.take_along_axis(supply, runs.searchsorted(order_days[:, 0], "right") - 1, axis=1)
    exposure = once_the_warehouse_can(problem, exposure, order_days, by_then)
    first = take(exposure, slice(1))
    later = (first.order_day > 0) & (first.delivered_in == np.arange(first.demand.shape[1]))
    placed, delivered = first.order_day[later], first.days[:, :-1][later]
    run = runs.searchsorted(placed)
    supply = np.where(problem.most_packs.max(axis=2) > 0, supply[:, run], 0.0)
    lots = np.zeros((len(rows), len(runs), SHOP_PATHS))
    if len(run):
        known = batch.demand.only(rows), exposure, take(batch.protection, rows)
        lots[:, run] = outflow.transfers(outflow.Shops(*known, placed, delivered, supply))
    return lots


def _buying_for(
    situation: Situation, buyers: Ints, mean: Floats, variance: Floats, service: Floats
) -> Situation:
    """With each run's transfers as demand on its day."""
    timeline, items = situation.timeline, situation.catalogue.items.copy()
    items.loc[buyers, "transfer_service"] = service
    daily = np.zeros((2, len(buyers), timeline.horizon + 1))
    daily[:, :, timeline.runs + 1] = mean, variance
    row = pd.Index(buyers).get_indexer(items.index)
    forecast = replace(
        situation.forecast,
        method=np.where(row < 0, situation.forecast.method, "transfers"),
        error=np.where(row < 0, situation.forecast.error, np.nan),
    )
    catalogue, shipped = (
        replace(situation.catalogue, items=items),
        Outflow(row, *daily.cumsum(axis=2)),
    )
    return replace(situation, catalogue=catalogue, forecast=forecast, outflow=shipped)
