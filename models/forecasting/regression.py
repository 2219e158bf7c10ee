"""The statsmodels regression on a quadratic trend and yearly waves, for many series at once."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from lotwise.models.common.arrays import Floats
from lotwise.models.forecasting.calendar import YEAR_DAYS
from lotwise.models.forecasting.series import significant

LEAST_WEEKS = 13
# A season must be seen to come round again, and until it has twice, a curve could stand in for it.
SEASON_WEEKS, CURVE_WEEKS = 60, 104
WAVES = 3
# Beyond the data, each week keeps this share of the last week's slope.
DAMPING = 0.95

# [past and coming week, term] From the numbers of past and coming weeks.
Design = Callable[[int, int], Floats]


def damped_weeks(ahead: int) -> Floats:
    """[ahead] How many weeks of the last slope each coming week has gained."""
    return np.cumsum(DAMPING ** np.arange(1, ahead + 1))


def trend_seasonal(rate: Floats, ahead: int) -> Floats:
    """[series, ahead] The trend's last slope dies away, and the waves go on."""
    return _extrapolate(rate, _trend_and_waves, ahead)


def quadratic(rate: Floats, ahead: int) -> Floats:
    """[series, ahead] The plain parabola of Alnahhal, Ahrens and Salah (2021)."""
    return _extrapolate(rate, _parabola, ahead)


def _trend_and_waves(weeks: int, ahead: int) -> Floats:
    time = np.arange(-weeks + 1, ahead + 1) / weeks
    trend = np.column_stack([np.ones(len(time)), time, time**2])
    trend[weeks:, 1] = damped_weeks(ahead) / weeks
    trend[weeks:, 2] = 0
    if SEASON_WEEKS <= weeks < CURVE_WEEKS:
        trend = trend[:, :2]
    waves = np.arange(1, WAVES + 1 if weeks >= SEASON_WEEKS else 1)
    angle = 2 * np.pi * 7 / YEAR_DAYS * np.outer(np.arange(len(time)), waves)
    return np.column_stack([trend, np.sin(angle), np.cos(angle)])


def _parabola(weeks: int, ahead: int) -> Floats:
    return np.vander(np.arange(weeks + ahead) / weeks, 3)


def _extrapolate(rate: Floats, design: Design, ahead: int) -> Floats:
    to_coefficients, coming = _least_squares(design, rate.shape[1], ahead)
    fitted = rate @ to_coefficients.T @ coming.T
    # The last digits of a matrix product depend on the other rows of the batch.
    return significant(np.maximum(fitted, 0) * (fitted > 1e-9))


@lru_cache(maxsize=512)
def _least_squares(design: Design, weeks: int, ahead: int) -> tuple[Floats, Floats]:
    """The fit is linear in the sales, so one fit to each single week serves every series."""
    from statsmodels.regression.linear_model import OLS

    terms = design(weeks, ahead)
    return OLS(np.eye(weeks), terms[:weeks], hasconst=True).fit().params, terms[weeks:]
