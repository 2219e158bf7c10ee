"""Moves of a whole order: open it, close it, or shift it to another date or supplier. Compiled."""

import math

from lotwise.models.common.compiled import subroutine
from lotwise.models.joint.lot_moves import neighbour, reroute
from lotwise.models.joint.state import (
    BOUGHT,
    EARLIER,
    LATER,
    NONE,
    OR_OPEN,
    SearchState,
)
from lotwise.models.joint.updates import undo, uniform

# An item's lot on the other order is looked for this many lots either side.
_REACH = 12


@subroutine
def move_order(state: SearchState, index: int) -> None:
    """Open an order, or close it, or do one and the other nearby. Each item then does its best."""
    placed, other = state.orders[index].lines > 0, _other_order(state, index)
    if other != NONE and ((state.orders[other].lines > 0) == placed or uniform(state) < 0.3):
        other = NONE
    closing, opening = (index, other) if placed else (other, index)
    order = state.orders[opening if closing == NONE else closing]
    for member in range(order.first, order.end):
        lot = state.members[member]
        new_lot = _lot_on_order(state, lot, opening)
        if closing != NONE and state.lots[lot].packs > 0:
            _leave(state, lot, new_lot)
        elif new_lot != NONE:
            _join(state, lot, new_lot)


@subroutine
def _leave(state: SearchState, lot: int, new_lot: int) -> None:
    """Drop a lot of the closing order, and put its goods wherever that costs least."""
    earlier, later = neighbour(state, lot, EARLIER, OR_OPEN), neighbour(state, lot, LATER, OR_OPEN)
    to_breaks = uniform(state) < 0.4
    least, best = _cost_of(state, lot, NONE, to_breaks), NONE
    for added in (earlier, later, new_lot):
        cost = math.inf if added == NONE else _cost_of(state, lot, added, to_breaks)
        if cost < least:
            least, best = cost, added
    reroute(state, lot, best, to_breaks)


@subroutine
def _join(state: SearchState, lot: int, new_lot: int) -> None:
    """Buy on the opening order if that pays: as one more lot, or in place of a neighbour."""
    earlier, later = neighbour(state, lot, EARLIER, BOUGHT), neighbour(state, lot, LATER, BOUGHT)
    to_breaks = uniform(state) < 0.4
    least, best = _cost_of(state, NONE, new_lot, to_breaks), NONE
    for dropped in (earlier, later):
        cost = math.inf if dropped == NONE else _cost_of(state, dropped, new_lot, to_breaks)
        if cost < least:
            least, best = cost, dropped
    if least < 0 and best != new_lot:
        reroute(state, best, new_lot, to_breaks)


@subroutine
def _cost_of(state: SearchState, drop: int, add: int, to_breaks: bool) -> float:
    """What this rerouting would add to the item's own costs. The plan is left as it was."""
    tally = state.tally[0]
    mark, before = tally.changes, tally.cost
    reroute(state, drop, add, to_breaks)
    added = tally.cost - before
    undo(state, mark)
    return added


@subroutine
def _lot_on_order(state: SearchState, lot: int, order: int) -> int:
    """The lot that the same item has on `order`, or NONE."""
    item = state.items[state.lots[lot].item]
    for near in range(max(item.first, lot - _REACH), min(item.end, lot + _REACH + 1)):
        if order != NONE and state.lots[near].order == order:
            return near
    return NONE


@subroutine
def _other_order(state: SearchState, index: int) -> int:
    """The order of a nearby lot of one of this order's items: another date, or another supplier."""
    order = state.orders[index]
    if order.first == order.end:
        return NONE
    here = state.members[order.first + int(uniform(state) * (order.end - order.first))]
    there = here + int(5 ** uniform(state) ** 2) * (1 if uniform(state) < 0.5 else -1)
    item = state.items[state.lots[here].item]
    return state.lots[there].order if item.first <= there < item.end else NONE
