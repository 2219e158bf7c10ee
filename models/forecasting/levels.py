"""Smoothed levels, as they stood on the morning of every week. The past ones give rolling errors.

Each is discounted sales over discounted exposure, so a week that was not seen changes nothing, and
one out of season changes little. Results are indexed [series, week + 1]: the last is today.
"""

import numpy as np

from lotwise.models.common.arrays import Floats
from lotwise.models.common.compiled import kernel

# An item starts to fade once this many selling weeks were due and none came. It is gone after
# about twice `FADE` more.
FADE_FROM, FADE = 3.5, 6.0


@kernel
def smoothed(units: Floats, exposure: Floats, half_life: float) -> Floats:
    level, forget = np.zeros((len(units), units.shape[1] + 1)), 1 - 0.5 ** (1 / half_life)
    for i in range(len(units)):
        sold, weeks = 0.0, 1e-12
        for t in range(units.shape[1]):
            kept = 1 - forget * min(exposure[i, t], 1.0)
            sold, weeks = kept * sold + units[i, t], kept * weeks + exposure[i, t]
            level[i, t + 1] = sold / weeks
    return level


@kernel
def local_trend(units: Floats, exposure: Floats, half_life: float) -> tuple[Floats, Floats]:
    """Last week's value and the weekly slope of a line fitted by discounted least squares."""
    level = np.zeros((len(units), units.shape[1] + 1))
    slope, forget = np.zeros(level.shape), 1 - 0.5 ** (1 / half_life)
    for i in range(len(units)):
        weeks, time, value, squares, products = 1e-12, 0.0, 0.0, 0.0, 0.0
        for t in range(units.shape[1]):
            time -= 1
            if exposure[i, t] > 0:
                kept = 1 - forget * min(exposure[i, t], 1.0)
                weeks = kept * weeks + exposure[i, t]
                share, gap = exposure[i, t] / weeks, units[i, t] / exposure[i, t] - value
                squares = kept * squares + exposure[i, t] * (1 - share) * time**2
                products = kept * products - exposure[i, t] * (1 - share) * time * gap
                time, value = time * (1 - share), value + share * gap
            # The constant holds back a slope that rests on a few weeks.
            slope[i, t + 1] = products / (squares + 20)
            level[i, t + 1] = value - slope[i, t + 1] * max(time, -3 * half_life)
    return level, slope


def intermittent(units: Floats, exposure: Floats, grain: Floats) -> tuple[Floats, Floats]:
    """The size of a sale times its chance (Teunter, Syntetos and Babai), and how alive it is."""
    level, silence = _size_and_chance(units, exposure, grain)
    alive = np.exp(-((np.maximum(silence - FADE_FROM, 0) / FADE) ** 2))
    # A first sale is as likely to be a single order as the start of a weekly rate.
    single = np.cumsum((units > 0) / grain, axis=1) < 1.5
    alive[:, 1:] *= np.where(single & (units[:, :1] == 0), 0.5, 1)
    return level, np.where(alive < 0.02, 0.0, alive)


@kernel
def _size_and_chance(units: Floats, exposure: Floats, grain: Floats) -> tuple[Floats, Floats]:
    """The level, and the number of selling weeks that were due since the last one."""
    level = np.zeros((len(units), units.shape[1] + 1))
    silence = np.zeros(level.shape)
    for i in range(len(units)):
        sold, selling, hits, weeks, due, chance = 0.0, 1e-12, 0.0, 1e-12, 0.0, 0.0
        for t in range(units.shape[1]):
            weight = min(exposure[i, t], 1.0)
            kept = 1 - 0.05 * weight / grain[t]
            hits, weeks = kept * hits + weight * (units[i, t] > 0), kept * weeks + weight
            if units[i, t] > 0:
                kept = 1 - 0.15 / grain[t]
                sold, selling = kept * sold + units[i, t], kept * selling + exposure[i, t]
                due, chance = 0.0, max(hits, 1.0) / (max(weeks, 1.0) + 1)
            else:
                due += weight * chance / grain[t]
            level[i, t + 1], silence[i, t + 1] = sold / selling * hits / weeks, due
    return level, silence
