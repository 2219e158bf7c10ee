"""Repair and improve a plan by moving goods between lots, each move priced exactly. Compiled.

A move changes a few lots, mends the orders that this leaves under their minimum, and is kept if it
pays. Overspending costs each budget week's `penalty`, and once `strict` it is also forbidden.
"""

import math

from lotwise.models.common.arrays import TOLERANCE, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.joint.lot_moves import move_lot
from lotwise.models.joint.mending import fill, settle, trim
from lotwise.models.joint.order_moves import move_order
from lotwise.models.joint.state import SearchState
from lotwise.models.joint.updates import change, restock, set_packs, uniform


@kernel
def anneal(state: SearchState, work: int, heat: float) -> None:
    """Try moves until `work` lots have been written, half of it on whole orders."""
    tally, on_orders, turn = state.tally[0], 0, int(uniform(state) * len(state.lots))
    tally.work = 0
    while tally.work < work:
        started, luck, pick = tally.work, -heat * math.log(1 - uniform(state)), uniform(state)
        if len(state.orders) > 0 and 2 * on_orders < started:
            index = int(pick * len(state.orders))
            move_order(state, index)
            settle(state, luck * state.orders[index].scale)
            on_orders += tally.work + 1 - started
        else:
            # Going round the lots, not picking at random, keeps a large group's in the cache.
            index = turn = (turn + int(1 + 8 * pick)) % len(state.lots)
            move_lot(state, index)
            settle(state, luck * state.items[state.lots[index].item].scale)
        tally.work += 1


@kernel
def enter(state: SearchState, packs: Ints) -> None:
    """Replace the plan, whatever it costs or breaks."""
    tally, horizon = state.tally[0], state.floors.shape[1]
    for i in range(len(state.items)):
        for index in range(state.items[i].first, state.items[i].end):
            set_packs(state, index, packs[index])
        tally.item, tally.first, tally.last = i, 0, horizon
        restock(state, horizon)
    tally.cost, tally.order_cost, tally.broken, tally.changes = 0.0, 0.0, 0.0, 0


@kernel
def adopt(state: SearchState, packs: Ints) -> None:
    """Take from each item's candidate plan every stretch that improves the whole."""
    for item in state.items:
        ahead = 0.0
        for index in range(item.first, item.end):
            ahead += (packs[index] - state.lots[index].packs) * state.lots[index].pack_size
            change(state, index, packs[index])
            if state.tally[0].changes > 0 and (abs(ahead) < TOLERANCE or index == item.end - 1):
                restock(state, state.floors.shape[1])
                settle(state, 0.0)


@kernel
def repair(state: SearchState) -> None:
    """Go through the orders and, once strict, the budget weeks, mending each at any cost."""
    tally = state.tally[0]
    for index in range(len(state.orders)):
        fill(state, index, math.inf)
        tally.changes = 0
    for index in range(len(state.budget_weeks) * tally.strict):
        trim(
            state, index, 20 + 4 * (state.budget_weeks[index].end - state.budget_weeks[index].first)
        )
        tally.changes = 0
    tally.cost, tally.order_cost, tally.broken = 0.0, 0.0, 0.0
