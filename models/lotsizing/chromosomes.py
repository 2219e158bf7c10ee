"""The lots that a chromosome stands for, and their cost.

A gene names an offer and a price break. Its lot covers the need until the next gene, is raised to
the break, and comes as late as it can. What the genes leave short is bought from whoever can
deliver, so no chromosome breaks a term.
"""

import math
from typing import NamedTuple

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.compiled import kernel


class Item(NamedTuple):
    """One item of a `LotProblem`, under the same names except for these three."""

    # [period] The known goods that may still be sold after it.
    in_date: Floats
    # [period] The cost of holding a unit through it.
    holding: Floats
    # [period] Its highest floor that has a price.
    target: Floats

    demand: Floats
    arrivals: Floats
    last_period: Ints
    max_stock: Floats
    floors: Floats
    floor_costs: Floats
    waste_cost: float
    salvage_value: float
    salvage_limit: float
    pack_size: Floats
    break_packs: Ints
    unit_price: Floats
    truck_cost: Floats
    truck_capacity: Floats
    least_packs: Ints
    most_packs: Ints
    fixed_cost: Floats
    value_weight: Floats


@kernel
def decode(item: Item, dates: Ints, choices: Ints, genes: Ints, packs: Ints) -> Floats:
    """Each chromosome's cost. `packs` is left holding the last one's lots.

    `dates` gives each gene's period, and `choices[gene - 1]` its offer and break.
    """
    offers, periods = packs.shape
    costs = np.zeros(len(genes))
    for row in range(len(genes)):
        packs[:] = 0
        in_date = item.in_date.copy()
        stock, date, until, offer, step = 0.0, 0, 0, -1, 0
        for t in range(periods):
            stock += item.arrivals[t]
            if date < len(dates) and dates[date] == t:
                if genes[row, date] > 0:
                    offer, step = choices[genes[row, date] - 1, 0], choices[genes[row, date] - 1, 1]
                    until = _next_gene(dates, genes[row], date, periods)
                date += 1
                next_date = dates[date] if date < len(dates) else periods
                if offer >= 0:
                    lot = _planned_lot(item, in_date, stock, t, until, offer, step)
                    stock += _deliver(item, in_date, packs, offer, t, lot)
                for other in range(offers):
                    if packs[other, t] == 0 and item.most_packs[other, t] > 0:
                        need = _need(item, in_date, stock, t, next_date)
                        lot = _fitted(item, stock, other, t, need, 0)
                        stock += _deliver(item, in_date, packs, other, t, lot)
                    if packs[other, t] > 0:
                        costs[row] += _lot_cost(item, other, t, packs[other, t])
            margin = stock - item.demand[t]
            for floor in range(item.floors.shape[1]):
                if item.floors[t, floor] - margin > TOLERANCE:
                    costs[row] += item.floor_costs[t, floor] * (item.floors[t, floor] - margin)
            left = max(margin, 0.0)
            stock = min(left, in_date[t])
            costs[row] += item.holding[t] * left + item.waste_cost * (left - stock)
            costs[row] += item.salvage_value * (left - margin)
        costs[row] -= item.salvage_value * min(stock, item.salvage_limit)
    return costs


@kernel
def _next_gene(dates: Ints, genes: Ints, date: int, periods: int) -> int:
    for later in range(date + 1, len(dates)):
        if genes[later] > 0:
            return dates[later]
    return periods


@kernel
def _planned_lot(
    item: Item, in_date: Floats, stock: float, t: int, until: int, offer: int, step: int
) -> int:
    """Nothing, if the offer's next delivery is soon enough and can be large enough."""
    if item.most_packs[offer, t] == 0:
        return 0
    need = _need(item, in_date, stock, t, until)
    again = t + 1
    while again < until and item.most_packs[offer, again] == 0:
        again += 1
    fits = need <= item.most_packs[offer, t] * item.pack_size[offer]
    if fits and _need(item, in_date, stock, t, again) == 0:
        return 0
    return _fitted(item, stock, offer, t, need, item.break_packs[offer, step])


@kernel
def _need(item: Item, in_date: Floats, stock: float, t: int, until: int) -> float:
    """The lot in period `t` that keeps every floor before `until`, as long as it is in date."""
    need, lost = 0.0, 0.0
    for period in range(t, min(until, item.last_period[t] + 1)):
        margin = stock + (item.arrivals[period] if period > t else 0.0) - item.demand[period]
        if item.target[period] - margin > TOLERANCE:
            need = max(need, item.target[period] - margin + lost)
        lost += max(-margin, 0.0)
        stock = min(max(margin, 0.0), in_date[period])
    return need


@kernel
def _fitted(item: Item, stock: float, offer: int, t: int, need: float, at_least: int) -> int:
    """`need` in whole packs, within the offer's terms and the room that is left."""
    if need == 0:
        return 0
    pack, least = item.pack_size[offer], item.least_packs[offer, t]
    room = min((item.max_stock[t] - stock + TOLERANCE) / pack, item.most_packs[offer, t])
    lot = min(max(math.ceil((need - TOLERANCE) / pack), least, at_least), math.floor(room))
    return lot if lot >= least else 0


@kernel
def _deliver(item: Item, in_date: Floats, packs: Ints, offer: int, t: int, lot: int) -> float:
    units = lot * item.pack_size[offer]
    if lot > 0:
        packs[offer, t] = lot
        for period in range(t, min(item.last_period[t], len(in_date))):
            in_date[period] += units
    return units


@kernel
def _lot_cost(item: Item, offer: int, t: int, lot: int) -> float:
    step = 0
    while step + 1 < item.break_packs.shape[1] and item.break_packs[offer, step + 1] <= lot:
        step += 1
    units = lot * item.pack_size[offer]
    trucks = max(math.ceil(units / item.truck_capacity[offer] - TOLERANCE), 1)
    each = item.value_weight[offer, t] * item.unit_price[offer, step]
    return item.fixed_cost[offer, t] + each * units + trucks * item.truck_cost[offer]
