"""Smoothed levels, as they stood on the morning of every week. The past ones give rolling errors."""

import numpy as np

from lotwise.models.arrays import Floats
from lotwise.models.compiled import kernel

HALF_LIVES = np.array([0.7, 2.5, 8.0, 30.0])
# An item starts to fade once this many selling weeks were due and none came, and then takes twice
# as long again to be gone.
FADE_FROM, FADE = 5.0, 8.0


def smoothed_levels(units: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Levels [series, candidate, week + 1], the last for intermittent demand; and their fading."""
    levels, silence = _smooth(units, exposure, 0.5 ** (1 / HALF_LIVES))
    alive = np.exp(-((np.maximum(silence - FADE_FROM, 0) / FADE) ** 2))
    return levels, np.where(alive < 0.02, 0.0, alive)


@kernel
def _smooth(units: Floats, exposure: Floats, keep: Floats) -> tuple[Floats, Floats]:
    """Each level is discounted sales over discounted exposure, so a week unseen changes nothing.

    The intermittent one is the size of a sale times its chance (Teunter, Syntetos and Babai). The
    silence is the number of selling weeks that were due since the last one.
    """
    count, weeks = units.shape
    levels = np.zeros((count, len(keep) + 1, weeks + 1))
    silence = np.zeros((count, weeks + 1))
    for i in range(count):
        for k in range(len(keep)):
            sold, open_weeks = 0.0, 1e-12
            for t in range(weeks):
                if exposure[i, t] > 0:
                    kept = 1 - (1 - keep[k]) * min(exposure[i, t], 1.0)
                    sold, open_weeks = kept * sold + units[i, t], kept * open_weeks + exposure[i, t]
                levels[i, k, t + 1] = sold / open_weeks
        sold, open_weeks, hits, tries, due, chance = 0.0, 1e-12, 0.0, 1e-12, 0.0, 0.0
        for t in range(weeks):
            weight = min(exposure[i, t], 1.0)
            kept = 1 - 0.05 * weight
            hits, tries = kept * hits + weight * (units[i, t] > 0), kept * tries + weight
            if units[i, t] > 0:
                sold, open_weeks = 0.85 * sold + units[i, t], 0.85 * open_weeks + exposure[i, t]
                due, chance = 0.0, hits / (tries + 1)
            else:
                due += weight * chance
            levels[i, -1, t + 1] = sold / open_weeks * hits / tries
            silence[i, t + 1] = due
    return levels, silence
