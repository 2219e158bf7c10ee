"""Safety stock: the margin that each period must keep for an item to meet its target."""

from collections.abc import Iterator

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints, take
from lotwise.models.policy import constants as c
from lotwise.models.policy import simulator
from lotwise.models.policy.cycle import Cycle
from lotwise.models.policy.demand import Demand, outlook
from lotwise.models.policy.exposure import Exposure, Protection
from lotwise.models.policy.search import Curves, curves
from lotwise.models.policy.typical import typical_cycle, with_lots

# Paths are drawn for this many periods of all items at a time, which bounds their memory.
_PERIODS_AT_ONCE = 4_000


def protect(demand: Demand, exposure: Exposure) -> Protection:
    sd = exposed_sd(demand, exposure)
    cycle = typical_cycle(demand, exposure, sd)
    level = _level(cycle, demand, exposure)
    # A lot that may end short is held for less long, so the lot-sizing problem can prefer a longer.
    short = np.clip(-level * cycle.sd - cycle.extra, 0, c.MOST_PLANNED_LOSS * cycle.demand)
    first, cycle = cycle, with_lots(cycle, exposure, short)
    if (longer := cycle.lot_cycles > first.lot_cycles).any():
        level[longer] = _level(take(cycle, longer), demand.only(longer), take(exposure, longer))
    safety_stock = safety_stocks(demand, exposure, cycle, sd, level[:, None])[:, :, 0]
    stocked = (safety_stock > -exposure.demand) & (exposure.demand > 0)
    extra = (cycle.extra / np.maximum(cycle.sd, 1e-12))[:, None] * sd * stocked
    extra = np.where(np.isnan(exposure.paper_extra)[:, None], extra, cycle.extra[:, None] * stocked)
    return Protection(safety_stock, extra.round(9), level)


def _level(cycle: Cycle, demand: Demand, exposure: Exposure) -> Floats:
    level, rows = np.zeros(len(cycle.demand)), cycle.demand > 0
    cycle, demand, exposure = take(cycle, rows), demand.only(rows), take(exposure, rows)
    found = curves(cycle)
    searched = found.level(position(found, cycle.demand, demand, exposure))
    # A long lot may lose more than the lowest level searched does. Its order then waits in
    # proportion, but never so long that an empty shelf would not call for it.
    longer = _allowed_loss(demand, exposure) * cycle.demand / np.maximum(found.lost[:, 1], 1e-12)
    own_sd = np.hypot(cycle.own_sd, cycle.late_sd)
    lowest = np.minimum(-c.LONGEST_WAIT * cycle.demand * cycle.exposed / own_sd, found.levels[:, 1])
    waiting = np.maximum(found.levels[:, 1] * longer, lowest)
    level[rows] = np.where(longer > 1, np.minimum(searched, waiting), searched)
    return level


def _allowed_loss(demand: Demand, exposure: Exposure) -> Floats:
    """[item] As a share of its demand; NaN without a fill rate."""
    return (1 - exposure.fill_rate) * demand.forecast.allowance


def _is_stocked(demand: Demand, exposure: Exposure) -> Flags:
    """[item] Whether its fill rate rules out never ordering."""
    return _allowed_loss(demand, exposure) < c.UNSTOCKED_LOSS


def exposed_sd(demand: Demand, exposure: Exposure) -> Floats:
    """[item, period] Of the demand from the period's last chance to order until its end."""
    order_day, end = exposure.order_day.clip(0), exposure.days[:, 1:]
    return np.sqrt(demand.variance(exposure.exposed_since(order_day, end), end, order_day))


def position(found: Curves, mean: Floats, demand: Demand, exposure: Exposure) -> Floats:
    """[item] Where on its curves each item meets its own kind of target."""
    allowed = np.nan_to_num(_allowed_loss(demand, exposure) * mean)
    by_target = {
        "fill_rate": np.maximum(found.for_loss(allowed), _is_stocked(demand, exposure)),
        "service_level": found.for_service(np.nan_to_num(exposure.service_level)),
        "shortage_cost": found.for_sale_cost(np.nan_to_num(exposure.shortage_cost)),
    }
    stated = [~np.isnan(getattr(exposure, target)) for target in by_target]
    return np.select(stated, list(by_target.values()))


def safety_stocks(
    demand: Demand, exposure: Exposure, cycle: Cycle, sd: Floats, levels: Floats
) -> Floats:
    """[item, period, level] For `levels` [item, level], on the lot-sizing problem's own terms.

    Later periods get the level times their sd. For today's, the real stock is followed along the
    paths: a shelf that will be empty anyway passes on none of the lead time's error.
    """
    mean, levels = exposure.demand[:, :, None], levels[:, None]
    late, lowest = exposure.late_sd**2, -c.MOST_PLANNED_LOSS * mean
    error = np.sqrt(sd**2 + late)
    safety_stock = np.maximum(levels * error[:, :, None], lowest)
    stocked = _is_stocked(demand, exposure)[:, None, None]
    for rows, periods in todays_batches(exposure, error):
        cells = rows, slice(periods)
        variance, margin, gain, dry = _project(demand.only(rows), take(exposure, rows), sd[cells])
        goal = levels[rows] * np.sqrt(variance + late[cells])[:, :, None] - gain[:, :, None]
        # An empty shelf is the same next week. If it did not call for an order, none ever would.
        longest_wait = np.where(
            stocked[rows], -c.LONGEST_WAIT * mean[cells].cumsum(axis=1), -np.inf
        )
        called = (margin - dry)[:, :, None] < np.maximum(goal, longest_wait)
        goal = np.maximum(goal, np.where(called, lowest[cells], -mean[cells]))
        safety_stock[cells] = np.where(exposure.today[cells][:, :, None], goal, safety_stock[cells])

    # A long lot may end in a week's loss, but nothing makes a plan buy up to a break. It could lose
    # as much every week with small lots, so each period may lose only its own share.
    a_week = 7 * exposure.holding_cost
    own_share = np.fmax(
        _allowed_loss(demand, exposure), a_week / (a_week + exposure.sale_cost + 1e-12)
    )
    at_least = np.where(exposure.for_a_break, -own_share, -1.0)[:, None, None] * mean
    safety_stock = np.maximum(safety_stock, at_least)

    # At this level not even an empty shelf calls for an order, so the item is not stocked.
    exposed = np.where(_is_stocked(demand, exposure), np.inf, cycle.demand * cycle.exposed)
    unstocked = levels * np.hypot(cycle.sd, cycle.late_sd)[:, None, None] < -exposed[:, None, None]
    safety_stock = np.where(unstocked, -mean, safety_stock)
    # A period without demand cannot run short.
    safety_stock = safety_stock * (mean > 0) * (error > TOLERANCE)[:, :, None]
    least = exposure.min_stock[:, None] * (np.diff(demand.on_sale(exposure.days), axis=1) > 0)
    least = np.where(least > 0, least, -np.inf)[:, :, None]
    return np.maximum(safety_stock, least).round(9) + 0.0


def todays_batches(exposure: Exposure, sd: Floats | float = 1.0) -> Iterator[tuple[Ints, int]]:
    """The items with an uncertain period of today's, by the number of periods up to their last."""
    today = exposure.today
    periods = (today * np.arange(1, today.shape[1] + 1)).max(axis=1) * (today & (sd > 0)).any(
        axis=1
    )
    for count in np.unique(periods[periods > 0]).tolist():
        rows = np.flatnonzero(periods == count)
        for some in np.array_split(rows, min(1 + len(rows) * count // _PERIODS_AT_ONCE, len(rows))):
            yield some, count


def _project(demand: Demand, exposure: Exposure, sd: Floats) -> tuple[Floats, ...]:
    """[item, period] Without today's lots: the margin's variance, its value at mean demand, what
    it gains on average, and the sales lost since the last arrival."""
    periods, first = sd.shape[1], exposure.today.argmax(axis=1)
    days, mean = exposure.days[:, : periods + 1], exposure.demand[:, :periods]
    arrived, expired = (
        np.cumsum((goods - exposure.owed)[:, :periods], axis=1)
        for goods in (exposure.arrivals, exposure.expiring)
    )
    paths = outlook(mean, demand.paths(days, mean, c.PATHS))
    usable, gain, share, dry = simulator.project_each(arrived, expired, paths, first).T.swapaxes(
        1, 2
    )
    own = demand.variance(np.take_along_axis(days, first[:, None], axis=1), days[:, 1:])
    own = np.minimum(own, sd**2)
    since_first = np.cumsum(mean * (np.arange(periods) >= first[:, None]), axis=1)
    return own + share * (sd**2 - own), usable - since_first, gain, dry
