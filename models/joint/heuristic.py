"""The budget paper's heuristic, on the problem of the weekly run."""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Ints
from lotwise.models.common.result import Result
from lotwise.models.joint.evaluate import evaluate
from lotwise.models.joint.parts import by_lot
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing.evaluate import project, unit_prices
from lotwise.models.papers.budget.batches import Batches
from lotwise.models.papers.budget.heuristic import greedy_plan


def solve(problem: JointProblem) -> Result[Ints]:
    """Start from the latest possible lots, and merge later weeks' into earlier ones.

    It knows nothing of minimum orders or trucks, and gives no plan if it breaks a term.
    """
    items = problem.items
    latest = dp.solve(replace(items, fixed_cost=np.zeros_like(items.fixed_cost))).packs
    lots = np.nonzero((latest > 0) & (problem.budget_week != NONE))
    cells = lots[0], problem.budget_week[lots]
    due = np.zeros((len(latest), len(problem.money)), np.int64)
    np.add.at(due, cells, latest[lots])
    merged = greedy_plan(_in_batches(problem, latest, due), problem.money).plan
    if merged is None:
        return Result("infeasible", note="it ran out of budget")
    packs = latest.copy()
    packs[lots] *= merged[cells] > 0
    # A week with several lots of an item takes what is added on the first.
    first = np.unique(np.ravel_multi_index(cells, due.shape), return_index=True)[1]
    packs[tuple(axis[first] for axis in lots)] += (merged - due).clip(min=0)[cells][first]
    checked = evaluate(problem, packs)
    if checked.violations:
        return Result("infeasible", note=f"its plan breaks {checked.violations[0].term}")
    return Result("feasible", packs, checked.cost)


def _in_batches(problem: JointProblem, latest: Ints, due: Ints) -> Batches:
    """A batch is a pack, and a period is a budget week. An item of two suppliers keeps its lots."""
    p, needed = problem.items, due.cumsum(axis=1)
    lots = item, offer, period = np.nonzero((latest > 0) & (problem.budget_week != NONE))
    path, pack = project(p, latest), p.pack_size[item, offer]
    in_date = latest.sum(axis=1).cumsum(axis=1)
    last = np.minimum(p.last_period[item, period], in_date.shape[1] - 1)
    limits = (
        p.most_packs[lots] - latest[lots],
        np.floor((p.max_stock - path.available)[item, period] / pack + TOLERANCE),
        in_date[item, last] - in_date[item, period],
    )
    one_offer = (latest.any(axis=2).sum(axis=1) == 1)[item]
    room = np.full(due.shape, np.inf)
    np.minimum.at(room, (item, problem.budget_week[lots]), np.min(limits, axis=0) * one_offer)
    price, order_cost, size = np.zeros((3, len(due)))
    np.maximum.at(price, item, unit_prices(p, latest)[lots] * pack)
    np.maximum.at(size, item, pack)
    fixed_cost = p.fixed_cost + by_lot(problem.orders.order_cost, problem.order)
    np.maximum.at(order_cost, item, fixed_cost[lots])
    return Batches(
        needed=needed,
        allowed=np.minimum(needed + room, needed[:, -1:]).astype(np.int64),
        price=price,
        order_cost=order_cost,
        order_fee=np.zeros(len(due)),
        holding_cost=7 * p.holding_cost * size,
        max_orders=np.full(len(due), due.shape[1]),
        rounding_cost=np.zeros(len(due)),
    )
