"""The forecast of a batch of series."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from lotwise.models.arrays import Floats, Texts
from lotwise.models.forecasting.series import Forecast, History


@dataclass(frozen=True)
class Shared:
    """What is pooled across the catalogue."""

    weekday_share: Floats


def pool(history: History, groups: Texts) -> Shared:
    sold = history.sold_by_weekday.sum(axis=0) + 1
    return Shared(sold / sold.sum())


def predict(history: History, groups: Texts, promo: Floats, shared: Shared) -> Forecast:
    demand = np.maximum(history.sold - history.returned, 0)[:, -13:]
    weight = history.in_stock[:, -13:]
    weeks = np.maximum(weight.sum(axis=1, keepdims=True), 1)
    mean = demand.sum(axis=1, keepdims=True) / weeks
    sd = np.sqrt(((demand - mean * weight) ** 2).sum(axis=1, keepdims=True) / weeks)
    count, ones = len(mean), np.ones(promo.shape)
    return Forecast(
        history.first_week + timedelta(weeks=history.sold.shape[1]),
        mean * ones,
        sd * ones,
        ones == 0,
        np.tile(shared.weekday_share, (count, 1)),
        np.zeros(count),
        (history.sold % 1 == 0).all(axis=1),
        np.full(count, "average", dtype=object),
        sd[:, 0],
    )
