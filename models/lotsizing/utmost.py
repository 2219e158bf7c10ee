"""The most that some offers could do for an item, if every delivery were as large as allowed.

That answers two questions: how soon demand that is owed can be met, and what a first choice of
supplier must leave to a second.
"""

from dataclasses import dataclass, replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints, take
from lotwise.models.lotsizing.problem import LotProblem


@dataclass(frozen=True)
class Utmost:
    """Arrays are indexed [item, period]."""

    # Of the demand that is owed: what is met in this period.
    served: Floats
    # What is then available less the problem's own demand: negative when sales are lost.
    margin: Floats


def utmost(problem: LotProblem, most_packs: Ints, due: Floats, in_all: Floats) -> Utmost:
    """Oldest first, as in `evaluate.project`. What is `due` is served first, and waits if it must.

    No more than `in_all` [item, period] is bought up to each period.
    """
    items, periods = due.shape
    enough = (problem.demand + due).sum(axis=1) + problem.floors.max(axis=(1, 2)).clip(0)
    capacity = np.minimum((most_packs * problem.pack_size[:, :, None]).sum(axis=1).T, enough)
    expiring = np.pad(problem.expiring.astype(float), ((0, 0), (0, 1)))
    in_all = np.broadcast_to(in_all, due.shape)
    served, margin = np.zeros((2, items, periods))
    stock, backlog, bought, past_date = np.zeros((4, items))
    for period in range(periods):
        stock += problem.arrivals[:, period]
        room = np.minimum(problem.max_stock[:, period] - stock, in_all[:, period] - bought)
        lot = np.minimum(capacity[period], room).clip(0)
        expiring[np.arange(items), problem.last_period[:, period]] += lot
        bought += lot
        backlog += due[:, period]
        served[:, period] = np.minimum(backlog, stock + lot)
        backlog -= served[:, period]
        margin[:, period] = stock + lot - served[:, period] - problem.demand[:, period]
        left = margin[:, period].clip(0)
        # All that has expired must have left, sold or not. Selling ahead of that is a credit.
        past_date += expiring[:, period] - (stock + lot - left)
        stock, past_date = left - past_date.clip(0, left), np.minimum(past_date, 0)
    return Utmost(served.round(9), margin)


def served_when_possible(problem: LotProblem, due: Floats) -> Floats:
    """[item, period] What is `due`, put off until stock or a delivery can meet it.

    An item with no other demand waits for its open orders, since more would never be sold.
    """
    served, rows = np.zeros_like(due), np.flatnonzero(due.any(axis=1))
    if len(rows):
        owing, due = take(problem, rows), due[rows]
        uncovered = due.sum(axis=1) - (owing.arrivals - owing.expiring).sum(axis=1)
        in_all = np.where(owing.demand.any(axis=1), np.inf, uncovered)
        served[rows] = utmost(owing, owing.most_packs, due, in_all[:, None]).served
    return served


def in_order_of_choice(problem: LotProblem, priority: Floats) -> LotProblem:
    """An offer may bring only what those of a lower `priority` [item, offer] cannot."""
    rank = (priority[:, :, None] > priority[:, None, :]).sum(axis=2)
    if not rank.any():
        return problem
    most_packs = problem.most_packs.copy()
    for level in np.unique(rank[rank > 0]):
        rows = np.flatnonzero((rank == level).any(axis=1))
        some, earlier = take(problem, rows), most_packs[rows] * (rank[rows] < level)[:, :, None]
        margin = utmost(some, earlier, np.zeros_like(some.demand), np.array(np.inf)).margin
        short = (some.floors[:, :, -1] - margin) * (some.floor_costs[:, :, -1] > 0)
        for offer in range(rank.shape[1]):
            own, least = most_packs[rows, offer], some.least_packs[:, offer]
            until = np.maximum(_next(own > 0), _next(earlier.any(axis=1)))
            need = _need(short, (-margin).clip(0), until) / some.pack_size[:, offer, None]
            packs = np.ceil(need - TOLERANCE).astype(np.int64)
            allowed = np.minimum(own, np.maximum(packs, least)) * (packs > 0)
            most_packs[rows, offer] = np.where(rank[rows, offer, None] == level, allowed, own)
    return replace(problem, most_packs=most_packs)


def _next(delivers: Flags) -> Ints:
    """[item, period] The next later period with a delivery, or the number of periods."""
    periods = delivers.shape[1]
    later = np.where(delivers, np.arange(periods), periods)[:, 1:]
    later = np.pad(later, ((0, 0), (0, 1)), constant_values=periods)
    return np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]


def _need(short: Floats, lost: Floats, until: Ints) -> Floats:
    """[item, period] The lot that mends every shortfall from this period up to `until`."""
    period = np.arange(short.shape[1])
    lost_before = lost.cumsum(axis=1) - lost
    wanted = np.where(short > TOLERANCE, lost_before + short, 0.0)
    most = np.zeros_like(short)
    for ahead in range(int((until - period).max())):
        reached = wanted[:, np.minimum(period + ahead, period[-1])]
        most = np.maximum(most, reached * (period + ahead < until))
    return (most - lost_before).clip(0)
