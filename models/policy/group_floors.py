"""What a shortage costs an item that is planned with others.

Alone, an item has one dear floor: its safety stock. In a group that is not enough.

- When money is short, sales must come before safety stock, and the items must be ranked.
- When a supplier's orders are weeks apart, one of its many items is nearly always under its safety
  stock, and would call for an order every week. So the floor becomes a staircase that follows the
  expected cost of lost sales over the joint cycle, and an order is placed when it saves more than
  it costs.
"""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, take
from lotwise.models.common.eoq import economic_cycle, economic_lot
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import period_demand
from lotwise.models.joint.parts import money_for
from lotwise.models.joint.prices import by_lot
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing.problem import LotProblem, prohibitive_cost
from lotwise.models.policy.exposure import Exposure
from lotwise.models.policy.protection import protect

# The odds of a shortage at each step, as multiples of those that the item's target allows.
_STEPS = np.array([9.0, 3.0, 1.0, 1 / 3])
# A joint cycle matters from this many periods. Past half a year, a forecast says too little.
_SHORTEST_CYCLE, _LONGEST_CYCLE_DAYS = 1.2, 182
# A lost sale counts for more than a unit of safety stock that is missing for a whole year.
_SALES_FIRST = 200
# A sale lost now is certain, but money may yet be found for a later one. So a sale counts double
# for each such span before the horizon, and none is given up today to stock up for later.
_DOUBLING_DAYS = 91
# The cost of a lost sale is found for orders at fixed intervals. But any run can bring an order
# forward, which prevents some losses, so a lower cost meets the same target.
_FOR_EARLY_ORDERS = 0.7
# A truck is worth sending for sales that would fill only half of it.
_FOR_PART_LOADS = 2


def group_floors(
    problem: JointProblem, forecast: Forecast, exposure: Exposure, lost_sale_cost: Floats
) -> LotProblem:
    """The items of `problem`, with floors fit for their group."""
    p = problem.items
    safety_stock, reachable = p.floors[:, :, 0], p.floor_costs[:, :, 0] > 0
    firm_cost = _prohibitive(problem)[:, None]
    is_stated = (safety_stock == 0) & np.isfinite(exposure.shortage_cost)[:, None]
    sale_cost = _ranked(problem, firm_cost[:, 0], lost_sale_cost)[:, None]
    sale_cost = sale_cost * 2 ** ((p.days[:, -1:] - p.days[:, :-1]) / _DOUBLING_DAYS)
    floors = np.stack((np.minimum(safety_stock, 0), safety_stock), axis=2)
    costs = np.stack(
        (sale_cost * ~is_stated, np.where(is_stated, p.floor_costs[:, :, 0], firm_cost)), 2
    )

    period_days, cycle_days, freight = _cycles(problem, exposure)
    stepped = (cycle_days >= _SHORTEST_CYCLE * period_days) & (cycle_days <= _LONGEST_CYCLE_DAYS)
    stepped &= (safety_stock * reachable).any(axis=1) & np.isinf(exposure.longest_cover_days)
    if stepped.any():
        room = ((0, 0), (0, 0), (0, len(_STEPS) - 1))
        floors, costs = np.pad(floors, room, mode="edge"), np.pad(costs, room)
        # A lost sale is charged the lowest price. It must not save the rest of a unit's cost.
        unpaid = _FOR_PART_LOADS * freight + p.unit_price.max(axis=(1, 2)) - p.salvage_value
        floors[stepped], costs[stepped] = _staircase(
            take(forecast, stepped),
            take(exposure, stepped),
            period_days[stepped],
            cycle_days[stepped],
            unpaid[stepped],
        )
    # Seven digits, so that the rounding errors of a batch cannot steer the search.
    costs = (costs * reachable[:, :, None]).astype(np.float32).astype(float)
    return replace(p, floors=floors, floor_costs=costs)


def _prohibitive(problem: JointProblem) -> Floats:
    """[item] As for an item alone, but the smallest delivery is a whole order."""
    terms, p = problem.orders, problem.items
    whole = by_lot(terms.order_cost + terms.truck_cost + terms.min_value, problem.order)
    return prohibitive_cost(replace(p, fixed_cost=p.fixed_cost + whole))


def _ranked(problem: JointProblem, firm_cost: Floats, lost_sale_cost: Floats) -> Floats:
    """[item] A lost sale's cost under a budget. Money goes first where it saves most."""
    paid: Flags = (problem.budget_week != NONE).any(axis=(1, 2)) & (problem.items.salvage_value > 0)
    price = problem.items.salvage_value
    dearest = (firm_cost[paid] / price[paid]).max(initial=0)
    return np.where(paid, _SALES_FIRST * dearest * (price + lost_sale_cost), 0.0)


def _cycles(problem: JointProblem, exposure: Exposure) -> tuple[Floats, Floats, Floats]:
    """[item] The days between its usual supplier's delivery dates, and between economic orders.

    The second is 0 for an item that has those orders to itself, or cannot keep to them: its orders
    would cost more than its staircase saves. Last, a unit's freight where the trucks go full.
    """
    p, terms = problem.items, problem.orders
    order = problem.order[:, 0].max(axis=1)
    route = np.append(terms.route, NONE)[order] + 1
    span = (
        p.days[:, -1] - p.days[np.arange(len(order)), (problem.order[:, 0] != NONE).argmax(axis=1)]
    )
    period_days = span / np.maximum((problem.order[:, 0] != NONE).sum(axis=1), 1)
    near = p.days[:, :-1] < p.days[:, -1:] - span[:, None] + 91
    rate = (p.demand * near).cumsum(axis=1)[:, -1] / (np.diff(p.days, axis=1) * near).sum(axis=1)

    def total(values: Floats) -> Floats:
        return np.maximum(np.bincount(route, values)[route], 1e-12)

    holding, value = total(p.holding_cost * rate), total(p.unit_price[:, 0, 0] * rate)
    fixed, truck, least, free, capacity = (
        by_lot(getattr(terms, name), order)
        for name in ("order_cost", "truck_cost", "min_value", "free_value", "truck_capacity")
    )
    economic = economic_cycle(fixed, holding)
    loaded = np.minimum(economic_cycle(fixed + truck, holding), capacity / total(rate))
    paying = np.max((economic, loaded, least / value, period_days), axis=0)
    waived = np.max((economic, np.minimum(free / value, 1e6), least / value, period_days), axis=0)
    saves = fixed / waived + holding * waived / 2 < (fixed + truck) / paying + holding * paying / 2
    shortest_life = np.full(route.max() + 1, np.inf)
    np.minimum.at(shortest_life, route, np.where(rate > 0, exposure.longest_cover_days, np.inf))
    cycle = np.minimum(np.where(saves, waived, paying), shortest_life[route])
    shared = (order != NONE) & (np.bincount(route)[route] > 1)
    affordable = cycle * value <= by_lot(money_for(problem), order)
    full_loads = shared & ~saves & (loaded == capacity / total(rate))
    freight = np.divide(truck, capacity, out=np.zeros(len(order)), where=full_loads)
    return period_days, cycle * (shared & affordable & _fits(p, exposure, rate, cycle)), freight


def _fits(p: LotProblem, exposure: Exposure, rate: Floats, cycle_days: Floats) -> Flags:
    """[item] Whether `max_lot` and `max_stock` leave room for an economic lot and a cycle more.

    It needs that much to bridge two of the supplier's orders.
    """
    lot = np.maximum(rate * cycle_days, economic_lot(exposure.fixed_cost, p.holding_cost, rate))
    room = p.max_stock.max(axis=1) - p.floors.max(axis=(1, 2)).clip(min=0)
    return lot + rate * cycle_days <= np.minimum(
        room, p.most_packs[:, 0].max(axis=1) * p.pack_size[:, 0]
    )


def _staircase(
    forecast: Forecast, exposure: Exposure, period_days: Floats, cycle_days: Floats, unpaid: Floats
) -> tuple[Floats, Floats]:
    """[item, period, floor] Floors and their costs. The first stands for sales lost for certain."""
    steps = len(_STEPS)
    lost_sale_cost, cover_days = _lost_sale_cost(forecast, exposure, cycle_days)
    odds = (exposure.holding_cost * cover_days / lost_sale_cost)[:, None] * _STEPS
    chance = odds / (1 + odds)
    # What is ordered on one day has to last until the order after it arrives.
    earlier = np.rint(cycle_days - period_days).astype(int)[:, None]
    order_day = np.where(exposure.order_day < 0, -1, np.maximum(exposure.order_day - earlier, 0))
    each = np.repeat(np.arange(len(cycle_days)), steps)
    unstated = np.full(len(each), np.nan)
    levels = replace(
        take(replace(exposure, order_day=order_day), each),
        service_level=1 - chance.ravel(),
        fill_rate=unstated,
        shortage_cost=unstated,
    )
    margins = protect(take(forecast, each), levels).safety_stock
    floors = np.pad(
        margins.reshape(len(cycle_days), steps, -1).swapaxes(1, 2), ((0, 0), (0, 0), (1, 0))
    )
    # Between two steps, one more unit saves a lost sale with about the mean of their chances.
    saved = np.column_stack((np.ones(len(cycle_days)), np.sqrt(chance[:, :-1] * chance[:, 1:])))
    saved = np.insert(saved, 1, (1 + chance[:, 0]) / 2, axis=1)
    weight = (lost_sale_cost + exposure.holding_cost * cover_days)[:, None]
    costs = -np.diff(saved, append=0, axis=1) * weight
    costs[:, 0] += unpaid
    rising = np.argsort(floors, axis=2, kind="stable")
    costs = np.take_along_axis(np.broadcast_to(costs[:, None], floors.shape), rising, axis=2)
    return np.take_along_axis(floors, rising, axis=2), costs


def _lost_sale_cost(
    forecast: Forecast, exposure: Exposure, cycle_days: Floats
) -> tuple[Floats, Floats]:
    """[item] What its target implies if orders come once a cycle, and a lot's days of cover."""
    first = np.take_along_axis(exposure.days, (exposure.order_day >= 0).argmax(axis=1)[:, None], 1)
    order_day = np.ceil(cycle_days[:, None] * np.arange(5)).astype(int)
    days = np.column_stack((np.zeros(len(cycle_days), int), first + order_day))
    demand = period_demand(forecast, exposure.today, days)
    regular = replace(
        exposure,
        days=days,
        demand=demand,
        arrivals=demand,
        expiring=np.zeros_like(demand),
        order_day=np.column_stack((np.full(len(cycle_days), -1), order_day[:, :-1])),
    )
    cost = protect(forecast, regular).lost_sale_cost
    rate = np.maximum(demand.sum(axis=1) / days[:, -1], 1e-9)
    own_days = np.maximum(
        economic_cycle(exposure.fixed_cost, exposure.holding_cost * rate),
        exposure.smallest_lot / rate,
    )
    cover_days = np.clip(own_days, cycle_days, np.maximum(_LONGEST_CYCLE_DAYS, cycle_days))
    # A service level is the chance for each of the item's own deliveries, however far apart.
    cost = cost * np.where(np.isnan(exposure.service_level), 1, cover_days / cycle_days)
    cost = cost * np.where(np.isnan(exposure.shortage_cost), _FOR_EARLY_ORDERS, 1)
    return np.maximum(cost, 1e-9), cover_days
