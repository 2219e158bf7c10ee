"""Transfers for the shops, and in their place a forecast for each warehouse to buy against."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import take
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.network import network
from lotwise.tasks.plan import transfer_tables
from lotwise.tasks.plan.networks import Networks, lay_out, linked_shops, shippable
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.workspace.faults import Fault

# Simulated demand takes 30 kB a shop, so networks are planned about this many shops at a time.
_SHOPS_AT_ONCE = 500


@dataclass(frozen=True)
class Supplied:
    """The shops' rows of the output tables, and the situation in which the rest is planned."""

    situation: Situation
    tables: list[dict[str, pd.DataFrame]]
    faults: list[Fault]


def supply_shops(situation: Situation, lines_only: bool) -> Supplied:
    if situation.catalogue.items["supplied_from"].isna().all():
        return Supplied(situation, [], [])
    shops, faults = linked_shops(situation)
    if shops.empty:
        return Supplied(situation, [], faults)
    situation, too_old = shippable(situation, shops)
    faults += too_old
    items, forecast = situation.catalogue.items.copy(), _copy(situation.forecast)
    tables = []
    for networks in _in_chunks(situation, shops):
        plan = network.plan(
            networks.shops,
            networks.warehouses,
            take(situation.forecast, networks.items.index.to_numpy()),
            situation.today,
            situation.settings.methods.echelon,
        )
        tables.append({"lines": transfer_tables.todays_lines(networks, plan)})
        if not lines_only:
            tables[-1] |= transfer_tables.other_tables(networks, plan)
            faults += transfer_tables.advise(networks, plan)
        _state_requirement(forecast, networks, plan)
        items.loc[networks.buyers, "transfer_service"] = networks.warehouses.service_level
    catalogue = replace(situation.catalogue, items=items)
    return Supplied(replace(situation, catalogue=catalogue, forecast=forecast), tables, faults)


def _in_chunks(situation: Situation, shops: pd.DataFrame) -> Iterator[Networks]:
    position = pd.Series(np.arange(len(shops)), shops.index)
    chunk = position.groupby(shops["buyer"]).transform("min") // _SHOPS_AT_ONCE
    for _, some in shops.groupby(chunk):
        yield lay_out(situation, some)


def _copy(forecast: Forecast) -> Forecast:
    return take(forecast, np.arange(len(forecast.mean)))


def _state_requirement(forecast: Forecast, networks: Networks, plan: network.NetworkPlan) -> None:
    """Overwrite the warehouses' rows with all that will leave them, their own sales included.

    It all falls on the weekday of the run, because that is when transfers leave.
    """
    situation, rows = networks.situation, networks.buyers
    week = np.arange(plan.mean.shape[1])
    wait = networks.warehouses.next_week[:, None]
    own = demand_between(
        take(forecast, rows), situation.today, 7 * week, 7 * (week + wait), 7 * week
    )
    mean = plan.mean + networks.own_sales
    mean[:, 0] += networks.released
    # A week has the share of that span's error that it has of its sales.
    variance = plan.variance + own.variance * networks.own_sales / np.maximum(own.mean, 1e-9)
    in_forecast = np.minimum(np.arange(forecast.mean.shape[1]), week[-1])
    forecast.mean[rows] = mean[:, in_forecast]
    forecast.sd[rows] = np.sqrt(variance[:, in_forecast])
    forecast.weekday_share[rows] = np.arange(7) == situation.today
    forecast.stated[rows], forecast.correlation[rows] = True, 0.0
    forecast.method[rows], forecast.error[rows] = "transfers", np.nan
