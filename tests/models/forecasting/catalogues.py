"""Generated sales, and their forecast through the functions that the run and the backtest call."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from lotwise.models.forecasting.auto import learn_pool
from lotwise.models.forecasting.series import Context, History

TODAY = date(2026, 1, 5)


def history(sold, today=TODAY, **columns):
    """A row of `sold` is a series. The other weekly columns may be one row for all."""
    sold = np.atleast_2d(np.asarray(sold, dtype=float))
    count, weeks = sold.shape
    usual = {"returned": 0, "in_stock": 1, "promo": 0, "sold_since": 0, "returned_since": 0}
    shapes = {"sold_since": count, "returned_since": count, "sold_by_weekday": (count, 7)}
    arrays = {
        name: np.zeros(shapes.get(name, sold.shape)) + value
        for name, value in (usual | {"sold_by_weekday": 0} | columns).items()
    }
    return History(today - timedelta(weeks=weeks), sold, **arrays)


def context(count, planned=0.0, groups=None, skus=None, **known):
    group = np.array(groups or [""] * count, dtype=object)
    return Context(
        np.array(skus or range(count), dtype=int), group, np.zeros((count, 52)) + planned, **known
    )


def forecast(sold, method="auto", planned=0.0, groups=None, skus=None, known=None, **columns):
    past = history(sold, **columns)
    ahead = context(len(past.sold), planned, groups, skus, **(known or {}))
    return learn_pool(past, ahead, method)[1]


def mondays(past, coming=0, today=TODAY):
    return pd.date_range(today - timedelta(weeks=past), periods=past + coming, freq="7D")
