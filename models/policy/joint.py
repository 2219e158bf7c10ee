"""What a shortage costs an item that is planned with others.

Alone, an item has one dear floor: its safety stock. In a group that is not enough.

- When money is short, sales must come before safety stock, and the items must be ranked.
- When a supplier's orders are weeks apart, one of its many items is nearly always under its safety
  stock, and would call for an order every week. So the floor becomes a staircase that follows the
  expected cost of lost sales over the joint cycle, and an order is placed when it saves more than
  it costs.
- Before its family's next routine delivery, only an extra order can help an item. That too must
  save more than it costs.
"""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints, take
from lotwise.models.common.eoq import economic_cycle, economic_lot
from lotwise.models.joint.parts import by_lot, money_for
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing.problem import LotProblem, highest_price, prohibitive_cost
from lotwise.models.policy import constants as c
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.exposure import Exposure
from lotwise.models.policy.floors import optional_periods
from lotwise.models.policy.protection import exposed_sd, position, safety_stocks
from lotwise.models.policy.search import curves
from lotwise.models.policy.typical import typical_cycle


def joint_floors(
    problem: JointProblem, group: Ints, demand: Demand, exposure: Exposure
) -> LotProblem:
    """The items of `problem`, with floors fit for each one's `group`."""
    p = problem.items
    floor, reachable = p.floors[:, :, 0], p.floor_costs[:, :, 0] > 0
    firm_cost = _prohibitive(problem)[:, None]
    is_stated = (floor == 0) & np.isfinite(exposure.shortage_cost)[:, None]
    sale_cost = _ranked(problem, group, firm_cost[:, 0], exposure)[:, None]
    sale_cost = sale_cost * 2 ** ((p.days[:, -1:] - p.days[:, :-1]) / c.DOUBLING_DAYS)
    floors = np.stack((np.minimum(floor, 0), floor), axis=2)
    costs = np.stack(
        (sale_cost * ~is_stated, np.where(is_stated, p.floor_costs[:, :, 0], firm_cost)), 2
    )

    if (owes := exposure.owed > 0).any():
        # What is owed is lost only below minus the forecast, and money goes to it before any sale.
        floors[owes, 0] = np.minimum(-exposure.demand, floor)[owes]
        ahead = c.SALES_FIRST * _dearest(sale_cost, p.salvage_value, group)
        costs[owes] = np.stack((ahead, sale_cost + firm_cost), 2)[owes]

    period_days, cycle_days, freight = _cycles(problem, exposure)
    # A lost sale is charged the lowest price. It must not save the rest of a unit's cost.
    unpaid = c.PART_LOADS * freight + highest_price(p) - p.salvage_value
    if exposure.express.any():
        holding = exposure.holding_cost * np.maximum(period_days, cycle_days)
        priced = np.column_stack((exposure.sale_cost + unpaid, c.EMPTY_SHELF * holding))
        costs = np.where(optional_periods(demand, exposure)[:, :, None], priced[:, None], costs)

    stepped = cycle_days >= c.SHORTEST_JOINT_CYCLE * period_days
    stepped &= (cycle_days <= c.LONGEST_JOINT_DAYS) & (floor * reachable).any(axis=1)
    if (displays := stepped & (exposure.min_stock > 0)).any():
        stepped[displays] = exposed_sd(demand.only(displays), take(exposure, displays)).any(axis=1)
    if stepped.any():
        room = ((0, 0), (0, 0), (0, len(c.ODDS_STEPS) - 1))
        floors, costs = np.pad(floors, room, mode="edge"), np.pad(costs, room)
        some = demand.only(stepped), take(exposure, stepped)
        terms = period_days, cycle_days, unpaid, _price_cut(p)
        steps = _staircase(*some, *(term[stepped] for term in terms))
        steps = _above_display_stock(*steps, *some, firm_cost[stepped])
        # What is owed keeps its firm floors.
        for table, new in zip((floors, costs), steps, strict=True):
            table[stepped] = np.where(owes[stepped, :, None], table[stepped], new)
    # Seven digits, so that the rounding errors of a batch cannot steer the search.
    costs = (costs * reachable[:, :, None]).astype(np.float32).astype(float)
    return replace(p, floors=floors, floor_costs=costs)


def without_idle_steps(problem: JointProblem) -> JointProblem:
    """A group keeps only the two plain floors unless one of its own items has a staircase."""
    p = problem.items
    if p.floor_costs[:, :, 2:].any():
        return problem
    items = replace(p, floors=p.floors[:, :, :2], floor_costs=p.floor_costs[:, :, :2])
    return replace(problem, items=items)


def _prohibitive(problem: JointProblem) -> Floats:
    """[item] As for an item alone, but the smallest delivery is a whole order."""
    terms, p = problem.orders, problem.items
    whole = by_lot(terms.order_cost + terms.truck_cost + terms.min_value, problem.order)
    return prohibitive_cost(replace(p, fixed_cost=p.fixed_cost + whole))


def _ranked(problem: JointProblem, group: Ints, firm_cost: Floats, exposure: Exposure) -> Floats:
    """[item] A lost sale's cost under a budget. Money goes first where it saves most."""
    paid: Flags = (problem.budget_week != NONE).any(axis=(1, 2)) & (problem.items.salvage_value > 0)
    price = problem.items.salvage_value
    dearest = np.zeros(group.max() + 1)
    np.maximum.at(dearest, group[paid], firm_cost[paid] / price[paid])
    return np.where(paid, c.SALES_FIRST * dearest[group] * (price + exposure.sale_cost), 0.0)


def _dearest(sale_cost: Floats, price: Floats, group: Ints) -> Floats:
    """[item, period] A sale's cost if, for its price, it were the dearest in its group."""
    for_the_money = sale_cost / np.where(price > 0, price, 1.0)[:, None]
    highest = np.zeros((group.max() + 2, sale_cost.shape[1]))
    np.maximum.at(highest, group, for_the_money)
    return highest[group] * price[:, None] * (sale_cost > 0)


def _cycles(problem: JointProblem, exposure: Exposure) -> tuple[Floats, Floats, Floats]:
    """[item] The days between its usual supplier's delivery dates, and between economic orders.

    The second is 0 for an item that has those orders to itself, or cannot keep to them: its orders
    would cost more than its staircase saves. Last, a unit's freight where the trucks go full.
    """
    p, terms = problem.items, problem.orders
    order, routine = problem.order[:, 0].max(axis=1), problem.order[:, 0] != NONE
    routine &= ~exposure.express
    route = np.append(terms.route, NONE)[order] + 1
    span = p.days[:, -1] - p.days[np.arange(len(order)), routine.argmax(axis=1)]
    period_days = span / np.maximum(routine.sum(axis=1), 1)
    near = p.days[:, :-1] < p.days[:, -1:] - span[:, None] + c.TYPICAL_DAYS
    rate = (p.demand * near).cumsum(axis=1)[:, -1] / (np.diff(p.days, axis=1) * near).sum(axis=1)

    def total(values: Floats) -> Floats:
        return np.maximum(np.bincount(route, values)[route], 1e-12)

    holding, value = total(p.holding_cost * rate), total(p.unit_price[:, 0, 0] * rate)
    fixed, truck, least, free, capacity = (
        by_lot(getattr(terms, name), order)
        for name in ("order_cost", "truck_cost", "min_value", "free_value", "truck_capacity")
    )
    load = problem.load[:, 0]
    economic = economic_cycle(fixed, holding)
    loaded = np.minimum(economic_cycle(fixed + truck, holding), capacity / total(rate * load))
    paying = np.max((economic, loaded, least / value, period_days), axis=0)
    waived = np.max((economic, np.minimum(free / value, 1e6), least / value, period_days), axis=0)
    saves = fixed / waived + holding * waived / 2 < (fixed + truck) / paying + holding * paying / 2
    shortest_life = np.full(route.max() + 1, np.inf)
    np.minimum.at(shortest_life, route, np.where(rate > 0, exposure.life_days, np.inf))
    cheapest = np.where(saves, waived, paying)
    cycle = np.minimum(cheapest, shortest_life[route])
    shared = (order != NONE) & (np.bincount(route)[route] > 1)
    affordable = cycle * value <= by_lot(money_for(problem), order)
    full_loads = shared & ~saves & (loaded == capacity / total(rate * load))
    freight = np.divide(truck * load, capacity, out=np.zeros(len(order)), where=full_loads)
    keeps_to_it = _fits(p, exposure, rate, cycle) & _lasts(exposure, rate, cheapest)
    return period_days, cycle * (shared & affordable & keeps_to_it), freight


def _price_cut(p: LotProblem) -> Floats:
    """[item] The most that waiting takes off a unit's price. A whole lot gains by it."""
    fall = np.maximum.accumulate(p.price_factor, axis=2) - p.price_factor
    return (p.unit_price.max(axis=2) * fall.max(axis=2)).max(axis=1)


def _fits(p: LotProblem, exposure: Exposure, rate: Floats, cycle_days: Floats) -> Flags:
    """[item] Whether `max_lot` and `max_stock` leave room for an economic lot and a cycle more.

    It needs that much to bridge two of the supplier's orders.
    """
    lot = np.maximum(rate * cycle_days, economic_lot(exposure.order_cost, p.holding_cost, rate))
    room = p.max_stock.max(axis=1) - p.floors.max(axis=(1, 2)).clip(min=0)
    room = np.minimum(room, p.most_packs[:, 0].max(axis=1) * p.pack_size[:, 0])
    return lot + rate * cycle_days <= room


def _lasts(exposure: Exposure, rate: Floats, cycle_days: Floats) -> Flags:
    """[item] Whether its life has a week to spare after the cycle, and after its smallest lot.

    Otherwise its own sales would have to pay for a whole order, or for the waste, and never do.
    """
    life = np.maximum(exposure.life_days - 7, 7)
    return np.isinf(life) | ((cycle_days <= life) & (exposure.smallest_lot / life <= rate))


def _staircase(
    demand: Demand,
    exposure: Exposure,
    period_days: Floats,
    cycle_days: Floats,
    unpaid: Floats,
    price_cut: Floats,
) -> tuple[Floats, Floats]:
    """[item, period, floor] Floors and their costs. The first stands for sales lost for certain.

    The level is searched with deliveries once a joint cycle. There, one more unit saves just what
    it costs to hold. Elsewhere it saves more or less, in step with the chance that it is needed.
    """
    cycle = typical_cycle(demand, exposure, np.zeros(0), cycle_days)
    found = curves(cycle)
    risk = found.at(found.short, position(found, cycle.demand, demand, exposure))
    risk = risk.clip(1e-6, 1 - 1e-6)
    odds = (risk / (1 - risk))[:, None] * c.ODDS_STEPS
    chance = odds / (1 + odds)
    levels = np.column_stack([found.level(found.for_service(1 - each)) for each in chance.T])

    # What is ordered on one day has to last until the order after it arrives.
    earlier = np.rint(cycle_days - period_days).astype(int)[:, None]
    order_day = np.where(exposure.order_day < 0, -1, np.maximum(exposure.order_day - earlier, 0))
    # Lost sales have a price here, which makes a break worth taking.
    exposure = replace(exposure, order_day=order_day, for_a_break=np.zeros(len(risk), bool))
    sd = exposed_sd(demand, exposure)
    floors = safety_stocks(demand, exposure, cycle, sd, levels)
    floors = np.pad(floors, ((0, 0), (0, 0), (1, 0)))

    # Between two steps, one more unit saves a lost sale with about the mean of their chances.
    saved = np.column_stack((np.ones(len(risk)), np.sqrt(chance[:, :-1] * chance[:, 1:])))
    saved = np.insert(saved, 1, (1 + chance[:, 0]) / 2, axis=1)
    lot = np.maximum(cycle.gap + cycle.demand, cycle.smallest_lot)
    cover_days = np.minimum(cycle.days * lot / np.maximum(cycle.demand, 1e-9), c.LONGEST_JOINT_DAYS)
    costs = -np.diff(saved, append=0, axis=1) * (exposure.holding_cost * cover_days / risk)[:, None]
    by_period = costs[:, None] * _share_of_risk(exposure, sd)[:, :, None]
    by_period[:, :, 0] = (costs.sum(axis=1) + unpaid)[:, None] - by_period[:, :, 1:].sum(axis=2)
    rising = np.argsort(floors, axis=2, kind="stable")
    floors = np.take_along_axis(floors, rising, axis=2)
    by_period = np.take_along_axis(by_period, rising, axis=2)
    # A stated shortage cost may make an item not worth stocking. A target may not.
    waiting = c.EMPTY_SHELF * cover_days * (exposure.holding_cost + price_cut / period_days)
    a_unit = (exposure.sale_cost + waiting) * np.isnan(exposure.shortage_cost) + unpaid
    return floors, _worth_supplying(floors, by_period, exposure.demand, a_unit)


def _above_display_stock(
    floors: Floats, costs: Floats, demand: Demand, exposure: Exposure, firm_cost: Floats
) -> tuple[Floats, Floats]:
    """The staircase with `min_stock` as its lowest step, which is firm on routine deliveries."""
    on_sale = np.diff(demand.on_sale(exposure.days), axis=1) > 0
    firm = on_sale & ~exposure.express & (exposure.min_stock > 0)[:, None]
    floors[:, :, 0] = np.where(firm, exposure.min_stock[:, None], floors[:, :, 0])
    costs[:, :, 0] = np.where(firm, firm_cost, costs[:, :, 0])
    return floors, costs


def _share_of_risk(exposure: Exposure, sd: Floats) -> Floats:
    """[item, period] The part of a week's risk of shortage that falls in a shorter period.

    A low margin is charged in every period, so it would count five times with a delivery on every
    working day. Only the shortages that begin in a period are its own.
    """
    a_day = exposure.demand / np.maximum(exposure.lengths, 1)
    fall = np.maximum(a_day / np.maximum(c.TAIL_SDS * sd, TOLERANCE), TOLERANCE)
    return np.expm1(-fall * np.minimum(exposure.lengths, 7)) / np.expm1(-fall * 7)


def _worth_supplying(floors: Floats, costs: Floats, demand: Floats, a_unit: Floats) -> Floats:
    """`costs`, with the lowest step raised until an empty shelf costs `a_unit` a sale.

    A low target implies that a lost sale costs little more than ordering and holding a unit. The
    cheapest plan could then be to sell nothing at all.
    """
    gaps = np.maximum(floors + demand[:, :, None], 0)
    missing = np.maximum(a_unit[:, None] * demand - (costs * gaps).sum(axis=2), 0)
    lowest, costs = gaps[:, :, 0], costs.copy()
    costs[:, :, 0] += np.divide(missing, lowest, out=0 * missing, where=lowest > TOLERANCE)
    return costs
