"""Moves among the lots of one item. Lots are passed by index, and NONE is no lot. Compiled."""

import math

from lotwise.models.common.arrays import TOLERANCE
from lotwise.models.common.compiled import subroutine
from lotwise.models.joint.state import BOUGHT, EARLIER, LATER, NONE, ZERO, SearchState
from lotwise.models.joint.updates import change, restock, uniform


@subroutine
def move_lot(state: SearchState, index: int) -> None:
    bought = index if state.lots[index].packs > 0 else neighbour(state, index, LATER, BOUGHT)
    kind, to_breaks = uniform(state), uniform(state) < 0.3
    if bought == NONE or kind < 0.1:
        reroute(state, NONE, index, to_breaks)
        return
    other = nearby(state, bought)
    if kind < 0.35:
        reroute(state, bought, other, to_breaks)
        return
    lot = state.lots[bought]
    amount = min(_useful_amount(state, bought, other), lot.packs * lot.pack_size)
    units = max(math.ceil(amount / lot.pack_size - TOLERANCE), 1) * lot.pack_size
    if kind < 0.85:
        transfer(state, bought, other, units)
    elif kind < 0.93:
        transfer(state, NONE, bought if other == NONE else other, units)
    else:
        transfer(state, bought, NONE, units)


@subroutine
def reroute(state: SearchState, drop: int, add: int, to_breaks: bool) -> None:
    """Drop one lot and add another, resize those around them, and leave later stock as it was."""
    high = max(drop, add)
    low = high if min(drop, add) == NONE else min(drop, add)
    before, after = neighbour(state, low, EARLIER, BOUGHT), neighbour(state, high, LATER, BOUGHT)
    following = state.lots[after]
    opening = state.periods[following.item, following.period]
    level = opening.stock
    if drop != NONE:
        change(state, drop, ZERO)
    if add != NONE and state.lots[add].packs == 0:
        change(state, add, state.lots[add].least)
    for index in range(low if before == NONE else before, high + 1):
        if state.lots[index].packs > 0:
            restock(state, state.lots[index].period)
            packs = _cover(state, index)
            change(state, index, _next_break(state, index, packs) if to_breaks else packs)
    if after != NONE:
        restock(state, following.period)
        more = math.ceil((level - opening.stock - TOLERANCE) / following.pack_size)
        change(state, after, following.packs + more)
    restock(state, state.floors.shape[1])


@subroutine
def transfer(state: SearchState, source: int, target: int, units: float) -> None:
    """Move about `units` between two lots of an item. With one end NONE, buy less or more."""
    into, out = state.lots[target], state.lots[source]
    if target != NONE:
        packs = max(into.packs + math.ceil(units / into.pack_size - TOLERANCE), into.least)
        units = (min(packs, into.most) - into.packs) * into.pack_size
    if source != NONE:
        left = out.packs - int(units / out.pack_size + TOLERANCE)
        left = left if left >= out.least else 0
        units = (out.packs - left) * out.pack_size
        change(state, source, left)
    if target != NONE:
        change(state, target, into.packs + math.ceil(units / into.pack_size - TOLERANCE))
    restock(state, state.floors.shape[1])


@subroutine
def neighbour(state: SearchState, index: int, step: int, or_open: bool) -> int:
    """The item's nearest lot in one direction that is bought, `or_open` could join an order."""
    item = state.items[state.lots[index].item]
    for other in range(index + step, item.end if step > 0 else item.first - 1, step):
        lot = state.lots[other]
        if lot.packs > 0 or (or_open and (lot.order == NONE or state.orders[lot.order].lines > 0)):
            return other
    return NONE


@subroutine
def nearby(state: SearchState, index: int) -> int:
    """Another lot of the item: often the next that is bought, else any, the nearer the likelier."""
    item, step = state.items[state.lots[index].item], LATER if uniform(state) < 0.5 else EARLIER
    chance = uniform(state)
    if chance < 0.6:
        return neighbour(state, index, step, chance < 0.3)
    other = index + step * int((item.end - item.first) ** (uniform(state) ** 2))
    return other if item.first <= other < item.end else NONE


@subroutine
def _cover(state: SearchState, index: int) -> int:
    """The packs that last until the item's next lot, up to the floors that are worth keeping."""
    lot = state.lots[index]
    i, start = lot.item, state.periods[lot.item, lot.period]
    units = lot.packs * lot.pack_size
    stock, in_date, lost, packs = start.stock - units, start.in_date - units, 0.0, 0
    for t in range(lot.period, min(lot.last_period + 1, state.floors.shape[1])):
        now = state.periods[i, t]
        if t > lot.period and now.lots > 0:
            break
        margin = stock + now.arriving - now.demand
        carry = state.items[i].holding_cost * (state.periods[i, t + 1].day - start.day)
        saved = 0.0
        for floor in range(state.floors.shape[2] - 1, -1, -1):
            gap = state.floors[i, t, floor].level - margin
            saved += state.floors[i, t, floor].cost
            if gap > TOLERANCE and saved > carry:
                # A last, partly used pack is bought only if that part pays for all of it.
                spare = max(carry / saved - 0.5, 0.0)
                packs = max(packs, math.ceil((gap + lost - TOLERANCE) / lot.pack_size - spare))
        in_date += now.arriving - now.expiring
        stock, lost = min(max(margin, 0.0), in_date), lost - min(margin, 0.0)
    room = (start.max_stock - start.stock - start.arriving + units) / lot.pack_size
    return int(min(packs, room))


@subroutine
def _next_break(state: SearchState, index: int, packs: int) -> int:
    lot = state.lots[index]
    for step in range(1, state.breaks.shape[2]):
        if 0 < packs < state.breaks[lot.item, lot.offer, step].packs <= min(lot.most, 8 * packs):
            return state.breaks[lot.item, lot.offer, step].packs
    return packs


@subroutine
def _useful_amount(state: SearchState, source: int, target: int) -> float:
    """Units to move: a random amount, or just what meets one of the two lots' thresholds."""
    out, into, kind = state.lots[source], state.lots[target], int(10 * uniform(state))
    units = out.packs * out.pack_size
    if kind == 0 and out.order != NONE and out.load > 0:
        order = state.orders[out.order]
        return (order.load - 1e-9) % order.truck_capacity / out.load
    if kind == 1 and out.budget_week != NONE and out.value > 0:
        return (
            (state.budget_weeks[out.budget_week].spent - state.budget_weeks[out.budget_week].money)
            * units
            / out.value
        )
    if kind == 2 and target != NONE and into.budget_week != NONE and into.list_price > 0:
        room = (
            state.budget_weeks[into.budget_week].money - state.budget_weeks[into.budget_week].spent
        ) / into.list_price
        return min(room + TOLERANCE, units) // into.pack_size * into.pack_size
    if kind == 3 and target != NONE:
        return (_next_break(state, target, max(into.packs, 1)) - into.packs) * into.pack_size
    return units if kind == 4 else out.pack_size * int((out.packs + 1) ** uniform(state))
