"""Optimal lost-sales policies by relative value iteration: the yardstick for the stock policy.

Each week an order is placed, the one of `lead_weeks` ago arrives, and demand is met oldest first or
lost. Holding costs 1 on the closing stock. This is the test bed of Zipkin, "Old and New Methods for
Lost-Sales Inventory Systems", Operations Research 56(5), 2008, with a few more terms.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse, stats

from lotwise.models.common.arrays import Floats, Ints

DEMANDS = {
    "poisson": stats.poisson(5),
    "geometric": stats.geom(1 / 6, loc=-1),
    "slow": stats.poisson(0.4),
}
# Zipkin's optimal costs a week, by demand and shortage cost, for lead times from one week.
PUBLISHED = {
    ("poisson", 4): (4.04, 4.40, 4.60, 4.73),
    ("poisson", 9): (5.44, 6.09, 6.53, 6.84),
    ("poisson", 19): (6.68, 7.66, 8.36, 8.89),
    ("poisson", 39): (7.84, 9.11, 10.04, 10.79),
    ("geometric", 4): (9.82, 10.24, 10.47),
    ("geometric", 9): (14.51, 15.50, 16.14),
    ("geometric", 19): (19.22, 20.89, 22.06),
    ("geometric", 39): (23.87, 26.21, 27.96),
}
_PRECISION = 1e-3
# Keeping some of the old values stops a policy with a fixed cycle from making them oscillate.
_DAMPING = 0.2


@dataclass(frozen=True)
class Case:
    demand: str
    lead_weeks: int
    shortage_cost: float
    order_cost: float = 0
    pack_size: int = 1
    # 0 for goods that keep. A unit that expires costs `waste_cost`.
    life_weeks: int = 0
    waste_cost: float = 0
    # If stated, two such items pay this once for each week in which either is ordered.
    joint_cost: float = 0

    @property
    def lots(self) -> Ints:
        """The orders worth trying: up to the newsvendor's lot and an economic one on top."""
        demand = DEMANDS[self.demand]
        fixed_cost = self.order_cost + self.joint_cost
        most = demand.ppf(self.shortage_cost / (self.shortage_cost + 1)) + 2
        most += np.sqrt(2 * fixed_cost * demand.mean())
        return np.arange(0, int(most) + self.pack_size, self.pack_size)


@dataclass(frozen=True)
class Optimum:
    # A week, for one item.
    cost: float
    # The best order, as a position in `lots`. It is indexed by the shelf once this week's delivery
    # is in, and then by each order on its way. Two items have a shelf each, and a pair of orders.
    orders: Ints


@dataclass(frozen=True)
class _Shelf:
    """A week on the shelf. A state is the stock or, for a perishable, the stock of each age."""

    # [state]
    cost: Floats
    # [state, leftover] The chance of each.
    leaves: sparse.csr_array
    # [leftover, lot] The state once that lot has arrived.
    restocked: Ints

    def expected(self, values: Floats) -> Floats:
        """From [state, ...] next week to [state, lot that arrives next week, ...]."""
        following = values[self.restocked]
        flat = self.leaves @ following.reshape(len(following), -1)
        return flat.reshape(-1, *following.shape[1:])


def solve(case: Case) -> Optimum:
    shelf, ordering = _shelf(case), case.order_cost * (case.lots > 0)
    if case.joint_cost:
        return _solve_pair(case, shelf, ordering)
    shape = (len(shelf.cost), *[len(case.lots)] * (case.lead_weeks - 1))
    this_week = shelf.cost.reshape(-1, *[1] * case.lead_weeks) + ordering
    return _iterate(lambda values: this_week + shelf.expected(values), shape)


def _solve_pair(case: Case, shelf: _Shelf, ordering: Floats) -> Optimum:
    assert case.lead_weeks == 1, "Two items with orders on their way have too many states."
    states = len(shelf.cost)
    order = ordering[:, None] + ordering + case.joint_cost * (case.lots[:, None] + case.lots > 0)
    this_week = (shelf.cost[:, None] + shelf.cost)[:, :, None] + order.ravel()

    def costs(values: Floats) -> Floats:
        both = shelf.expected(shelf.expected(values).transpose(2, 0, 1))
        return this_week + both.transpose(2, 0, 3, 1).reshape(states, states, -1)

    pair = _iterate(costs, (states, states))
    orders = np.stack(np.divmod(pair.orders, len(case.lots)), axis=-1)
    return Optimum(pair.cost / 2, orders)


def _iterate(costs: Callable[[Floats], Floats], shape: tuple[int, ...]) -> Optimum:
    """The least and the greatest change in a value bound the optimal cost (Odoni, 1969)."""
    values = np.zeros(shape)
    while True:
        by_order = costs(values)
        change = by_order.min(axis=-1) - values
        if np.ptp(change) < _PRECISION:
            return Optimum(float(change.max() + change.min()) / 2, by_order.argmin(axis=-1))
        values += (1 - _DAMPING) * (change - change.flat[0])


def _shelf(case: Case) -> _Shelf:
    demand, lots = DEMANDS[case.demand], case.lots
    wanted = np.arange(int(demand.ppf(1 - 1e-9)) + 1)
    if case.life_weeks:
        assert case.pack_size == 1
        ages = (len(lots),) * case.life_weeks
        stock = np.indices(ages).reshape(case.life_weeks, -1, 1)
        unsold = np.maximum(stock.cumsum(axis=0) - wanted, 0)
        waste, kept = unsold[0], np.diff(unsold, axis=0)
        leftover = np.ravel_multi_index(tuple(kept), ages[1:])
        restocked = np.arange(np.prod(ages)).reshape(-1, len(lots))
        on_hand, closing = stock.sum(axis=0), kept.sum(axis=0)
    else:
        most = int(lots[-1] + (case.lead_weeks + 1) * (demand.mean() + demand.std()))
        on_hand, waste = np.arange(most + 1)[:, None], np.zeros(1)
        leftover = closing = np.maximum(on_hand - wanted, 0)
        restocked = np.minimum(on_hand + lots, most)
    cost = closing + case.waste_cost * waste + case.shortage_cost * np.maximum(wanted - on_hand, 0)
    chance = np.broadcast_to(demand.pmf(wanted), leftover.shape)
    cells = np.repeat(np.arange(len(leftover)), len(wanted)), leftover.ravel()
    leaves = sparse.csr_array((chance.ravel(), cells), (len(leftover), len(restocked)))
    return _Shelf((cost * chance).sum(axis=1), leaves, restocked)
