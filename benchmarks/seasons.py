"""The catalogue's forecast of generated seasons, over the mean that generated them."""

from collections.abc import Callable
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.forecasting.auto import learn_pool
from lotwise.models.forecasting.series import Context, History

# The factor on a day, from its day of the year and the years since the history began.
SHAPES: dict[str, Callable[[Ints, Floats], Floats]] = {
    "Christmas": lambda day, _: np.r_[1, 2.5, 3, 4.5, 4.5, 4, 2.5, 1][
        ((day - 309) // 7).clip(0, 7)
    ],
    "wave": lambda day, _: 1 + 0.6 * np.sin(2 * np.pi * day / 365),
    "summer peak": lambda day, _: 1 + 3 * np.exp(-(((day - 195) / 30) ** 2)),
    "August lull": lambda day, _: 1 - 0.6 * ((day >= 212) & (day < 243)),
    "summer only": lambda day, _: 0.1 + np.sin(np.pi * ((day - 90) / 180).clip(0, 1)),
    "none": lambda day, _: np.ones(len(day)),
    "none, growing": lambda _, years: 1 + 0.4 * years,
    "none, one step up": lambda _, years: 1 + 0.5 * (years > 0.5),
}
HISTORIES = (56, 60, 76, 92, 104, 156)
MONDAYS = (date(2026, 1, 12), date(2026, 4, 20), date(2026, 7, 13), date(2026, 11, 2))


def main(shared: Path) -> None:
    rows = []
    for shape, weeks in product(SHAPES, HISTORIES):
        ratios = [worst_ratio(shape, weeks, today) for today in MONDAYS]
        rows.append(f"{max(ratios, key=lambda ratio: abs(ratio - 1)):.2f}")
    table = np.column_stack([list(SHAPES), np.reshape(rows, (len(SHAPES), -1))])
    print_table(["Season", *(f"{weeks} weeks" for weeks in HISTORIES)], table.tolist())


def worst_ratio(shape: str, weeks: int, today: date, items: int = 100) -> float:
    """Of the next four spans of three weeks, the one furthest from the truth."""
    random = np.random.default_rng([weeks, today.toordinal()])
    days = np.datetime64(today) + np.arange(-7 * weeks, 7 * 12)
    of_year = (days - days.astype("datetime64[Y]")).astype(int)
    factor = SHAPES[shape](of_year, np.arange(len(days)) / 365).reshape(-1, 7).mean(axis=1)
    truth = random.lognormal(3.5, 0.6, (items, 1)) * factor
    sold = 1.0 * random.poisson(truth * random.gamma(12, 1 / 12, truth.shape))[:, :weeks]
    none, by_day = np.zeros(items), np.zeros((items, 7))
    first = today - timedelta(weeks=weeks)
    history = History(first, sold, 0 * sold, 1 + 0 * sold, 0 * sold, none, none, by_day)
    context = Context(np.arange(items), np.full(items, "", object), np.zeros((items, 12)))
    mean = learn_pool(history, context, "auto")[1].mean
    ours, true = (cells.reshape(items, 4, 3).sum(axis=(0, 2)) for cells in (mean, truth[:, weeks:]))
    return float((ours / true)[np.abs(ours / true - 1).argmax()])
