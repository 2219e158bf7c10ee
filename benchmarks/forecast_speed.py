"""The CPU time that forecasting a large catalogue takes, beside the first release.

python benchmarks/forecast_speed.py ITEMS    prints the seconds of whichever Lotwise is installed
"""

import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np

from lotwise.models.forecasting.auto import learn_pool, predict
from lotwise.models.forecasting.series import Context, History

ITEMS, SAMPLE, SHARD = 100_000, 4_000, 5_000


def main(shared: Path) -> None:
    # The release runs this file too, and has no use for the other benchmarks.
    from benchmarks.measure import print_table
    from benchmarks.speed import RELEASE, install_release

    with tempfile.TemporaryDirectory() as folder:
        pythons = {
            RELEASE: install_release(Path(folder)).with_name("python"),
            "Now": sys.executable,
        }
        rows = [
            [
                name,
                *subprocess.check_output([python, "-P", __file__, f"{ITEMS}"], text=True).split(),
            ]
            for name, python in pythons.items()
        ]
    print_table([f"{ITEMS:,} items, CPU seconds", "Learn", "Forecast", "Together"], rows)


def seconds(items: int) -> tuple[float, float]:
    """To learn from the sample and to forecast, once the kernels are compiled."""
    learn_pool(*generated(100, seed=0), "auto")
    sample = generated(SAMPLE, seed=0)
    started = time.process_time()
    pool = learn_pool(*sample, "auto")[0]
    learning, forecasting = time.process_time() - started, 0.0
    for seed in range(items // SHARD):
        shard = generated(SHARD, seed)
        started = time.process_time()
        predict(*shard, pool)
        forecasting += time.process_time() - started
    return learning, forecasting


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


if __name__ == "__main__":
    parts = seconds(int(sys.argv[1]))
    print(*(f"{figure:.1f}" for figure in (*parts, sum(parts))))
