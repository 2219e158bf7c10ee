"""Each kind of target as one figure: the chance of a shortage at which it is time to order.

It is found on the item's typical period, and then holds for all its periods: a unit that is as
likely to sell is as well placed in a quiet week as in a busy one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.common.eoq import economic_lot
from lotwise.models.policy.cycle import Cycle
from lotwise.models.policy.exposure import Exposure

LEAST_RISK, MOST_RISK = 1e-6, 0.9
# Below this point the error hardly matters, so the rest is a share of demand: see `Risk.forgone`.
_MOST_RISK_AT_A_RATE = 0.7
# The risk at which real sales lose what a gamma says, and the most allowed beyond that.
_TRUE_TO_GAMMA, _MOST_LENIENCY = 0.068, 1.06
_HALVINGS = 7
# See `_saved`. In simulation, steady and lumpy items alike cost least between 0.6 and 1.2.
_RUNS = 0.8


@dataclass(frozen=True)
class Risk:
    # [item, period]
    chance: Floats
    # [item] The share of a period's demand that is left unmet on top of that. Steady demand needs
    # it to use up what its fill rate allows.
    forgone: Floats
    # [item] Whether the target calls for stock at all, however unlikely a sale is in one period.
    stocked: Flags
    # [item]
    lost_sale_cost: Floats


def shortage_risk(exposure: Exposure, cycle: Cycle, allowance: Floats | float) -> Risk:
    holding = exposure.holding_cost * cycle.days
    newsvendor = holding / np.maximum(holding + _saved(exposure, cycle), 1e-12)
    unfilled = 1 - exposure.fill_rate
    risk = np.fmin(np.fmin(1 - exposure.service_level, unfilled), newsvendor)
    last_unit_sells, forgone = risk.copy(), np.zeros(len(risk))
    stocked, uncertain = np.zeros(len(risk), dtype=bool), ~cycle.to_end.certain
    # Real errors have a longer tail than a gamma's, which tells more the higher the target is.
    # Against that, the stock that a falling forecast leaves over serves customers too.
    stated = cycle.to_end.normal
    caution = np.where(stated, 1, np.minimum(np.cbrt(risk / _TRUE_TO_GAMMA), _MOST_LENIENCY))

    if (rows := ~np.isnan(unfilled) & uncertain).any():
        some, lost = cycle.only(rows), (unfilled * caution * allowance)[rows]
        level = _reorder_point(some, some.lost_sales, lost * some.demand.mean)
        lowest = np.maximum(level, some.to_end.quantile(1 - _MOST_RISK_AT_A_RATE))
        risk[rows], stocked[rows] = some.risk_at(lowest), lost < 0.5
        forgone[rows] = (lowest - level) / np.maximum(some.demand.mean, 1e-12)
        last_unit_sells[rows] = np.minimum(some.last_unit_sells(level), 0.5)
    # Stated demand keeps the textbook's reorder point, as do lots that other terms may cut short.
    in_lots = (cycle.width > 0) & (cycle.frequency < 1) & exposure.sets_own_cycle & ~stated
    if (rows := ~np.isnan(exposure.service_level) & uncertain & in_lots).any():
        some, short_cycles = cycle.only(rows), (risk * caution.clip(max=1) * cycle.frequency)[rows]
        risk[rows] = some.risk_at(_reorder_point(some, some.last_unit_sells, short_cycles))
    if (rows := ~np.isnan(newsvendor) & uncertain & (cycle.width > 0)).any():
        some = cycle.only(rows)
        level = _reorder_point(some, some.last_unit_sells, newsvendor[rows])
        risk[rows] = np.maximum(some.risk_at(level), newsvendor[rows])
        # Selling everything must be worth more than the lots cost to order and hold.
        upkeep = holding * economic_lot(exposure.fixed_cost, holding, cycle.demand.mean)
        worthwhile = exposure.shortage_cost * cycle.demand.mean > np.maximum(upkeep, 2 * holding)
        stocked[rows] = worthwhile[rows]

    # Spare stock is held for longer in a longer period, so less of it pays.
    stretch = np.maximum(np.diff(exposure.days, axis=1), 1) / cycle.days[:, None]
    odds = risk[:, None] * np.where(np.isnan(exposure.service_level)[:, None], stretch, 1)
    most = np.where(np.isnan(unfilled) & (cycle.width == 0), 1 - LEAST_RISK, MOST_RISK)
    chance = np.clip(odds / (odds + 1 - risk[:, None]), LEAST_RISK, most[:, None])
    implied = holding * (1 / np.clip(last_unit_sells, LEAST_RISK, MOST_RISK) - 1)
    lost_sale_cost = np.where(np.isnan(newsvendor), implied, exposure.shortage_cost)
    return Risk(chance, forgone, stocked, lost_sale_cost)


def _saved(exposure: Exposure, cycle: Cycle) -> Floats:
    """What a spare unit saves when it sells: less than a lost sale, as shortages come in runs.

    The next order is cut by the unit before it is known whether it sold, so part of the sale is
    lost a period later. Stated demand keeps the textbook's figure.
    """
    overlapping = cycle.lead_share * cycle.full * ~cycle.to_end.normal
    return exposure.shortage_cost / (1 + _RUNS * overlapping)


def _reorder_point(cycle: Cycle, loss: Callable[[Floats], Floats], allowed: Floats) -> Floats:
    """Where `loss` falls to `allowed`. Every target meets the same probes, so none can cross."""
    span = cycle.to_end
    skew = np.where(span.normal, 0, span.variance / np.maximum(span.mean, 1e-12))
    low = span.mean - 1.5 * span.sd - cycle.demand.mean
    low = np.where(span.normal, low, np.maximum(low, 0))
    high = span.mean + 5 * (span.sd + skew)
    over, under = np.full((2, len(low)), np.nan)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        excess = loss(middle) - allowed
        low, over = np.where(excess > 0, middle, low), np.where(excess > 0, excess, over)
        high, under = np.where(excess > 0, high, middle), np.where(excess > 0, under, excess)
    between = np.where(np.isnan(under), 1, np.nan_to_num(over / (over - under)))
    return low + between * (high - low)
