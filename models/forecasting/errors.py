"""How wrong the forecast will be, from how wrong it was.

An item's weekly sd is its own `scale` times a power of its forecast, so that it follows seasons and
promotions. How errors add up over weeks, and how heavy their tail is, are learnt across items.
"""

from dataclasses import dataclass, replace

import numpy as np

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.forecasting.candidates import FAR, NEAR, SPANS, WEEK
from lotwise.models.forecasting.distribution import Distribution

# Between Poisson noise (0.5) and an uncertain level (1).
POWER = 0.7
HALF_LIFE_WEEKS = 26
# With fewer errors than this, an item has no record of its own.
FEW_ORIGINS = 4
MOST_POOL_ORIGINS = 20
# With this many items, half of what they show together is believed.
PRIOR_ITEMS = 20


@dataclass(frozen=True)
class Misses:
    """[series, span, origin] The combined forecast at past origins, and what came of it."""

    forecast: Floats
    # The forecast that the sd is a power of.
    basis: Floats
    actual: Floats
    one_off: Floats
    weeks: Floats

    def sizes(self, span: int) -> tuple[Floats, Floats, Flags]:
        """[series, origin] The absolute error, the same for a scale of 1, and whether it counts."""
        length = SPANS[span][1] - SPANS[span][0]
        counts = self.weeks[:, span] > length - 0.5
        error = np.abs(self.actual[:, span] - self.forecast[:, span])
        return error * counts, (self.basis[:, span] / length) ** POWER * counts, counts


@dataclass(frozen=True)
class ErrorModel:
    # Of the middling item; NaN if no item has a record.
    scale: float
    correlation: float
    drift: float
    # On every sd.
    inflation: float
    # The catalogue's scale counts as this many of an item's own errors.
    pool_origins: float

    @property
    def near_ratio(self) -> float:
        """The sd of three weeks' total over that of one week."""
        return float(np.sqrt(_variance_ratio(NEAR, self.correlation, self.drift)))


def learn_errors(misses: Misses) -> ErrorModel:
    week, origins = _own_scale(misses, WEEK, 1)
    known = (origins[:, 0] > 3) & (week[:, 0] > 0)
    correlation, drift = np.meshgrid(np.linspace(0.02, 0.6, 59), np.linspace(0, 0.2, 41))
    misfit = 20 * (correlation - 0.05) ** 2 + 200 * drift**2
    for span, weight in ((NEAR, 1.0), (FAR, 0.25)):
        scale, tests = _own_scale(misses, span, 1)
        if (rows := known & (tests[:, 0] > 3) & (scale[:, 0] > 0)).any():
            ratio = np.median(scale[rows] / week[rows])
            gap = np.log(_variance_ratio(span, correlation, drift)) / 2 - np.log(ratio)
            misfit = misfit + weight * tests[rows].sum() * gap**2
    best = np.unravel_index(misfit.argmin(), misfit.shape)
    usual = float(np.median(week[known])) if known.any() else np.nan
    tied, growth = float(correlation[best]), float(drift[best])
    model = ErrorModel(usual, tied, growth, inflation=1.0, pool_origins=_pool_origins(misses))
    return replace(model, inflation=_inflation(misses, model)) if known.any() else model


def weekly_sd(misses: Misses, model: ErrorModel, basis: Floats) -> Floats:
    """[series, coming week] The sd of a forecast made just before its week."""
    peak = np.maximum(basis.max(axis=1, keepdims=True), 1e-9)
    usual = unknown_sd(peak) / peak**POWER if np.isnan(model.scale) else model.scale
    return model.inflation * _scale(misses, model, usual, 1) * basis**POWER


def _pool_origins(misses: Misses) -> float:
    """As far as items' scales differ between the two halves of their records, they are luck.

    Where a rare spike decides the scale, the catalogue knows better than the item.
    """
    whole = replace(misses, actual=misses.actual + misses.one_off)
    error, unit, counts = (cells[:, -78:] for cells in whole.sizes(WEEK))
    origins = counts.sum(axis=1)
    early = np.cumsum(counts, axis=1) <= origins[:, None] / 2
    halves = np.stack([early, ~early])
    scales = _blend(*((cells * halves).sum(axis=2) for cells in (error, unit, error**2, unit**2)))
    rows = (origins >= 10) & scales.all(axis=0)
    if rows.sum() < 5:
        return FEW_ORIGINS
    logs = np.log(scales[:, rows])
    luck = np.var(logs[0] - logs[1]) / 2
    lasting = max(logs.var(axis=1).mean() - luck, 1e-9)
    found = np.clip(origins[rows].mean() * luck / lasting, 1, MOST_POOL_ORIGINS)
    return float(FEW_ORIGINS * (found / FEW_ORIGINS) ** _belief(rows.sum()))


def _belief(items: int) -> float:
    return items / (items + PRIOR_ITEMS)


def _inflation(misses: Misses, model: ErrorModel) -> float:
    """What makes the last year's orders fall short by as many units as their sd said they would.

    Here, and only here, one-off orders count: no item stocks for its own, but all share their loss.
    """
    weeks = min(52, misses.weeks.shape[2])
    unit = misses.sizes(NEAR)[1][:, -weeks:]
    sd = _scale(misses, model, model.scale, weeks + 1)[:, :-1] * unit * model.near_ratio
    # A large catalogue has evidence enough without the spans that overlap.
    apart = (np.arange(weeks) + np.arange(len(sd))[:, None]) % 3 == 0
    counts = (sd > 0) & (apart | (len(sd) < 1000))
    if not counts.any():
        return 1.0
    mean, sd = misses.forecast[:, NEAR, -weeks:][counts], sd[counts]
    actual = (misses.actual + misses.one_off)[:, NEAR, -weeks:][counts]
    level = mean + sd / 2
    # A young item's sd was less sure than it is today, so its surprises count for less.
    age = np.cumsum(misses.weeks[:, NEAR] > 0, axis=1)[:, -weeks:]
    weight = (np.minimum(age / HALF_LIFE_WEEKS, 1) ** 2 * _recency(weeks))[counts]
    # No single order may speak for the catalogue.
    short = np.clip(actual - level, 0, mean.sum() / 500 + 3 * sd) @ weight
    trials = np.array([0.8, 1.0, 1.3, 1.7])
    no = np.zeros(len(mean), dtype=bool)
    expected = [
        Distribution(mean, (f * sd) ** 2, no, no).tail(level).shortfall @ weight for f in trials
    ]
    return float(np.interp(short, expected, trials) ** _belief(counts.any(axis=1).sum()))


def _scale(misses: Misses, model: ErrorModel, usual: Floats | float, mornings: int) -> Floats:
    """[series, morning] As it was known on the last `mornings`, the last of them today's."""
    week, origins = _own_scale(misses, WEEK, mornings)
    near, near_origins = _own_scale(misses, NEAR, mornings)
    own = np.where(near_origins > 3, np.sqrt(week * near / model.near_ratio), week)
    # Shrunk as a product, so that a record without errors stays one; but not a record of a few.
    own = np.maximum(own, usual * (1 - origins / FEW_ORIGINS))
    trust = origins / (origins + model.pool_origins)
    return own**trust * usual ** (1 - trust)


def unknown_sd(mean: Floats) -> Floats:
    """For demand of which only the mean is known: Poisson noise, and a level that is 30% out."""
    return np.sqrt(np.minimum(mean, 100 * mean**2) + (0.3 * mean) ** 2)


def root_mean_square(misses: Misses) -> Floats:
    """[series] Of the last year's errors one week ahead; NaN if there are none."""
    error, _, counts = (cells[:, -52:] for cells in misses.sizes(WEEK))
    return np.sqrt(
        (error**2).sum(axis=1) / np.where(counts.any(axis=1), counts.sum(axis=1), np.nan)
    )


def _own_scale(misses: Misses, span: int, mornings: int) -> tuple[Floats, Floats]:
    """[series, morning] The scale from the spans that had ended, and how many they were."""
    error, unit, _ = misses.sizes(span)
    lag = SPANS[span][1]
    recency = _recency(error.shape[1])

    def total(cells: Floats) -> Floats:
        if mornings == 1:  # A span is counted only once it has ended.
            known = np.einsum("io,o->i", cells, recency)[:, None]
        else:
            running = np.cumsum(np.pad(cells * recency, ((0, 0), (lag, 0))), axis=1)
            known = running[:, cells.shape[1] + 1 - mornings : cells.shape[1] + 1]
        return known / _recency(mornings + lag - 1)[:mornings]

    origins = total(np.sign(unit))
    return _blend(*map(total, (error, unit, error**2, unit**2))) * (origins > 0), origins


def _blend(errors: Floats, units: Floats, squared_errors: Floats, squared_units: Floats) -> Floats:
    """A scale from squares, which suit rare sales, and absolute errors, which resist spikes."""
    absolute = errors / np.maximum(units, 1e-12)
    squared = squared_errors / np.maximum(squared_units, 1e-12)
    scale = np.sqrt(np.sqrt(np.pi / 2 * squared) * absolute)
    return scale * (scale > 1e-5)


def _recency(weeks: int) -> Floats:
    """The weight of each of the last `weeks`."""
    return 0.5 ** (np.arange(weeks)[::-1] / HALF_LIFE_WEEKS)


def _variance_ratio(span: int, correlation: Floats | float, drift: Floats | float) -> Floats:
    first, last = SPANS[span]
    weeks = last - first
    return np.asarray(
        weeks * (1 + (weeks - 1) * correlation) * (1 + drift * (first + last - 1) / 2)
    )
