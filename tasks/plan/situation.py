"""Everything that one run's plan starts from."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from lotwise.models.common.arrays import take
from lotwise.models.forecasting.series import Forecast
from lotwise.models.policy.demand import Demand, Outflow
from lotwise.tasks.plan.calendars import Calendars, offer_calendars
from lotwise.tasks.plan.goods import saleable_goods
from lotwise.tasks.plan.life import owed_by_heirs, while_on_sale, with_inheritance
from lotwise.tasks.plan.owed import consumed, owed_demand
from lotwise.tasks.plan.timeline import Timeline, run_days
from lotwise.tasks.workspace.catalogue.terms import Catalogue
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import Inputs
from lotwise.tasks.workspace.settings.root import Settings


@dataclass(frozen=True)
class Situation:
    timeline: Timeline
    settings: Settings
    inputs: Inputs
    catalogue: Catalogue
    # A row for each of the catalogue's items.
    forecast: Forecast
    # The `supply` table's rows for those items, with their `item`.
    supply: pd.DataFrame
    # Stock and supply that can still be sold.
    goods: pd.DataFrame
    calendars: Calendars
    # What customers have ordered or reserved. The forecast is without what that uses up.
    owed: pd.DataFrame
    # What the warehouses will ship, once their shops are planned.
    outflow: Outflow | None = None

    @property
    def demand(self) -> Demand:
        own = while_on_sale(self.forecast, self.catalogue.items, self.timeline)
        return replace(own, outflow=self.outflow)


def survey(
    inputs: Inputs,
    catalogue: Catalogue,
    forecast: Forecast,
    supply: pd.DataFrame,
    as_of: date,
    settings: Settings,
) -> Situation:
    """`forecast` has a row for each series that the catalogue was resolved from."""
    keys = catalogue.items[[*SERIES, "shelf_life_days"]].rename_axis("item").reset_index()
    supply = supply.merge(keys, on=SERIES)
    horizon = 7 * settings.plan.horizon_weeks
    goods = saleable_goods(inputs.stock.merge(keys, on=SERIES), supply, as_of, horizon)
    runs = run_days(as_of, horizon, settings)
    timeline = Timeline(as_of, horizon, (as_of - forecast.first_week).days, runs)
    calendars = offer_calendars(catalogue.offers, inputs.closures, timeline)
    forecast = take(forecast, catalogue.items["series"].to_numpy())
    owed = owed_demand(inputs, catalogue.items, timeline)
    owed = owed_by_heirs(owed, goods, catalogue.items)
    forecast = consumed(forecast, owed, timeline.today)
    goods = with_inheritance(goods, catalogue.items, forecast, owed, timeline)
    known = supply, goods, calendars, owed
    return Situation(timeline, settings, inputs, catalogue, forecast, *known)
