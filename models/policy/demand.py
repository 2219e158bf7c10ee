"""Demand as the policy sees it: its mean and variance between any days, and sample paths."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy.special import ndtri

from lotwise.models.common.arrays import Flags, Floats, Ints, take
from lotwise.models.forecasting.paths import sample_paths
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between, period_demand
from lotwise.models.forecasting.tails import Tails
from lotwise.models.policy.constants import MOST_NORMAL_CV, PATHS


@dataclass(frozen=True)
class Outflow:
    """What warehouses will ship to their shops."""

    # [item] Its row below, or -1.
    row: Ints
    # [row, day] Running totals to the morning of each day.
    mean: Floats
    variance: Floats

    def between(self, total: Floats, first: Ints, last: Ints) -> Floats:
        row, end = self.row[:, None], total.shape[1] - 1
        return (total[row, last.clip(0, end)] - total[row, first.clip(0, end)]) * (row >= 0)


@dataclass(frozen=True)
class Demand:
    """Days count from today, and arrays of them are indexed [item, span]."""

    forecast: Forecast
    # Days from the start of the forecast's first week to today.
    today: int
    outflow: Outflow | None = None
    # [item] The day from which it is no longer sold, whatever its forecast says.
    ends: Ints | None = None

    def only(self, rows: Ints | Flags) -> "Demand":
        outflow = self.outflow and replace(self.outflow, row=self.outflow.row[rows])
        ends = None if self.ends is None else self.ends[rows]
        return Demand(take(self.forecast, rows), self.today, outflow, ends)

    def on_sale(self, days: Ints) -> Ints:
        """`days`, but none later than the end of the item's sales."""
        return days if self.ends is None else np.minimum(days, self.ends[:, None])

    def mean(self, days: Ints) -> Floats:
        """From each of `days` to the next."""
        mean = period_demand(self.forecast, self.today, self.on_sale(days))
        if self.outflow:
            mean += self.outflow.between(self.outflow.mean, days[:, :-1], days[:, 1:]).round(9)
        return mean

    def variance(self, first: Ints, last: Ints, seen_from: Ints | int = 0) -> Floats:
        """Of the total from `first` until `last`, as it will be forecast on day `seen_from`."""
        span = self.on_sale(first), self.on_sale(last)
        variance = demand_between(self.forecast, self.today, *span, seen_from).variance
        if self.outflow:
            variance += self.outflow.between(self.outflow.variance, first, last).clip(0)
        return variance

    def paths(self, days: Ints, mean: Floats, count: int, afresh: bool = False) -> Floats:
        """[item, period, path] For the periods between `days`, whose `mean` is known already.

        The errors are those of today's forecast or, `afresh`, of one made as each period starts.
        """
        sd = np.sqrt(self.variance(days[:, :-1], days[:, 1:], days[:, :-1] * afresh))
        near = days[:, :-1] < (7 if afresh else np.inf)
        variance, total = ((figure * near).sum(axis=1) for figure in (sd**2, mean))
        normal = self.normal & (variance <= (MOST_NORMAL_CV * total) ** 2)
        correlation = self.correlation(days[:, -1] / mean.shape[1])
        return draw(mean, sd, correlation, self.whole_units, normal, self.forecast.tails, count)

    @property
    def normal(self) -> Flags:
        """[item] Whether errors are normal and independent: stated, or a sum over shops."""
        stated = self.forecast.stated[:, :2].max(axis=1)
        return stated | (self.outflow.row >= 0) if self.outflow else stated

    @property
    def whole_units(self) -> Flags:
        return self.forecast.whole_units

    def correlation(self, days: Floats) -> Floats:
        """[item] Between the errors of two spans of this many days."""
        return rescaled(np.where(self.normal, 0.0, self.forecast.correlation), days / 7)


def rescaled(correlation: Floats, factor: Floats | float) -> Floats:
    """For spans `factor` times as long: lasting errors add up as sds, and the rest as variances."""
    return correlation * factor / (1 - correlation + correlation * factor)


def draw(
    mean: Floats,
    sd: Floats,
    correlation: Floats,
    whole_units: Flags,
    normal: Flags,
    tails: Tails | None,
    paths: int,
) -> Floats:
    """[item, step, path] The forecast's paths, with each step in the place of a week."""
    count, steps = mean.shape
    forecast = Forecast(
        first_week=date.min,
        mean=mean,
        sd=sd,
        stated=np.broadcast_to(normal[:, None], mean.shape),
        weekday_share=np.full((count, 7), 1 / 7),
        correlation=correlation.round(2),
        whole_units=whole_units,
        method=np.full(count, "", object),
        error=np.zeros(count),
        tails=tails,
    )
    return sample_paths(forecast, steps, paths)


def outlook(mean: Floats, paths: Floats) -> Floats:
    """[..., 1 + path] Mean demand, and then the paths, scaled to have exactly that mean."""
    mean, drawn = mean[..., None], paths.mean(axis=-1, keepdims=True)
    factor = np.divide(mean, drawn, out=np.zeros(drawn.shape), where=drawn > 1e-9)
    return np.concatenate([mean, paths * factor + mean * (factor == 0)], axis=-1)


def spread(prime: int) -> Floats:
    """[path] Evenly over 0 to 1, in an order that differs for each prime (a Weyl sequence)."""
    return np.arange(0.5, PATHS) * np.sqrt(prime) % 1


def normal_scores() -> Floats:
    """[path] A standard normal's quantiles, in an order that has nothing to do with demand."""
    return ndtri((spread(2).argsort().argsort() + 0.5) / PATHS)
