"""Prices on the shared terms, at which each item can be planned alone."""

from dataclasses import replace

import numpy as np

from lotwise.models.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.joint.evaluate import totals
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing.problem import LotProblem, Lots

# A candidate plan need not be proven the best.
_FEW_LABELS = 24


def by_lot(values: Floats | Flags, index: Ints) -> Floats:
    """[item, offer, period] Each lot's order's or purse's value, and 0 where it has none."""
    return np.append(values, 0)[index]


def first_weights(problem: JointProblem) -> Floats:
    """By what an item costs to hold, so that all of an order's items want the same cycle."""
    held = problem.items.holding_cost * problem.items.demand.cumsum(axis=1)[:, -1]
    return np.broadcast_to(held[:, None, None] + TOLERANCE, problem.order.shape)


def bound(
    problem: JointProblem, money_prices: Floats, rounds: int, packs: Ints | None = None
) -> float:
    """A lower bound. Each round moves more of an order's cost onto the items that chose it last."""
    best, weights = -np.inf, first_weights(problem)
    for _ in range(rounds):
        if packs is not None:
            weights = weights * np.where(packs > 0, 1.3, 1)
        lots = shared_out(problem, weights, money_prices)
        best = np.fmax(best, lots.bound.sum() - money_prices @ problem.money)
        packs, money_prices = lots.packs, money_prices / 4
    return float(best)


def shared_out(problem: JointProblem, weights: Floats, money_prices: Floats) -> Lots:
    """Each item's best plan when it pays a share of every order that it joins, by `weights`.

    The shares of an order add up to no more than it can cost, and its minimum is ignored. So the
    items' bounds, less the priced money, add up to a lower bound for the group.
    """
    terms, order = problem.orders, problem.order
    weights = weights * (order != NONE) * (problem.items.most_packs > 0)
    total = np.bincount(order.ravel() + 1, weights.ravel(), len(terms.route) + 1)[1:]
    first_truck = terms.truck_cost * np.isinf(terms.free_value)
    certain = terms.order_cost + first_truck
    shares = weights * by_lot(certain / np.maximum(total, 1e-300), order)
    fixed_cost = problem.items.fixed_cost + shares
    return dp.solve(replace(_with_money_prices(problem, money_prices), fixed_cost=fixed_cost))


def at_random(problem: JointProblem, seed: int) -> Lots:
    """Each item's best plan when the orders cost anything from nothing to far too much."""
    terms, rng = problem.orders, np.random.default_rng(seed)
    route = np.unique(terms.route, return_inverse=True)[1]
    factor = rng.exponential(size=len(route)) ** 2 * rng.exponential(2, len(route))[route]
    whole = terms.order_cost + terms.truck_cost + terms.min_value / 20
    dearer = replace(terms, order_cost=factor * whole, truck_cost=0 * whole)
    return shared_out(replace(problem, orders=dearer), first_weights(problem), 0 * problem.money)


def at_the_margin(problem: JointProblem, packs: Ints, money_prices: Floats) -> Lots:
    """Each item's best plan when it may join the orders of the plan `packs` for nothing.

    It may start any other order at that order's whole cost, unless there is a minimum to reach.
    """
    terms, items = problem.orders, _with_money_prices(problem, money_prices)
    closed = totals(problem, packs).units == 0
    fixed_cost = items.fixed_cost + by_lot(
        closed * (terms.order_cost + terms.truck_cost), problem.order
    )
    most_packs = items.most_packs * (by_lot(closed * terms.min_value, problem.order) == 0)
    return dp.solve(replace(items, fixed_cost=fixed_cost, most_packs=most_packs), _FEW_LABELS)


def _with_money_prices(problem: JointProblem, prices: Floats) -> LotProblem:
    weight = problem.items.value_weight + by_lot(prices, problem.purse)
    return replace(problem.items, value_weight=weight)
