"""Mend the orders and budget weeks that a move has broken, and keep or undo it all. Compiled."""

import math

from lotwise.models.common.arrays import TOLERANCE
from lotwise.models.common.compiled import subroutine
from lotwise.models.joint.lot_moves import nearby, neighbour, transfer
from lotwise.models.joint.state import BOUGHT, LATER, NONE, SLACK, ZERO, SearchState
from lotwise.models.joint.updates import undo, uniform

_MOST_MENDS = 12
_CHOICES = 6


@subroutine
def settle(state: SearchState, threshold: float) -> None:
    """Mend what the move has touched, and keep it all if it costs less than `threshold`."""
    tally, entry, mends = state.tally[0], 0, 0
    reach, swap = 0.2 + 1.6 * uniform(state), uniform(state) < 0.5
    while entry < tally.changes and mends < _MOST_MENDS:
        lot = state.lots[state.journal[entry].lot]
        if lot.order != NONE:
            mends += fill(state, lot.order, reach)
        if lot.budget_week != NONE and swap and lot.packs > state.journal[entry].packs:
            mends += 4 * trim(state, lot.budget_week, 1 + tally.strict)
        entry += 1
    pays = tally.broken < SLACK / 4 and tally.cost + tally.order_cost < threshold - 1e-7
    if not (pays or tally.broken < -SLACK):
        undo(state, ZERO)
    tally.cost, tally.order_cost, tally.broken, tally.changes = 0.0, 0.0, 0.0, 0


@subroutine
def fill(state: SearchState, index: int, reach: float) -> bool:
    """Pull goods forward up to the minimum, or to free freight if `reach` of that is there."""
    order = state.orders[index]
    near = order.truck_cost > 0 and order.value >= reach * order.free_value
    goal, filled = max(order.min_value, order.free_value if near else 0.0) - SLACK, False
    for _ in range(8 + 2 * (order.end - order.first)):
        if order.lines == 0 or order.value >= goal:
            break
        filled |= _mend(state, order.first, order.end, goal - order.value)
    return filled


@subroutine
def trim(state: SearchState, index: int, steps: int) -> bool:
    budget_week, trimmed = state.budget_weeks[index], False
    while steps > 0 and budget_week.spent > budget_week.money + SLACK:
        trimmed |= _mend(
            state, budget_week.first, budget_week.end, budget_week.money + SLACK - budget_week.spent
        )
        steps -= 1
    return trimmed


@subroutine
def _mend(state: SearchState, first: int, end: int, gap: float) -> bool:
    """Add `gap` of value to one of `members[first:end]`, or take it away if it is negative.

    Of a few ways to do so it takes the cheapest for the money moved, and says if there was one.
    """
    tally, start = state.tally[0], int(uniform(state) * (end - first))
    best, choice, tried = math.inf, (NONE, NONE, 0.0), 0
    for turn in range(max(end - first, _CHOICES)):
        index = state.members[first + (start + turn) % (end - first)]
        lot = state.lots[index]
        if lot.list_price <= 0 or (gap < 0 and lot.packs == 0):
            continue
        price = lot.value / (lot.packs * lot.pack_size) if lot.value > 0 else lot.list_price
        packs = math.ceil(abs(gap) / (price * lot.pack_size) - TOLERANCE / 1e3)
        units = lot.pack_size * max(packs // (1 if uniform(state) < 0.7 else 2), 1)
        if gap > 0:
            move = (
                neighbour(state, index, LATER, BOUGHT) if uniform(state) < 0.9 else NONE,
                index,
                units,
            )
        else:
            move = (index, nearby(state, index), min(units, lot.packs * lot.pack_size))
        mark, value = tally.changes, lot.value
        cost, broken = tally.cost + tally.order_cost, tally.broken
        transfer(state, move[0], move[1], move[2])
        moved = min((lot.value - value) / gap, 1.0)
        if moved > 0 and state.periods[lot.item, lot.period].overfull == 0:
            harm = tally.cost + tally.order_cost - cost
            if gap < 0 or tally.strict:
                harm += 1e3 * max(tally.broken - broken, 0.0)
            if harm / moved < best:
                best, choice = harm / moved, move
        undo(state, mark)
        tried += 1
        if tried == _CHOICES:
            break
    if best < math.inf:
        transfer(state, choice[0], choice[1], choice[2])
    return best < math.inf
