"""Floors for the lot-sizing problem, and the lots that the policy can expect it to choose."""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats
from lotwise.models.common.eoq import economic_lot
from lotwise.models.lotsizing.evaluate import margins, unit_prices
from lotwise.models.lotsizing.problem import UNLIMITED, LotProblem, prohibitive_cost, smallest_lots
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.exposure import Exposure, Protection
from lotwise.models.policy.protection import exposed_sd


def with_floors(problem: LotProblem, exposure: Exposure, protection: Protection) -> LotProblem:
    """The problem with this safety stock as its floor."""
    safety_stock = protection.safety_stock
    cost = prohibitive_cost(problem)[:, None]
    # Where demand is certain no safety stock carries a stated shortage cost, so the floor does.
    stated = (exposure.shortage_cost + _above_lowest_price(problem))[:, None]
    cost = np.where((safety_stock == 0) & (exposure.owed == 0) & np.isfinite(stated), stated, cost)
    reachable = np.maximum.accumulate((problem.most_packs > 0).any(axis=1), axis=1)
    cost = cost * (reachable & (np.diff(problem.days, axis=1) > 0))
    floors = safety_stock
    if protection.extra.any():
        # The extra enlarges an order that the safety stock calls for, and never calls for one.
        unaided = margins(problem, np.zeros_like(problem.most_packs))
        short = (unaided < safety_stock - TOLERANCE) & (cost > 0)
        floors = safety_stock + protection.extra * np.maximum.accumulate(short, axis=1)
    return replace(problem, floors=floors[:, :, None], floor_costs=cost[:, :, None])


def optional_periods(demand: Demand, exposure: Exposure) -> Flags:
    """[item, period] Where only an extra order could help, and has to be worth its cost.

    Certain demand is still supplied in full, and so is what is owed.
    """
    uncertain = (exposed_sd(demand, exposure) > TOLERANCE).any(axis=1, keepdims=True)
    return exposure.express & uncertain & (exposure.owed == 0)


def with_priced_express(
    problem: LotProblem, demand: Demand, exposure: Exposure, order_cost: Floats
) -> LotProblem:
    """The problem in which an extra order costs `order_cost` [item], and only saves lost sales."""
    optional = optional_periods(demand, exposure)[:, :, None]
    a_sale = (exposure.sale_cost + _above_lowest_price(problem))[:, None, None]
    fixed_cost = problem.fixed_cost.copy()
    fixed_cost[:, 0] += order_cost[:, None] * exposure.express
    return replace(
        problem,
        floors=np.where(optional, problem.floors.clip(max=0), problem.floors),
        floor_costs=np.where(optional, a_sale, problem.floor_costs),
        fixed_cost=fixed_cost,
    )


def _above_lowest_price(problem: LotProblem) -> Floats:
    """[item] A lost sale is charged the lowest price, though that break may be out of reach."""
    all_demand = np.ceil(problem.salvage_limit[:, None] / problem.pack_size).astype(np.int64)
    largest = np.minimum(all_demand, problem.most_packs.max(axis=2))
    prices = unit_prices(problem, largest[:, :, None]).min(axis=1)
    return prices.max(axis=1) - problem.salvage_value


def largest_lot(problem: LotProblem, truck_cost: Floats, line_cost: Floats) -> Floats:
    """[item] From its usual supplier. More than a truckload saves only on the other costs."""
    rate = _daily_demand(problem)
    untrucked = economic_lot(np.maximum(line_cost - truck_cost, 0), problem.holding_cost, rate)
    load = np.where(truck_cost > 0, np.maximum(problem.truck_capacity[:, 0], untrucked), np.inf)
    most = problem.most_packs[:, 0].max(axis=1) * problem.pack_size[:, 0]
    return np.min((load, most, problem.max_stock.max(axis=1)), axis=0)


def smallest_lot(
    problem: LotProblem, line_cost: Floats, life_days: Floats, money: Floats
) -> Floats:
    """[item] From its usual supplier: the minimum, or a price break that pays for its holding.

    A break must also sell within the item's life, and be paid for by a week's `money`.
    """
    rate, holding = _daily_demand(problem)[:, None], problem.holding_cost[:, None]
    least = np.maximum(smallest_lots(problem)[:, :1], problem.pack_size[:, :1])
    breaks = problem.break_packs[:, 0]
    least = np.maximum(least, breaks * problem.pack_size[:, :1])
    lot = np.maximum(least, economic_lot(line_cost[:, None], holding, rate))
    a_day = rate * (problem.unit_price[:, 0] + line_cost[:, None] / lot) + holding * lot / 2
    most = np.minimum(problem.most_packs[:, 0].max(axis=1), UNLIMITED - 1)[:, None]
    in_reach = (breaks <= most) & (least <= problem.max_stock.max(axis=1, keepdims=True))
    sells = least / life_days[:, None] <= rate
    in_reach &= (breaks == 0) | (sells & (least * problem.unit_price[:, 0] <= money[:, None]))
    return least[np.arange(len(least)), np.where(in_reach, a_day, np.inf).argmin(axis=1)]


def _daily_demand(problem: LotProblem) -> Floats:
    return problem.demand.cumsum(axis=1)[:, -1] / problem.days[:, -1]
