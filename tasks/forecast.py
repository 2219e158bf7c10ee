"""The forecast stages: pool what the catalogue shares, then forecast each shard."""

import pickle
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from lotwise.models.arrays import Floats
from lotwise.models.forecasting.auto import Shared, pool, predict
from lotwise.models.forecasting.series import Forecast, History
from lotwise.tasks.inputs import Inputs
from lotwise.tasks.job import Job, start_of_week
from lotwise.tasks.outputs import write_part
from lotwise.tasks.settings.root import Settings


def learn_shared(job: Job) -> None:
    from lotwise.tasks.history import load_history
    from lotwise.tasks.inputs import load_inputs

    series, history = load_history(job.folder)
    _save(
        job.scratch / "shared.pickle", learn(load_inputs(job.folder), series, history, job.settings)
    )


def forecast_shard(job: Job, part: str, skus: Sequence[str]) -> None:
    from lotwise.tasks.history import load_history
    from lotwise.tasks.inputs import load_inputs

    series, history = load_history(job.folder, skus)
    shared = pickle.loads((job.scratch / "shared.pickle").read_bytes())
    inputs = load_inputs(job.folder, skus)
    forecast = forecast_demand(inputs, series, history, shared, job.as_of, job.settings)
    write_part(job.scratch, "forecast", part, forecast_table(series, forecast))
    _save(job.scratch / "forecasts" / f"{part}.pickle", forecast)


def load_forecast(job: Job, part: str) -> Forecast:
    """A shard's forecast, in the order of its history."""
    return pickle.loads((job.scratch / "forecasts" / f"{part}.pickle").read_bytes())


def learn(inputs: Inputs, series: pd.DataFrame, history: History, settings: Settings) -> Shared:
    return pool(history, np.full(len(series), "", dtype=object))


def forecast_demand(
    inputs: Inputs,
    series: pd.DataFrame,
    history: History,
    shared: Shared,
    as_of: date,
    settings: Settings,
) -> Forecast:
    """Demand for the whole horizon, from the week that holds `as_of`."""
    weeks = settings.plan.horizon_weeks + (as_of != start_of_week(as_of, settings))
    groups = np.full(len(series), "", dtype=object)
    forecast = predict(history, groups, np.zeros((len(series), weeks)), shared)
    return _with_stated(forecast, series, inputs.forecasts)


def forecast_table(series: pd.DataFrame, forecast: Forecast) -> pd.DataFrame:
    count, weeks = forecast.mean.shape
    rows = np.repeat(np.arange(count), weeks)
    table = series[["sku", "location"]].take(rows).reset_index(drop=True)
    table["week"] = np.tile(np.datetime64(forecast.first_week) + 7 * np.arange(weeks), count)
    table["mean"], table["sd"] = forecast.mean.ravel(), forecast.sd.ravel()
    table["method"] = np.where(forecast.stated.ravel(), "stated", forecast.method[rows])
    return table


def _with_stated(forecast: Forecast, series: pd.DataFrame, table: pd.DataFrame) -> Forecast:
    if table.empty:
        return forecast
    table = table.merge(series[["sku", "location"]].assign(series=np.arange(len(series))))
    week = (table["week"] - pd.Timestamp(forecast.first_week)).dt.days.to_numpy() // 7
    inside = (week >= 0) & (week < forecast.mean.shape[1])
    table, cells = table[inside], (table["series"].to_numpy()[inside], week[inside])
    mean: Floats = forecast.mean.copy()
    sd, stated = forecast.sd.copy(), forecast.stated.copy()
    mean[cells], stated[cells] = table["mean"], True
    sd[cells] = np.where(table["sd"].isna(), sd[cells], table["sd"])
    return replace(forecast, mean=mean, sd=sd, stated=stated)


def _save(path: Path, value: Shared | Forecast) -> None:
    """Scratch files live only as long as the run that wrote them, so they need no stable format."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(pickle.dumps(value))
