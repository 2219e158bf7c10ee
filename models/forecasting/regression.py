"""The statsmodels regression on a quadratic trend and yearly waves, for many series at once."""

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


def damped_weeks(ahead: int) -> Floats:
    """[ahead] How many weeks of the last slope each coming week has gained."""
    return np.cumsum(DAMPING ** np.arange(1, ahead + 1))


def trend_seasonal(rate: Floats, ahead: int) -> Floats:
    """[series, ahead] The trend's last slope dies away, and the waves go on."""
    weeks = rate.shape[1]
    time = np.arange(-weeks + 1, ahead + 1) / weeks
    trend = np.column_stack([np.ones(len(time)), time, time**2])
    trend[weeks:, 1] = damped_weeks(ahead) / weeks
    trend[weeks:, 2] = 0
    if SEASON_WEEKS <= weeks < CURVE_WEEKS:
        trend = trend[:, :2]
    waves = np.arange(1, WAVES + 1 if weeks >= SEASON_WEEKS else 1)
    angle = 2 * np.pi * 7 / YEAR_DAYS * np.outer(np.arange(len(time)), waves)
    return _extrapolate(rate, np.column_stack([trend, np.sin(angle), np.cos(angle)]))


def quadratic(rate: Floats, ahead: int) -> Floats:
    """[series, ahead] The plain parabola of Alnahhal, Ahrens and Salah (2021)."""
    weeks = rate.shape[1]
    return _extrapolate(rate, np.vander(np.arange(weeks + ahead) / weeks, 3))


def _extrapolate(rate: Floats, design: Floats) -> Floats:
    from statsmodels.regression.linear_model import OLS

    weeks = rate.shape[1]
    model = OLS(rate.T, design[:weeks], hasconst=True)
    fitted = model.predict(model.fit().params, design[weeks:]).reshape(-1, len(rate)).T
    # The last digits of a matrix product depend on the other rows of the batch.
    return significant(np.maximum(fitted, 0) * (fitted > 1e-9))
