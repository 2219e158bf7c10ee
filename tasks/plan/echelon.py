"""Transfers for the shops, and in their place a forecast for each warehouse to buy against."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import take
from lotwise.models.forecasting.series import Forecast
from lotwise.models.network import network
from lotwise.models.network.requirement import state_requirement
from lotwise.tasks.plan import transfer_tables
from lotwise.tasks.plan.networks import lay_out, linked_shops, shippable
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
    timeline, items = situation.timeline, situation.catalogue.items.copy()
    shops, faults = linked_shops(items, timeline.horizon)
    if shops.empty:
        return Supplied(situation, [], faults)
    goods, too_old = shippable(situation.goods, items, shops)
    situation, faults = replace(situation, goods=goods), faults + too_old
    forecast, method = _copy(situation.forecast), situation.settings.methods.echelon
    tables = []
    for _, some in shops.groupby(_chunks(shops)):
        networks = lay_out(situation, some)
        warehouses = networks.warehouses
        plan = network.plan(networks.shops, warehouses, networks.forecast, timeline.today, method)
        tables.append({"lines": transfer_tables.todays_lines(networks, plan)})
        if not lines_only:
            tables[-1] |= transfer_tables.other_tables(
                networks, plan, method, situation.settings.plan.expected_weeks
            )
            faults += transfer_tables.advise(networks, plan)
        state_requirement(
            forecast,
            networks.buyers,
            timeline.today,
            warehouses,
            plan,
            networks.own_sales,
            networks.released,
        )
        items.loc[networks.buyers, "transfer_service"] = warehouses.service_level
    catalogue = replace(situation.catalogue, items=items)
    return Supplied(replace(situation, catalogue=catalogue, forecast=forecast), tables, faults)


def _copy(forecast: Forecast) -> Forecast:
    return take(forecast, np.arange(len(forecast.mean)))


def _chunks(shops: pd.DataFrame) -> pd.Series:
    """A number for each shop. Those of one warehouse have the same."""
    position = pd.Series(np.arange(len(shops)), shops.index)
    return position.groupby(shops["buyer"]).transform("min") // _SHOPS_AT_ONCE
