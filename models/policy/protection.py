"""Safety stock: the margin that each period must keep for an item to meet its target."""

from dataclasses import replace

import numpy as np
from scipy import special

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.forecasting.distribution import Distribution
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.policy.cycle import typical_cycle
from lotwise.models.policy.exposure import Exposure, Protection
from lotwise.models.policy.projection import project, wanted_by
from lotwise.models.policy.risk import Risk, shortage_risk

# Of a period's demand. A plan that could give up all of it would never order.
_MOST_FORGONE = 0.7


def protect(forecast: Forecast, exposure: Exposure) -> Protection:
    """Each period is covered from its last chance to order until its end."""
    lengths = np.diff(exposure.days, axis=1)
    orderable = (exposure.order_day >= 0) & (lengths > 0)
    seen_from = np.maximum(exposure.order_day, 0)
    spans = demand_between(forecast, exposure.today, seen_from, exposure.days[:, 1:], seen_from)
    late = (exposure.demand / np.maximum(lengths, 1) * exposure.lead_time_sd_days[:, None]) ** 2
    spans = replace(spans, variance=spans.variance + late)
    cycle = typical_cycle(forecast, exposure, spans)
    risk = shortage_risk(exposure, cycle, forecast.allowance)
    safety_stock = _later_margin(spans, risk.chance)

    today = orderable & (exposure.order_day == 0)
    if today.any():
        first, counts = today.argmax(axis=1), today.sum(axis=1)
        periods = np.minimum(first[:, None] + np.arange(counts.max()), lengths.shape[1] - 1)
        cells = np.arange(len(first))[:, None], periods
        margin = _todays_margin(forecast, exposure, periods, risk, late[cells])
        safety_stock[cells] = np.where(today[cells], margin, safety_stock[cells])
    forgone = risk.forgone[:, None] * exposure.demand * ~spans.certain
    safety_stock -= np.clip(safety_stock + _MOST_FORGONE * exposure.demand, 0, forgone)
    # A period without demand cannot run short.
    safety_stock = np.where(exposure.demand > 0, np.maximum(safety_stock, -exposure.demand), 0.0)
    busy = np.minimum(spans.mean / np.maximum(cycle.to_end.mean, 1e-9)[:, None], 1)
    cushion = cycle.cushion[:, None] * busy * ((exposure.demand > 0) & ~spans.certain)
    return Protection(safety_stock.round(9) + 0.0, cushion.round(9), risk.lost_sale_cost)


def _todays_margin(
    forecast: Forecast, exposure: Exposure, periods: Ints, risk: Risk, late: Floats
) -> Floats:
    """Sales are lost only until the first of these periods.

    So the margins do not depend on today's own lots, and a rerun asks for nothing more.
    """
    gone = project(forecast, exposure, periods[:, 0])
    end = np.take_along_axis(exposure.days, periods + 1, axis=1)
    chance = 1 - np.take_along_axis(risk.chance, periods, axis=1)
    wanted, new = (
        replace(demand, variance=demand.variance + late)
        for demand in wanted_by(forecast, exposure.today, gone, end)
    )
    # The projection's curve has a tail, but no more can be gone than there was.
    needed = np.minimum(wanted.quantile(chance), gone.most + new.quantile(chance))
    counted = wanted.whole_units & ~new.normal & ~new.certain
    needed = np.where(risk.stocked[:, None] & counted, np.maximum(needed, 1), needed)
    return needed - new.mean - gone.planned


def _later_margin(spans: Distribution, risk: Floats) -> Floats:
    """Wilson and Hilferty's gamma quantile: quick, and near enough for lots not yet ordered."""
    z = -special.ndtri(risk)
    third = spans.sd / np.maximum(3 * spans.mean, 1e-9)
    skewed = spans.mean * (np.maximum(1 - third**2 + z * third, 0) ** 3 - 1)
    return np.where(spans.certain, 0.0, np.where(spans.normal, z * spans.sd, skewed))
