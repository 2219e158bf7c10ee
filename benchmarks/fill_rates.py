"""The fill rate that a catalogue achieves in the backtest, against the one that it asks for."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.generated_sales import replay_of
from benchmarks.measure import print_table
from lotwise.models.common.arrays import Floats, Ints
from lotwise.tasks.backtest.planning import replanned
from lotwise.tasks.workspace.settings.root import Settings

RATES = (0.90, 0.95, 0.98)
# Lots of one length would all run out in the same weeks, and the replay's end would show.
LONG_LOT_WEEKS = (4, 8)
REVIEWS = {
    "daily": {"plan": {"review_days": 1}},
    "twice a week": {"run": {"schedule": "0 5 * * 1,4"}},
    "weekly": {},
    "fortnightly": {"plan": {"review_days": 14}},
    "monthly": {"run": {"schedule": "0 5 1 * *"}},
}
KINDS = ("steady", "intermittent", "spiky")
# The opening stock and the first lot are not counted.
LEARNT_WEEKS, WARM_UP_WEEKS = 104, 8


def main(shared: Path, items: int = 300, weeks: int = 52) -> None:
    print_table(
        [
            "Demand",
            "Review",
            *(f"{rate:.2f}, {'long' if long else 'short'} lots" for long, rate in _cells()),
        ],
        (
            [kind, review, *(f"{rate:.3f}" for rate in achieved(kind, review, items, weeks))]
            for kind, review in product(KINDS, REVIEWS)
        ),
    )


def achieved(kind: str, review: str, items: int, weeks: int) -> Floats:
    """[cell] Each has this many items, with a lead time of 14 days and the same sales."""
    if review == "daily":  # A year of daily lots is slow to plan again each day.
        items //= 10
    sold = np.tile(daily_sales(kind, items, 7 * (LEARNT_WEEKS + weeks)), (len(_cells()), 1))
    long, rate = np.repeat(_cells(), items, axis=0).T
    lot_weeks = long * np.tile(np.linspace(*LONG_LOT_WEEKS, items), len(_cells()))
    terms = {
        "order_cost": 7 * sold.mean(axis=1) * lot_weeks**2 / 2,
        # Items with exactly the same rate would meet it together, whatever their lots.
        "fill_rate": rate + 1e-6 * long,
        "holding_cost_per_year": 52,
    }
    offers = pd.DataFrame({"supplier": ["S"] * len(sold)})
    suppliers = pd.DataFrame([{"supplier": "S", "lead_time_days": 14}])
    past = replay_of(sold, weeks, pd.DataFrame(terms), offers, suppliers, days_apart=1)
    past = replace(past, settings=Settings.model_validate(REVIEWS[review]))
    [trial] = replanned(past, [past.catalogue])
    met, wanted = (
        trial.by_week(daily)[WARM_UP_WEEKS:].sum(axis=0).reshape(-1, items).sum(axis=1)
        for daily in (trial.shelves.sold, past.demand)
    )
    return met / wanted


def daily_sales(kind: str, items: int, days: int) -> Ints:
    """[item, day] Spiky items are steady, with an order of two weeks' sales every tenth week."""
    rng = np.random.default_rng(0)
    rate = rng.lognormal(0, 0.5, (items, 1)) * np.ones(days) / 7
    if kind == "intermittent":
        customers = rng.poisson(0.4 * rate)
        return customers + rng.poisson(customers)
    spikes = rng.exponential(14, rate.shape) * (rng.random(rate.shape) < 1 / 70)
    return rng.poisson(40 * rate * (1 + spikes * (kind == "spiky")))


def _cells() -> list[tuple[bool, float]]:
    return list(product((False, True), RATES))
