"""Which items, orders and budget weeks of a joint problem belong together."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lotwise.models.common.arrays import Flags, Floats, Ints, take
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing.problem import LotProblem


def part(problem: JointProblem, rows: Ints) -> JointProblem:
    """These items, with only the orders and budget weeks that they can use, in the same order."""
    orders, order = renumbered(problem.order[rows])
    budget_weeks, budget_week = renumbered(problem.budget_week[rows])
    items = take(problem.items, rows)
    return JointProblem(
        items,
        take(problem.orders, orders),
        order,
        budget_week,
        problem.money[budget_weeks],
        problem.load[rows],
    )


def renumbered(index: Ints) -> tuple[Ints, Ints]:
    """The numbers in use, and `index` as positions among them. NONE stays."""
    used = np.unique(index[index != NONE])
    return used, np.where(index == NONE, NONE, np.searchsorted(used, index))


def without_budgets(problem: JointProblem) -> JointProblem:
    return replace(problem, budget_week=np.full_like(problem.budget_week, NONE), money=np.zeros(0))


def money_for(problem: JointProblem) -> Floats:
    """[order] All that its lines' budget weeks have left, or infinity if a line has no budget."""
    on_order, money = problem.order != NONE, np.append(problem.money, np.inf)
    pairs = np.unique(
        problem.order[on_order] * len(money) + problem.budget_week[on_order] % len(money)
    )
    order, budget_week = np.divmod(pairs, len(money))
    return np.bincount(order, money[budget_week], len(problem.orders.route)).astype(float)


def sharing_orders(problem: JointProblem) -> list[Ints]:
    """The sets of items that are linked by routes. Items on no route form one set."""
    count, routes = len(problem.order), np.append(problem.orders.route, NONE)
    route = routes[problem.order].max(axis=2)
    item, offer = np.nonzero((route != NONE) | (route == NONE).all(axis=1, keepdims=True))
    size = count + routes.max() + 2
    links = coo_array((np.ones(len(item)), (item, count + 1 + route[item, offer])), (size, size))
    labels = connected_components(links, directed=False)[1][:count]
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def for_further_need(problem: JointProblem, firm: Flags, alone: Ints) -> JointProblem:
    """After an earlier run today, only a need opens another order, never a slightly better plan."""
    needy = firm & ((alone > 0) & firm).any(axis=(1, 2), keepdims=True)
    may_order = needy | np.isin(problem.order, problem.order[needy & (problem.order != NONE)])
    most_packs = problem.items.most_packs * (~firm | may_order)
    return replace(problem, items=replace(problem.items, most_packs=most_packs))


def as_single_items(problem: JointProblem) -> LotProblem | None:
    """The items with their orders' costs as their own, or None if that would be another problem."""
    items, terms = problem.items, problem.orders
    if not len(terms.route):
        return items
    free_freight = np.isfinite(terms.free_value) & (terms.truck_cost > 0)
    if len(problem.order) > 1 or terms.min_value.any() or free_freight.any():
        return None
    order = problem.order.max(axis=2)
    capacity = np.append(terms.truck_capacity, np.inf)[order]
    return replace(
        items,
        fixed_cost=items.fixed_cost + by_lot(terms.order_cost, problem.order),
        truck_cost=items.truck_cost + by_lot(terms.truck_cost, order),
        truck_capacity=np.where(
            order == NONE, items.truck_capacity, capacity / np.maximum(problem.load, 1e-12)
        ),
    )


def by_lot(values: Floats | Flags, index: Ints) -> Floats:
    """[item, offer, period] Each lot's order's or budget week's value, and 0 where it has none."""
    return np.append(values, 0)[index]


def with_main_sources(problem: JointProblem, packs: Ints) -> JointProblem:
    """Each item keeps only the offer from which the plan `packs` buys most."""
    bought = packs.sum(axis=2) * problem.items.pack_size
    kept = (np.arange(packs.shape[1]) == bought.argmax(axis=1)[:, None])[:, :, None]
    items = replace(problem.items, most_packs=problem.items.most_packs * kept)
    return replace(problem, items=items, order=np.where(kept, problem.order, NONE))
