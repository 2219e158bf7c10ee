"""How items with the same fill rate share the lost sales that it allows.

Held to the rate one by one, an item that sells in rare large lumps needs months of stock, which
would sell far more often as a steady item's. So items are held to the same chance that their last
unit is needed, and meet the rate together. Only lumpiness earns an item more than its own share.

The paths leave out most one-off orders, which no item should stock for, but the catalogue loses
them. So each level is raised until real sales fell short of it by no more than the paths had said,
unless the shortfalls were so large that more stock would hardly have met them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats, take
from lotwise.models.forecasting.series import Forecast, significant
from lotwise.models.forecasting.shortfalls import LEVELS, Shortfalls, short_in_last_week
from lotwise.models.policy import constants as c
from lotwise.models.policy.cycle import plain_cycle
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.search import Curves, curves


@dataclass(frozen=True)
class Sharing:
    """An item's allowance is `scale` times the share of its demand that it loses at `risk`."""

    fill_rate: float
    risk: float
    scale: float
    # What real sales ask on top of each of `LEVELS`, in sds.
    raised_by: Floats


@dataclass(frozen=True)
class _Compared:
    """Items on the same plain terms. Arrays are indexed [item]."""

    curves: Curves
    # A week's mean, or 0 if it is certain.
    demand: Floats
    # The most that its lumpiness earns it.
    most: Floats

    def lost_share(self, risk: float) -> Floats:
        """At the level where one more unit saves a sale in this share of weeks."""
        position = self.curves.for_risk(np.full(len(self.demand), risk))
        return self.curves.at(self.curves.lost, position) / np.maximum(self.demand, 1e-9)

    def allowance(self, lost_share: Floats, scale: float) -> Floats:
        return np.clip(scale * lost_share, c.LEAST_ALLOWANCE, self.most)


def learn_sharing(
    forecast: Forecast, fill_rate: float, seen: Shortfalls | None = None
) -> Sharing | None:
    """The terms on which these items together lose what their rate allows; None if all are sure."""
    items = _compared(forecast)
    if not items.demand.any():
        return None
    weight = items.demand / items.demand.sum()
    risk = _solve(lambda risk: weight @ items.lost_share(risk), 1 - fill_rate, 1e-3, 0.9, 8)
    lost = items.lost_share(risk)

    def used(scale: float) -> Floats:
        """No item can lose more than all its sales."""
        return weight @ np.minimum(items.allowance(lost, scale), 1 / (1 - fill_rate))

    raised_by = _raised_by(forecast, seen) if seen else 0 * LEVELS
    return Sharing(fill_rate, risk, _solve(used, 1, 1e-2, 1e7, 30), raised_by)


def allowance(forecast: Forecast, sharing: Sharing) -> Floats:
    """[series] The lost sales allowed, as a multiple of what the fill rate allows."""
    items = _compared(forecast)
    share = items.allowance(items.lost_share(sharing.risk), sharing.scale)
    found = items.curves
    position = found.for_loss(share * (1 - sharing.fill_rate) * items.demand)
    level = found.level(position)
    raised = found.for_level(level + np.interp(level, LEVELS, sharing.raised_by) * (position > 1))
    lost = np.log(found.lost + 1e-300)
    share = share * np.exp(found.at(lost, raised) - found.at(lost, position))
    return np.where(items.demand > 0, significant(share), 1.0)


def _raised_by(forecast: Forecast, seen: Shortfalls) -> Floats:
    """[level] Shrunk towards 0 where few real spans ran past the level."""
    every = max(len(forecast.mean) // c.COMPARED_ITEMS, 1)
    demand = Demand(take(forecast, slice(None, None, every)), 0)
    days = np.tile(np.arange(0, c.COMPARED_LEAD_DAYS + 8, 7), (len(demand.whole_units), 1))
    mean, sd = demand.mean(days), np.sqrt(demand.variance(days[:, :1], days[:, -1:]))
    paths = demand.paths(days, mean, c.PATHS)
    error, last_week = paths.sum(axis=1) - mean.sum(axis=1, keepdims=True), paths[:, -1].clip(0)
    short = [short_in_last_week(error, level * sd, last_week).sum() for level in LEVELS]
    lost = np.maximum([np.array(short) / c.PATHS / max(sd.sum(), 1e-9), seen.excess], 1e-9)
    # The slope of the loss is the chance that the last unit is needed.
    needed = np.minimum.accumulate(np.maximum(-np.gradient(lost, LEVELS, axis=1), 1e-9), axis=1)
    as_short = _matching_levels(*lost)
    worth_holding = _matching_levels(c.LEAST_USE * needed[0], needed[1])
    raised = np.minimum(as_short, np.maximum(worth_holding, LEVELS)) - LEVELS
    raised = (raised * seen.count / (seen.count + c.PRIOR_SHORTFALLS)).clip(*c.RAISED_BY)
    return np.maximum.accumulate(LEVELS + raised) - LEVELS


def _matching_levels(on_paths: Floats, real: Floats) -> Floats:
    """[level] Where a falling figure of real sales is what the paths have at each level."""
    return np.interp(-np.log(on_paths), -np.log(real), LEVELS)


def _compared(forecast: Forecast) -> _Compared:
    """Over the next quarter, as if each were ordered weekly and as far ahead as the others."""
    demand, span = Demand(forecast, 0), c.COMPARED_LEAD_DAYS + 7
    days = np.tile(np.arange(0, c.TYPICAL_DAYS, span), (len(forecast.mean), 1))
    mean = significant(demand.mean(days).mean(axis=1) * 7 / span)
    sd = significant(np.sqrt(demand.variance(days[:, :-1], days[:, 1:], days[:, :-1])).mean(axis=1))
    # Lumpiness is a week's squared variation, beyond that of customers who buy one unit each.
    lumps = np.maximum(sd**2 * 7 / span - mean * forecast.whole_units, 0)
    most = 1 + c.ALLOWANCE_PER_LUMPINESS * lumps / np.maximum(mean, 1e-9) ** 2
    return _Compared(curves(plain_cycle(demand, mean, sd)), mean * (sd > 0), most)


def _solve(
    rising: Callable[[float], Floats], goal: float, low: float, high: float, halvings: int
) -> float:
    """The least argument at which `rising` reaches `goal`, by bisection of its logarithm."""
    for _ in range(halvings):
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if rising(middle) < goal * (1 - 1e-9) else (low, middle)
    return high
