"""A batch of shops, and the compiled simulator of their policies.

Transfers leave on the day of each weekly run. A shop's week has two *steps*: before and from the
weekday on which its transfers arrive. Days and weeks count from 0 for today.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.common.compiled import kernel

_DELIVERIES, _SHORT_CYCLES, _HELD, _WANTED, _LOST, _IS_SHORT = range(6)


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
    # [shop, step, path] It may stop early, and mean demand follows.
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
    # [shop, week, path]
    shipped: Floats


class _Rules(NamedTuple):
    """The shops' terms and levels, as the compiled simulator reads them."""

    # [warehouse + 1]
    first_shop: Ints
    lead_steps: Ints
    step_days: Floats
    # 0 in a week without a review.
    reorder_point: Floats
    order_up_to: Floats
    unit: Floats
    max_stock: Floats


class _Goods(NamedTuple):
    """`Paths` and the warehouses' supply. The simulator writes `stock` and `shipped`."""

    stock: Floats
    arrivals: Floats
    mean: Floats
    demand: Floats
    supply: Floats
    shipped: Floats


def follow(shops: Shops, levels: Levels, paths: Paths, supply: Floats) -> Outcome:
    """Simulate from next week's review on. Today's transfers are among the paths' arrivals.

    `supply` [warehouse, week] is what each warehouse gains to ship, and may be infinite from
    some week on.
    """
    (count, width), weeks = paths.stock.shape, supply.shape[1]
    tally, shipped = np.zeros((count, 6, width)), np.zeros((count, weeks, width))
    reorder_point = np.minimum(levels.reorder_point, shops.max_stock[:, None])
    rules = _Rules(
        np.append(shops.first_of_warehouse, count),
        shops.lead_steps,
        step_days=_dense(np.diff(shops.step_days)),
        reorder_point=_dense(np.where(shops.reviews, reorder_point, 0.0)),
        order_up_to=_dense(levels.reorder_point + levels.gap),
        unit=_dense(shops.unit),
        max_stock=_dense(shops.max_stock),
    )
    goods = _Goods(
        stock=_dense(paths.stock.copy()),
        arrivals=_dense(paths.arrivals),
        mean=_dense(paths.mean),
        demand=_dense(paths.demand),
        supply=_dense(supply),
        shipped=shipped,
    )
    _follow(rules, goods, tally)
    return Outcome(*tally[:, :_IS_SHORT].mean(axis=2).T, shipped=shipped)  # type: ignore[misc]


def _dense(values: Floats | Ints) -> Floats:
    """One array type, so that the simulator is compiled once."""
    return np.require(values, float, ("C", "W"))


@kernel
def _follow(rules: _Rules, goods: _Goods, tally: Floats) -> None:
    """Each week the shops ask, their warehouse shares out what it has, and the shops sell."""
    weeks, paths = goods.shipped.shape[1:]
    scratch = np.zeros(paths)
    for warehouse, supply in enumerate(goods.supply):
        first, end = rules.first_shop[warehouse], rules.first_shop[warehouse + 1]
        available = np.zeros(paths)
        for week in range(weeks):
            for shop in range(first, end):
                _review(rules, goods, shop, week, scratch)
            if supply[week] < np.inf:
                _share(goods.shipped[first:end], week, available, supply[week])
            for shop in range(first, end):
                _trade(rules, goods, shop, week, scratch, tally[shop])


@kernel
def _review(rules: _Rules, goods: _Goods, shop: int, week: int, left: Floats) -> None:
    """Ask for a transfer on the paths where the expected stock is under the reorder point."""
    lead, shipped = rules.lead_steps[shop], goods.shipped[shop]
    reorder_point, order_up_to = rules.reorder_point[shop, week], rules.order_up_to[shop, week]
    if week > 0 and reorder_point > 0 and week + lead // 2 < len(shipped):
        _expect(
            left, goods.stock[shop], goods.arrivals[shop], goods.mean[shop], shipped, week, lead
        )
        _ask(
            shipped[week], left, reorder_point, order_up_to, rules.max_stock[shop], rules.unit[shop]
        )


@kernel
def _trade(
    rules: _Rules, goods: _Goods, shop: int, week: int, at_mean: Floats, tally: Floats
) -> None:
    """Receive and sell through the week's two steps."""
    lead, drawn_steps = rules.lead_steps[shop], goods.demand.shape[1]
    for step in range(2 * week, 2 * week + 2):
        if step >= drawn_steps:
            at_mean.fill(goods.mean[shop, step])
        wanted = goods.demand[shop, step] if step < drawn_steps else at_mean
        # Nothing is shipped in week 0, so that row also stands for no transfer.
        sent = goods.shipped[shop, max(step - lead, 0) // 2 * (step % 2)]
        arrival, days = goods.arrivals[shop, step], rules.step_days[shop, step]
        _sell(goods.stock[shop], sent, arrival, wanted, days, 1.0 if step >= lead else 0.0, tally)


# The innermost loops run over the paths and have no branches, so that they compile to SIMD.
@kernel
def _expect(
    left: Floats,
    stock: Floats,
    arrivals: Floats,
    mean: Floats,
    shipped: Floats,
    week: int,
    lead: int,
) -> None:
    """Fill `left` with the stock that mean demand would leave when this week's transfer lands."""
    for path in range(len(left)):
        left[path] = stock[path]
    for step in range(2 * week, 2 * week + lead):
        sent, change = shipped[max(step - lead, 0) // 2 * (step % 2)], arrivals[step] - mean[step]
        for path in range(len(left)):
            left[path] = max(left[path] + sent[path] + change, 0.0)
    for path in range(len(left)):
        left[path] += arrivals[2 * week + lead]


@kernel
def _ask(
    asked: Floats, left: Floats, reorder_point: float, order_up_to: float, most: float, unit: float
) -> None:
    per_unit = 1 / unit
    for path in range(len(left)):
        wish = np.ceil((order_up_to - left[path]) * per_unit - TOLERANCE)
        room = np.floor((most - left[path]) * per_unit + TOLERANCE)
        asked[path] = min(wish, room) * unit if left[path] < reorder_point - TOLERANCE else 0.0


@kernel
def _share(shipped: Floats, week: int, available: Floats, gain: float) -> None:
    """Cut the week's transfers pro rata to what the warehouse has."""
    for path in range(len(available)):
        has, asked = max(available[path] + gain, 0.0), 0.0
        for shop in range(len(shipped)):
            asked += shipped[shop, week, path]
        available[path] = max(has - asked, 0.0)
        for shop in range(len(shipped) if asked > has else 0):
            shipped[shop, week, path] *= has / asked


@kernel
def _sell(
    stock: Floats,
    sent: Floats,
    arrival: float,
    wanted: Floats,
    days: float,
    counts: float,
    tally: Floats,
) -> None:
    """One step at one shop."""
    for path in range(len(stock)):
        delivered = 1.0 if sent[path] + arrival > 0 else 0.0
        margin = stock[path] + sent[path] + arrival - wanted[path]
        runs_out = counts if margin < -TOLERANCE else 0.0
        was_short = tally[_IS_SHORT, path] * (1 - delivered)
        stock[path] = max(margin, 0.0)
        tally[_IS_SHORT, path] = max(was_short, runs_out)
        tally[_DELIVERIES, path] += counts * delivered
        tally[_SHORT_CYCLES, path] += runs_out * (1 - was_short)
        tally[_HELD, path] += counts * days * max(margin, 0.0)
        tally[_WANTED, path] += counts * wanted[path]
        tally[_LOST, path] -= runs_out * margin
