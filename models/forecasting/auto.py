"""The forecast of a batch of series, and what is pooled across the catalogue for it."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from lotwise.models.common.arrays import Floats, Texts, take
from lotwise.models.forecasting import regression
from lotwise.models.forecasting.candidates import (
    FAR,
    INTERMITTENT,
    MEDIUM,
    NEAR,
    ORIGINS,
    REFIT_WEEKS,
    REGRESSION,
    SLOW,
    Candidates,
    candidates,
    window_for,
)
from lotwise.models.forecasting.combine import Record, best_weights, pool_records, record_of
from lotwise.models.forecasting.demand import Demand, demand_of
from lotwise.models.forecasting.drivers import Drivers, factors, learn_drivers
from lotwise.models.forecasting.errors import (
    ErrorModel,
    Misses,
    learn_errors,
    root_mean_square,
    weekly_sd,
)
from lotwise.models.forecasting.series import Context, Forecast, History, significant, widening

# Of the candidates, where errors say nothing.
USUAL_WEIGHTS = np.array([0.05, 0.15, 0.3, 0.35, 0.15, 0.0, 0.0])
# A series that sells in fewer of its weeks than this is too sparse for a regression alone.
SPARSE = 0.3
# Enough to keep NumPy busy, and few enough to need little memory.
CHUNK = 800


@dataclass(frozen=True)
class Pool:
    """What a sample of the catalogue tells of every item in it."""

    method: str
    drivers: Drivers
    # [candidate, candidate] For near and for far weeks.
    records: tuple[Floats, Floats]
    errors: ErrorModel
    # [7]
    weekday_share: Floats


def learn_pool(history: History, context: Context, method: str) -> tuple[Pool, Forecast]:
    """The pool, and the sample's own forecast."""
    demand = demand_of(history)
    drivers = learn_drivers(demand, context)
    tried = _candidates(demand, context, drivers, method)
    records = pool_records(_record(tried, NEAR)), pool_records(_record(tried, FAR))
    weights = _weights(demand, tried, records, method)
    by_day = np.sqrt(history.sold_by_weekday.sum(axis=1, keepdims=True)) + 1e-12
    by_day = (history.sold_by_weekday / by_day).sum(axis=0) + 1e-12
    pool = Pool(
        method, drivers, records, learn_errors(_misses(tried, weights)), by_day / by_day.sum()
    )
    return pool, _forecast(history, demand, tried, weights, pool)


def predict(history: History, context: Context, pool: Pool) -> Forecast:
    """A series' forecast depends on the other sites of its SKU, and on no other series here."""
    starts = np.union1d([0], np.searchsorted(context.sku, context.sku[::CHUNK]))
    chunks = []
    for first, end in pairwise([*starts, len(context.sku)]):
        some = take(history, slice(first, end))
        demand = demand_of(some)
        tried = _candidates(demand, take(context, slice(first, end)), pool.drivers, pool.method)
        weights = _weights(demand, tried, pool.records, pool.method)
        chunks.append(_forecast(some, demand, tried, weights, pool))
    arrays = [
        f.name for f in fields(Forecast) if isinstance(getattr(chunks[0], f.name), np.ndarray)
    ]
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(chunk, name) for chunk in chunks]) for name in arrays
    }
    return replace(chunks[0], **joined)


def _candidates(demand: Demand, context: Context, drivers: Drivers, method: str) -> Candidates:
    factor, promotion = factors(demand, context, drivers)
    if method == "auto":
        # It must have been tested before it is trusted.
        windows = window_for(demand.age) * (demand.age >= regression.LEAST_WEEKS + REFIT_WEEKS)
    else:
        windows = demand.age * (demand.age >= regression.LEAST_WEEKS)
    if method == "quadratic":
        return candidates(demand, factor, np.ones(factor.shape), regression.quadratic, windows)
    return candidates(demand, factor, promotion, regression.trend_seasonal, windows)


def _record(tried: Candidates, span: int) -> Record:
    forecasts, actual = tried.tried[:, span], tried.actual[:, span]
    size = forecasts[:, MEDIUM] + forecasts[:, SLOW] + actual
    size = (size + 0.3 * size.mean(axis=1, keepdims=True)) * (tried.weeks[:, span] > 0)
    return record_of(forecasts - actual[:, None], size)


def _weights(
    demand: Demand, tried: Candidates, records: tuple[Floats, Floats], method: str
) -> Floats:
    """[series, span, candidate]"""
    if method == "auto":
        near, far = (
            best_weights(_record(tried, span), pooled, USUAL_WEIGHTS)
            for span, pooled in zip((NEAR, FAR), records, strict=True)
        )
        return np.stack([near, near, far], axis=1)
    chosen = np.where(demand.selling_share < SPARSE, INTERMITTENT, REGRESSION)
    return np.eye(len(USUAL_WEIGHTS))[np.stack([chosen] * 3, axis=1)]


def _basis(forecast: Floats, slow: Floats) -> Floats:
    """A forecast that has just dropped is less sure than its size suggests."""
    return 0.75 * forecast + 0.25 * np.minimum(slow, 4 * forecast)


def _misses(tried: Candidates, weights: Floats) -> Misses:
    forecast = np.einsum("isco,isc->iso", tried.tried, weights)
    basis = _basis(forecast, tried.tried[:, :, SLOW])
    return Misses(forecast, basis, tried.actual, tried.one_off, tried.weeks)


def _forecast(
    history: History, demand: Demand, tried: Candidates, weights: Floats, pool: Pool
) -> Forecast:
    count, _, weeks = tried.coming.shape
    far = np.clip((np.arange(weeks) - 1) / 5, 0, 1)
    mixes = np.einsum("icw,isc->siw", tried.coming, weights)
    mean = mixes[NEAR] * (1 - far) + mixes[FAR] * far
    basis = _basis(mean, tried.coming[:, SLOW])
    # An item first sold in the unfinished week has shown at least this much of a week's demand.
    new = demand.age == 0
    mean[new] = basis[new] = np.maximum(history.sold_since - history.returned_since, 0)[new, None]
    misses = _misses(tried, weights)
    # Nothing that stays between zero and a peak has an sd of more than half the peak.
    peak = np.maximum(demand.units[:, -ORIGINS:].max(axis=1, keepdims=True), 2 * mean)
    fresh = np.minimum(weekly_sd(misses, pool.errors, basis), np.maximum(peak / 2, np.sqrt(mean)))
    whole_units = (history.sold == np.round(history.sold)).all(axis=1)
    mean = significant(mean)
    return Forecast(
        first_week=demand.next_week,
        mean=mean,
        sd=significant(fresh * widening(pool.errors.drift, np.arange(weeks))) * (mean > 0),
        stated=np.zeros(mean.shape, dtype=bool),
        weekday_share=_weekday_share(history, mean[:, 0], fresh[:, 0], pool),
        correlation=np.full(count, pool.errors.correlation),
        whole_units=whole_units & (history.sold_since == np.round(history.sold_since)),
        method=_names(demand, weights[:, NEAR], mean, pool.method),
        error=significant(root_mean_square(misses)),
        drift=np.full(count, pool.errors.drift),
    )


def _weekday_share(history: History, mean: Floats, sd: Floats, pool: Pool) -> Floats:
    """The catalogue's pattern counts as thirty sales of the item's usual size."""
    sales = np.maximum((history.sold > 0).sum(axis=1), 1)
    rare = history.sold.sum(axis=1) / sales - mean
    size = significant(np.maximum(sd**2 / np.maximum(mean, 1e-9), rare))[:, None]
    sold = history.sold_by_weekday + (30 * size + 1e-9) * pool.weekday_share
    return sold / sold.sum(axis=1, keepdims=True)


def _names(demand: Demand, weights: Floats, mean: Floats, method: str) -> Texts:
    """The method that did most of the work, or the fallback that stood in for it."""
    cases = {
        "no_sales": (demand.age == 0) & ~mean.any(axis=1),
        "dormant": ~mean.any(axis=1),
        "average": demand.age < regression.LEAST_WEEKS,
        "trend_seasonal" if method == "auto" else method: weights[:, REGRESSION] > 0.5,
        "intermittent": (weights[:, INTERMITTENT] > 0.5) | (demand.selling_share < SPARSE),
    }
    return np.select(list(cases.values()), list(cases), "smoothed").astype(object)
