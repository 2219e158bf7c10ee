"""What each level would do for an item, by simulation, and the level that meets its target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.compiled import Records, records
from lotwise.models.forecasting.tails import Tails
from lotwise.models.policy import constants as c
from lotwise.models.policy.cycle import QUARTERS, Cycle, Kind, kinds
from lotwise.models.policy.demand import draw, normal_scores, outlook, rescaled, spread
from lotwise.models.policy.simulator import (
    DELIVERIES,
    HELD,
    LOST,
    REVIEW,
    SHORT_CYCLES,
    WASTED,
    Course,
    sweep,
)

_TINY = 1e-12


@dataclass(frozen=True)
class Curves:
    """[item, level] The trade-off between stock and service. The first level never orders."""

    # [item] The levels' unit.
    sd: Floats
    # Rising.
    levels: Floats
    # For one cycle: the cost of holding, waste and orders, and the units lost.
    cost: Floats
    lost: Floats
    # The share of deliveries that are followed by a shortage before the next.
    short: Floats

    def for_loss(self, lost: Floats) -> Floats:
        """[item] The position among the levels at which this many units are lost in a cycle."""
        return _crossing(self.lost, lost)

    def for_service(self, service_level: Floats) -> Floats:
        """As normal scores, the chances lie on a nearly straight line."""
        return _crossing(self.short, 1 - service_level, lambda p: ndtri(p.clip(max=1 - _TINY)))

    def for_sale_cost(self, sale_cost: Floats) -> Floats:
        """The cheapest: the vertex of a parabola through the best level and its neighbours."""
        total = self.cost + sale_cost[:, None] * self.lost
        best = total.argmin(axis=1)
        down, up = (self.at(total, best + side) - total.min(axis=1) for side in (-1, 1))
        return best + (best > 0) * (down - up) / np.maximum(2 * (down + up), _TINY)

    def for_risk(self, risk: Floats) -> Floats:
        """Where one more unit of safety stock saves a sale in this share of cycles."""
        saves = -np.gradient(self.lost, axis=1) / np.gradient(self.levels, axis=1)
        saves = np.maximum.accumulate(saves[:, ::-1], axis=1)[:, ::-1]
        return _crossing(saves, risk * self.sd)

    def for_level(self, level: Floats) -> Floats:
        above = (self.levels < level[:, None]).sum(axis=1).clip(1, self.levels.shape[1] - 1)
        low, high = self.level(above - 1.0), self.level(above + 0.0)
        return above - 1 + np.clip((level - low) / (high - low), 0, 1)

    def level(self, position: Floats) -> Floats:
        return self.at(self.levels, position)

    @staticmethod
    def at(figure: Floats, position: Floats | Ints) -> Floats:
        """[item] A figure of the curves, between two levels."""
        inside = np.clip(position, 0, figure.shape[1] - 1)
        below, rows = np.minimum(inside.astype(int), figure.shape[1] - 2), np.arange(len(figure))
        low, high = figure[rows, below], figure[rows, below + 1]
        return low + (inside - below) * (high - low)


def curves(cycle: Cycle) -> Curves:
    """Like items share a simulation, and then each prices it with its own costs."""
    alike = kinds(cycle)
    each = [_simulated(kind, cycle.tails if kind.shaped else None) for kind in alike.distinct]
    found = np.array(each).reshape(-1, 6, c.LEVELS)[alike.of_item]
    size = alike.size[:, None]
    _lengthen_lots(found, alike.longer_lot[:, None])
    cost = (
        (cycle.holding_cost * cycle.days)[:, None] * size * found[:, HELD]
        + cycle.waste_cost[:, None] * size * found[:, WASTED]
        + cycle.order_cost[:, None] * found[:, DELIVERIES]
    )
    return Curves(
        np.hypot(cycle.sd, cycle.late_sd),
        found[:, -1],
        cost,
        size * found[:, LOST],
        found[:, SHORT_CYCLES],
    )


def _lengthen_lots(tally: Floats, cycles: Floats) -> None:
    """By renewal-reward: each delivery keeps its shortage, and is `cycles` further from the next.

    The stock rises by half of what a lot gains, for the share of the time that there is any.
    """
    tally[:, [LOST, DELIVERIES]] /= (1 + cycles * tally[:, DELIVERIES])[:, None]
    tally[:, LOST] = np.minimum.accumulate(tally[:, LOST], axis=1)
    tally[:, HELD] += cycles / 2 * (1 - tally[:, LOST])


def _crossing(
    falling: Floats, allowed: Floats, straighten: Callable[[Floats], Floats] = np.log
) -> Floats:
    """Tails fall about geometrically, so by default this interpolates their logarithms."""
    line, goal = (straighten(np.maximum(figures, 1e-300)) for figures in (falling, allowed))
    above = (line > goal[:, None]).sum(axis=1).clip(1, falling.shape[1] - 1)
    before, after = Curves.at(line, above - 1), Curves.at(line, above)
    return above - 1 + np.clip((before - goal) / np.maximum(before - after, _TINY), 0, 1)


@lru_cache(maxsize=50_000)
def _simulated(kind: Kind, tails: Tails | None) -> Floats:
    """[figure, level] The tally for one cycle, in cycles of mean demand; last, the levels."""
    course, reviews = _course(kind, tails)
    first, cycles = reviews[0], course.length.sum()
    sd = float(np.sqrt(first["own_variance"] + first["lead_variance"]))
    exposed = float(course.outlook[: first["end"], 0].sum())
    # Evenly spaced near 0 and wider in the tails. Even an empty shelf is above the lowest.
    lowest = -(1.01 * exposed + 2 * c.LEVEL_SPREAD) / np.sqrt(first["own_variance"])
    low, high = np.arcsinh([-exposed / sd, c.HIGHEST_LEVEL])
    levels = np.append(lowest, np.sinh(np.linspace(low, high, c.LEVELS - 1)))

    # The paths start anywhere between two orders.
    phase = spread(7) * max(kind.gap + kind.pack, kind.least)
    position = np.minimum(levels * sd + exposed, kind.max_stock + exposed)[:, None]
    opening = (np.ceil(position) + np.floor(phase)) * (position > 0)
    tally = sweep(course, reviews, levels, opening.astype("f4")).T
    _extend_tail(tally, levels * sd)
    tally[SHORT_CYCLES] /= np.maximum(tally[DELIVERIES], tally[SHORT_CYCLES] + _TINY)
    tally[[LOST, SHORT_CYCLES]] = np.minimum.accumulate(tally[[LOST, SHORT_CYCLES]], axis=1)
    tally[[LOST, HELD, WASTED]] /= cycles * first["demand"]
    tally[DELIVERIES] /= cycles
    return np.vstack([tally, levels])


def _extend_tail(tally: Floats, safety_stock: Floats) -> None:
    """Past the shortages that were seen, their tail is exponential, with the same mean size."""
    seen = np.flatnonzero(tally[SHORT_CYCLES] * c.PATHS >= c.FEWEST_SHORTAGES).max(initial=0)
    simulated = min(int(np.count_nonzero(tally[SHORT_CYCLES])), len(safety_stock) - 1)
    size = tally[LOST, seen] / max(tally[SHORT_CYCLES, seen], _TINY) + _TINY
    decay = np.exp((safety_stock[seen] - safety_stock[seen:]) / size)
    tally[[LOST, SHORT_CYCLES], seen:] = tally[[LOST, SHORT_CYCLES], seen, None] * decay
    # With no shortage left, more stock is only held, and wasted as the last step's was.
    for figure in (HELD, WASTED):
        rise = np.diff(tally[figure])[simulated - 1] / np.diff(safety_stock)[simulated - 1]
        more = safety_stock[simulated:] - safety_stock[simulated]
        tally[figure, simulated:] = tally[figure, simulated] + max(rise, 0) * more
    tally[DELIVERIES, simulated:] = tally[DELIVERIES, simulated]


def _course(kind: Kind, tails: Tails | None) -> tuple[Course, Records]:
    """A cycle has up to three steps, which start with its order, its delivery and an expiry."""
    lead, lot = kind.lead / QUARTERS, max(kind.gap + kind.mean, kind.least, kind.pack) / kind.mean
    wanted = max(c.LOTS_SEEN * lot, c.LEAD_TIMES_SEEN * lead, c.SALES_SEEN / kind.mean)
    counted = c.LEAST_CYCLES * int(np.ceil(min(wanted, c.MOST_CYCLES) / c.LEAST_CYCLES))
    warm_up = int(np.ceil(lead)) + c.WARM_UP_CYCLES
    cuts = np.unique(np.array([0, kind.lead, kind.lead + kind.life]) % QUARTERS)
    starts = (QUARTERS * np.arange(warm_up + counted + 2)[:, None] + cuts).ravel()
    length = np.diff(starts) / QUARTERS

    tie = np.array([kind.correlation])
    growth = (lead + 1) * (1 + tie * lead)
    sd = kind.sd * np.sqrt(length * (1 - tie + tie * length) / growth)
    shape = rescaled(tie, 1 / len(cuts)), np.array([kind.counted]), np.array([kind.normal])
    demand, projected = (
        draw(kind.mean * length[None], sd[None], *shape, tails, paths)[0]
        for paths in (c.PATHS, c.PROJECTED_PATHS)
    )
    cut = np.maximum(normal_scores() + ndtri(kind.cut_risk), 0)
    late = kind.late_sd * normal_scores() + kind.cut_sd * cut
    course = Course(
        demand.astype("f4"),
        outlook(demand.mean(axis=1), projected).astype("f4"),
        (length * (np.arange(len(length)) // len(cuts) >= warm_up)).astype("f4"),
        (late.round() if kind.counted else late).astype("f4"),
        (c.LEVEL_SPREAD * kind.counted * (2 * spread(3) - 1)).astype("f4"),
    )
    course.length[len(cuts) * (warm_up + counted) :] = 0
    return course, _reviews(kind, starts, demand)


def _reviews(kind: Kind, starts: Ints, demand: Floats) -> Records:
    """Their means and variances are those of the paths, so that the level is in true sds."""
    placed = np.arange(0, starts[-1] - kind.lead - QUARTERS + 1, QUARTERS)
    ends = placed + kind.lead + QUARTERS
    steps = {
        "placed": starts.searchsorted(placed),
        "delivered": starts.searchsorted(placed + kind.lead),
        "end": starts.searchsorted(ends),
        "expires": starts.searchsorted(placed + kind.lead + kind.life) - 1,
    }
    total = np.zeros((len(demand) + 1, demand.shape[1]))
    np.cumsum(demand, axis=0, out=total[1:])
    since = starts.searchsorted(np.maximum(placed, ends - kind.life))
    own, exposed = (total[steps["end"]] - total[first] for first in (steps["delivered"], since))
    return records(
        REVIEW,
        **steps,
        demand=own.mean(),
        own_variance=own.var() + kind.late_sd**2 + _TINY,
        lead_variance=max(exposed.var() - own.var(), 0),
        gap=kind.gap,
        lowest=-c.MOST_PLANNED_LOSS * own.mean(),
        pack=kind.pack,
        least=kind.least,
        max_stock=kind.max_stock,
        supply=np.inf,
    )
