"""Repair and improve a plan by moving goods between lots, each move priced exactly. Compiled.

A move changes a few lots, mends the orders that this leaves under their minimum, and is kept if it
pays. Overspending is charged at each purse's `penalty`, and once `strict` it is also forbidden.
Lots, orders and purses are passed by index, and NONE stands for no lot.
"""

import math
from typing import Any

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.joint import problem
from lotwise.models.joint.books import Books

# NumPy scalars, because Numba compiles a function again for each plain literal that it is given.
_SCALARS: Any = (*np.array([problem.NONE, 0, -1, 1]), np.False_)
NONE, _ZERO, _EARLIER, _LATER, _BOUGHT = _SCALARS
_SLACK = TOLERANCE / 2
_MOST_MENDS = 12
_CHOICES = 6


@kernel
def _random(b: Books) -> float:
    """Knuth's linear congruential generator, whose whole state is in the books."""
    tally = b.tally[0]
    tally.seed = tally.seed * 6364136223846793005 + 1442695040888963407
    return ((tally.seed >> 11) & (2**53 - 1)) / 2**53


@kernel
def _write(b: Books, index: int, packs: int) -> None:
    """Enter a lot's new size in every total but its item's stock, which `_restock` follows."""
    lot, tally = b.lots[index], b.tally[0]
    step = b.breaks.shape[2] - 1
    while b.breaks[lot.item, lot.offer, step].packs > packs:
        step -= 1
    units = packs * lot.pack_size
    value, cost = units * b.breaks[lot.item, lot.offer, step].price, 0.0
    if packs > 0:
        cost = lot.fixed_cost + lot.value_weight * value + lot.unit_charge * units
        cost += lot.truck_cost * max(1, math.ceil(units / lot.truck_capacity - TOLERANCE))
    more_units, more_lines = units - lot.packs * lot.pack_size, (packs > 0) - (lot.packs > 0)
    if lot.order != NONE:
        order = b.orders[lot.order]
        order.lines += more_lines
        order.value += value - lot.value
        order.units += more_units
        charge = short = 0.0
        if order.lines > 0:
            trucks = max(1, math.ceil(order.units / order.truck_capacity - TOLERANCE))
            trucks *= order.value < order.free_value - _SLACK
            charge = order.order_cost + trucks * order.truck_cost
            short = max(order.min_value - order.value - _SLACK, 0.0)
        tally.order_cost += charge - order.cost
        tally.broken += short - order.short
        order.cost, order.short = charge, short
    if lot.purse != NONE:
        purse = b.purses[lot.purse]
        before = max(purse.spent - purse.money - _SLACK, 0.0)
        purse.spent += value - lot.value
        worse = max(purse.spent - purse.money - _SLACK, 0.0) - before
        tally.cost += purse.penalty * worse
        tally.broken += tally.strict * worse
    b.periods[lot.item, lot.period].arriving += more_units
    b.periods[lot.item, lot.period].lots += more_lines
    b.periods[lot.item, lot.last_period].expiring += more_units
    tally.cost += cost - lot.cost
    lot.packs, lot.value, lot.cost = packs, value, cost
    tally.item, tally.first = lot.item, min(tally.first, lot.period)
    perishes = lot.last_period < b.floors.shape[1]
    tally.last = max(tally.last, lot.last_period if perishes else lot.period)
    tally.work += 1


@kernel
def _restock(b: Books, until: int) -> None:
    """Follow the changed item's stock up to `until`, or until it rejoins its old path."""
    tally, horizon = b.tally[0], b.floors.shape[1]
    i, item = tally.item, b.items[tally.item]
    for t in range(tally.first, min(until, horizon)):
        now, then = b.periods[i, t], b.periods[i, t + 1]
        margin = now.stock + now.arriving - now.demand
        left, in_date = max(margin, 0.0), now.in_date + now.arriving - now.expiring
        stock = min(left, in_date)
        cost = item.holding_cost * (then.day - now.day) * left + item.waste_cost * (left - stock)
        cost += item.salvage_value * (left - margin)
        for floor in range(b.floors.shape[2]):
            gap = b.floors[i, t, floor].level - margin
            if gap > TOLERANCE:
                cost += b.floors[i, t, floor].cost * gap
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


@kernel
def _put(b: Books, index: int, packs: int) -> None:
    """Change a lot, within its limits, and note it in the journal."""
    lot, tally = b.lots[index], b.tally[0]
    packs = min(max(packs, lot.least), lot.most) if packs > 0 else 0
    if packs != lot.packs and tally.changes < len(b.journal):
        b.journal[tally.changes].lot, b.journal[tally.changes].packs = index, lot.packs
        tally.changes += 1
        _write(b, index, packs)


@kernel
def _undo(b: Books, mark: int) -> None:
    tally = b.tally[0]
    while tally.changes > mark:
        tally.changes -= 1
        entry = b.journal[tally.changes]
        _write(b, entry.lot, entry.packs)
        if tally.changes == mark or b.lots[b.journal[tally.changes - 1].lot].item != tally.item:
            _restock(b, b.floors.shape[1])


@kernel
def _neighbour(b: Books, index: int, step: int, or_open: bool) -> int:
    """The item's nearest lot in one direction that is bought, `or_open` could join an order."""
    item = b.items[b.lots[index].item]
    for other in range(index + step, item.end if step > 0 else item.first - 1, step):
        lot = b.lots[other]
        if lot.packs > 0 or (or_open and (lot.order == NONE or b.orders[lot.order].lines > 0)):
            return other
    return NONE


@kernel
def _cover(b: Books, index: int) -> int:
    """The packs that last until the item's next lot, up to the floors that are worth keeping."""
    lot = b.lots[index]
    i, start = lot.item, b.periods[lot.item, lot.period]
    units = lot.packs * lot.pack_size
    stock, in_date, lost, packs = start.stock - units, start.in_date - units, 0.0, 0
    for t in range(lot.period, min(lot.last_period + 1, b.floors.shape[1])):
        now = b.periods[i, t]
        if t > lot.period and now.lots > 0:
            break
        margin = stock + now.arriving - now.demand
        carry = b.items[i].holding_cost * (b.periods[i, t + 1].day - start.day)
        saved = 0.0
        for floor in range(b.floors.shape[2] - 1, -1, -1):
            gap = b.floors[i, t, floor].level - margin
            saved += b.floors[i, t, floor].cost
            if gap > TOLERANCE and saved > carry:
                # A last, partly used pack is bought only if that part pays for all of it.
                spare = max(carry / saved - 0.5, 0.0)
                packs = max(packs, math.ceil((gap + lost - TOLERANCE) / lot.pack_size - spare))
        in_date += now.arriving - now.expiring
        stock, lost = min(max(margin, 0.0), in_date), lost - min(margin, 0.0)
    room = (start.max_stock - start.stock - start.arriving + units) / lot.pack_size
    return int(min(packs, room))


@kernel
def _next_break(b: Books, index: int, packs: int) -> int:
    lot = b.lots[index]
    for step in range(1, b.breaks.shape[2]):
        if 0 < packs < b.breaks[lot.item, lot.offer, step].packs <= min(lot.most, 8 * packs):
            return b.breaks[lot.item, lot.offer, step].packs
    return packs


@kernel
def _reroute(b: Books, drop: int, add: int, to_breaks: bool) -> None:
    """Drop one lot and add another, resize those around them, and leave later stock as it was."""
    high = max(drop, add)
    low = high if min(drop, add) == NONE else min(drop, add)
    before, after = _neighbour(b, low, _EARLIER, _BOUGHT), _neighbour(b, high, _LATER, _BOUGHT)
    following = b.lots[after]
    opening = b.periods[following.item, following.period]
    level = opening.stock
    if drop != NONE:
        _put(b, drop, _ZERO)
    if add != NONE and b.lots[add].packs == 0:
        _put(b, add, b.lots[add].least)
    for index in range(low if before == NONE else before, high + 1):
        if b.lots[index].packs > 0:
            _restock(b, b.lots[index].period)
            packs = _cover(b, index)
            _put(b, index, _next_break(b, index, packs) if to_breaks else packs)
    if after != NONE:
        _restock(b, following.period)
        more = math.ceil((level - opening.stock - TOLERANCE) / following.pack_size)
        _put(b, after, following.packs + more)
    _restock(b, b.floors.shape[1])


@kernel
def _transfer(b: Books, source: int, target: int, units: float) -> None:
    """Move about `units` between two lots of an item. With one end NONE, buy less or more."""
    into, out = b.lots[target], b.lots[source]
    if target != NONE:
        packs = max(into.packs + math.ceil(units / into.pack_size - TOLERANCE), into.least)
        units = (min(packs, into.most) - into.packs) * into.pack_size
    if source != NONE:
        left = out.packs - int(units / out.pack_size + TOLERANCE)
        left = left if left >= out.least else 0
        units = (out.packs - left) * out.pack_size
        _put(b, source, left)
    if target != NONE:
        _put(b, target, into.packs + math.ceil(units / into.pack_size - TOLERANCE))
    _restock(b, b.floors.shape[1])


@kernel
def _nearby(b: Books, index: int) -> int:
    """Another lot of the item: often the next that is bought, else any, the nearer the likelier."""
    item, step = b.items[b.lots[index].item], _LATER if _random(b) < 0.5 else _EARLIER
    chance = _random(b)
    if chance < 0.6:
        return _neighbour(b, index, step, chance < 0.3)
    other = index + step * int((item.end - item.first) ** (_random(b) ** 2))
    return other if item.first <= other < item.end else NONE


@kernel
def _mend(b: Books, first: int, end: int, gap: float) -> bool:
    """Add `gap` of value to one of `members[first:end]`, or take it away if it is negative.

    Of a few ways to do so it takes the cheapest for the money moved, and says if there was one.
    """
    tally, start = b.tally[0], int(_random(b) * (end - first))
    best, choice, tried = math.inf, (NONE, NONE, 0.0), 0
    for turn in range(max(end - first, _CHOICES)):
        index = b.members[first + (start + turn) % (end - first)]
        lot = b.lots[index]
        if lot.list_price <= 0 or (gap < 0 and lot.packs == 0):
            continue
        price = lot.value / (lot.packs * lot.pack_size) if lot.value > 0 else lot.list_price
        packs = math.ceil(abs(gap) / (price * lot.pack_size) - TOLERANCE / 1e3)
        units = lot.pack_size * max(packs // (1 if _random(b) < 0.7 else 2), 1)
        if gap > 0:
            move = (
                _neighbour(b, index, _LATER, _BOUGHT) if _random(b) < 0.9 else NONE,
                index,
                units,
            )
        else:
            move = (index, _nearby(b, index), min(units, lot.packs * lot.pack_size))
        mark, value = tally.changes, lot.value
        cost, broken = tally.cost + tally.order_cost, tally.broken
        _transfer(b, move[0], move[1], move[2])
        moved = min((lot.value - value) / gap, 1.0)
        if moved > 0 and b.periods[lot.item, lot.period].overfull == 0:
            harm = tally.cost + tally.order_cost - cost
            if gap < 0 or tally.strict:
                harm += 1e3 * max(tally.broken - broken, 0.0)
            if harm / moved < best:
                best, choice = harm / moved, move
        _undo(b, mark)
        tried += 1
        if tried == _CHOICES:
            break
    if best < math.inf:
        _transfer(b, choice[0], choice[1], choice[2])
    return best < math.inf


@kernel
def _fill(b: Books, index: int, reach: float) -> bool:
    """Pull goods forward up to the minimum, or to free freight if `reach` of that is there."""
    order = b.orders[index]
    near = order.truck_cost > 0 and order.value >= reach * order.free_value
    goal, filled = max(order.min_value, order.free_value if near else 0.0) - _SLACK, False
    for _ in range(8 + 2 * (order.end - order.first)):
        if order.lines == 0 or order.value >= goal:
            break
        filled |= _mend(b, order.first, order.end, goal - order.value)
    return filled


@kernel
def _trim(b: Books, index: int, steps: int) -> bool:
    purse, trimmed = b.purses[index], False
    while steps > 0 and purse.spent > purse.money + _SLACK:
        trimmed |= _mend(b, purse.first, purse.end, purse.money + _SLACK - purse.spent)
        steps -= 1
    return trimmed


@kernel
def _settle(b: Books, allowance: float) -> None:
    """Mend what the move has touched, and keep it all if it costs less than `allowance`."""
    tally, entry, mends = b.tally[0], 0, 0
    reach, swap = 0.2 + 1.6 * _random(b), _random(b) < 0.5
    while entry < tally.changes and mends < _MOST_MENDS:
        lot = b.lots[b.journal[entry].lot]
        if lot.order != NONE:
            mends += _fill(b, lot.order, reach)
        if lot.purse != NONE and swap and lot.packs > b.journal[entry].packs:
            mends += 4 * _trim(b, lot.purse, 1 + tally.strict)
        entry += 1
    pays = tally.broken < _SLACK / 4 and tally.cost + tally.order_cost < allowance - 1e-7
    if not (pays or tally.broken < -_SLACK):
        _undo(b, _ZERO)
    tally.cost, tally.order_cost, tally.broken, tally.changes = 0.0, 0.0, 0.0, 0


@kernel
def _useful_amount(b: Books, source: int, target: int) -> float:
    """Units to move: a random amount, or just what meets one of the two lots' thresholds."""
    out, into, kind = b.lots[source], b.lots[target], int(10 * _random(b))
    units = out.packs * out.pack_size
    if kind == 0 and out.order != NONE:
        return (b.orders[out.order].units - 1e-9) % b.orders[out.order].truck_capacity
    if kind == 1 and out.purse != NONE and out.value > 0:
        return (b.purses[out.purse].spent - b.purses[out.purse].money) * units / out.value
    if kind == 2 and target != NONE and into.purse != NONE and into.list_price > 0:
        room = (b.purses[into.purse].money - b.purses[into.purse].spent) / into.list_price
        return min(room + TOLERANCE, units) // into.pack_size * into.pack_size
    if kind == 3 and target != NONE:
        return (_next_break(b, target, max(into.packs, 1)) - into.packs) * into.pack_size
    return units if kind == 4 else out.pack_size * int((out.packs + 1) ** _random(b))


@kernel
def _move_lot(b: Books, index: int) -> None:
    bought = index if b.lots[index].packs > 0 else _neighbour(b, index, _LATER, _BOUGHT)
    kind, to_breaks = _random(b), _random(b) < 0.3
    if bought == NONE or kind < 0.1:
        _reroute(b, NONE, index, to_breaks)
        return
    other = _nearby(b, bought)
    if kind < 0.35:
        _reroute(b, bought, other, to_breaks)
        return
    lot = b.lots[bought]
    amount = min(_useful_amount(b, bought, other), lot.packs * lot.pack_size)
    units = max(math.ceil(amount / lot.pack_size - TOLERANCE), 1) * lot.pack_size
    if kind < 0.85:
        _transfer(b, bought, other, units)
    elif kind < 0.93:
        _transfer(b, NONE, bought if other == NONE else other, units)
    else:
        _transfer(b, bought, NONE, units)


@kernel
def _other_order(b: Books, index: int) -> int:
    """The order of a nearby lot of one of this order's items: another date, or another supplier."""
    order = b.orders[index]
    if order.first == order.end:
        return NONE
    here = b.members[order.first + int(_random(b) * (order.end - order.first))]
    there = here + int(5 ** _random(b) ** 2) * (1 if _random(b) < 0.5 else -1)
    item = b.items[b.lots[here].item]
    return b.lots[there].order if item.first <= there < item.end else NONE


@kernel
def _move_order(b: Books, index: int) -> None:
    """Open an order, or close it, or do one and the other nearby. Each item then does its best."""
    placed, other = b.orders[index].lines > 0, _other_order(b, index)
    if other != NONE and ((b.orders[other].lines > 0) == placed or _random(b) < 0.3):
        other = NONE
    closing, opening = (index, other) if placed else (other, index)
    order, tally = b.orders[opening if closing == NONE else closing], b.tally[0]
    for member in range(order.first, order.end):
        here = b.members[member]
        item, add = b.items[b.lots[here].item], NONE
        for near in range(max(item.first, here - 12), min(item.end, here + 13)):
            add = near if b.lots[near].order == opening != NONE else add
        must = closing != NONE and b.lots[here].packs > 0
        if not must and add == NONE:
            continue
        earlier, later = _neighbour(b, here, _EARLIER, must), _neighbour(b, here, _LATER, must)
        mark, cost, to_breaks = tally.changes, tally.cost, _random(b) < 0.4
        best, choice = math.inf if must else 0.0, (here, here)
        for turn, option in enumerate((NONE, earlier, later, add if must else NONE)):
            if turn > 0 and option == NONE:
                continue
            move = (here, option) if must else (option, add)
            _reroute(b, move[0], move[1], to_breaks)
            if tally.cost - cost < best:
                best, choice = tally.cost - cost, move
            _undo(b, mark)
        if choice[0] != choice[1]:
            _reroute(b, choice[0], choice[1], to_breaks)


@kernel
def anneal(b: Books, work: int, heat: float) -> None:
    """Try moves until `work` lots have been written, half of it on whole orders."""
    tally, on_orders, turn = b.tally[0], 0, int(_random(b) * len(b.lots))
    tally.work = 0
    while tally.work < work:
        started, luck, pick = tally.work, -heat * math.log(1 - _random(b)), _random(b)
        if len(b.orders) > 0 and 2 * on_orders < started:
            index = int(pick * len(b.orders))
            _move_order(b, index)
            _settle(b, luck * b.orders[index].scale)
            on_orders += tally.work + 1 - started
        else:
            # Going round the lots, not picking at random, keeps a large group's in the cache.
            index = turn = (turn + int(1 + 8 * pick)) % len(b.lots)
            _move_lot(b, index)
            _settle(b, luck * b.items[b.lots[index].item].scale)
        tally.work += 1


@kernel
def enter(b: Books, packs: Ints) -> None:
    """Replace the plan, whatever it costs or breaks."""
    tally, horizon = b.tally[0], b.floors.shape[1]
    for i in range(len(b.items)):
        for index in range(b.items[i].first, b.items[i].end):
            _write(b, index, packs[index])
        tally.item, tally.first, tally.last = i, 0, horizon
        _restock(b, horizon)
    tally.cost, tally.order_cost, tally.broken, tally.changes = 0.0, 0.0, 0.0, 0


@kernel
def adopt(b: Books, packs: Ints) -> None:
    """Take from each item's candidate plan every stretch that improves the whole."""
    for item in b.items:
        ahead = 0.0
        for index in range(item.first, item.end):
            ahead += (packs[index] - b.lots[index].packs) * b.lots[index].pack_size
            _put(b, index, packs[index])
            if b.tally[0].changes > 0 and (abs(ahead) < TOLERANCE or index == item.end - 1):
                _restock(b, b.floors.shape[1])
                _settle(b, 0.0)


@kernel
def repair(b: Books) -> None:
    """Go through the orders and, once strict, the purses by date, mending each at any cost."""
    tally = b.tally[0]
    for index in range(len(b.orders)):
        _fill(b, index, math.inf)
        tally.changes = 0
    for index in range(len(b.purses) * tally.strict):
        _trim(b, index, 20 + 4 * (b.purses[index].end - b.purses[index].first))
        tally.changes = 0
    tally.cost, tally.order_cost, tally.broken = 0.0, 0.0, 0.0
