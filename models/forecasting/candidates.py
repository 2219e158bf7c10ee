"""The candidate forecasts: for the coming weeks, and as they would have been made in past ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.models.common.compiled import kernel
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
    weeks, monthly = demand.units.shape[1], demand.grain > 1
    first, ahead = max(weeks - ORIGINS, 0), factor.shape[1] - weeks
    exposure = demand.seen * factor[:, :weeks]
    levels = [smoothed(demand.units, exposure, half_life) for half_life in HALF_LIVES]
    rare, alive = intermittent(demand.units, exposure, demand.grain)
    line, slope = local_trend(demand.units, exposure, TREND_HALF_LIFE)
    level = np.stack([some[:, first:] for some in (*levels, rare, line, levels[MEDIUM])], axis=1)

    reach = damped_weeks(max(ahead, _LONGEST_LEAD))
    coming = np.repeat(level[:, :, -1:], ahead, axis=2)
    coming[:, TREND] = np.maximum(line[:, -1:] + slope[:, -1:] * reach[:ahead], 0)
    coming *= factor[:, None, weeks:]
    scale = _span_totals(exposure[:, first:].copy(), monthly[first:]) * alive[:, None, first:weeks]
    tried = level[:, None, :, :-1] * scale[:, :, None]
    for span, (a, b) in enumerate(SPANS):
        trend = line[:, first:weeks] + slope[:, first:weeks] * reach[a:b].mean()
        tried[:, span, TREND] = np.maximum(trend, 0) * scale[:, span]

    rate = _filled_rate(demand, levels[MEDIUM][:, :weeks], factor[:, :weeks], given[:, :weeks])
    for rows, fitted in _fits(regression, rate, windows, ahead):
        coming[rows, REGRESSION] = fitted * given[rows, weeks:]
    shown = given[:, :weeks] * demand.seen
    for origin in range(weeks - REFIT_WEEKS, first - 1, -REFIT_WEEKS):
        served, end = slice(origin, origin + REFIT_WEEKS), origin + REFIT_WEEKS + _LONGEST_LEAD
        past = window_for(demand.age - (weeks - origin))
        for rows, fitted in _fits(regression, rate[:, :origin], past, min(end, weeks) - origin):
            totals = _span_totals(fitted * shown[rows, origin:end], monthly[served])
            columns = slice(served.start - first, served.stop - first)
            tried[rows, :, REGRESSION, columns] = totals * alive[rows, None, served]
    return Candidates(coming * alive[:, None, weeks:], tried, *_outcomes(demand, first))


def _filled_rate(demand: Demand, level: Floats, factor: Floats, given: Floats) -> Floats:
    """Least squares on a shared design can neither skip nor weigh a week.

    So the level fills in for one that was not seen, and steadies one that is far out of season.
    """
    doubt = np.maximum(_LEAST_FACTOR - given, 0)
    return (demand.units + ((1 - demand.seen) * factor + doubt) * level) / (given + doubt)


def _outcomes(demand: Demand, first: int) -> tuple[Floats, Floats, Floats]:
    monthly = demand.grain > 1
    # Within a month, the weeks before already tell its total.
    unspoilt = ~monthly | starts_a_month(demand.first_week, len(monthly))
    begun = unspoilt & (np.cumsum(demand.seen, axis=1) - demand.seen >= 2)
    actual, one_off, seen = (
        _span_totals(cells[:, first:].copy(), monthly[first:])
        for cells in (demand.units, demand.one_off, demand.seen)
    )
    return actual, one_off, seen * begun[:, None, first:]


def window_for(age: Ints) -> Ints:
    return WINDOWS[np.searchsorted(WINDOWS[1:], age, side="right")]


def _fits(
    regression: Regression, rate: Floats, windows: Ints, ahead: int
) -> list[tuple[Ints, Floats]]:
    """One fit for all the series that have the same window."""
    rows = {window: np.flatnonzero(windows == window) for window in np.unique(windows) if window}
    return [(some, regression(rate[some, -window:], ahead)) for window, some in rows.items()]


@kernel
def _span_totals(cells: Floats, monthly: Flags) -> Floats:
    """[series, span, origin] For the first weeks of `cells`, as many as `monthly` has.

    A span that runs past the last week is cut short there. From a `monthly` origin it starts a week
    later, since that week has days of the month before.
    """
    count, weeks = cells.shape
    totals, running = np.empty((count, len(SPANS), len(monthly))), np.zeros(weeks + 1)
    for i in range(count):
        for t in range(weeks):
            running[t + 1] = running[t] + cells[i, t]
        for span in range(len(SPANS)):
            a, b = SPANS[span]
            for t in range(len(monthly)):
                start = t + monthly[t]
                totals[i, span, t] = running[min(start + b, weeks)] - running[min(start + a, weeks)]
    return totals
