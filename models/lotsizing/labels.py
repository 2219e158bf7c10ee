"""The compiled search behind `dp.solve`.

A label is a partial plan: the stock it leaves and what it has cost. Each period extends every label
by the few lots that an optimal plan can contain, then drops the labels that another one beats.
Those lots are the ones that just reach a floor in some later period, the minimum, each price break,
whole trucks, the maximum, and what is left of a need after later maximum lots. The work therefore
does not grow with the quantities.
"""

import math
from typing import Any

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Ints
from lotwise.models.common.compiled import Record, Records, kernel, subroutine
from lotwise.models.lotsizing.problem import UNLIMITED

# Numba compiles a kernel once more for each integer literal that it is called with.
_int: Any = np.int64


def _record(numbers: str, wholes: str = "") -> np.dtype:
    return np.dtype([(n, "f8") for n in numbers.split()] + [(n, "i8") for n in wholes.split()])


# `in_date` is how much of the arrivals so far outlives the period. `carry` is the most that one
# more unit in stock can cost from here on: infinity where it may leave no room for a lot. `reach`
# is scratch: the lot that keeps every earlier floor.
PERIOD = _record(
    "demand arrivals in_date max_stock holding holding_left carry waste_cost lost_cost",
    "last_period reach",
)
FLOOR = _record("level cost")
PRICE = _record("each", "packs")
# One offer in one period. `limit` is the maximum lot in force, and `packs` receives the answer.
SLOT = _record(
    "pack truck_cost truck_capacity fixed_cost weight charge stock_to_wait",
    "least most limit packs",
)
ANSWER = _record("salvage_value salvage_limit cost", "complete")
# `lot` is the latest entry in the table of lots, and `packs` a lot not yet entered there.
# `good_until` is the last period in which that lot may be sold.
LABEL = _record("stock cost", "lot packs good_until")
# Lots form a tree through `previous`. Entry 0 is its root: nothing bought.
LOT = _record("bought", "previous period offer packs good_until")
ROOM = 8192
# The `last_period` of an item that never expires, and the difference of stocks that are equal.
FOREVER, _SAME = UNLIMITED, TOLERANCE / 10


@kernel
def solve_batch(
    all_periods: Records,
    all_floors: Records,
    all_slots: Records,
    all_prices: Records,
    answers: Records,
    labels: Records,
    spare: Records,
    lots: Records,
    sizes: Ints,
    most_labels: int,
) -> None:
    """Fill in `answers` and each slot's `packs`."""
    for item in range(len(answers)):
        periods, floors, slots = all_periods[item], all_floors[item], all_slots[item]
        # Maximum lots make the search far wider and seldom bind, so try without them first.
        for limited in (False, True):
            _start(slots, limited, labels[0], periods[0].last_period)
            count, lot_count, complete = _int(1), _int(1), True
            for now in range(len(periods)):
                for index in range(count):
                    labels[index].stock += periods[now].arrivals
                for offer in range(len(slots)):
                    if slots[offer, now].most == 0:
                        continue
                    terms, prices = slots[offer], all_prices[item, offer]
                    count, whole = _order(
                        periods, floors, terms, prices, now, labels, count, spare, lots, sizes
                    )
                    complete &= whole and count <= most_labels
                    count = _thin(labels, count, most_labels, prices[0].each)
                    lot_count = _enter(offer, now, terms[now].pack, labels, count, lots, lot_count)
                _sell(periods, floors, now, labels, count, lots)
                count = _drop_beaten(labels, spare, count, periods[now].carry)
            answers[item].complete = complete
            if _read_best(answers[item], slots, labels, count, lots):
                break


@subroutine
def _start(slots: Records, limited: bool, label: Record, last_period: int) -> None:
    label.stock, label.cost, label.lot, label.packs = 0.0, 0.0, 0, 0
    label.good_until = FOREVER if last_period == FOREVER else -1
    for offer in range(slots.shape[0]):
        for period in range(slots.shape[1]):
            slot = slots[offer, period]
            slot.limit, slot.packs = slot.most if limited else UNLIMITED, 0


@subroutine
def _read_best(answer: Record, slots: Records, labels: Records, count: int, lots: Records) -> bool:
    """Write out the cheapest label's lots, and say whether they keep the maximum lots."""
    answer.cost, lot, fits = np.inf, 0, True
    for index in range(count):
        label = labels[index]
        cost = label.cost - answer.salvage_value * min(label.stock, answer.salvage_limit)
        if cost < answer.cost + 1e-9:  # Of equal plans, the one that leaves least.
            answer.cost, lot = cost, label.lot
    while lot > 0:
        slot = slots[lots[lot].offer, lots[lot].period]
        slot.packs, lot = lots[lot].packs, lots[lot].previous
        fits &= slot.packs <= slot.most
    return fits


@subroutine
def _order(
    periods: Records,
    floors: Records,
    terms: Records,
    prices: Records,
    now: int,
    labels: Records,
    count: int,
    spare: Records,
    lots: Records,
    sizes: Ints,
) -> tuple[int, bool]:
    """Extend every label by each lot worth trying. Also says whether there was room for all."""
    slot, period, next_as_good = terms[now], periods[now], _next_as_good(terms, now)
    enough = period.demand + floors[now, -1].level
    total, whole = count, True
    for index in range(count):
        label = labels[index]
        most = int(min((period.max_stock - label.stock + TOLERANCE) / slot.pack, slot.limit))
        pressed = slot.limit < UNLIMITED and label.stock < slot.stock_to_wait - TOLERANCE
        wait = now if pressed or period.carry == np.inf else next_as_good
        if most < slot.least or (wait == now + 1 and label.stock >= enough):
            continue
        found = _lot_sizes(periods, floors, terms, prices, now, wait, most, label, lots, sizes)
        for size in range(found - 1, -1, -1):
            packs = sizes[size]
            labels[total] = label
            child = labels[total]
            child.stock += packs * slot.pack
            child.cost += _lot_cost(slot, _price(prices, packs), packs)
            child.packs = packs
            child.good_until = period.last_period
            total += 1
        if total > ROOM:
            new = _drop_beaten(labels[count:], spare, total - count, period.carry)
            whole &= new <= ROOM // 2
            total = count + _thin(labels[count:], new, _int(ROOM // 2), prices[0].each)
    return count if total == count else _drop_beaten(labels, spare, total, period.carry), whole


@subroutine
def _next_as_good(terms: Records, now: int) -> int:
    """The offer's next period if its terms are no worse, and otherwise this one.

    A label whose stock lasts until then gains nothing by ordering now.
    """
    slot = terms[now]
    if slot.fixed_cost < 0 or slot.weight < 1 or slot.charge < 0:
        return now
    for later in range(now + 1, len(terms)):
        then = terms[later]
        if then.most > 0:
            as_free = then.least <= slot.least and then.limit >= slot.limit
            as_cheap = then.weight <= slot.weight and then.charge <= slot.charge
            return later if as_free and as_cheap and then.fixed_cost <= slot.fixed_cost else now
    return len(terms)


@subroutine
def _lot_sizes(
    periods: Records,
    floors: Records,
    terms: Records,
    prices: Records,
    now: int,
    wait: int,
    most: int,
    label: Record,
    lots: Records,
    sizes: Ints,
) -> int:
    """Write the lots worth trying into `sizes`, and return how many there are.

    It follows the label forward with nothing more delivered. A lot has to make up the sales lost on
    the way and the gap to a floor.
    """
    slot, stock, lost = terms[now], label.stock - periods[now].arrivals, 0.0
    found, reach = _int(0), _int(0)
    for later in range(now, min(periods[now].last_period + 1, len(periods))):
        if later == wait > now and found == 0:
            break
        period = periods[later]
        period.reach, margin = reach, stock + period.arrivals - period.demand
        for step in range(floors.shape[1]):
            gap = floors[later, step].level - margin
            if gap > TOLERANCE and floors[later, step].cost > 0:
                need = math.ceil((gap + lost - TOLERANCE) / slot.pack)
                reach = max(reach, need)
                if need > slot.limit:  # Later lots can all be full ones.
                    need = (need - 1) % slot.limit + 1
                found = _add_need(slot, need, most, sizes, found)
        if slot.limit >= UNLIMITED and (
            reach > most or _split_pays(periods, terms, prices, now, later, reach)
        ):
            break
        lost -= min(margin, 0.0)
        stock = min(max(margin, 0.0), period.in_date + _fresh(label, later, lots))
    return 0 if found == 0 and wait > now else _add_thresholds(slot, prices, most, sizes, found)


@subroutine
def _add_need(slot: Record, need: int, most: int, sizes: Ints, found: int) -> int:
    """Add the lot for a need, and the whole trucks just under and over it."""
    size = min(max(need, slot.least), most)
    if found > 0 and sizes[found - 1] == size:
        return found
    if slot.truck_cost > 0 and slot.truck_capacity < np.inf:
        load = slot.truck_capacity / slot.pack
        trucks = math.ceil(size / load - TOLERANCE)
        for full in (int((trucks - 1) * load + TOLERANCE), int(trucks * load + TOLERANCE)):
            if slot.least <= full <= most:
                sizes[found] = full
                found += 1
    sizes[found] = size
    return found + 1


@subroutine
def _add_thresholds(slot: Record, prices: Records, most: int, sizes: Ints, found: int) -> int:
    """Add the smallest and the largest lot, and the cheaper side of each price break."""
    sizes[found] = slot.least
    found += 1
    if most == slot.limit < UNLIMITED:
        sizes[found] = most
        found += 1
    for step in range(1, len(prices)):
        size = prices[step].packs - (prices[step].each > prices[step - 1].each)
        if slot.least < size <= most and prices[step].packs < UNLIMITED:
            sizes[found] = size
            found += 1
    return found


@subroutine
def _split_pays(
    periods: Records, terms: Records, prices: Records, now: int, last: int, packs: int
) -> bool:
    """Whether two lots beat the one of `packs` that lasts through `last`, and so any longer one."""
    middle = (now + last + 1) // 2
    while middle <= last and terms[middle].most == 0:
        middle += 1
    if middle > last or middle == now:
        return False
    slot, then, first = terms[now], terms[middle], periods[middle].reach
    second, price = packs - first, prices[-1].each
    if first < slot.least or second < then.least or _price(prices, min(first, second)) != price:
        return False
    held = (periods[now].holding_left - periods[middle].holding_left) * second * slot.pack
    apart = _lot_cost(slot, price, first) + _lot_cost(then, price, second)
    return apart < _lot_cost(slot, price, packs) + held + 1e-9


@subroutine
def _price(prices: Records, packs: int) -> float:
    step = len(prices) - 1
    while prices[step].packs > packs:
        step -= 1
    return prices[step].each


@subroutine
def _lot_cost(slot: Record, price: float, packs: int) -> float:
    units = packs * slot.pack
    trucks = max(1, math.ceil(units / slot.truck_capacity - TOLERANCE))
    return slot.fixed_cost + (slot.weight * price + slot.charge) * units + trucks * slot.truck_cost


@subroutine
def _fresh(label: Record, period: int, lots: Records) -> float:
    """How much of what a label has bought may still be sold after `period`."""
    lot = label.lot
    while lot > 0 and lots[lot].good_until > period:
        lot = lots[lot].previous if lots[lot].good_until < FOREVER else 0
    return lots[label.lot].bought - lots[lot].bought


@subroutine
def _sell(
    periods: Records, floors: Records, now: int, labels: Records, count: int, lots: Records
) -> None:
    """Meet the period's demand. Oldest first, what is left is the newest, so the rest expires."""
    period = periods[now]
    for index in range(count):
        label = labels[index]
        margin = label.stock - period.demand
        for step in range(floors.shape[1]):
            gap = floors[now, step].level - margin
            if gap > TOLERANCE:
                label.cost += floors[now, step].cost * gap
        left = max(margin, 0.0)
        label.stock = min(left, period.in_date + _fresh(label, now, lots))
        label.cost += period.holding * left + period.waste_cost * (left - label.stock)
        label.cost += period.lost_cost * (left - margin)


@subroutine
def _enter(
    offer: int, now: int, pack: float, labels: Records, count: int, lots: Records, lot_count: int
) -> int:
    """Enter the surviving labels' new lots in the table."""
    for index in range(count):
        label, entry = labels[index], lots[lot_count]
        if label.packs > 0:
            entry.previous, entry.period, entry.offer = label.lot, now, offer
            entry.packs, entry.good_until = label.packs, label.good_until
            entry.bought = lots[label.lot].bought + label.packs * pack
            label.lot, label.packs = lot_count, 0
            lot_count += 1
    return lot_count


@subroutine
def _drop_beaten(labels: Records, spare: Records, count: int, carry: float) -> int:
    """Sort by falling stock, and drop each label that one with as much, and as fresh, beats."""
    _sort(labels, spare, count)
    kept = 0
    for index in range(count):
        label, beaten = labels[index], False
        for other in range(kept - 1, -1, -1):
            rival = labels[other]
            extra = rival.stock - label.stock
            if carry == np.inf and extra > _SAME:
                break
            fresher = rival.good_until > label.good_until and carry < np.inf
            if fresher or rival.good_until == label.good_until:
                beaten = rival.cost + (carry * extra if extra > _SAME else 0) <= label.cost + 1e-9
                if beaten or label.good_until == rival.good_until == FOREVER:
                    break
        if not beaten:
            labels[kept] = label
            kept += 1
    return kept


@subroutine
def _sort(labels: Records, spare: Records, count: int) -> None:
    """By falling stock, then rising cost. The labels come as a few sorted runs, to be merged."""
    while True:
        start = _end_of_run(labels, _int(0), count)
        if start == count:
            return
        first = _int(0)
        while start < count:
            end = _end_of_run(labels, start, count)
            for index in range(first, start):
                spare[index] = labels[index]
            left, right = first, start
            while left < start:
                place = left + right - start
                if right < end and _comes_first(labels[right], spare[left]):
                    labels[place], right = labels[right], right + 1
                else:
                    labels[place], left = spare[left], left + 1
            first, start = end, _end_of_run(labels, end, count)


@subroutine
def _end_of_run(labels: Records, start: int, count: int) -> int:
    end = min(start + 1, count)
    while end < count and not _comes_first(labels[end], labels[end - 1]):
        end += 1
    return end


@subroutine
def _comes_first(label: Record, other: Record) -> bool:
    extra = label.stock - other.stock
    return extra > _SAME or (extra >= -_SAME and label.cost < other.cost - 1e-9)


@subroutine
def _thin(labels: Records, count: int, most: int, price: float) -> int:
    """Keep the label with most stock, and the best of each run of neighbours, `most` in all."""
    if count <= most:
        return count
    for run in range(1, most):
        best = 1 + (run - 1) * (count - 1) // (most - 1)
        for index in range(best + 1, 1 + run * (count - 1) // (most - 1)):
            extra = price * (labels[index].stock - labels[best].stock)
            if labels[index].cost - extra < labels[best].cost:
                best = index
        labels[run] = labels[best]
    return most
