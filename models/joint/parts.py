"""Which items, orders and budget weeks of a joint problem belong together."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lotwise.models.common.arrays import Flags, Floats, Ints, take
from lotwise.models.joint.problem import NONE, JointProblem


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
