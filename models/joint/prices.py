"""Prices on the shared terms, at which each item can be planned alone."""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.joint.evaluate import totals
from lotwise.models.joint.parts import by_lot
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing.evaluate import evaluate, unit_prices, units
from lotwise.models.lotsizing.problem import LotProblem, Lots
from lotwise.models.papers.budget.blend import Blend

# A candidate plan need not be proven the best, and one that gives a bound seldom needs more.
_CANDIDATE_LABELS, _BOUND_LABELS = 12, 24
_MOST_BLOCKS, _MOST_ROUNDS, _CLOSE_ENOUGH = 500, 40, 0.003
# Above what holding and order costs make money worth, and below the cost of a firm floor.
_OVERSPEND_PRICE = 50.0


def shared_out(problem: JointProblem) -> Lots:
    """Each item's best plan when it pays a share of every order that it joins."""
    return dp.solve(_with_shares(problem, certain_costs(problem)), _BOUND_LABELS)


def lower_bound(problem: JointProblem) -> float:
    """The Lagrangian bound: an order's shares add up to no more than it can cost.

    Minimums and budgets are ignored.
    """
    items = _with_shares(problem, certain_costs(problem))
    return bound_of(items, dp.solve(items, _BOUND_LABELS))


def bound_of(items: LotProblem, lots: Lots) -> float:
    return float(np.fmax(lots.bound, _goods_alone(items)).sum())


def within_budget(problem: JointProblem) -> tuple[Ints, Floats]:
    """A plan that nearly fits the budget, and each budget week's price, by column generation.

    Neighbouring items are blended as one, so that the LP stays small however large the group.
    """
    items, count = _with_shares(problem, certain_costs(problem)), len(problem.order)
    blocks = min(count, _MOST_BLOCKS)
    block = np.arange(count) * blocks // count
    blend, rounds, added = Blend(blocks, problem.money, _OVERSPEND_PRICE), [], []
    for done in range(_MOST_ROUNDS):
        weight = items.value_weight + by_lot(blend.prices, problem.budget_week)
        packs = dp.solve(replace(items, value_weight=weight), _CANDIDATE_LABELS).packs
        spending, priced = np.zeros((blocks, len(problem.money) + 1)), evaluate(items, packs)
        value = units(items, packs) * unit_prices(items, packs)
        np.add.at(spending, (block[:, None, None], problem.budget_week), value)
        costs, spending = np.bincount(block, priced.cost).astype(float), spending[:, :-1]
        if not done:
            base = costs
            at_stake = priced.costs["ordering"].sum() + priced.costs["holding"].sum()
        # Rounded, so that the rounding errors of a batch cannot steer the LP.
        costs = (costs - base).round(5)
        gains = blend.to_beat - costs - spending @ blend.prices
        better = np.flatnonzero(gains > TOLERANCE)
        if gains[better].sum() <= _CLOSE_ENOUGH * at_stake:
            break
        blend.add(better, costs[better], spending[better])
        rounds.append(packs)
        added += [done] * len(better)
    chosen = np.array(added)[blend.main_plans()[0]][block]
    return np.array([rounds[done][item] for item, done in enumerate(chosen)]), blend.prices


def at_random(problem: JointProblem, seed: int) -> Lots:
    """Each item's best plan when the orders cost anything from nothing to far too much."""
    terms, rng = problem.orders, np.random.default_rng(seed)
    route = np.unique(terms.route, return_inverse=True)[1]
    factor = rng.exponential(size=len(route)) ** 2 * rng.exponential(2, len(route))[route]
    whole = terms.order_cost + terms.truck_cost + terms.min_value / 20
    return dp.solve(_with_shares(problem, factor * whole), _CANDIDATE_LABELS)


def at_the_margin(problem: JointProblem, packs: Ints, money_prices: Floats) -> Lots:
    """Each item's best plan when it may join the orders of the plan `packs` for nothing.

    It may start any other order at that order's whole cost, if it reaches the minimum by itself.
    """
    terms, items, order = problem.orders, problem.items, problem.order
    closed = totals(problem, packs).units == 0
    a_pack = (items.unit_price.min(axis=2) * items.pack_size)[:, :, None] * items.price_factor
    filling = np.ceil(by_lot(closed * terms.min_value, order) / np.maximum(a_pack, TOLERANCE))
    # More than the whole horizon's demand is no lot worth trying.
    sellable = filling * items.pack_size[:, :, None] <= items.salvage_limit[:, None, None]
    least_packs = np.maximum(items.least_packs, (filling * sellable).astype(np.int64))
    priced = replace(
        items,
        fixed_cost=items.fixed_cost + by_lot(closed * (terms.order_cost + terms.truck_cost), order),
        least_packs=least_packs,
        most_packs=items.most_packs * (sellable & (least_packs <= items.most_packs)),
        value_weight=items.value_weight + by_lot(money_prices, problem.budget_week),
    )
    return dp.solve(priced, _CANDIDATE_LABELS)


def certain_costs(problem: JointProblem) -> Floats:
    """[order] The least that it costs if it is placed."""
    terms = problem.orders
    return terms.order_cost + terms.truck_cost * np.isinf(terms.free_value)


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
    return unaided.costs["lost_goods"] + unaided.costs["holding"] + unaided.costs["salvage"]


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
