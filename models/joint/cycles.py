"""Each item's cheapest cycles between its supplier's orders (Wagner and Whitin, 1958). Compiled.

Count in packs. Let x be all that has been bought, and n_t the net requirement up to period t, so
that the margin is x - n_t. With holding costs h, floors f and floor costs w, a cycle costs

    its line + min over whole x of  sum_t [h_t (x - n_t) + sum_k w_tk max(n_t + f_tk - x, 0)]

As in the newsvendor problem, the best x is a weighted quantile, here of the kinks n_t + f_tk.

This is a relaxation: it knows nothing of limits on lots or stock, price breaks or expiry.

The dates are *nodes*: 0 is today, then come the orders, and the last is the horizon.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.common.compiled import Record, Records, kernel, records, subroutine
from lotwise.models.lotsizing.dp import DISCOUNT
from lotwise.models.lotsizing.evaluate import Projection
from lotwise.models.lotsizing.problem import LotProblem

_NO_LOT = -1
# A NumPy scalar, because Numba compiles a function again for a plain literal.
_TODAY: Any = np.int64(0)


class Cycles(NamedTuple):
    """The answer of `cheapest_cycles`."""

    # [item, period]
    packs: Ints
    # [item] Lines, holding and floors.
    cost: Floats
    # [node, node] What the items lose, together, if no order falls between these two.
    regret: Floats


class Curves(NamedTuple):
    """Each period's cost as a function of x."""

    # [item, period] need, holding, line_cost; and in `node`, that of a lot arriving then, or 0.
    periods: Records
    # [item, period, floor] level, cost.
    floors: Records


def cost_curves(items: LotProblem, unaided: Projection, node: Ints) -> Curves:
    """For items with one offer each. `node` [item, offer, period] is 0 where none can deliver."""
    offer = np.arange(len(node)), node.any(axis=2).argmax(axis=1)
    pack, early = (
        items.pack_size[offer][:, None],
        1 + DISCOUNT * (items.days[:, -1:] - items.days[:, :-1]),
    )
    holding = items.holding_cost[:, None] * np.diff(items.days) * pack * early
    need = (items.demand + unaided.waste - items.arrivals).cumsum(axis=1) / pack
    # Nothing is held below a margin of 0, which is one more kink.
    levels = np.dstack((np.zeros_like(need), items.floors / pack[:, :, None]))
    return Curves(
        records(
            need=need, holding=holding, line_cost=items.fixed_cost[offer] * early, node=node[offer]
        ),
        records(level=levels, cost=np.dstack((holding, items.floor_costs * pack[:, :, None]))),
    )


def cheapest_cycles(curves: Curves, is_open: Flags) -> Cycles:
    """The items may buy at the nodes that are open."""
    (items, periods, floors), nodes = curves.floors.shape, len(is_open)
    answer = Cycles(np.zeros((items, periods), np.int64), np.zeros(items), np.zeros((nodes, nodes)))
    kinks = records(position=np.zeros(2 * periods * floors), weight=0.0, period=0)
    # Of one item: its lot's period at each node, and its best way on from there.
    path = records(period=np.zeros(nodes, int), next=0, bought=0.0, to_go=0.0, through=0.0)
    _solve(curves, is_open, kinks, path, answer)
    return answer


@kernel
def _solve(curves: Curves, is_open: Flags, room: Records, path: Records, answer: Cycles) -> None:
    for item in range(len(curves.periods)):
        periods, floors = curves.periods[item], curves.floors[item]
        _start(path, periods, is_open)
        lost = _lost_before_first_lot(periods)
        kinks = room[: _sort_kinks(room, periods, floors, lost)]
        for node in range(len(path) - 2, 0, -1):
            if path[node].period != _NO_LOT:
                _cycles_from(path, node, periods, floors, lost, kinks)
                _add_regrets(answer.regret, path, node)
        _waits_from_today(path, periods, floors)
        _add_regrets(answer.regret, path, _TODAY)
        answer.cost[item] = _buy(answer.packs[item], path, periods, floors, lost)


@subroutine
def _start(path: Records, periods: Records, is_open: Flags) -> None:
    for node in range(len(path)):
        path[node].period, path[node].to_go = _NO_LOT, math.inf
    for period in range(len(periods)):
        if is_open[periods[period].node]:
            path[periods[period].node].period = period
    path[0].period, path[-1].period, path[-1].to_go = 0, len(periods), 0.0


@subroutine
def _lost_before_first_lot(periods: Records) -> float:
    lost = 0.0
    for period in range(len(periods)):
        if periods[period].node > 0:
            break
        lost = max(lost, periods[period].need)
    return lost


@subroutine
def _sort_kinks(kinks: Records, periods: Records, floors: Records, lost: float) -> int:
    """Between two whole packs, a kink acts as a part at each. They come nearly in order."""
    count = 0
    for period in range(len(periods)):
        for step in range(floors.shape[1]):
            exact = _gap(periods[period], floors[period, step], lost)
            for position in (math.floor(exact), math.floor(exact) + 1):
                weight = floors[period, step].cost * (1 - abs(exact - position))
                if position > 0 and weight > 0:
                    place, count = count, count + 1
                    while place > 0 and kinks[place - 1].position > position:
                        kinks[place] = kinks[place - 1]
                        place -= 1
                    kink = kinks[place]
                    kink.position, kink.weight, kink.period = position, weight, period
    return count


@subroutine
def _gap(period: Record, floor: Record, supplied: float) -> float:
    """The packs that are missing to a floor. Rounding error must not ask for one more."""
    gap = period.need + floor.level - supplied
    return np.rint(gap) if abs(gap - np.rint(gap)) < TOLERANCE / 100 else gap


@subroutine
def _cycles_from(
    path: Records, node: int, periods: Records, floors: Records, lost: float, kinks: Records
) -> None:
    """Lengthen the cycle a period at a time, and raise x from kink to kink while that saves."""
    first = period = path[node].period
    bought, cost, slope, passed = 0.0, periods[first].line_cost, 0.0, 0
    for end in range(node + 1, len(path)):
        while period < path[end].period:
            short = periods[period].need - lost - bought
            cost, slope = cost - periods[period].holding * short, slope + periods[period].holding
            for step in range(floors.shape[1]):
                gap = max(_gap(periods[period], floors[period, step], lost + bought), 0.0)
                cost += floors[period, step].cost * gap
                slope -= floors[period, step].cost * min(gap, 1.0)
            period += 1
        while slope < 0 and passed < len(kinks):
            cost += slope * (kinks[passed].position - bought)
            bought = kinks[passed].position
            while passed < len(kinks) and kinks[passed].position == bought:
                slope += kinks[passed].weight * (first <= kinks[passed].period < period)
                passed += 1
        _offer(path, node, end, cost, bought)


@subroutine
def _waits_from_today(path: Records, periods: Records, floors: Records) -> None:
    """Until its first lot, an item lives on its stock and open orders."""
    cost, supplied, period = 0.0, 0.0, 0
    for end in range(1, len(path)):
        if path[end].period != _NO_LOT:
            more, supplied = _live(periods, floors, period, path[end].period, supplied)
            cost, period = cost + more, path[end].period
        _offer(path, 0, end, cost, 0.0)


@subroutine
def _offer(path: Records, node: int, end: int, cost: float, bought: float) -> None:
    """Keep the cycle from `node` to `end` if it starts the best way on. Of equals, the longest."""
    path[end].through = cost + path[end].to_go
    if path[end].through <= path[node].to_go:
        path[node].to_go, path[node].next, path[node].bought = path[end].through, end, bought


@subroutine
def _add_regrets(regret: Floats, path: Records, node: int) -> None:
    """Add what the item loses by each wait that starts at `node`.

    It may let a lot last beyond the next order, but cannot buy again before it. An order that it
    cannot join does not end its wait, so the same regrets hold from such nodes on.
    """
    last = node
    while path[last + 1].period == _NO_LOT:
        last += 1
    least = math.inf
    for end in range(len(path) - 1, last, -1):
        least = min(least, path[end].through)
        for start in range(node, last + 1):
            regret[start, end] += least - path[node].to_go


@subroutine
def _buy(
    packs: Ints, path: Records, periods: Records, floors: Records, out_of_reach: float
) -> float:
    """Follow the best path. Lost sales are not owed, so they come off the lots that follow."""
    node = path[0].next
    cost, supplied = _live(periods, floors, 0, path[node].period, 0.0)
    while node < len(path) - 1:
        first, end = path[node].period, path[path[node].next].period
        fewer = max(math.floor(path[node].bought + out_of_reach - supplied + TOLERANCE), 0)
        least, after = math.inf, supplied
        for lot in (fewer, fewer + 1):
            more, then = _live(periods, floors, first, end, supplied + lot)
            more += periods[first].line_cost * (lot > 0)
            if more < least:
                least, after, packs[first] = more, then, lot
        cost, supplied, node = cost + least, after, path[node].next
    return cost


@subroutine
def _live(
    periods: Records, floors: Records, first: int, end: int, supplied: float
) -> tuple[float, float]:
    """The cost of these periods, and `supplied` (packs bought or lost so far) after them."""
    cost = 0.0
    for period in range(first, end):
        cost += periods[period].holding * (supplied - periods[period].need)
        for step in range(floors.shape[1]):
            gap = _gap(periods[period], floors[period, step], supplied)
            cost += floors[period, step].cost * max(gap, 0.0)
        supplied = max(supplied, periods[period].need)
    return cost, supplied
