"""Warn of a forecast that is far from both the recent sales and the same weeks of last year."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.forecasting.calendar import YEAR
from lotwise.models.forecasting.series import DRIVERS, Forecast, History
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.words import day, number

_WEEKS_AHEAD, _RECENT_WEEKS = 13, 8
# Far is this many times the mean or as far below it, outside every one of the weeks, and by more
# Poisson sds than this.
_TIMES, _SDS = 2.0, 4.0
# A driver is named if it moves the figure by this factor. Otherwise it is the level that is off.
_NOTABLE = 1.25
_REMEDIES = {
    "season": "If that season will not come, state the weeks in `forecasts`.",
    "price": "Check the item's rows in `prices`.",
    "promotion": "Check the item's rows in `promotions`.",
    "level": "Check the item's sales, or state its demand in `forecasts`.",
}


def out_of_step(series: pd.DataFrame, history: History, forecast: Forecast) -> Iterator[Fault]:
    """One warning for each such series, about the first such week."""
    assert forecast.lifts is not None
    sold = np.maximum(history.sold - history.returned, 0)
    seen = (history.in_stock >= 0.5) & np.logical_or.accumulate(sold > 0, axis=1)
    rate = np.where(seen, sold / history.in_stock.clip(0.5), np.nan)[:, -YEAR - 1 :]
    rate = np.pad(rate, ((0, 0), (YEAR + 1 - rate.shape[1], 0)), constant_values=np.nan)
    recent = rate[:, None, -_RECENT_WEEKS:]
    last_year = sliding_window_view(rate[:, : _WEEKS_AHEAD + 2], 3, axis=1)
    mean = forecast.mean[:, :_WEEKS_AHEAD]
    (lately, above, below), (then, over, under) = _compare(mean, recent), _compare(mean, last_year)
    far = (above & over | below & under) & ~np.isnan(lately) & ~forecast.stated[:, :_WEEKS_AHEAD]
    for row in np.flatnonzero(far.any(axis=1)):
        week = int(far[row].argmax())
        driver, factor = _driver(forecast.lifts[row, :, week], above[row, week])
        before = "" if np.isnan(then[row, week]) else f" and {_units(then[row, week])} a year ago"
        problem = (
            f"The forecast for the week of {day(forecast.first_week + timedelta(weeks=week))} is "
            f"{_units(mean[row, week])}, against {_units(lately[row, 0])} a week lately{before}. "
            f"The cause is its {driver}{factor}."
        )
        sku, location = series[["sku", "location"]].iloc[row]
        yield Fault("forecast_out_of_step", "warning", problem, _REMEDIES[driver], sku, location)


def _compare(mean: Floats, weeks: Floats) -> tuple[Floats, Flags, Flags]:
    """The mean of `weeks`, and whether `mean` is far above and far below. Both if none is seen."""
    seen = (~np.isnan(weeks)).sum(axis=2)
    usual = np.nansum(weeks, axis=2) / np.where(seen, seen, np.nan)
    clear = np.abs(mean - usual) > _SDS * np.sqrt(np.maximum(mean, usual) / 2)
    above = (mean > _TIMES * usual) & (mean > np.fmax.reduce(weeks, axis=2))
    below = (mean < usual / _TIMES) & (mean < np.fmin.reduce(weeks, axis=2))
    return usual, clear & above | (seen == 0), clear & below | (seen == 0)


def _driver(lifts: Floats, upwards: bool) -> tuple[str, str]:
    push = lifts if upwards else 1 / lifts
    if push.max() < _NOTABLE:
        return "level", ""
    return DRIVERS[push.argmax()], f", which multiplies it by {lifts[push.argmax()]:.2g}"


def _units(quantity: float) -> str:
    return number(quantity, 0 if quantity >= 10 else 1)
