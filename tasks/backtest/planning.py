"""Lotwise in the replay: each run through the real forecast and planner."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import product

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import take
from lotwise.models.forecasting.series import Forecast
from lotwise.tasks.backtest.past import Past
from lotwise.tasks.backtest.trial import Trial, runs_of
from lotwise.tasks.forecast.stage import forecast_demand, learn
from lotwise.tasks.plan.goods import NEVER
from lotwise.tasks.plan.planner import Planned, plan_week
from lotwise.tasks.plan.situation import Situation, survey
from lotwise.tasks.plan.timeline import days_from
from lotwise.tasks.workspace.catalogue.terms import Catalogue
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.settings.root import Settings

Planner = Callable[..., Planned]
_LONGEST_HORIZON_WEEKS = 156


def replanned(
    past: Past,
    catalogues: Sequence[Catalogue],
    week_done: Callable[[], None] = lambda: None,
    planner: Planner = plan_week,
) -> list[Trial]:
    """A trial for each version of the terms. They share the forecasts, and release held lines."""
    trials = [Trial(past) for _ in catalogues]
    runs = runs_of(past)
    for week in range(past.weeks):
        # A forecast learns from complete weeks, so the runs of one week share it.
        following = [until for day, until in runs if day // 7 == week]
        if following:
            forecast = forecast_in(past, week, past.settings)
        for until, (trial, catalogue) in product(following, zip(trials, catalogues, strict=True)):
            situation = situation_of(trial, catalogue, forecast, past.settings)
            _play(trial, planner(situation, lines_only=True).tables["lines"], until)
        week_done()
    return trials


def planned_once(past: Past, catalogues: Sequence[Catalogue]) -> list[Trial]:
    """The first week's plan, carried out whatever happens."""
    horizon = min(max(past.settings.plan.horizon_weeks, past.weeks), _LONGEST_HORIZON_WEEKS)
    plan = past.settings.plan.model_copy(
        update={"horizon_weeks": horizon, "expected_weeks": horizon}
    )
    settings = past.settings.model_copy(update={"plan": plan})
    forecast, trials = forecast_in(past, 0, settings), [Trial(past) for _ in catalogues]
    for trial, catalogue in zip(trials, catalogues, strict=True):
        tables = plan_week(situation_of(trial, catalogue, forecast, settings)).tables
        lines = pd.concat([tables["lines"], tables["expected"]], ignore_index=True)
        order_day = days_from(past.first_week, lines["order_date"])
        for day, until in runs_of(past):
            _play(trial, lines[order_day == day], until)
    return trials


def with_risk(catalogue: Catalogue, factor: float) -> Catalogue:
    """The same terms, with the odds of a shortage that each target allows multiplied."""
    items = catalogue.items
    shares = items[["service_level", "fill_rate"]]
    shares = shares / (shares + factor * (1 - shares))
    items = items.assign(**shares, shortage_cost=items["shortage_cost"] / factor)
    return replace(catalogue, items=items)


def forecast_in(past: Past, week: int, settings: Settings) -> Forecast:
    history = past.known_in(week)
    earlier = past.learnt.get(settings.forecast.method)
    shared = learn(past.inputs, past.series, history, settings, earlier)
    past.learnt[settings.forecast.method] = shared
    return forecast_demand(past.inputs, past.series, history, shared, past.date_of(week), settings)


def situation_of(
    trial: Trial, catalogue: Catalogue, forecast: Forecast, settings: Settings
) -> Situation:
    """The trial's shelves and open orders, as the tables that a run would read."""
    past, keys = trial.past, catalogue.items[SERIES]

    def dates(days: np.ndarray) -> np.ndarray:
        return (np.datetime64(past.first_week) + days).astype("datetime64[s]")

    item, last_day, quantity = trial.shelves.lots()
    expiry_date = np.where(
        last_day < NEVER // 2, dates(last_day + trial.reserved[item]), np.datetime64("NaT")
    )
    stock = keys.iloc[item].assign(quantity=quantity, expiry_date=expiry_date, file=None, row=None)

    coming = take(trial.orders, trial.orders.day >= trial.shelves.day)
    item, offer = coming.item, coming.offer
    suppliers = catalogue.offers["supplier"].reindex(offer).to_numpy(object)
    warehouses = catalogue.items["supplied_from"].to_numpy(object)
    supply = keys.iloc[item].assign(
        supplier=pd.array(np.where(offer < 0, warehouses[item], suppliers), "str"),
        kind=pd.array(np.where(offer < 0, "transfer", "purchase"), "str"),
        order_id=pd.array([None] * len(item), "str"),
        order_date=dates(coming.order_day),
        due_date=dates(coming.day),
        arrival_date=dates(coming.day),
        quantity=coming.quantity,
        unit_price=catalogue.prices(offer, coming.quantity),
    )
    if (offers := catalogue.offers)["order_every_weeks"].any():
        bought = take(trial.orders, trial.orders.offer >= 0)
        last = pd.Series(dates(bought.order_day)).groupby(offers["supplier"].array[bought.offer])
        offers = offers.assign(last_order_date=last.max().reindex(offers["supplier"]).array)
        catalogue = replace(catalogue, offers=offers)
    inputs = replace(past.inputs, stock=stock.assign(reserved=0.0))
    as_of = past.first_week + timedelta(trial.shelves.day)
    return survey(inputs, catalogue, forecast, supply, as_of, settings)


def _play(trial: Trial, lines: pd.DataFrame, until: int) -> None:
    items = pd.MultiIndex.from_frame(trial.past.catalogue.items[SERIES])
    trial.place(
        item=items.get_indexer(pd.MultiIndex.from_frame(lines[SERIES])),
        offer=np.array(lines.get("offer", []), int),
        day=days_from(trial.past.first_week, lines["delivery_date"]).to_numpy(int),
        quantity=lines["quantity"].to_numpy(float),
    )
    trial.sell_until(until)
