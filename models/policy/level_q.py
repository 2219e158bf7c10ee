"""The perishable paper's own safety stock, for a run that asks for it with the method `milp`."""

import numpy as np

from lotwise.models.common.arrays import Floats
from lotwise.models.papers.perishable.levels import level_q
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.exposure import Exposure


def level_q_margins(demand: Demand, exposure: Exposure) -> Floats:
    """[item, period] What LevelQ leaves of a lot whose cycle ends with this period.

    The paper takes demand to be normal and follows no stock. The run does count stock at its mean,
    so where any is carried in, the error before the delivery is added to the cycle's own.
    """
    e, end = exposure, exposure.days[:, 1:]
    first = e.today.argmax(axis=1)[:, None]
    latest = (e.delivered_in * e.today).max(axis=1, keepdims=True)
    in_reach = end <= np.take_along_axis(e.days, latest, axis=1) + e.life_days[:, None]
    in_reach &= e.today.any(axis=1, keepdims=True) & (e.order_day >= 0)
    lot = np.where(in_reach, np.minimum(e.delivered_in, latest), e.delivered_in)
    start = np.take_along_axis(e.days, lot, axis=1)

    in_date = np.cumsum(e.arrivals - e.expiring, axis=1) + e.expiring
    carried_in = in_reach & ((lot > first) | (np.take_along_axis(in_date, first, axis=1) > 0))
    since = np.where(carried_in, 0, start)
    sd = np.sqrt(demand.variance(since, end, e.order_day.clip(0) * ~in_reach) + e.late_sd**2)
    so_far = np.cumsum(e.demand, axis=1)
    mean = so_far - np.take_along_axis(so_far - e.demand, lot, axis=1)
    # LevelQ rounds to whole units, but an item's unit may be a tonne.
    unit = np.where(mean > 0, mean, 1) * 1e-6
    margin = level_q(mean / unit, sd / unit, e.fill_rate[:, None]) * unit - mean
    return np.where((sd > 0) & (e.demand > 0), np.maximum(margin, -e.demand), 0.0).round(9)
