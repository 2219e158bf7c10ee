"""What shops will ask of their warehouse at later runs, from the policy's simulator."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.compiled import Records, records
from lotwise.models.policy import constants as c
from lotwise.models.policy.demand import Demand, outlook
from lotwise.models.policy.exposure import Exposure, Protection
from lotwise.models.policy.simulator import REVIEW, Course, Goods, simulate
from lotwise.models.policy.typical import lot_cycles


@dataclass(frozen=True)
class Shops:
    """Shops whose transfers are ordered and arrive on the same days."""

    demand: Demand
    # Its `arrivals` and `expiring` are all the goods, today's transfers included.
    exposure: Exposure
    protection: Protection
    # [review] The days of the later runs that order for them, and of those deliveries.
    placed: Ints
    delivered: Ints
    # [shop, review] The most that its warehouse can have sent it by then.
    supply: Floats


def transfers(shops: Shops) -> Floats:
    """[shop, review, path]"""
    e, count = shops.exposure, len(shops.supply)
    # Today's transfer, and those of earlier runs, arrive a lead time after theirs too.
    on_their_way = range(shops.delivered[0] - shops.placed[0], 0, -min(shops.placed[0], 7))
    days = np.unique([0, *on_their_way, *shops.placed, *shops.delivered, e.days[0, -1]])
    each = np.tile(days, (count, 1))
    mean = shops.demand.mean(each)
    owed, arriving, expiring = _by_step(e, days)
    paths, projected = (
        shops.demand.paths(each, mean, paths, afresh=True)
        for paths in (c.SHOP_PATHS, c.PROJECTED_PATHS)
    )
    expected = (outlook(mean, projected) + owed[:, :-1, None]).astype("f4")
    paths = (paths + owed[:, :-1, None]).astype("f4")
    reviews, level, offset = _reviews(shops, days, mean + owed[:, :-1])

    none, steps = np.zeros(c.SHOP_PATHS, "f4"), days.searchsorted(shops.delivered)
    uncounted, lots = np.zeros(len(days) - 1, "f4"), np.empty((count, len(steps), c.SHOP_PATHS))
    for shop in range(count):
        goods = Goods(arriving[shop, :, None] + none, expiring[shop, :, None] + none)
        course = Course(paths[shop], expected[shop], uncounted, none, none + offset[shop])
        simulate(course, reviews[shop], level[shop], goods)
        lots[shop] = goods.arriving[steps] - arriving[shop, steps, None]
    return lots.round(3)


def _by_step(exposure: Exposure, days: Ints) -> Floats:
    """[3, shop, step + 1] What is owed, arrives and expires. Goods due within a step wait."""
    e, shop = exposure, np.arange(len(exposure.days))[:, None]
    first, last = (
        days.searchsorted(day, "right") - 1 for day in (e.days[:, :-1], e.days[:, 1:] - 1)
    )
    totals = np.zeros((3, len(shop), len(days)), "f4")
    np.add.at(totals[0], (shop, first), e.owed)
    np.add.at(totals[1], (shop, days.searchsorted(e.days[:, :-1])), e.arrivals)
    np.add.at(totals[2], (shop, last), e.expiring)
    return totals


def _reviews(shops: Shops, days: Ints, mean: Floats) -> tuple[Records, Floats, Floats]:
    """[shop, review] And for each shop its level, and the `min_stock` that may take its place."""
    e, count = shops.exposure, len(mean)
    ends = np.append(shops.delivered[1:], days[-1])
    placed, start, end = (np.tile(day, (count, 1)) for day in (shops.placed, shops.delivered, ends))
    own = shops.demand.variance(start, end, placed)
    exposed = shops.demand.variance(e.exposed_since(placed, end), end, placed)
    so_far = np.pad(mean.cumsum(axis=1), ((0, 0), (1, 0)))
    by_end = so_far[:, days.searchsorted(ends)]
    demand = by_end - so_far[:, days.searchsorted(start[0])]

    cycles = lot_cycles(e, (end - start).T, demand.T)[0].T.astype(int)
    last = np.minimum(np.arange(len(ends)) + cycles - 1, len(ends) - 1)
    period = (e.days[:, None, 1:] <= start[:, :, None]).sum(axis=2)
    extra = np.take_along_axis(shops.protection.extra, period, axis=1)
    last_day = np.minimum(start + e.life_days[:, None], days[-1] + 1)
    reviews = records(
        REVIEW,
        placed=days.searchsorted(placed),
        delivered=days.searchsorted(start),
        end=days.searchsorted(end),
        expires=np.maximum(days.searchsorted(last_day) - 1, days.searchsorted(start)),
        demand=demand,
        own_variance=own,
        lead_variance=np.maximum(exposed - own, 0),
        gap=np.take_along_axis(by_end, last, axis=1) - by_end + extra,
        lowest=-c.MOST_PLANNED_LOSS * demand,
        pack=e.pack_size[:, None],
        least=e.pack_size[:, None],
        max_stock=e.max_stock[:, None],
        supply=shops.supply,
    )
    level = shops.protection.level
    displayed = e.min_stock > np.maximum(level * np.sqrt(exposed[:, 0]), 0)
    return reviews, level * ~displayed, (e.min_stock * displayed).astype("f4")
