"""The forecast stages: pool what the catalogue shares, then forecast each shard."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Ints, take
from lotwise.models.forecasting.auto import Pool, learn_pool, predict
from lotwise.models.forecasting.series import DRIVERS, Context, Forecast, History
from lotwise.models.forecasting.stated import with_stated
from lotwise.models.policy.allowance import Sharing, allowance, learn_sharing
from lotwise.tasks.forecast.out_of_step import out_of_step
from lotwise.tasks.workspace.catalogue.terms import (
    DEFAULT_FILL_RATE,
    predecessors,
    stated_terms,
    with_inherited_sales,
)
from lotwise.tasks.workspace.coverage import Coverage, day_number
from lotwise.tasks.workspace.history import SERIES, load_history, load_series
from lotwise.tasks.workspace.inputs import Inputs, among, load_inputs
from lotwise.tasks.workspace.job import Job, start_of_week
from lotwise.tasks.workspace.outputs import write_faults, write_part
from lotwise.tasks.workspace.prices import listed_prices
from lotwise.tasks.workspace.promotions import promoted_share
from lotwise.tasks.workspace.public_holidays import public_holidays
from lotwise.tasks.workspace.scratch import load_scratch, save_forecast, save_scratch
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import TARGETS

# The pool is learnt from about this many series, and from at least this many SKUs.
SAMPLE_SERIES, SAMPLE_SKUS = 4_000, 30
_LEARNING_WEEKS = 13
# Fewer series than this are no catalogue: each meets its own fill rate.
_LEAST_SHARING = 20


@dataclass(frozen=True)
class Shared:
    """All that one item's forecast takes from the others, so that shards need not meet."""

    pool: Pool
    # For each fill rate, how its items share their lost sales.
    sharing: dict[float, Sharing | None]


def learn_shared(job: Job) -> None:
    skus = _sample(load_series(job.folder))
    series, history = load_history(job.folder, skus)
    shared = learn(load_inputs(job.folder, skus), series, history, job.settings)
    save_scratch(job, "shared", shared)


def forecast_shard(job: Job, part: str, skus: Sequence[str], inputs: Inputs) -> None:
    series, history = load_history(job.folder, skus)
    shared = load_scratch(job, "shared")
    forecast = forecast_demand(inputs, series, history, shared, job.as_of, job.settings)
    write_part(job.scratch, "forecast", part, forecast_table(series, forecast))
    inherited = with_inherited_sales(history, _terms(inputs, series, job.settings))
    write_faults(job.scratch, f"{part}-drivers", out_of_step(series, inherited, forecast))
    save_forecast(job, part, replace(forecast, lifts=None))


def learn(
    inputs: Inputs,
    series: pd.DataFrame,
    history: History,
    settings: Settings,
    earlier: Shared | None = None,
) -> Shared:
    """From a sample that depends on the SKUs' names alone. It may serve some later weeks too.

    A backtest passes what it learnt the week before, of which the slow part is kept for a while.
    """
    sampled = among(series["sku"], pd.Index(_sample(series), dtype="str")).to_numpy()
    history = take(history, sampled)
    terms = _terms(inputs, series[sampled], settings)
    context = _context(inputs, terms, history, _LEARNING_WEEKS, settings)
    pool, forecast = learn_pool(
        history, context, settings.forecast.method, earlier.pool if earlier else None
    )
    sharing = {
        rate: learn_sharing(take(forecast, rows), rate, pool.lessons.errors.shortfalls)
        for rate, rows in _by_fill_rate(inputs, terms).items()
        if len(rows) >= _LEAST_SHARING
    }
    return Shared(pool, sharing)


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
    terms = _terms(inputs, series, settings)
    keys, replaced = pd.MultiIndex.from_frame(terms[SERIES]), predecessors(terms)
    history = with_inherited_sales(history, terms)
    forecast = predict(history, _context(inputs, terms, history, weeks, settings), shared.pool)
    forecast.method[replaced[replaced >= 0]] = "replaced"
    allowances = np.ones(len(terms))
    for rate, rows in _by_fill_rate(inputs, terms).items():
        if sharing := shared.sharing.get(rate):
            allowances[rows] = allowance(take(forecast, rows), sharing)
    forecast = replace(forecast, allowance=allowances)

    stated = inputs.forecasts
    rows = keys.get_indexer(pd.MultiIndex.from_frame(stated[SERIES]))
    week = (stated["week"] - pd.Timestamp(forecast.first_week)).dt.days.to_numpy(int) // 7
    wanted = (rows >= 0) & (week >= 0) & (week < weeks)
    mean, sd = (stated[name].to_numpy(float)[wanted] for name in ("mean", "sd"))
    return with_stated(forecast, rows[wanted], week[wanted], mean, sd)


def forecast_table(series: pd.DataFrame, forecast: Forecast) -> pd.DataFrame:
    count, weeks = forecast.mean.shape
    rows = np.repeat(np.arange(count), weeks)
    table = series[SERIES].take(rows).reset_index(drop=True)
    table["week"] = np.tile(np.datetime64(forecast.first_week) + 7 * np.arange(weeks), count)
    table["mean"], table["sd"] = forecast.mean.ravel(), forecast.sd.ravel()
    methods = pd.array([*forecast.method, "stated"], dtype="str")
    table["method"] = methods.take(np.where(forecast.stated.ravel(), count, rows))
    if forecast.lifts is not None:
        for name, lift in zip(DRIVERS, forecast.lifts.transpose(1, 0, 2), strict=True):
            table[name] = np.where(forecast.stated, np.nan, lift.round(3)).ravel()
    return table


def _sample(series: pd.DataFrame) -> list[str]:
    sites = series["sku"].value_counts()
    if len(series) > SAMPLE_SERIES:
        order = [hashlib.blake2b(sku.encode(), digest_size=8).digest() for sku in sites.index]
        sites = sites.iloc[np.argsort(order)]
        sites = sites.iloc[: max(int((sites.cumsum() <= SAMPLE_SERIES).sum()), SAMPLE_SKUS)]
    return sorted(sites.index)


def _terms(inputs: Inputs, series: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    terms = stated_terms(inputs, series, settings.defaults)
    terms.loc[terms[list(TARGETS)].isna().all(axis=1), "fill_rate"] = DEFAULT_FILL_RATE
    return terms


def _by_fill_rate(inputs: Inputs, terms: pd.DataFrame) -> dict[float, Ints]:
    """The series that share each fill rate. One whose demand the user states meets it alone."""
    rates = terms["fill_rate"].mask(among(terms["sku"], inputs.forecasts["sku"]))
    return rates.groupby(rates).indices


def _context(
    inputs: Inputs, terms: pd.DataFrame, history: History, weeks: int, settings: Settings
) -> Context:
    first_day, past = day_number(history.first_week), history.sold.shape[1]
    coming = Coverage(first_day + 7 * past, False, np.ones(weeks), None)
    this_year = (history.first_week + timedelta(weeks=past)).year
    return Context(
        sku=pd.factorize(terms["sku"])[0],
        group=terms["group"].fillna("").to_numpy(object),
        promo=promoted_share(terms[SERIES], inputs.promotions, coming),
        price=listed_prices(terms[SERIES], inputs.prices, first_day, past + weeks),
        holidays=public_holidays(settings.country, this_year - 6, this_year + 5),
    )
