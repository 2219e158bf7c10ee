"""Prices on the shared terms, at which each item can be planned alone."""

from dataclasses import replace

import numpy as np

from lotwise.models.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.joint.evaluate import totals
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing.evaluate import evaluate
from lotwise.models.lotsizing.problem import LotProblem, Lots

# A candidate plan need not be proven the best, and one that gives a bound seldom needs more.
_CANDIDATE_LABELS, _BOUND_LABELS = 12, 24


def by_lot(values: Floats | Flags, index: Ints) -> Floats:
    """[item, offer, period] Each lot's order's or purse's value, and 0 where it has none."""
    return np.append(values, 0)[index]


def shared_out(problem: JointProblem) -> Lots:
    """Each item's best plan when it pays a share of every order that it joins.

    The shares of an order add up to no more than it can cost, and minimums and budgets are ignored.
    So the items' bounds add up to a lower bound for the group.
    """
    terms = problem.orders
    certain = terms.order_cost + terms.truck_cost * np.isinf(terms.free_value)
    items = _with_shares(problem, certain)
    lots = dp.solve(items, _BOUND_LABELS)
    return replace(lots, bound=np.fmax(lots.bound, _goods_alone(items)))


def at_random(problem: JointProblem, seed: int) -> Lots:
    """Each item's best plan when the orders cost anything from nothing to far too much."""
    terms, rng = problem.orders, np.random.default_rng(seed)
    route = np.unique(terms.route, return_inverse=True)[1]
    factor = rng.exponential(size=len(route)) ** 2 * rng.exponential(2, len(route))[route]
    whole = terms.order_cost + terms.truck_cost + terms.min_value / 20
    return dp.solve(_with_shares(problem, factor * whole), _CANDIDATE_LABELS)


def at_the_margin(problem: JointProblem, packs: Ints, money_prices: Floats) -> Lots:
    """Each item's best plan when it may join the orders of the plan `packs` for nothing.

    It may start any other order at that order's whole cost, unless there is a minimum to reach.
    """
    terms, items, order = problem.orders, problem.items, problem.order
    closed = totals(problem, packs).units == 0
    priced = replace(
        items,
        fixed_cost=items.fixed_cost + by_lot(closed * (terms.order_cost + terms.truck_cost), order),
        most_packs=items.most_packs * (by_lot(closed * terms.min_value, order) == 0),
        value_weight=items.value_weight + by_lot(money_prices, problem.purse),
    )
    return dp.solve(priced, _CANDIDATE_LABELS)


def _with_shares(problem: JointProblem, order_costs: Floats) -> LotProblem:
    """Shares go by what an item costs to hold, so that an order's items all want the same cycle."""
    items, order = problem.items, problem.order
    held = items.holding_cost * items.demand.cumsum(axis=1)[:, -1] + TOLERANCE
    weights = held[:, None, None] * (order != NONE) * (items.most_packs > 0)
    total = np.bincount(order.ravel() + 1, weights.ravel(), len(order_costs) + 1)[1:]
    shares = weights * by_lot(order_costs / np.maximum(total, TOLERANCE), order)
    return replace(_with_one_floor(items), fixed_cost=items.fixed_cost + shares)


def _goods_alone(items: LotProblem) -> Floats:
    """[item] A bound where the DP proves none: what is lacking is bought at best, or is lost."""
    unaided = evaluate(items, np.zeros_like(items.most_packs))
    lacking = (unaided.projection.lost + np.minimum(items.floors[:, :, 0], 0)).clip(min=0)
    each = np.minimum(items.floor_costs[:, :, 0], items.salvage_value[:, None])
    return (each * lacking).sum(axis=1) + unaided.costs["holding"] + unaided.costs["salvage"]


def _with_one_floor(items: LotProblem) -> LotProblem:
    """A tangent in place of the convex shortage cost: never dearer, and far quicker to solve.

    It stands for the highest floors, as many as it takes to make a unit worth buying.
    """
    costs = items.floor_costs
    above = costs[:, :, ::-1].cumsum(axis=2)[:, :, ::-1] - costs
    costs = costs * (above <= 2 * items.unit_price.max(axis=(1, 2))[:, None, None])
    slope = costs.sum(axis=2, keepdims=True)
    level = (items.floors * (costs / np.where(slope > 0, slope, 1))).sum(axis=2, keepdims=True)
    return replace(items, floors=level, floor_costs=slope)
