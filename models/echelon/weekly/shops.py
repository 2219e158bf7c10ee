"""A batch of shops, and the compiled simulator of their policies.

Transfers leave on the day of each weekly run. A shop's week has two *steps*: before and from the
weekday on which its transfers arrive. Days and weeks count from 0 for today.
"""

from dataclasses import dataclass

import numpy as np

from lotwise.models.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.compiled import kernel

_DELIVERIES, _SHORT_CYCLES, _HELD, _WANTED, _LOST = range(5)


@dataclass(frozen=True)
class Shops:
    """One item at one shop in each row. Those that share a warehouse's stock are adjacent."""

    # Numbered from 0, in order.
    warehouse: Ints
    seed: Ints
    lead_days: Ints
    review_weeks: Ints
    # [week] Whether the shop may be sent a transfer.
    reviews: Flags
    # Transfers are whole numbers of this.
    unit: Floats
    max_stock: Floats
    order_cost: Floats
    # For each unit and day.
    holding_cost: Floats
    # Each shop states one of these three. The others are NaN.
    service_level: Floats
    fill_rate: Floats
    shortage_cost: Floats
    # What is in stock and will sell before it expires.
    stock: Floats
    # [day] Open orders, and mean demand.
    arrivals: Floats
    demand: Floats

    @property
    def step_days(self) -> Ints:
        """[shop, step + 1] The day on which each step starts; last, the horizon."""
        step = np.arange(2 * self.reviews.shape[1] + 1)
        return step // 2 * 7 + step % 2 * (self.lead_days[:, None] % 7)

    @property
    def lead_steps(self) -> Ints:
        return 2 * (self.lead_days // 7) + 1

    @property
    def first_of_warehouse(self) -> Ints:
        return np.flatnonzero(np.diff(self.warehouse, prepend=-1))


@dataclass(frozen=True)
class Levels:
    """[shop, week] s and S, on the stock that is expected when that week's transfer would arrive.

    That is the paper's stock position less the lead time's demand, but never below 0, because
    sales that are lost in the meantime are not owed.
    """

    # Mean demand from that arrival until the next review's.
    demand: Floats
    safety_stock: Floats
    # S - s
    gap: Floats

    @property
    def reorder_point(self) -> Floats:
        return self.demand + self.safety_stock


@dataclass(frozen=True)
class Paths:
    """Where a simulation starts, and the demand that it meets."""

    # [shop, path]
    stock: Floats
    # [shop, step]
    arrivals: Floats
    mean: Floats
    # [shop, path, step] It may stop early, and mean demand follows.
    demand: Floats


@dataclass(frozen=True)
class Outcome:
    """[shop] Means over the paths, of totals from the first day on which a transfer can arrive."""

    deliveries: Floats
    # Spells from one delivery to the next in which a sale was lost.
    short_cycles: Floats
    # In unit-days.
    held: Floats
    wanted: Floats
    lost: Floats
    # [shop, path, week]
    shipped: Floats


def follow(shops: Shops, levels: Levels, paths: Paths, supply: Floats) -> Outcome:
    """Simulate from next week's review on. Today's transfers are among the paths' arrivals.

    `supply` [warehouse, week] is what each warehouse gains to ship, and may be infinite.
    """
    count, weeks = len(shops.unit), supply.shape[1]
    tally, shipped = np.zeros((5, count)), np.zeros((count, paths.stock.shape[1], weeks))
    reorder_point = np.minimum(levels.reorder_point, shops.max_stock[:, None])
    figures = (
        np.where(shops.reviews, reorder_point, 0.0),
        levels.reorder_point + levels.gap,
        shops.unit,
        shops.max_stock,
        np.diff(shops.step_days),
        *vars(paths).values(),
        supply,
    )
    _follow(
        np.append(shops.first_of_warehouse, count),
        shops.lead_steps,
        *(np.require(figure, float, ("C", "W")) for figure in figures),
        tally,
        shipped,
    )
    return Outcome(*(tally / paths.stock.shape[1]), shipped=shipped)  # type: ignore[misc]


@kernel
def _follow(
    first_shop: Ints,
    lead: Ints,
    reorder_point: Floats,
    order_up_to: Floats,
    unit: Floats,
    max_stock: Floats,
    days: Floats,
    start: Floats,
    arrivals: Floats,
    mean: Floats,
    demand: Floats,
    supply: Floats,
    tally: Floats,
    shipped: Floats,
) -> None:
    steps, drawn = 2 * supply.shape[1], demand.shape[2]
    stock, is_short, coming = np.zeros(len(lead)), np.zeros(len(lead)), np.zeros(arrivals.shape)
    for warehouse in range(len(supply)):
        shops = range(first_shop[warehouse], first_shop[warehouse + 1])
        for path in range(start.shape[1]):
            for i in shops:
                stock[i], is_short[i] = start[i, path], 0.0
                for step in range(steps):
                    coming[i, step] = arrivals[i, step]
            available = 0.0
            for week in range(supply.shape[1]):
                available, asked = max(available + supply[warehouse, week], 0.0), 0.0
                for i in shops:
                    due = 2 * week + lead[i]
                    if week == 0 or due >= steps:
                        continue
                    left = _expected_on_arrival(stock[i], coming, mean, i, 2 * week, due)
                    if left < reorder_point[i, week] - TOLERANCE:
                        wish = np.ceil((order_up_to[i, week] - left) / unit[i] - TOLERANCE)
                        room = np.floor((max_stock[i] - left) / unit[i] + TOLERANCE)
                        shipped[i, path, week] = min(wish, room) * unit[i]
                        asked += shipped[i, path, week]
                share = available / asked if asked > available else 1.0
                available -= share * asked
                for i in shops:
                    if shipped[i, path, week] > 0:
                        shipped[i, path, week] *= share
                        coming[i, 2 * week + lead[i]] += shipped[i, path, week]
                    for step in range(2 * week, 2 * week + 2):
                        wanted = demand[i, path, step] if step < drawn else mean[i, step]
                        stock[i] = _sell(
                            i,
                            stock[i],
                            coming[i, step],
                            wanted,
                            days[i, step],
                            step >= lead[i],
                            is_short,
                            tally,
                        )


@kernel
def _expected_on_arrival(
    stock: float, coming: Floats, mean: Floats, shop: int, now: int, due: int
) -> float:
    for step in range(now, due):
        stock = max(stock + coming[shop, step] - mean[shop, step], 0.0)
    return stock + coming[shop, due]


@kernel
def _sell(
    shop: int,
    stock: float,
    delivery: float,
    wanted: float,
    days: float,
    counts: bool,
    is_short: Floats,
    tally: Floats,
) -> float:
    """One step at one shop. Returns the stock that is left."""
    left = max(stock + delivery - wanted, 0.0)
    if counts:
        lost = wanted - (stock + delivery - left)
        if delivery > 0:
            tally[_DELIVERIES, shop] += 1
            is_short[shop] = 0.0
        if lost > TOLERANCE:
            tally[_LOST, shop] += lost
            tally[_SHORT_CYCLES, shop] += 1 - is_short[shop]
            is_short[shop] = 1.0
        tally[_HELD, shop] += left * days
        tally[_WANTED, shop] += wanted
    return left
