"""One week's plan for warehouses' shops, and what it will ask of each warehouse."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.network import demand as random_demand
from lotwise.models.network.levels import tune
from lotwise.models.network.shops import Levels, Paths, Shops, follow
from lotwise.models.network.transfers import Transfers, decide
from lotwise.models.network.warehouses import (
    Warehouses,
    pooled_variance,
    with_bridging_stock,
)


@dataclass(frozen=True)
class NetworkPlan:
    levels: Levels
    meets_target: Flags
    transfers: Transfers
    # [shop, week] Transfers at mean demand, today's included.
    planned: Floats
    # [warehouse, week] The transfers to expect. Errors are to be added up as if independent.
    mean: Floats
    variance: Floats


def plan(
    shops: Shops, warehouses: Warehouses, forecast: Forecast, today: int, method: str
) -> NetworkPlan:
    """`forecast` has a row for each shop."""
    steps = random_demand.by_step(shops, forecast, today)
    demand = random_demand.draw(shops, steps)
    week = np.arange(shops.reviews.shape[1])
    arrival = 7 * week + shops.lead_days[:, None]
    covered = demand_between(forecast, today, arrival, arrival + 7 * shops.review_weeks[:, None])
    sd = random_demand.exposed(shops, forecast, today).sd
    levels, meets_target = tune(shops, covered.mean, sd, steps.mean, demand, method)
    levels = with_bridging_stock(levels, sd, shops, warehouses, forecast, today)
    transfers = decide(shops, levels, np.maximum(warehouses.supply[:, 0], 0.0))

    # Until a purchase can arrive the warehouse ships what it has. After that, what is asked.
    supply = np.where(week < warehouses.first_week[:, None], warehouses.supply, np.inf)
    supply[:, 0] -= np.add.reduceat(transfers.sent, shops.first_of_warehouse)
    arrivals = _arrivals_by_step(shops, transfers.sent)

    def shipped(paths: Floats) -> Floats:
        stock = np.repeat(shops.stock[:, None], paths.shape[2], axis=1)
        result = follow(shops, levels, Paths(stock, arrivals, steps.mean, paths), supply).shipped
        result[:, 0] = transfers.sent[:, None]
        return result

    outflow = np.add.reduceat(shipped(demand), shops.first_of_warehouse)
    unseen = _unseen_variance(shops, warehouses, forecast, today, steps.variance)
    variance = _weekly_variance(outflow, unseen, warehouses)
    planned = shipped(np.zeros((len(sd), 0, 1)))[:, :, 0]
    return NetworkPlan(levels, meets_target, transfers, planned, outflow.mean(axis=2), variance)


def _arrivals_by_step(shops: Shops, sent: Floats) -> Floats:
    """An open order that is due within a step counts from the next."""
    so_far = np.cumsum(shops.arrivals, axis=1)
    arrivals = np.diff(np.take_along_axis(so_far, shops.step_days[:, :-1], axis=1), prepend=0.0)
    # Where the first step of a week has no days, the second is where transfers land.
    on_run_day = shops.lead_days % 7 == 0
    arrivals[on_run_day, 1::2] += arrivals[on_run_day, ::2]
    arrivals[on_run_day, ::2] = 0.0
    arrivals[np.arange(len(sent)), shops.lead_steps] += sent
    return arrivals


def _unseen_variance(
    shops: Shops, warehouses: Warehouses, forecast: Forecast, today: int, simulated: Floats
) -> Floats:
    """[warehouse, week] The error that the paths leave out, in the weeks that a purchase covers.

    The paths are independent, but the warehouse waits longer than its shops, and the part of a
    forecast's error that lasts from week to week is taken to be common to them all.
    """
    week = np.arange(shops.reviews.shape[1])
    since = np.maximum(week - warehouses.window[shops.warehouse], 0)
    span = demand_between(forecast, today, 7 * since, 7 * week, 7 * since)
    drawn = np.arange(simulated.shape[1]) < 2 * random_demand.weeks_drawn(shops)[:, None]
    so_far = np.pad(np.cumsum(simulated * drawn, axis=1), ((0, 0), (1, 0)))
    seen = so_far[:, 2 * week] - np.take_along_axis(so_far, 2 * since, axis=1)
    seen = np.add.reduceat(seen, shops.first_of_warehouse)
    return np.maximum(pooled_variance(shops, forecast, span) - seen, 0.0)


def _weekly_variance(outflow: Floats, unseen: Floats, warehouses: Warehouses) -> Floats:
    """Weekly variances whose sums are those of `outflow` [warehouse, week, path] over a purchase.

    A shop that orders early does not order again, so a sum of weeks varies far less than they do.
    The weeks that today's purchase must cover get the exact steps; later ones, an even share.
    """
    week, window = np.arange(outflow.shape[1]), warehouses.window
    total = np.cumsum(outflow, axis=1)
    before = np.take_along_axis(total, np.maximum(week - window, 0)[:, :, None], axis=1)
    in_window = ((total - before).var(axis=2) + unseen).round(9)
    in_reach = week >= warehouses.first_week[:, None]
    steps = np.diff(np.maximum.accumulate(in_window * in_reach, axis=1), prepend=0.0)
    return np.where(week < warehouses.next_week[:, None], steps, in_window / (window + 1))
