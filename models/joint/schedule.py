"""The dates of one supplier's orders, as a shortest path: the joint replenishment problem.

An arc is one order and the wait until the next. It costs the order itself, and the regret of every
item that cannot buy during the wait. Each item then buys on those dates as suits it best. The work
is linear in the items.
"""

from dataclasses import dataclass, replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints, take
from lotwise.models.joint.cycles import Curves, cheapest_cycles, cost_curves
from lotwise.models.joint.evaluate import evaluate
from lotwise.models.joint.prices import certain_costs
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing import evaluate as own
from lotwise.models.lotsizing.problem import LotProblem

# An item whose own terms bind is planned by the label search, with this many partial plans.
_LABELS = 24
# The share of ordering, holding and shortage costs that is not worth a search.
_SLACK = 0.005


@dataclass(frozen=True)
class Schedule:
    """It keeps each item's own terms, but an order may be under its minimum."""

    packs: Ints
    cost: float
    # Whether the terms that the path leaves out cost next to nothing, so that no search can pay.
    settled: bool


def applies(problem: JointProblem) -> bool:
    """Whether there is one route, and it is every item's only source."""
    can_buy = problem.items.most_packs > 0
    one_source = (can_buy.any(axis=2).sum(axis=1) <= 1).all()
    on_order = (problem.order[can_buy] != NONE).all()
    return bool(one_source and on_order and len(np.unique(problem.orders.route)) == 1)


def solve(problem: JointProblem) -> Schedule:
    items, nodes = problem.items, len(problem.orders.route) + 2
    node = (problem.order + 1) * (items.most_packs > 0)
    unaided = own.evaluate(items, np.zeros_like(items.most_packs))
    curves = cost_curves(items, unaided.projection, node)
    regret = cheapest_cycles(curves, np.ones(nodes, bool)).regret

    order_cost = np.pad(certain_costs(problem), 1)
    is_open = _with_own_orders(_shortest_path(regret, order_cost[:, None]), curves, order_cost)
    packs, items_cost = _buy_on(is_open, items, curves, node)
    checked = evaluate(problem, packs)
    relaxed = items_cost + order_cost[np.unique(node[packs > 0])].sum()
    goods = unaided.costs["lost_goods"] + unaided.costs["salvage"] + unaided.costs["waste"]
    if not checked.violations and checked.cost - goods.sum() <= (1 + _SLACK) * relaxed:
        return Schedule(packs, checked.cost, settled=True)
    is_open = _shortest_path(regret, _costs_by_size(problem, node, unaided.projection.lost))
    packs = _buy_on(_with_own_orders(is_open, curves, order_cost), items, curves, node)[0]
    return Schedule(packs, evaluate(problem, packs).cost, settled=False)


def _with_own_orders(is_open: Flags, curves: Curves, order_cost: Floats) -> Flags:
    """[node] The open dates, and those that an item with gaps in its calendar would pay for itself.

    The path counts on an item's last possible date before an order that it cannot join. If that
    date has no order either, the item would wait longer than its regrets have said.
    """
    node = curves.periods["node"]
    can_buy = np.zeros((len(node), len(is_open)), bool)
    np.put_along_axis(can_buy, node, True, axis=1)
    missed = np.logical_or.accumulate(can_buy[:, 1:-1], axis=1) & ~can_buy[:, 1:-1]
    if not (rows := (missed & is_open[1:-1]).any(axis=1)).any():
        return is_open
    periods, more = curves.periods[rows], is_open.copy()
    periods["line_cost"] += (order_cost * ~is_open)[node[rows]]
    packs = cheapest_cycles(Curves(periods, curves.floors[rows]), np.ones_like(is_open)).packs
    more[node[rows][packs > 0]] = True
    return more


def _buy_on(is_open: Flags, items: LotProblem, curves: Curves, node: Ints) -> tuple[Ints, float]:
    """Each item's lots on the open dates, and what they would cost if no term of its own bound."""
    cycles = cheapest_cycles(curves, is_open)
    packs = cycles.packs[:, None] * (node > 0)
    checked = own.evaluate(items, packs)
    above_lowest_price = own.unit_prices(items, packs) > items.salvage_value[:, None, None]
    bound = sum(checked.violations.values()) + checked.costs["trucks"] > 0
    bound |= checked.projection.waste.any(axis=1) | (above_lowest_price & (packs > 0)).any(
        axis=(1, 2)
    )
    if bound.any():
        on_open_dates = replace(items, most_packs=items.most_packs * is_open[node])
        packs[bound] = dp.solve(take(on_open_dates, bound), _LABELS).packs
    return packs, float(cycles.cost.sum())


def _costs_by_size(problem: JointProblem, node: Ints, needed: Floats) -> Floats:
    """[node, node] An order's cost, with its trucks, if it brings what is `needed` until the next.

    One that would be under its minimum is ruled out, unless it is the last.
    """
    terms, latest = problem.orders, np.maximum.accumulate(node.max(axis=1), axis=1)

    def between_nodes(a_unit: Floats) -> Floats:
        at_node = np.bincount(
            latest.ravel(), (needed * a_unit[:, None]).ravel(), len(terms.route) + 1
        )
        before = np.append(0, at_node.cumsum())
        return before - before[1:-1, None]

    value = between_nodes(problem.items.salvage_value)
    load = between_nodes((problem.load * node.any(axis=2)).max(axis=1))
    trucks = np.maximum(np.ceil(load / terms.truck_capacity[:, None] - TOLERANCE), 1)
    trucks *= value < terms.free_value[:, None]
    cost = terms.order_cost[:, None] + terms.truck_cost[:, None] * trucks
    cost[:, :-1][value[:, :-1] < terms.min_value[:, None]] = np.inf
    return np.pad(cost, ((1, 1), (0, 0)))


def _shortest_path(regret: Floats, order_cost: Floats) -> Flags:
    """[node] Those on the cheapest way from today to the horizon. Of equals, the latest."""
    arcs = regret + order_cost * (1 + dp.DISCOUNT * np.arange(len(regret), 0, -1))[:, None]
    to_go, following = np.zeros(len(arcs)), np.zeros(len(arcs), int)
    for node in reversed(range(len(arcs) - 1)):
        through = arcs[node, node + 1 :] + to_go[node + 1 :]
        to_go[node], following[node] = through.min(), len(arcs) - 1 - through[::-1].argmin()
    on_path, node = np.zeros(len(arcs), bool), 0
    while node < len(arcs) - 1:
        node = following[node]
        on_path[node] = True
    return on_path
