"""Items on weekly periods, and a plain simulation of ordering to their safety stock."""

from datetime import date

import numpy as np

from lotwise.models.forecasting.series import Forecast

PERIODS = 10


def forecast(mean, sd, count=1, stated=False, **others):
    """`mean` and `sd` are one figure, a row of weeks or a column of items."""
    cells, items = np.ones((count, PERIODS)), np.ones(count)
    usual = {"correlation": 0 * items, "whole_units": items > 0, "method": items, "error": items}
    usual["weekday_share"] = np.full((count, 7), 1 / 7)
    given = {
        name: np.asarray(value) * np.ones_like(usual.get(name, items))
        for name, value in others.items()
    }
    return Forecast(
        date(2026, 1, 5), mean * cells, sd * cells, stated & (cells > 0), **usual | given
    )
