"""A quick plan and a quick lower bound. Between them they limit what an optimal plan can buy."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.common.normal import least_whole
from lotwise.models.papers.sourcing.costs import Costs
from lotwise.models.papers.sourcing.problem import Order, Orders

# How many periods before a cycle's end a shortage is likely enough to raise the cycle's lot.
_PERIODS_AT_RISK = 4


@dataclass(frozen=True)
class Bounds:
    plan: Orders
    lower: float
    # [period] Some optimal plan has bought no more than this by each period.
    ceiling: Floats


def find_bounds(costs: Costs) -> Bounds:
    """Relax the lots away: each period takes its cheapest total, at the lowest unit cost of all."""
    bands, periods = costs.bands, costs.periods
    cheapest = (bands.unit_price + bands.truck_cost / bands.truck_capacity).min()
    purchase = np.where(periods == periods[-1], cheapest, 0.0)

    def relaxed(total: Floats) -> Floats:
        return costs.stock_cost(periods, total) + purchase * total

    best = least_whole(lambda x: relaxed(x + 1) >= relaxed(x), costs.need, np.array(costs.ample))
    least = relaxed(best)
    plan = whole_period_plan(costs)
    slack = costs.total(plan) * (1 + 1e-9) - least.sum()

    def too_dear(total: Floats) -> Flags:
        """What is bought by a period stays bought in all later ones."""
        return np.triu(relaxed(np.maximum(total[:, None] + 1, best)) - least).sum(axis=1) > slack

    # Past this, the last lot could be made smaller or dropped at no loss.
    beyond = np.array(costs.ample + bands.least.max())
    ceiling = np.maximum(least_whole(too_dear, costs.need, beyond), costs.bought(plan))
    return Bounds(plan, float(least.sum()), np.maximum.accumulate(ceiling))


def ideal_totals(costs: Costs) -> Floats:
    """[first, last] The total at which a cycle's holding and shortage costs balance."""
    first, last = costs.periods[:, None], costs.periods
    # Before the end, one more unit in this lot is one fewer in the next. At the end it is not.
    price = np.where(last == last[-1], costs.bands.unit_price.min(), 0.0)
    safe = costs.holding_cost * np.maximum(last - first + 1 - _PERIODS_AT_RISK, 0)

    def enough(total: Floats) -> Flags:
        slope = price + safe
        for back in range(_PERIODS_AT_RISK):
            period = np.maximum(last - back, 0)
            slope = slope + costs.stock_slope(period, total) * (last - back >= first)
        return slope >= -1e-9

    highest = np.maximum(costs.need, np.ceil(costs.demand + 6 * costs.pooled_sd))
    return least_whole(enough, costs.need + 0 * first, highest)


def whole_period_plan(costs: Costs) -> Orders:
    """Wagner-Whitin with one lot a cycle, raised to a price break where that is cheaper."""
    bands, ideal, count = costs.bands, ideal_totals(costs), len(costs.demand)
    every_band = np.arange(len(bands.least))
    # For each number of periods covered: the best plan's cost, its total, and its orders.
    spent, bought = np.full(count + 1, np.inf), np.zeros(count + 1)
    spent[0] = 0.0
    plans: list[Orders] = [()] * (count + 1)
    for first in range(count):
        ahead = costs.periods[first:]
        wanted = ideal[first, first:] - bought[first]
        lots = np.maximum(wanted[:, None], bands.least)
        prices = np.where(lots <= bands.most, bands.lot_cost(every_band, lots), np.inf)
        band = prices.argmin(axis=1)
        lot = np.where(wanted > 0, lots[ahead - first, band], 0.0)
        totals = bought[first] + lot
        stock = np.tril(costs.stock_cost(ahead, totals[:, None])).sum(axis=1)
        cost = spent[first] + np.where(lot > 0, prices.min(axis=1), 0.0) + stock
        for step in np.flatnonzero(cost < spent[first + 1 :]):
            end = first + 1 + step
            order = Order(first, int(bands.supplier[band[step]]), int(lot[step]))
            spent[end], bought[end] = cost[step], totals[step]
            plans[end] = (*plans[first], order) if order.quantity else plans[first]
    return plans[-1]
