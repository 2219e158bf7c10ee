"""The exact method: a dynamic program whose state is the total bought so far, to the unit."""

import math
import time

import numpy as np

from lotwise.models.common.arrays import Floats
from lotwise.models.common.fields import TooLargeForMethod
from lotwise.models.common.result import Result
from lotwise.models.papers.sourcing.bounds import find_bounds
from lotwise.models.papers.sourcing.costs import Bands, Costs, build_costs
from lotwise.models.papers.sourcing.problem import Order, Orders, SourcingProblem

# A state is a period and a total. The first two limit memory, to about 1 GB; the last, time.
MAX_STATES = 60_000_000
MAX_STATES_A_PERIOD = 8_000_000
MAX_STATES_TIMES_PRICES = 400_000_000


def solve(problem: SourcingProblem, time_limit: float | None = None) -> Result[Orders]:
    started = time.perf_counter()
    costs = build_costs(problem)
    bounds = find_bounds(costs)
    floors = [0, *map(int, costs.need)]
    widths = (bounds.ceiling + 1 - floors[:-1]).astype(int)
    _check_size(widths.tolist(), len(costs.bands.least))

    # stages[t][x] is the least cost of the first t periods with floors[t] + x units bought.
    stages: list[Floats] = [np.zeros(1)]
    for period, width in enumerate(widths):
        reached = _widened(stages[-1], width)
        for supplier in range(len(problem.suppliers)):
            if (seconds := time.perf_counter() - started) > (time_limit or math.inf):
                cost = costs.total(bounds.plan)
                note = "The time limit cut dp short, so this is its whole-period starting plan."
                return Result("feasible", bounds.plan, cost, bounds.lower, seconds, True, note)
            reached = _after_supplier(reached, costs.bands, supplier)
        totals = np.arange(floors[period + 1], floors[period] + width, dtype=float)
        stages.append(reached[-len(totals) :] + costs.stock_cost(period, totals))

    cost = float(stages[-1].min())
    orders = _trace_back(costs, stages, floors)
    return Result("optimal", orders, cost, cost, time.perf_counter() - started)


def _check_size(widths: list[int], prices: int) -> None:
    limit = min(MAX_STATES, MAX_STATES_TIMES_PRICES // prices)
    if sum(widths) > limit or max(widths) > MAX_STATES_A_PERIOD:
        raise TooLargeForMethod(
            "mean",
            f"needs {sum(widths):,} states, past dp's limit of {limit:,} "
            f"({MAX_STATES_A_PERIOD:,} a period); count in larger units, or use mip or ga",
        )


def _widened(stage: Floats, width: int) -> Floats:
    return np.concatenate([stage[:width], np.full(max(width - len(stage), 0), np.inf)])


def _after_supplier(before: Floats, bands: Bands, supplier: int) -> Floats:
    """The least cost of each total when this supplier may deliver one lot, of any size."""
    after = before.copy()
    for band in np.flatnonzero(bands.supplier == supplier).tolist():
        least, most = int(bands.least[band]), min(int(bands.most[band]), len(before) - 1)
        capacity, price = int(bands.truck_capacity[band]), float(bands.unit_price[band])
        full_truck = price * capacity + bands.truck_cost[band]
        for first, sizes, trucks in _truck_ranges(least, most, capacity):
            reached = before[:-first] + bands.lot_cost(band, first)
            _spread(reached, sizes, 1, price)
            _spread(reached, trucks, capacity, full_truck)
            np.minimum(after[first:], reached, out=after[first:])
    return after


def _truck_ranges(least: int, most: int, capacity: int) -> list[tuple[int, int, int]]:
    """The lots from `least` to `most`, as ranges (first, sizes, trucks).

    A range holds `sizes` lots in a row that take equally many trucks, and repeats them with each
    of `trucks` - 1 further full trucks.
    """
    head = min(-(-least // capacity) * capacity, most)
    full = (most - head) // capacity
    tail = head + full * capacity
    ranges = [(least, head - least + 1, 1), (head + 1, capacity, full), (tail + 1, most - tail, 1)]
    return [(first, sizes, trucks) for first, sizes, trucks in ranges if sizes > 0 and trucks > 0]


def _spread(values: Floats, count: int, stride: int, cost: float) -> None:
    """In place, values[x] = min over k < count of values[x - k * stride] + k * cost.

    Each pass doubles the range of k, so a range of a million lots takes twenty passes.
    """
    covered = 1
    while covered < count and (step := min(covered, count - covered)) * stride < len(values):
        shift = step * stride
        np.minimum(values[shift:], values[:-shift] + step * cost, out=values[shift:])
        covered += step


def _trace_back(costs: Costs, stages: list[Floats], floors: list[int]) -> Orders:
    """Work out each period's lots again on the way back, which is cheaper than storing them."""
    bands, orders = costs.bands, []
    total = floors[-1] + int(stages[-1].argmin())
    for period in reversed(range(len(stages) - 1)):
        layers = [_widened(stages[period], total - floors[period] + 1)]
        for supplier in range(bands.supplier[-1]):
            layers.append(_after_supplier(layers[-1], bands, supplier))
        for supplier, layer in reversed(list(enumerate(layers))):
            by_lot = layer[total - floors[period] :: -1].copy()
            least = bands.least[bands.supplier == supplier][0]
            lots = np.arange(least, len(by_lot), dtype=float)
            by_lot[1:least] = np.inf
            by_lot[least:] += bands.lot_cost(bands.containing(supplier, lots), lots)
            if lot := int(by_lot.argmin()):
                orders.append(Order(period, supplier, lot))
                total -= lot
    return tuple(sorted(orders))
