"""Forecast error on real sales, and the time that forecasts and safety stock take at scale."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measured, print_table
from benchmarks.real_sales import SETS, first_weeks, net_sales, read_sales, weekly_history
from lotwise.models.common.arrays import Floats, take
from lotwise.models.forecasting.auto import learn_pool, predict
from lotwise.models.forecasting.series import Context, Forecast, History
from lotwise.models.forecasting.spread import demand_between, period_demand
from lotwise.models.policy.exposure import Exposure
from lotwise.models.policy.protection import protect
from lotwise.tasks.forecast.stage import SAMPLE_SERIES

# The best of six baselines on each set, measured with statsforecast 2.1.1 in the same way.
BEST_BASELINE = {"pasta": 0.736, "vn2": 0.826, "m5_tiny": 0.921, "online_retail": 0.778}
METHODS = ("auto", "trend_seasonal", "quadratic")
TEST_WEEKS, TESTS = 8, 3
ITEMS, SHARD = 100_000, 5_000


def main(shared: Path) -> None:
    header = ["Set", "8-week average", "Best baseline", *METHODS, "auto over best"]
    print_table([*header, "95% bound held, 3 weeks"], (accuracy(shared, name) for name in SETS))
    print_table([f"{ITEMS:,} generated items, 156 weeks", "CPU seconds"], speed())


def accuracy(shared: Path, name: str) -> list[str]:
    series, history = weekly_history(read_sales(shared, name))
    sales = net_sales(history)
    errors: dict[str, list[Floats]] = {method: [] for method in ("average", *METHODS)}
    held = []
    for origin in sales.shape[1] - TEST_WEEKS * np.arange(1, TESTS + 1):
        promo = history.promo[:, origin : origin + TEST_WEEKS]
        context = Context(pd.factorize(series["sku"])[0], np.full(len(series), "", object), promo)
        forecasts = {m: learn_pool(first_weeks(history, origin), context, m)[1] for m in METHODS}
        average = sales[:, origin - 8 : origin].mean(axis=1, keepdims=True)
        errors["average"].append(rmsse(sales, origin, average))
        for method, forecast in forecasts.items():
            errors[method].append(rmsse(sales, origin, forecast.mean))
        span = demand_between(forecasts["auto"], 0, np.zeros((len(series), 1), int), 21)
        held.append(sales[:, origin : origin + 3].sum(axis=1) <= span.quantile(0.95)[:, 0])
    average, *ours = (np.mean(figures) for figures in errors.values())
    figures = [average, BEST_BASELINE[name], *ours, ours[0] / BEST_BASELINE[name], np.mean(held)]
    return [name, *(f"{figure:.3f}" for figure in figures)]


def rmsse(sales: Floats, origin: int, mean: Floats) -> Floats:
    """[series] Scaled by the naive forecast's error since the first sale."""
    begun = np.cumsum(sales[:, : origin - 1], axis=1) > 0
    naive = (np.diff(sales[:, :origin]) ** 2 * begun).sum(axis=1) / begun.sum(axis=1)
    return np.sqrt(((sales[:, origin : origin + TEST_WEEKS] - mean) ** 2).mean(axis=1) / naive)


def speed(items: int = ITEMS) -> Iterator[list[str]]:
    history, context = generated(SAMPLE_SERIES, seed=0)
    few = slice(50)
    warm = learn_pool(take(history, few), take(context, few), "auto")[1]
    protect(warm, exposure_of(warm))
    with measured() as usage:
        pool, _ = learn_pool(history, context, "auto")
    seconds = {"Learn from the sample": usage.cpu_seconds, "Forecast": 0.0, "Safety stock": 0.0}
    for shard in range(items // SHARD):
        history, context = generated(SHARD, seed=shard)
        with measured() as usage:
            forecast = predict(history, context, pool)
        seconds["Forecast"] += usage.cpu_seconds
        exposure = exposure_of(forecast)
        with measured() as usage:
            protect(forecast, exposure)
        seconds["Safety stock"] += usage.cpu_seconds
    return ([stage, f"{figure:.1f}"] for stage, figure in seconds.items())


def generated(count: int, seed: int) -> tuple[History, Context]:
    """Seasonal counts, from one sale a quarter to hundreds a week; a fifth have promotions."""
    random = np.random.default_rng(seed)
    promo = 1.0 * (random.random((count, 156)) < 0.1) * (random.random((count, 1)) < 0.2)
    season = 1 + random.random((count, 1)) * 0.5 * np.sin(2 * np.pi * np.arange(156) / 52.18)
    rate = random.lognormal(1.5, 1.7, (count, 1)) * season * (1 + promo)
    sold = 1.0 * random.poisson(rate * random.gamma(6, 1 / 6, rate.shape))
    none, by_day = np.zeros(count), np.zeros((count, 7))
    history = History(date(2023, 1, 2), sold, 0 * sold, 1 + 0 * sold, promo, none, none, by_day)
    return history, Context(np.arange(count), np.full(count, "", object), np.zeros((count, 53)))


def exposure_of(forecast: Forecast) -> Exposure:
    """A fill rate, a lead time of two weeks, and an order cost for every other item."""
    count = len(forecast.mean)
    days, one = np.tile(7 * np.arange(54), (count, 1)), np.ones(count)
    demand = period_demand(forecast, 0, days)
    return Exposure(
        today=0,
        days=days,
        demand=demand,
        arrivals=3 * demand * (np.arange(53) == 0),
        expiring=0 * demand,
        order_day=days[:, :-1] - 14,
        service_level=np.nan * one,
        fill_rate=0.95 * one,
        shortage_cost=np.nan * one,
        holding_cost=one / 7,
        fixed_cost=4.5 * demand[:, 0] * (np.arange(count) % 2),
        smallest_lot=one,
        longest_cover_days=np.inf * one,
        lead_time_sd_days=0 * one,
    )
