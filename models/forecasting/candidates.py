"""The candidate forecasts: for the coming weeks, and as they would have been made in past ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.models.forecasting.calendar import starts_a_month
from lotwise.models.forecasting.demand import Demand
from lotwise.models.forecasting.levels import intermittent, local_trend, smoothed
from lotwise.models.forecasting.regression import damped_weeks

# Five smoothed levels come first, from the quickest to the slowest.
HALF_LIVES = (0.7, 2.5, 8.0, 30.0, 150.0)
MEDIUM, SLOW = 2, 3
INTERMITTENT, TREND, REGRESSION = 5, 6, 7
TREND_HALF_LIFE = 8.0

# Forecasts are tested from each of this many past weeks, over these weeks of lead: the next week,
# the span of a usual order, the weeks that a larger lot adds, and those of a long lead time.
ORIGINS = 104
SPANS = ((0, 1), (0, 3), (3, 10), (10, 40))
WEEK, NEAR, FAR, DISTANT = range(4)
_LONGEST_LEAD = SPANS[DISTANT][1]

# The regression is fitted again this often, to the longest of these windows that a series fills.
REFIT_WEEKS = 13
WINDOWS = np.array([0, 13, 26, 39, 52, 78, 104, 156])
_LEAST_FACTOR = 0.3

Regression = Callable[[Floats, int], Floats]


@dataclass(frozen=True)
class Candidates:
    # [series, candidate, coming week]
    coming: Floats
    # [series, span, candidate, origin] The forecast of each span's total.
    tried: Floats
    # [series, span, origin] The total as it came, and the one-off orders left out of it.
    actual: Floats
    one_off: Floats
    # [series, span, origin] How many of the span's weeks were seen; 0 if too little came before.
    weeks: Floats


def candidates(
    demand: Demand, factor: Floats, given: Floats, regression: Regression, windows: Ints
) -> Candidates:
    """`windows` [series] is how many weeks today's regression reads; 0 for none.

    `factor` is that of all drivers, and `given` the part that the regression does not fit itself.
    Where there is no regression, the medium level stands in for it.
    """
    weeks = demand.units.shape[1]
    first = max(weeks - ORIGINS, 0)
    monthly = demand.grain > 1
    exposure = demand.seen * factor[:, :weeks]
    levels = [smoothed(demand.units, exposure, half_life) for half_life in HALF_LIVES]
    rare, alive = intermittent(demand.units, exposure, demand.grain)
    line, slope = local_trend(demand.units, exposure, TREND_HALF_LIFE)
    level = np.stack([*levels, rare, line, levels[MEDIUM]], axis=1)[:, :, first:]

    reach = damped_weeks(max(factor.shape[1] - weeks, _LONGEST_LEAD))
    coming = np.repeat(level[:, :, -1:], factor.shape[1] - weeks, axis=2)
    coming[:, TREND] += slope[:, -1:] * reach[: coming.shape[2]]
    coming = np.maximum(coming, 0) * factor[:, None, weeks:]
    tried = np.repeat(level[:, None, :, :-1], len(SPANS), axis=1)
    for span, (a, b) in enumerate(SPANS):
        tried[:, span, TREND] = np.maximum(line + slope * reach[a:b].mean(), 0)[:, first:weeks]
    tried *= _span_totals(exposure[:, first:], monthly[first:])[:, :, None]

    # Least squares on a shared design cannot skip a week, so the level fills in for it.
    filled = demand.units + (1 - demand.seen) * levels[MEDIUM][:, :weeks] * factor[:, :weeks]
    # Nor can it weigh one, so a week that is far out of season leans on the level too.
    doubt = np.maximum(_LEAST_FACTOR - given[:, :weeks], 0)
    rate = (filled + doubt * levels[MEDIUM][:, :weeks]) / (given[:, :weeks] + doubt)
    for rows, fitted in _fits(regression, rate, windows, coming.shape[2]):
        coming[rows, REGRESSION] = fitted * given[rows, weeks:]
    for origin in range(weeks - REFIT_WEEKS, first - 1, -REFIT_WEEKS):
        end = min(origin + REFIT_WEEKS + _LONGEST_LEAD, weeks)
        served = slice(origin - first, origin - first + REFIT_WEEKS)
        past = window_for(demand.age - (weeks - origin))
        for rows, fitted in _fits(regression, rate[:, :origin], past, end - origin):
            fitted = fitted * given[rows, origin:end] * demand.seen[rows, origin:end]
            tried[rows, :, REGRESSION, served] = _span_totals(fitted, monthly[origin:end])[
                ..., :REFIT_WEEKS
            ]

    coming *= alive[:, None, weeks:]
    tried *= alive[:, None, None, first:weeks]
    # Within a month, the weeks before already tell its total.
    unspoilt = ~monthly | starts_a_month(demand.first_week, weeks)
    begun = (unspoilt & (np.cumsum(demand.seen, axis=1) - demand.seen >= 2))[:, None, first:]
    actual, one_off, seen = (
        _span_totals(cells[:, first:], monthly[first:])
        for cells in (demand.units, demand.one_off, demand.seen)
    )
    return Candidates(coming, tried, actual, one_off, seen * begun)


def window_for(age: Ints) -> Ints:
    return WINDOWS[np.searchsorted(WINDOWS[1:], age, side="right")]


def _fits(
    regression: Regression, rate: Floats, windows: Ints, ahead: int
) -> list[tuple[Ints, Floats]]:
    """One fit for all the series that have the same window."""
    rows = {window: np.flatnonzero(windows == window) for window in np.unique(windows) if window}
    return [(some, regression(rate[some, -window:], ahead)) for window, some in rows.items()]


def _span_totals(cells: Floats, monthly: Flags) -> Floats:
    """[series, span, origin] A span that runs past the last week is cut short there.

    From a `monthly` origin it starts a week later, since that week has days of the month before.
    """
    weeks = cells.shape[1]
    total = np.cumsum(np.pad(cells, ((0, 0), (1, _LONGEST_LEAD))), axis=1)
    spans = np.stack([total[:, b : b + weeks] - total[:, a : a + weeks] for a, b in SPANS], axis=1)
    if monthly.any():
        spans[..., monthly] = np.pad(spans[..., 1:], ((0, 0), (0, 0), (0, 1)))[..., monthly]
    return spans
