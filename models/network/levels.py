"""Each shop's s and S for each week: a gap from mean demand, then safety stock by simulation.

These are the paper's two phases. Nothing here reads the stock or the open orders, so a second run
on the same day finds the same levels, and finds them already reached.
"""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints, take
from lotwise.models.common.eoq import economic_lot
from lotwise.models.network.demand import PATHS, weeks_drawn
from lotwise.models.network.shops import Levels, Outcome, Paths, Shops, follow

# Safety stock is sought between these multiples of the sd, by halving.
_LOWEST, _HIGHEST, _HALVINGS = -1.5, 10.5, 9
# A shop may use this much of the shortages that its target allows. The rest is for real errors,
# whose tail is longer than that of the paths.
_OWN_SHARE = 0.9


def tune(
    shops: Shops, covered: Floats, sd: Floats, mean: Floats, demand: Floats, method: str
) -> tuple[Levels, Flags]:
    """The levels, and for each shop whether they meet its target.

    `covered` and `sd` are by [shop, week], `mean` by step and `demand` by step and path.
    """
    sd = np.where(covered > TOLERANCE, sd, 0.0)
    gaps = _gaps(shops, covered, method)
    best = Levels(covered, np.zeros_like(sd), gaps[0].copy())
    least, met = np.full(len(sd), np.inf), np.ones(len(sd), bool)
    lengths = weeks_drawn(shops)
    for tried, gap in enumerate(gaps):
        is_new = np.all([(gap != other).any(axis=1) for other in gaps[:tried]], axis=0)
        for weeks in np.unique(lengths[sd.any(axis=1) & is_new]):
            rows = np.flatnonzero(sd.any(axis=1) & is_new & (lengths == weeks))
            trial = Levels(covered[rows], sd[rows], gap[rows])
            factor, cost, meets = _fit(take(shops, rows), trial, mean[rows], demand[rows], weeks)
            better = np.where(meets == met[rows], cost < least[rows], meets) | (tried == 0)
            rows = rows[better]
            best.safety_stock[rows], best.gap[rows] = factor[better, None] * sd[rows], gap[rows]
            least[rows], met[rows] = cost[better], meets[better]
    return best, met


def _gaps(shops: Shops, covered: Floats, method: str) -> list[Floats]:
    """[shop, week] The values of S - s to try.

    At mean demand, a lot for n reviews is ordered at the right time by any s between the demand
    of the lead time and that of the lead time and one review. `upper` takes the second, so its gap
    is the demand of n - 1 reviews. `lower` takes the first, so its gap is that of n.
    """
    lot, reviews, ahead = _lots(shops, covered)
    holding = (shops.holding_cost * 7 * shops.review_weeks)[:, None]
    eoq = economic_lot(shops.order_cost[:, None], holding, lot / reviews)
    upper = lot - covered
    gaps: dict[str, list[Floats]] = {
        "upper": [upper],
        "lower": [lot],
        "eoq": [eoq],
        # Stock falls half a review's demand past s before it is seen, which adds to the lot.
        "search": [upper, np.maximum(eoq - covered / 2, 0.0), np.minimum(upper, 0.1 * covered)],
    }
    # No gap is more than what is left to sell.
    return [np.minimum(gap, ahead - covered).round(9) for gap in gaps[method]]


def _lots(shops: Shops, covered: Floats) -> tuple[Floats, Floats, Floats]:
    """From each week: the Silver-Meal lot, the reviews it lasts, and all the demand to come."""
    weeks = covered.shape[1]
    holding = (shops.holding_cost * 7 * shops.review_weeks)[:, None]
    padded = np.pad(covered, ((0, 0), (0, 1)))
    lot, ahead, reviews = covered.copy(), covered.copy(), np.ones_like(covered)
    cost, growing = reviews * shops.order_cost[:, None], np.ones(covered.shape, bool)
    for waits in range(1, weeks):
        week = np.minimum(np.arange(weeks) + waits * shops.review_weeks[:, None], weeks)
        more = np.take_along_axis(padded, week, axis=1)
        longer = cost + holding * waits * more
        growing &= (longer / (waits + 1) < cost / waits) & (week < weeks)
        cost, lot, reviews = longer, lot + growing * more, reviews + growing
        ahead += more
    return lot, reviews, ahead


def _fit(
    shops: Shops, levels: Levels, mean: Floats, demand: Floats, weeks: int
) -> tuple[Floats, Floats, Flags]:
    """The least multiple of `levels.safety_stock` that meets the target, its cost, and if it does.

    Each shop is simulated alone, with a warehouse that is never short.
    """
    count = len(mean)
    reviews = np.arange(shops.reviews.shape[1]) % shops.review_weeks[:, None] == 0
    alone = replace(shops, warehouse=np.arange(count), reviews=reviews)
    ample = np.full((count, weeks), np.inf)
    days = 7 * weeks - shops.lead_days

    def outcome(factor: Floats) -> Outcome:
        trial = replace(levels, safety_stock=factor[:, None] * levels.safety_stock)
        return follow(alone, trial, _steady_start(alone, trial, mean, demand), ample)

    low, high = np.full(count, _LOWEST), np.full(count, _HIGHEST)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = _meets_target(shops, outcome(middle), days)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    result = outcome(high)
    cost = shops.order_cost * result.deliveries + shops.holding_cost * result.held
    cost += np.nan_to_num(shops.shortage_cost) * result.lost
    return high, cost, _meets_target(shops, result, days)


def _steady_start(shops: Shops, levels: Levels, mean: Floats, demand: Floats) -> Paths:
    """Just after a review: at S if it ordered, and otherwise anywhere between s and S."""
    first = np.maximum(levels.reorder_point[:, :1], 0.0)
    gap, covered = levels.gap[:, :1], levels.demand[:, :1]
    share = (np.arange(PATHS) + 0.5) / PATHS
    above = share * (gap + covered / 2)
    unit = shops.unit[:, None]
    level = np.minimum(first + np.minimum(above, gap), shops.max_stock[:, None])
    in_lead_time = np.arange(mean.shape[1]) < shops.lead_steps[:, None]
    stock = np.ceil((level + (mean * in_lead_time).sum(axis=1, keepdims=True)) / unit) * unit
    return Paths(stock, np.zeros_like(mean), mean, demand)


def _meets_target(shops: Shops, outcome: Outcome, days: Ints) -> Flags:
    """One more unit saves a sale in each short cycle, so it pays while those cost more than it."""
    cycles = outcome.deliveries + 0.5
    return (
        (outcome.short_cycles <= _OWN_SHARE * (1 - shops.service_level) * cycles)
        | (outcome.lost <= _OWN_SHARE * (1 - shops.fill_rate) * outcome.wanted)
        | (shops.shortage_cost * outcome.short_cycles <= shops.holding_cost * days)
    )
