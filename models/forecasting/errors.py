"""How wrong the forecast will be, from how wrong it was.

An item's weekly sd is its own `scale` times a power of its forecast, so that it follows seasons and
promotions. How errors add up over weeks, and how heavy their tail is, are learnt across items.
"""

from dataclasses import dataclass

import numpy as np

from lotwise.models.arrays import Flags, Floats
from lotwise.models.forecasting.candidates import FAR, NEAR, SPANS, WEEK

# Between Poisson noise (0.5) and an uncertain level (1).
POWER = 0.75
HALF_LIFE_WEEKS = 26
# The catalogue's scale counts as this many of an item's own errors.
POOL_ORIGINS = 4
# What is learnt across items starts from this many errors that are independent and gamma.
PRIOR_ERRORS = 200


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

    @property
    def near_ratio(self) -> float:
        """The sd of three weeks' total over that of one week."""
        return float(np.sqrt(_variance_ratio(NEAR, self.correlation, self.drift)))


def learn_errors(misses: Misses) -> ErrorModel:
    scales, origins = zip(*(_own_scale(misses, span) for span in (WEEK, NEAR, FAR)), strict=True)
    known = (origins[WEEK] > 3) & (scales[WEEK] > 1e-6)
    scale = float(np.median(scales[WEEK][known])) if known.any() else np.nan
    correlation, drift = np.meshgrid(np.linspace(0.02, 0.6, 59), np.linspace(0, 0.2, 41))
    misfit = PRIOR_ERRORS * ((correlation - 0.05) ** 2 + 10 * drift**2) / 10
    for span in (NEAR, FAR):
        rows = known & (origins[span] > 3) & (scales[span] > 0)
        if rows.any():
            ratio = np.median(scales[span][rows] / scales[WEEK][rows])
            gap = np.log(_variance_ratio(span, correlation, drift)) / 2 - np.log(ratio)
            misfit = misfit + origins[span][rows].sum() / (1 if span == NEAR else 4) * gap**2
    best = np.unravel_index(misfit.argmin(), misfit.shape)
    return ErrorModel(scale, float(correlation[best]), float(drift[best]), 1.0)


def weekly_sd(misses: Misses, model: ErrorModel, basis: Floats) -> Floats:
    """[series, coming week] The sd of a forecast made just before its week."""
    week, origins = _own_scale(misses, WEEK)
    near, near_origins = _own_scale(misses, NEAR)
    own = np.where(near_origins > 3, np.sqrt(week * near / model.near_ratio), week)
    first = np.maximum(basis[:, 0], 1e-9)
    usual = first**-POWER * unknown_sd(first) if np.isnan(model.scale) else model.scale
    # Shrunk as a product, so that a record without errors stays one; but not a record of a few.
    own = np.maximum(own, usual * (1 - origins / POOL_ORIGINS))
    trust = origins / (origins + POOL_ORIGINS)
    return model.inflation * (own**trust * usual ** (1 - trust))[:, None] * basis**POWER


def unknown_sd(mean: Floats) -> Floats:
    """For demand of which only the mean is known: Poisson noise, and a level that is 30% out."""
    return np.sqrt(np.minimum(mean, 100 * mean**2) + (0.3 * mean) ** 2)


def root_mean_square(misses: Misses) -> Floats:
    """[series] Of the last year's errors one week ahead; NaN if there are none."""
    error, _, counts = (cells[:, -52:] for cells in misses.sizes(WEEK))
    return np.sqrt(
        (error**2).sum(axis=1) / np.where(counts.any(axis=1), counts.sum(axis=1), np.nan)
    )


def _own_scale(misses: Misses, span: int) -> tuple[Floats, Floats]:
    """[series] The scale, and the origins behind it.

    Squares suit rare sales, and absolute errors are steadier under spikes. It takes from both.
    """
    error, unit, counts = misses.sizes(span)
    recency = 0.5 ** (np.arange(error.shape[1])[::-1] / HALF_LIFE_WEEKS)
    absolute, squared = (
        (recency * error**power).sum(axis=1)
        / np.maximum((recency * unit**power).sum(axis=1), 1e-12)
        for power in (1, 2)
    )
    scale = np.sqrt(np.sqrt(np.pi / 2) * absolute * np.sqrt(squared))
    return scale * (scale > 1e-6), (recency * (unit > 0)).sum(axis=1)


def _variance_ratio(span: int, correlation: Floats | float, drift: Floats | float) -> Floats:
    first, last = SPANS[span]
    weeks = last - first
    return np.asarray(
        weeks * (1 + (weeks - 1) * correlation) * (1 + drift * (first + last - 1) / 2)
    )
