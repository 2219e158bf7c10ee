"""Forecast error on real sales, and how often the sample paths' 95% bound holds."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import print_table
from benchmarks.real_sales import (
    PRICED,
    SETS,
    first_weeks,
    net_sales,
    read_sales,
    replayed_sales,
    weekly_history,
    weekly_prices,
)
from lotwise.models.common.arrays import Floats
from lotwise.models.forecasting.auto import learn_pool
from lotwise.models.forecasting.paths import sample_paths
from lotwise.models.forecasting.series import Context, History

# The best of six baselines on each set, measured with statsforecast 2.1.1 in the same way.
BEST_BASELINE = {"pasta": 0.736, "vn2": 0.826, "m5_tiny": 0.921, "online_retail": 0.778}
METHODS = ("auto", "trend_seasonal", "quadratic")
TEST_WEEKS, TESTS = 8, 3
BOUND, SPAN, PATHS = 0.95, 3, 1024


def main(shared: Path) -> None:
    header = ["Set", "8-week average", "Best baseline", *METHODS, "auto over best"]
    print_table(header, (accuracy(shared, name) for name in SETS))
    rows = ([name, f"{bound_held(shared, name):.1%}"] for name in (*SETS, "vegetables"))
    print_table(["Set", "The 95% bound on three weeks held"], rows)


def accuracy(shared: Path, name: str) -> list[str]:
    series, history = weekly_history(read_sales(shared, name))
    sales = net_sales(history)
    errors: dict[str, list[Floats]] = {method: [] for method in ("average", *METHODS)}
    for origin in sales.shape[1] - TEST_WEEKS * np.arange(1, TESTS + 1):
        known = first_weeks(history, origin), _context(series, history, origin)
        average = sales[:, origin - 8 : origin].mean(axis=1, keepdims=True)
        errors["average"].append(rmsse(sales, origin, average))
        for method in METHODS:
            mean = learn_pool(*known, method)[1].mean[:, :TEST_WEEKS]
            errors[method].append(rmsse(sales, origin, mean))
    average, *ours = (np.mean(figures) for figures in errors.values())
    figures = [average, BEST_BASELINE[name], *ours, ours[0] / BEST_BASELINE[name]]
    return [name, *(f"{figure:.3f}" for figure in figures)]


def rmsse(sales: Floats, origin: int, mean: Floats) -> Floats:
    """[series] Scaled by the naive forecast's error since the first sale."""
    begun = np.cumsum(sales[:, : origin - 1], axis=1) > 0
    naive = (np.diff(sales[:, :origin]) ** 2 * begun).sum(axis=1) / begun.sum(axis=1)
    return np.sqrt(((sales[:, origin : origin + TEST_WEEKS] - mean) ** 2).mean(axis=1) / naive)


def bound_held(shared: Path, name: str) -> float:
    """From every week of the replay. A span with a week out of stock shows no demand to test."""
    rows = replayed_sales(shared, name)
    series, history = weekly_history(rows)
    sales, weeks = net_sales(history), history.sold.shape[1]
    prices = weekly_prices(rows).to_numpy() if name in PRICED else None
    random, pool, held = np.random.default_rng(0), None, []
    for origin in range(weeks - (52 if weeks >= 100 else 26), weeks - SPAN + 1):
        context = _context(series, history, origin)
        if prices is not None:
            listed = np.pad(prices, ((0, 0), (0, 13)), mode="edge")[:, : origin + 13]
            context = replace(context, price=listed)
        pool, forecast = learn_pool(first_weeks(history, origin), context, "auto", pool)
        totals = sample_paths(forecast, SPAN, PATHS).sum(axis=1)
        actual = sales[:, origin : origin + SPAN].sum(axis=1, keepdims=True)
        below, tied = (totals < actual).mean(axis=1), (totals == actual).mean(axis=1)
        seen = history.in_stock[:, origin : origin + SPAN].all(axis=1)
        held.append((below + random.random(len(tied)) * tied <= BOUND)[seen])
    return float(np.concatenate(held).mean())


def _context(series: pd.DataFrame, history: History, origin: int) -> Context:
    promo = np.pad(history.promo, ((0, 0), (0, 13)))[:, origin : origin + 13]
    return Context(pd.factorize(series["sku"])[0], np.full(len(series), "", object), promo)
