"""The forecast of a batch of series, and what is pooled across the catalogue for it."""

from dataclasses import dataclass, fields, replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Texts, take
from lotwise.models.forecasting import boosting, regression
from lotwise.models.forecasting.boosting import Booster
from lotwise.models.forecasting.candidates import INTERMITTENT, NEAR, ORIGINS, REGRESSION
from lotwise.models.forecasting.demand import Demand
from lotwise.models.forecasting.drivers import Drivers, explain, learn_drivers
from lotwise.models.forecasting.errors import ErrorModel, learn_errors, root_mean_square, weekly_sd
from lotwise.models.forecasting.holdout import hold_out
from lotwise.models.forecasting.mix import SPARSE, Mix, mix_of
from lotwise.models.forecasting.prices import is_planned
from lotwise.models.forecasting.series import Context, Forecast, History, significant, widening
from lotwise.models.forecasting.weights import Advice

# Enough to keep NumPy busy, and few enough to need little memory.
CHUNK = 500
# The trees and the errors are learnt from about this many series of the sample.
HOLDOUT_SERIES = 800
# A backtest learns them again once the history has grown by this many weeks, or by a quarter.
RELEARN_WEEKS = 13


@dataclass(frozen=True)
class Lessons:
    """What holding out the last year has shown. It is slow to learn, and changes slowly."""

    learnt_in: date
    prices_planned: bool
    booster: Booster | None
    errors: ErrorModel


@dataclass(frozen=True)
class Pool:
    """What a sample of the catalogue tells of every item in it."""

    method: str
    drivers: Drivers
    advice: tuple[Advice, ...]
    lessons: Lessons
    # [7]
    weekday_share: Floats


def learn_pool(
    history: History, context: Context, method: str, earlier: Pool | None = None
) -> tuple[Pool, Forecast]:
    """The pool, and the sample's own forecast. The lessons of a recent `earlier` pool are kept."""
    context = replace(context, prices_planned=is_planned(context))
    drivers = learn_drivers(history, context)
    mix = mix_of(explain(history, context, drivers), method)
    if earlier and _still_hold(earlier.lessons, mix.explained.demand, context):
        lessons = earlier.lessons
    else:
        lessons = _learn_lessons(history, context, drivers, mix)
    by_day = np.sqrt(history.sold_by_weekday.sum(axis=1, keepdims=True)) + 1e-12
    by_day = (history.sold_by_weekday / by_day).sum(axis=0) + 1e-12
    pool = Pool(method, drivers, mix.pooled, lessons, by_day / by_day.sum())
    return pool, _forecast(history, mix, pool)


def predict(history: History, context: Context, pool: Pool) -> Forecast:
    """A series' forecast depends on the other sites of its SKU, and on no other series here."""
    context = replace(context, prices_planned=pool.lessons.prices_planned)
    starts = np.union1d([0], np.searchsorted(context.sku, context.sku[::CHUNK]))
    chunks = []
    for first, end in pairwise([*starts, len(context.sku)]):
        some = take(history, slice(first, end))
        explained = explain(some, take(context, slice(first, end)), pool.drivers)
        chunks.append(_forecast(some, mix_of(explained, pool.method, pool.advice), pool))
    arrays = [
        f.name for f in fields(Forecast) if isinstance(getattr(chunks[0], f.name), np.ndarray)
    ]
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(chunk, name) for chunk in chunks]) for name in arrays
    }
    return replace(chunks[0], **joined)


def _still_hold(lessons: Lessons, demand: Demand, context: Context) -> bool:
    age = (demand.next_week - lessons.learnt_in).days // 7
    recent = 0 <= age < min(RELEARN_WEEKS, len(demand.grain) // 4)
    return recent and lessons.prices_planned == context.prices_planned


def _learn_lessons(history: History, context: Context, drivers: Drivers, mix: Mix) -> Lessons:
    if (step := min(len(context.sku) // HOLDOUT_SERIES, len(set(context.sku)) // 20)) > 1:
        some = context.sku % step == 0
        history, context = take(history, some), take(context, some)
        mix = mix_of(explain(history, context, drivers), mix.method, mix.pooled)
    holdout, demand = hold_out(history, context, mix, drivers.seasons[0]), mix.explained.demand
    trees = boosting.train(mix, len(demand.grain)) if holdout.trust.any() else None
    booster = None if trees is None else Booster(trees, holdout.trust)
    return Lessons(demand.next_week, context.prices_planned, booster, learn_errors(mix, holdout))


def _forecast(history: History, mix: Mix, pool: Pool) -> Forecast:
    demand, errors, (count, weeks) = mix.explained.demand, pool.lessons.errors, mix.coming.shape
    mean = boosting.corrected(pool.lessons.booster, mix).copy()
    # An item first sold in the unfinished week has shown at least this much of a week's demand.
    new = demand.age == 0
    mean[new] = np.maximum(history.sold_since - history.returned_since, 0)[new, None]
    # Nothing that stays between zero and a peak has an sd of more than half the peak.
    peak = (demand.units * demand.grain)[:, -ORIGINS:].max(axis=1, keepdims=True)
    most = np.maximum(np.maximum(peak / 2, mean), np.sqrt(mean))
    fresh = np.minimum(weekly_sd(mix, errors, mean), most)
    mean = significant(mean)
    return Forecast(
        first_week=demand.next_week,
        mean=mean,
        sd=significant(fresh * widening(errors.drift, np.arange(weeks))) * (mean > 0),
        stated=np.zeros(mean.shape, dtype=bool),
        weekday_share=_weekday_share(history, mean[:, 0], fresh[:, 0], pool),
        correlation=np.full(count, errors.correlation),
        whole_units=_in_whole_units(history),
        method=_names(demand, mix.weights[:, NEAR], mean, pool.method),
        error=significant(root_mean_square(mix)),
        drift=np.full(count, errors.drift),
        lifts=_lifts(mix),
        tails=errors.tails,
    )


def _in_whole_units(history: History) -> Flags:
    """Weeks that come from months are whole only together."""
    sold = np.column_stack([history.sold, history.sold_since])
    end = history.monthly_weeks + 1
    amounts = np.column_stack([sold[:, :end].sum(axis=1), sold[:, end:]])
    return (np.abs(amounts - amounts.round()) < 1e-9).all(axis=1)


def _lifts(mix: Mix) -> Floats:
    """A regression that stands alone has its own waves, and the parabola has no drivers at all."""
    lifts = mix.explained.lifts[:, :, -mix.coming.shape[1] :].copy()
    if mix.method != "auto":
        alone = (
            mix.weights[:, NEAR, REGRESSION] * mix.explained.demand.age >= regression.LEAST_WEEKS
        )
        lifts[alone, : None if mix.method == "quadratic" else 1] = 1
    return lifts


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
