"""From an item's coming periods to its typical cycle."""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.forecasting.series import significant
from lotwise.models.policy import constants as c
from lotwise.models.policy.cycle import Cycle
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.exposure import Exposure

_TINY = 1e-12


def typical_cycle(
    demand: Demand, exposure: Exposure, sd: Floats, days: Floats | None = None
) -> Cycle:
    """The mean of the coming quarter's uncertain cycles or, if it has none, of the later ones.

    `sd` [item, period] is that of the demand from each period's order to its end. With `days`
    [item], deliveries come that far apart instead of as often as they can.
    """
    e = exposure
    start = np.take_along_axis(e.days, e.delivered_in, axis=1)
    so_far = np.cumsum(e.demand, axis=1)
    in_cycle = so_far - np.take_along_axis(so_far - e.demand, e.delivered_in, axis=1)
    lengths = e.days[:, 1:] - start
    cycle_of = np.where((e.order_day >= 0) & (e.lengths > 0) & ~e.express, e.delivered_in, -1)
    is_last = (cycle_of >= 0) & (np.diff(cycle_of, axis=1, append=-1) != 0)
    if days is not None:
        end = start + np.rint(days).astype(int)[:, None]
        sd = np.sqrt(demand.variance(e.exposed_since(e.order_day, end), end, e.order_day))
        in_cycle, lengths = in_cycle * (end - start) / np.maximum(lengths, 1), end - start
    late_sd = in_cycle / np.maximum(lengths, 1) * e.lead_time_sd_days[:, None]
    weight = 1.0 * (is_last & (in_cycle > TOLERANCE) & (sd + late_sd > TOLERANCE))
    soon = weight * (e.order_day < c.TYPICAL_DAYS)
    weight = np.where(soon.any(axis=1, keepdims=True), soon, weight)
    # Rounded, because a sum's last digit depends on how far the batch is padded.
    days, lead_days, mean, sd, late_sd = (
        significant((weight * figure).sum(axis=1) / np.maximum(weight.sum(axis=1), 1))
        for figure in (lengths, start - e.order_day, in_cycle, sd, late_sd)
    )
    days = np.maximum(days, 1)
    single = Cycle(
        days=days,
        lead_days=lead_days,
        life_days=np.maximum(e.life_days, days),
        demand=mean,
        sd=sd,
        late_sd=late_sd,
        cut_risk=e.cut_risk,
        cut_sd=e.cut_sd_days * mean / days,
        correlation=demand.correlation(days),
        whole_units=demand.whole_units,
        normal=demand.normal,
        tails=demand.forecast.tails,
        pack_size=e.pack_size,
        smallest_lot=e.smallest_lot,
        max_stock=e.max_stock,
        lot_cycles=1 + 0 * mean,
        extra=0 * mean,
        holding_cost=e.holding_cost,
        waste_cost=e.waste_cost,
        order_cost=e.order_cost,
    )
    return with_lots(single, e)


def with_lots(cycle: Cycle, exposure: Exposure, short: Floats | float = 0.0) -> Cycle:
    """With the lots that lot sizing will choose, if each may end `short` units short."""
    e, days, mean = exposure, cycle.days, cycle.demand
    cycles, room = lot_cycles(e, days, mean, short)
    extra = np.minimum(c.EXTRA_CYCLES * mean, c.EXTRA_SDS * cycle.own_sd)
    extra = np.where(np.isnan(e.paper_extra), extra * (extra <= room) * (cycles > 1), e.paper_extra)
    # A cut in a lot for several cycles only brings the next one forward.
    return replace(cycle, lot_cycles=cycles, extra=extra, cut_risk=e.cut_risk / (2 * cycles - 1))


def lot_cycles(
    exposure: Exposure, days: Floats | Ints, mean: Floats, short: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """[..., item] The cycles that the lot-sizing problem will give a lot, and the room left over.

    With order cost K and holding H for a cycle's demand, n cycles cost K / n + H (n - 1) / 2 each.
    That is least at the first n with n (n + 1) >= 2 K / H. A lot that ends `short` saves their
    holding in all its cycles but the last, which is as if K were larger by one cycle's of it.
    """
    holding = np.maximum(exposure.holding_cost * days * mean, _TINY)
    order_cost = exposure.order_cost + exposure.holding_cost * days * short
    economic = np.ceil(np.sqrt(0.25 + 2 * order_cost / holding) - 0.5 - TOLERANCE).clip(1)
    most = np.minimum(
        exposure.largest_lot / np.maximum(mean, _TINY),
        np.minimum(exposure.life_days, 364) / days,
    )
    return np.minimum(economic, np.floor(most + TOLERANCE)).clip(1), (most - economic) * mean
