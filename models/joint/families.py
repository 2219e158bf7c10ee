"""Split a supplier's items into families, each of which is routinely ordered together.

An order is placed on one day and delivered on one day, so its lines all wait for the slowest. A
quicker item that joins shares the order's costs and helps it to its minimum. It pays for that in
safety stock, since it is ordered earlier than it need be. A lot-sizing problem takes demand as
known and cannot see that price, so the choice is made first, as if demand were steady.

A family that is ordered every T days with a lead time of L costs, for each day,

    order cost / T + trucks + sum of (holding T / 2 + safety sqrt(L + T))

which is the economic order interval with the usual safety stock of periodic review (Silver, Pyke
and Thomas, Inventory and Production Management in Supply Chains, chapters 5 and 6).
"""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints, take

# The cycles that are tried, in possible deliveries.
_CYCLES = np.array([1, 1.5, 2, 3, 4, 6, 9, 13, 18, 26, 40, 60, 90, 130])
# Past half a year, a forecast says too little about a cycle.
_LONGEST_CYCLE_DAYS = 182


@dataclass(frozen=True)
class Flows:
    """[offer] What one supplier brings to one site, on an average day."""

    lead_days: Ints
    value: Floats
    # In trucks.
    load: Floats
    # What it costs to hold that day's goods for a day.
    holding: Floats
    # What it costs to hold the safety stock for a day, for each square root of a day exposed.
    safety: Floats
    # How long a lot can last, under the item's shelf life and limits.
    longest_days: Floats


@dataclass(frozen=True)
class SupplierTerms:
    # Between two possible deliveries.
    period_days: float
    order_cost: float
    truck_cost: float
    min_value: float
    free_value: float


def families(flows: Flows, terms: SupplierTerms) -> Ints:
    """[offer] Each offer's family, numbered from 0 for the slowest.

    The slowest items left start a family. Quicker ones join in order of what the wait costs them
    for their value, as long as that makes the family and the rest cheaper together.
    """
    days = terms.period_days * _CYCLES
    days = days[days <= max(_LONGEST_CYCLE_DAYS, days[0])]
    family, left = np.zeros(len(flows.value), int), np.arange(len(flows.value))
    while len(left):
        some = take(flows, left)
        slowest = some.lead_days.max()
        wait = some.safety * (np.sqrt(slowest + days[0]) - np.sqrt(some.lead_days + days[0]))
        for_its_value = (wait / np.maximum(some.value, TOLERANCE)).round(9)
        ranked = np.lexsort((-some.value, -some.lead_days, for_its_value))
        some = take(some, ranked)
        joined = _daily_costs(some, np.array(slowest), terms, days)
        rest = take(some, slice(None, None, -1))
        apart = np.append(_daily_costs(rest, rest.lead_days, terms, days)[-2::-1], 0.0)
        # Of equal costs the smallest family is taken, so that nothing waits for no gain.
        at_least = np.count_nonzero(some.lead_days == slowest)
        size = at_least + int((joined + apart)[at_least - 1 :].round(9).argmin())
        left = left[ranked[size:]]
        family[left] += 1
    return family


def _daily_costs(flows: Flows, lead_days: Ints, terms: SupplierTerms, days: Floats) -> Floats:
    """[n - 1] The cost of the first n offers as one family, at the best of the cycles `days`."""
    value, load = (flow.cumsum()[:, None] for flow in (flows.value, flows.load))
    exposed = np.sqrt(lead_days[..., None] + days)
    stock = (flows.holding[:, None] * days / 2 + flows.safety[:, None] * exposed).cumsum(axis=0)
    trucks = terms.truck_cost * np.maximum(load, 1 / days) * (value * days < terms.free_value)
    # An order under its minimum would have to be filled with goods that nobody needs.
    unneeded = np.maximum(terms.min_value / days - value, 0)
    cost = (terms.order_cost / days + trucks + unneeded) * (value + load > 0) + stock
    longest = np.maximum(np.minimum.accumulate(flows.longest_days), days[0])
    return np.where(days <= longest[:, None], cost, np.inf).min(axis=1)
