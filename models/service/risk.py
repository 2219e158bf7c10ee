"""Each kind of target as one figure: the chance of a shortage at which it is time to order.

A service level states it. For a fill rate or a shortage cost it is found on the item's typical
period, under the (s, S) policy that the lot sizing amounts to.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lotwise.models.arrays import Flags, Floats, take
from lotwise.models.forecasting.series import Forecast
from lotwise.models.service.distribution import Distribution
from lotwise.models.service.exposure import Exposure

LEAST_RISK, MOST_RISK = 1e-6, 0.9
TYPICAL_DAYS = 91
KAPPA = 0.25
HEAVY = 0.25


@dataclass(frozen=True)
class _Cycle:
    """[item] A typical period, and where stock plus open orders stand above the reorder point."""

    days: Floats
    demand: Floats
    # Demand from the order to the period's end, and to its start.
    to_end: Distribution
    to_start: Distribution
    # They stand at the top of `width` in the share `full` of periods, at its foot in the share
    # `spent`, and otherwise anywhere in it.
    width: Floats
    full: Floats
    spent: Floats

    def losses(self, level: Floats, overlap: Floats) -> tuple[Floats, Floats]:
        """A period's chance of a shortage and its lost sales, at this reorder point.

        The share `overlap` of a shortage before the period would be counted again in it.
        """
        at_end, at_start = (self._average(span, level) for span in (self.to_end, self.to_start))
        return at_end[0] - (1 - self.full) * at_start[0], at_end[1] - overlap * at_start[1]

    def _average(self, span: Distribution, level: Floats) -> tuple[Floats, Floats]:
        top = span.tail(level + self.width)
        if (self.full == 1).all():
            return top.chance, top.shortfall
        bottom, even = span.tail(level), (1 - self.full - self.spent) / np.maximum(self.width, 1e-9)
        return (
            self.full * top.chance
            + self.spent * bottom.chance
            + even * (bottom.shortfall - top.shortfall),
            self.full * top.shortfall
            + self.spent * bottom.shortfall
            + even * (bottom.squared - top.squared) / 2,
        )


def shortage_risk(
    forecast: Forecast, exposure: Exposure, spans: Distribution
) -> tuple[Floats, Floats]:
    """The risk [item, period], and the cost of a lost sale [item]."""
    cycle = _typical_cycle(forecast, exposure, spans)
    holding = exposure.holding_cost * cycle.days
    newsvendor = holding / np.maximum(holding + exposure.shortage_cost, 1e-12)
    unfilled = 1 - exposure.fill_rate
    risk = np.fmin(np.fmin(1 - exposure.service_level, unfilled), newsvendor)
    price = risk.copy()

    by_rate = ~np.isnan(unfilled) & ~cycle.to_end.certain
    if by_rate.any():
        some = _some(cycle, by_rate)
        caution = np.where(cycle.to_end.normal, 1, np.minimum(unfilled / 0.1, 1) ** HEAVY)
        allowed = (unfilled * caution * forecast.allowance)[by_rate] * some.demand
        overlap = 1 - KAPPA * some.full
        level = _reorder_point(some, lambda level: some.losses(level, overlap)[1], allowed)
        risk[by_rate] = _risk_at(some.to_end, level)
        price[by_rate] = np.minimum(some.losses(level, overlap)[0], 0.5)
    by_cost = ~np.isnan(newsvendor) & ~cycle.to_end.certain & (cycle.width > 0)
    if by_cost.any():
        lots = _some(cycle, by_cost)
        level = _reorder_point(lots, lambda level: lots.losses(level, 1)[0], newsvendor[by_cost])
        risk[by_cost] = np.maximum(_risk_at(lots.to_end, level), newsvendor[by_cost])

    # Spare stock is held for longer in a longer period, so less of it pays.
    stretch = np.maximum(np.diff(exposure.days, axis=1), 1) / cycle.days[:, None]
    odds = risk[:, None] * np.where(np.isnan(exposure.service_level)[:, None], stretch, 1)
    risks = np.clip(odds / (odds + 1 - risk[:, None]), LEAST_RISK, MOST_RISK)
    implied = holding * (1 / np.clip(price, LEAST_RISK, MOST_RISK) - 1)
    return risks, np.where(np.isnan(newsvendor), implied, exposure.shortage_cost)


def _typical_cycle(forecast: Forecast, exposure: Exposure, spans: Distribution) -> _Cycle:
    lengths = np.diff(exposure.days, axis=1)
    orderable = (exposure.order_day >= 0) & (lengths > 0)
    weight = orderable * np.where(exposure.order_day < TYPICAL_DAYS, 1, 1e-6)
    weight /= np.maximum(weight.sum(axis=1, keepdims=True), 1e-12)
    days, demand, mean, sd, normal = (
        (weight * figure).sum(axis=1)
        for figure in (lengths, exposure.demand, spans.mean, spans.sd, spans.normal)
    )
    days = np.maximum(days, 1).round(6)
    to_end = Distribution(mean, sd**2, normal > 0.5, forecast.whole_units)
    # Variance grows with the span in proportion, and with its square as far as errors correlate.
    share = np.clip(demand / np.maximum(mean, 1e-12), 0, 1)
    tied = np.where(to_end.normal, 0, forecast.correlation)
    weeks = days / 7 / np.maximum(share, 1e-3)

    def variance(part: Floats) -> Floats:
        return sd**2 * part * (1 - tied + tied * weeks * part) / (1 - tied + tied * weeks)

    to_start = replace(to_end, mean=mean * (1 - share), variance=variance(1 - share))
    economic = np.sqrt(
        2 * exposure.fixed_cost * demand / np.maximum(exposure.holding_cost * days, 1e-12)
    )
    lot = np.minimum(economic, demand / days * np.minimum(exposure.longest_cover_days, 364))
    ahead = np.where(lot > np.sqrt(2) * demand, lot - demand, 0.0)
    # A pack of one is no rounding at all to an item that sells in whole units.
    rounding = np.maximum(exposure.smallest_lot - 1, 0)
    rounding = np.where(rounding > demand / 100, rounding, 0.0)
    undershoot = (variance(share) + demand**2) / np.maximum(2 * demand, 1e-12)
    full = np.where(rounding > ahead, 0.0, 1 - ahead / np.maximum(ahead + undershoot, 1e-12))
    # A lot is whole periods of mean demand, so steady demand ends its cycle near the reorder point.
    steady = np.maximum(0.4 - np.sqrt(variance(share) * ahead / np.maximum(demand, 1e-9) ** 3), 0)
    spent = np.minimum(steady * full * 2, 1 - full)
    return _Cycle(days, demand, to_end, to_start, np.maximum(ahead, rounding), full, spent)


def _some(cycle: _Cycle, rows: Flags) -> _Cycle:
    return replace(
        take(cycle, rows), to_end=take(cycle.to_end, rows), to_start=take(cycle.to_start, rows)
    )


def _reorder_point(cycle: _Cycle, loss: Callable[[Floats], Floats], allowed: Floats) -> Floats:
    """Where `loss` falls to `allowed`. Every target meets the same probes, so none can cross."""
    span = cycle.to_end
    low = np.maximum(span.mean - 1.5 * span.sd, np.where(span.normal, -np.inf, 0))
    high = span.mean + 5 * span.sd + np.where(span.normal, 0, 5 * span.variance / span.mean)
    over, under = np.full(len(low), np.nan), np.full(len(low), np.nan)
    for _ in range(7):
        middle = (low + high) / 2
        excess = loss(middle) - allowed
        low, over = np.where(excess > 0, middle, low), np.where(excess > 0, excess, over)
        high, under = np.where(excess > 0, high, middle), np.where(excess > 0, under, excess)
    between = np.where(np.isnan(under), 1, np.nan_to_num(over / (over - under)))
    return low + between * (high - low)


def _risk_at(span: Distribution, level: Floats) -> Floats:
    """Averaged over a unit, so that whole units round to the nearest."""
    half = np.where(span.whole_units & ~span.normal, 0.5, 1e-3 * span.sd)
    return (span.tail(level - half).shortfall - span.tail(level + half).shortfall) / (2 * half)
