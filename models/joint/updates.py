"""Change one lot, keep every running total in step, and undo the change. Compiled."""

import math

from lotwise.models.common.arrays import TOLERANCE
from lotwise.models.common.compiled import subroutine
from lotwise.models.joint.state import NONE, SLACK, SearchState


@subroutine
def uniform(state: SearchState) -> float:
    """Knuth's linear congruential generator, whose seed is part of the search's state."""
    tally = state.tally[0]
    tally.seed = tally.seed * 6364136223846793005 + 1442695040888963407
    return ((tally.seed >> 11) & (2**53 - 1)) / 2**53


@subroutine
def set_packs(state: SearchState, index: int, packs: int) -> None:
    """Enter a lot's new size in every total but its item's stock, which `restock` follows."""
    lot, tally = state.lots[index], state.tally[0]
    step = state.breaks.shape[2] - 1
    while state.breaks[lot.item, lot.offer, step].packs > packs:
        step -= 1
    units = packs * lot.pack_size
    value, cost = units * state.breaks[lot.item, lot.offer, step].price * lot.price_factor, 0.0
    if packs > 0:
        cost = lot.fixed_cost + lot.value_weight * value
        cost += lot.truck_cost * max(1, math.ceil(units / lot.truck_capacity - TOLERANCE))
    more_units, more_lines = units - lot.packs * lot.pack_size, (packs > 0) - (lot.packs > 0)
    if lot.order != NONE:
        order = state.orders[lot.order]
        order.lines += more_lines
        order.value += value - lot.value
        order.load += more_units * lot.load
        charge = short = 0.0
        if order.lines > 0:
            trucks = max(1, math.ceil(order.load / order.truck_capacity - TOLERANCE))
            trucks *= order.value < order.free_value - SLACK
            charge = order.order_cost + trucks * order.truck_cost
            short = max(order.min_value - order.value - SLACK, 0.0)
        tally.order_cost += charge - order.cost
        tally.broken += short - order.short
        order.cost, order.short = charge, short
    if lot.budget_week != NONE:
        budget_week = state.budget_weeks[lot.budget_week]
        before = max(budget_week.spent - budget_week.money - SLACK, 0.0)
        budget_week.spent += value - lot.value
        worse = max(budget_week.spent - budget_week.money - SLACK, 0.0) - before
        tally.cost += budget_week.penalty * worse
        tally.broken += tally.strict * worse
    state.periods[lot.item, lot.period].arriving += more_units
    state.periods[lot.item, lot.period].lots += more_lines
    state.periods[lot.item, lot.last_period].expiring += more_units
    tally.cost += cost - lot.cost
    lot.packs, lot.value, lot.cost = packs, value, cost
    tally.item, tally.first = lot.item, min(tally.first, lot.period)
    perishes = lot.last_period < state.floors.shape[1]
    tally.last = max(tally.last, lot.last_period if perishes else lot.period)
    tally.work += 1


@subroutine
def restock(state: SearchState, until: int) -> None:
    """Follow the changed item's stock up to `until`, or until it rejoins its old path."""
    tally, horizon = state.tally[0], state.floors.shape[1]
    i, item = tally.item, state.items[tally.item]
    for t in range(tally.first, min(until, horizon)):
        now, then = state.periods[i, t], state.periods[i, t + 1]
        margin = now.stock + now.arriving - now.demand
        left, in_date = max(margin, 0.0), now.in_date + now.arriving - now.expiring
        stock = min(left, in_date)
        cost = item.holding_cost * (then.day - now.day) * left + item.waste_cost * (left - stock)
        cost += item.salvage_value * (left - margin)
        for floor in range(state.floors.shape[2]):
            gap = state.floors[i, t, floor].level - margin
            if gap > TOLERANCE:
                cost += state.floors[i, t, floor].cost * gap
        if t == horizon - 1:
            cost -= item.salvage_value * min(stock, item.salvage_limit)
        overfull = max(now.stock + now.arriving - now.max_stock, 0.0) if now.lots > 0 else 0.0
        tally.cost += cost - now.cost
        tally.broken += overfull - now.overfull
        now.cost, now.overfull = cost, overfull
        if t >= tally.last and abs(stock - then.stock) + abs(in_date - then.in_date) < 1e-9:
            tally.first, tally.last = horizon, 0
            return
        then.stock, then.in_date = stock, in_date
    if until >= horizon:
        tally.first, tally.last = horizon, 0
    elif until > tally.first:
        tally.first, tally.last = until, max(tally.last, until)


@subroutine
def change(state: SearchState, index: int, packs: int) -> None:
    """Change a lot, within its limits, and note it in the journal."""
    lot, tally = state.lots[index], state.tally[0]
    packs = min(max(packs, lot.least), lot.most) if packs > 0 else 0
    if packs != lot.packs and tally.changes < len(state.journal):
        state.journal[tally.changes].lot, state.journal[tally.changes].packs = index, lot.packs
        tally.changes += 1
        set_packs(state, index, packs)


@subroutine
def undo(state: SearchState, mark: int) -> None:
    tally = state.tally[0]
    while tally.changes > mark:
        tally.changes -= 1
        entry = state.journal[tally.changes]
        set_packs(state, entry.lot, entry.packs)
        if (
            tally.changes == mark
            or state.lots[state.journal[tally.changes - 1].lot].item != tally.item
        ):
            restock(state, state.floors.shape[1])
