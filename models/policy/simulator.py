"""The one simulator: an item's stock along sample paths of demand, under the ordering rule.

In a step, goods arrive, demand is met oldest first or is lost, and stock past its date is thrown
away. At a review the stock is projected to the end of the cycle that today's lot would cover, and
the lot brings that projection up to `level` of its own sds. This is the projected inventory-level
policy of van Jaarsveld and Arts (arXiv 2101.07519), with the level counted in sds.

The innermost loops run over the paths and have no branches, so that they compile to SIMD.
"""

from typing import NamedTuple

import numpy as np

from lotwise.models.common.arrays import Floats
from lotwise.models.common.compiled import Record, Records, kernel, subroutine

REVIEW = np.dtype(
    [
        # Steps: the order's, the delivery's, the next cycle's first, and the lot's last in date.
        *((name, "i8") for name in ("placed", "delivered", "end", "expires")),
        # The cycle's mean demand, its variance, and what the lead time's demand adds to that.
        *((name, "f4") for name in ("demand", "own_variance", "lead_variance")),
        # The lot is for `gap` more than the cycle needs, and leaves a margin of at least `lowest`.
        *((name, "f4") for name in ("gap", "lowest", "pack", "least", "max_stock")),
        # The most that all lots so far may add up to.
        ("supply", "f4"),
    ],
    align=True,
)
# The rows of a tally, which has a column for each path.
LOST, HELD, WASTED, DELIVERIES, SHORT_CYCLES = range(5)
# The rows of a projection, and one to work in.
AT_MEAN, GAIN, SHARE, DRY, _WORK = range(5)
_ZERO, _ONE, _TINY, _ROUNDING = np.array([0, 1, 1e-4, 2e-6], np.float32)


class Course(NamedTuple):
    """What an item meets, step by step."""

    # [step, path]
    demand: Floats
    # [step, 1 + projected path] What reviews expect: mean demand, and then paths with that mean.
    outlook: Floats
    # [step] The weight of its closing stock in the tally; 0 for a step that does not count.
    length: Floats
    # [path] The further demand that a late delivery leaves to the stock; negative if it is early.
    late: Floats
    # [path] What is added to the safety stock.
    offset: Floats


class Goods(NamedTuple):
    """[step, path] By the step in which they arrive, and by their last. One more row for later."""

    arriving: Floats
    expiring: Floats


@kernel
def sweep(course: Course, reviews: Records, levels: Floats, opening: Floats) -> Floats:
    """[level, tally] Means over the paths, which all levels share (common random numbers).

    `opening` is by [level, path]. The rows above the first level that loses nothing stay 0.
    """
    steps, paths = course.demand.shape
    means = np.zeros((len(levels), 5))
    goods = Goods(
        np.empty((steps + 1, paths), np.float32), np.empty((steps + 1, paths), np.float32)
    )
    for row in range(len(levels)):
        goods.arriving.fill(0)
        goods.expiring.fill(0)
        for path in range(paths):
            goods.arriving[0, path] = goods.expiring[reviews[0].expires, path] = opening[row, path]
        tally = simulate(course, reviews, levels[row], goods)
        for figure in range(5):
            means[row, figure] = tally[figure].sum() / paths
        if means[row, SHORT_CYCLES] == 0:
            break
    return means


@kernel
def simulate(course: Course, reviews: Records, level: float, goods: Goods) -> Floats:
    """[tally, path] The reviews' lots are added to `goods`."""
    steps, paths = course.demand.shape
    tally = np.zeros((5, paths), np.float32)
    # On hand; of all that has arrived, what is still in date; whether this cycle has been short.
    shelf = np.zeros((3, paths), np.float32)
    longest, next_review = 0, 0
    for review in reviews:
        longest = max(longest, review.end - review.placed)
    arrived, expired = (
        np.empty((longest, paths), np.float32),
        np.empty((longest, paths), np.float32),
    )
    projection, bought = np.empty((5, paths), np.float32), np.zeros(paths, np.float32)
    for step in range(steps):
        if next_review < len(reviews) and reviews[next_review].placed == step:
            review = reviews[next_review]
            _look_ahead(shelf, goods, review, arrived, expired)
            outlook = course.outlook[step : review.end]
            project(arrived, expired, outlook, review.delivered - step, projection)
            _order(review, np.float32(level), course.offset, projection, bought, goods)
            next_review += 1
        _sell(course, goods, step, shelf, tally)
    return tally


@kernel
def share_short(
    demand: Floats, late: Floats, counts: Floats, arriving: Floats, expiring: Floats
) -> Floats:
    """[item] The share of paths that lose a sale in a step that `counts`, with no more orders."""
    count, steps, paths = demand.shape
    shares, no_reviews = np.zeros(count), np.zeros(0, REVIEW)
    goods = Goods(np.empty((steps, paths), np.float32), np.empty((steps, paths), np.float32))
    for i in range(count):
        for step in range(steps):
            goods.arriving[step].fill(arriving[i, step])
            goods.expiring[step].fill(expiring[i, step])
        tally = simulate(
            Course(demand[i], demand[i], counts[i], late[i], late[i]), no_reviews, 0.0, goods
        )
        # Single precision leaves a little of a large demand that is met exactly.
        shares[i] = (tally[LOST] > _TINY + _ROUNDING * demand[i, :, 0].sum()).mean()
    return shares


@kernel
def project_each(arrived: Floats, expired: Floats, outlook: Floats, lead: Floats) -> Floats:
    """[item, step, figure] `project` to the end of each step from the item's `lead` on."""
    count, steps = arrived.shape
    figures = np.zeros((count, steps, 5, 1))
    for i in range(count):
        goods = arrived[i].reshape(-1, 1), expired[i].reshape(-1, 1)
        for step in range(lead[i], steps):
            project(*goods, outlook[i, : step + 1], lead[i], figures[i, step])
    return figures[:, :, :_WORK, 0]


@subroutine
def project(arrived: Floats, expired: Floats, outlook: Floats, lead: int, out: Floats) -> None:
    """How much of the goods already bought will serve the steps of `outlook` from `lead` on.

    `arrived` and `expired` are running totals by [step, path]. Sales before `lead` can be lost.
    From then on a new lot is there, and old goods can only expire. `out` receives:

    AT_MEAN  the units that serve, if demand is at its mean;
    GAIN     how many more serve on average;
    SHARE    their variance, over that of the demand before `lead`;
    DRY      the sales lost at mean demand since the last arrival.
    """
    last, draws, paths = len(outlook) - 1, outlook.shape[1] - 1, out.shape[1]
    depleted, variance = out[_WORK], 0.0
    out.fill(0)
    for draw in range(draws + 1):
        depleted.fill(0)
        error, sold = 0.0, outlook[0, 0] * _ZERO
        for step in range(lead):
            wanted = outlook[step, draw]
            error += wanted - outlook[step, 0]
            for path in range(paths if draw == 0 else 0):
                dry = step == 0 or arrived[step, path] <= arrived[step - 1, path]
                lost = max(wanted - max(arrived[step, path] - depleted[path], _ZERO), _ZERO)
                out[DRY, path] = lost + (out[DRY, path] if dry else _ZERO)
            for path in range(paths):
                most = max(arrived[step, path], depleted[path])
                depleted[path] = max(min(depleted[path] + wanted, most), expired[step, path])
        for step in range(lead, last):
            wanted = outlook[step, draw]
            sold += wanted
            for path in range(paths):
                depleted[path] = max(depleted[path] + wanted, expired[step, path])
        for path in range(paths if draw == 0 else 0):
            out[AT_MEAN, path] = arrived[last, path] - depleted[path] + sold
        for path in range(paths):
            gain = arrived[last, path] - depleted[path] + sold - out[AT_MEAN, path]
            out[GAIN, path] += gain
            out[SHARE, path] += gain * gain
        variance += error * error
    per_draw, per_variance = np.float32(1 / draws), np.float32(1 / max(variance, 1e-12))
    for path in range(paths):
        mean = out[GAIN, path] * per_draw
        share = (out[SHARE, path] - mean * out[GAIN, path]) * per_variance
        out[GAIN, path], out[SHARE, path] = mean, min(max(share, _ZERO), _ONE)


@subroutine
def _look_ahead(
    shelf: Floats, goods: Goods, review: Record, arrived: Floats, expired: Floats
) -> None:
    """Running totals from this morning. What has been sold early need not expire."""
    arriving, expiring, now = goods.arriving, goods.expiring, review.placed
    for path in range(shelf.shape[1]):
        arrived[0, path] = shelf[0, path] + arriving[now, path]
        expired[0, path] = shelf[0, path] - shelf[1, path] + expiring[now, path]
    for ahead in range(1, review.end - now):
        before, after = arrived[ahead - 1], arrived[ahead]
        for path in range(len(after)):
            after[path] = before[path] + arriving[now + ahead, path]
        before, after = expired[ahead - 1], expired[ahead]
        for path in range(len(after)):
            after[path] = before[path] + expiring[now + ahead, path]


@subroutine
def _order(
    review: Record,
    level: np.float32,
    offset: Floats,
    projection: Floats,
    bought: Floats,
    goods: Goods,
) -> None:
    """The rule that `protection` hands to the lot-sizing problem as floors."""
    demand, own, lead = review.demand, review.own_variance, review.lead_variance
    pack, least, supply, lowest = review.pack, review.least, review.supply, review.lowest
    later = max(np.float32(level * np.sqrt(own + lead)), lowest) + review.gap
    per_pack, in_lots, top = _ONE / pack, review.gap > 0, review.max_stock - demand
    # In packs: what single precision may have added to a need.
    tiny = _TINY + _ROUNDING * demand * per_pack
    lots = projection[_WORK]
    for path in range(len(lots)):
        margin = projection[AT_MEAN, path] + projection[GAIN, path] - demand
        safety = level * np.sqrt(own + projection[SHARE, path] * lead) + offset[path]
        goal = max(safety, lowest)
        goal = max(goal, min(later + offset[path], top)) if in_lots else goal
        lot = max(np.ceil((goal - margin) * per_pack - tiny) * pack, least)
        lots[path] = lot if margin - projection[DRY, path] < safety - tiny * pack else _ZERO
    arriving, expiring = goods.arriving[review.delivered], goods.expiring[review.expires]
    for path in range(len(lots)):
        lot = min(lots[path], max(supply - bought[path], _ZERO))
        bought[path] += lot
        arriving[path] += lot
        expiring[path] += lot


@subroutine
def _sell(course: Course, goods: Goods, step: int, shelf: Floats, tally: Floats) -> None:
    arriving, expiring, demand = goods.arriving[step], goods.expiring[step], course.demand[step]
    stock, in_date, is_short, late = shelf[0], shelf[1], shelf[2], course.late
    length = course.length[step]
    if length > 0:
        lost, short_cycles, deliveries = tally[LOST], tally[SHORT_CYCLES], tally[DELIVERIES]
        for path in range(len(stock)):
            short = demand[path] + late[path] - stock[path] - arriving[path]
            short = max(min(short, demand[path]), _ZERO)
            was_short = _ZERO if arriving[path] > 0 else is_short[path]
            is_short[path] = _ONE if short > _TINY else was_short
            short_cycles[path] += is_short[path] - was_short
            lost[path] += short
        for path in range(len(stock)):
            deliveries[path] += _ONE if arriving[path] > 0 else _ZERO
    held, wasted, counts = tally[HELD], tally[WASTED], _ONE if length > 0 else _ZERO
    for path in range(len(stock)):
        in_date[path] += arriving[path] - expiring[path]
        stock[path] = max(stock[path] + arriving[path] - demand[path], _ZERO)
    for path in range(len(stock)):
        kept = min(stock[path], max(in_date[path], _ZERO))
        wasted[path] += counts * (stock[path] - kept)
        held[path] += length * kept
        stock[path] = kept
