"""The compiled simulator of the paper's system."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.papers.echelon.problem import EchelonProblem, Policy

_ORDERS, _SHIPPED, _HELD, _SOLD, _LOST, _STOCKOUTS, _WORST_LOSS, _LOWEST = range(8)


@dataclass(frozen=True)
class Tally:
    """What happened at each [location], as a mean for each period unless a comment says not.

    The warehouse's customers are the retailers: it sells what it ships and loses what it cancels.
    """

    # Orders that bring something. One that is cancelled in full costs nothing.
    orders: Floats
    # What was sent to the location.
    shipped: Floats
    held: Floats
    sold: Floats
    lost: Floats
    # Spells of shortage. One more unit of safety stock saves one sale in each.
    stockouts: Floats
    # The largest share of one period's demand that was lost, and the least stock ever left.
    worst_loss: Floats
    lowest: Floats
    # [path, location]
    lost_by_path: Floats
    # [path, location, period] What each path ended with: on hand, then in transit.
    end: Floats

    @property
    def fill_rate(self) -> Floats:
        return 1 - self.lost / np.maximum(self.sold + self.lost, 1e-12)

    def cost(self, problem: EchelonProblem) -> float:
        return float(self.orders @ problem.order_cost + self.held @ problem.holding_cost)


def simulate(problem: EchelonProblem, policy: Policy, demand: Floats, warm_up: int = 0) -> Tally:
    """Follow `policy` from its starting stock on each path of `demand` [path, period, retailer]."""
    count = len(policy.on_hand)
    # One for each path, and last one for the periods of the warm-up.
    tallies = np.zeros((len(demand) + 1, 8, count))
    tallies[:, _LOWEST] = np.inf
    start = np.column_stack([policy.on_hand, policy.in_transit]).astype(float, order="C")
    stock = np.repeat(start[np.newaxis], len(demand), axis=0)
    levels = np.array([policy.reorder_point, policy.order_up_to], float)
    demand = np.ascontiguousarray(demand, float)
    _run(levels, problem.lead_time, problem.review_period, demand, warm_up, stock, tallies)
    paths, periods = tallies[:-1], demand.shape[1] - warm_up
    return Tally(  # type: ignore[misc]
        *paths[:, :_WORST_LOSS].sum(axis=0) / (len(paths) * periods),
        worst_loss=paths[:, _WORST_LOSS].max(axis=0),
        lowest=paths[:, _LOWEST].min(axis=0),
        lost_by_path=paths[:, _LOST] / periods,
        end=stock,
    )


@kernel
def _run(
    levels: Floats,
    lead_time: Ints,
    review_period: Ints,
    demand: Floats,
    warm_up: int,
    stocks: Floats,
    tallies: Floats,
) -> None:
    count = len(lead_time)
    order, was_short, wait = np.zeros(count), np.zeros(count), np.zeros(count)
    for path in range(len(demand)):
        stock = stocks[path]
        for i in range(count):
            was_short[i] = wait[i] = 0.0
        for period in range(demand.shape[1]):
            tally = tallies[len(demand) if period < warm_up else path]
            echelon, asked, share = 0.0, 0.0, 1.0
            for i in range(count - 1, -1, -1):
                position = 0.0
                for ahead in range(lead_time[i] + 1):
                    position += stock[i, ahead]
                echelon += position
                position = position if i else echelon
                due = wait[i] == 0 and position <= levels[0, i] + TOLERANCE
                wait[i] = wait[i] - 1 if wait[i] else review_period[i] - 1
                order[i] = max(levels[1, i] - position, 0.0) if due else 0.0
                asked += order[i] if i else 0.0
            for i in range(count):
                moving = order[i] * share
                tally[_ORDERS, i] += moving > TOLERANCE
                tally[_SHIPPED, i] += moving
                for ahead in range(lead_time[i], 0, -1):
                    stock[i, ahead], moving = moving, stock[i, ahead]
                wanted = demand[path, period, i - 1] if i else asked
                sold = min(wanted, stock[i, 0] + moving)
                stock[i, 0] = stock[i, 0] + moving - sold
                short = wanted - sold > TOLERANCE
                if short:
                    share = share if i else sold / wanted
                    tally[_LOST, i] += wanted - sold
                    tally[_STOCKOUTS, i] += 1 - was_short[i]
                    tally[_WORST_LOSS, i] = max(tally[_WORST_LOSS, i], 1 - sold / wanted)
                was_short[i] = short
                tally[_SOLD, i] += sold
                tally[_HELD, i] += stock[i, 0]
                tally[_LOWEST, i] = min(tally[_LOWEST, i], stock[i, 0])
