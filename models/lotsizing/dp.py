"""The general problem by dynamic programming, for a batch of items. `labels` is the search."""

import numpy as np

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.common.compiled import Records, records
from lotwise.models.lotsizing import labels
from lotwise.models.lotsizing.problem import (
    UNLIMITED,
    LotProblem,
    Lots,
    highest_price,
    smallest_lots,
)

# Cycles seldom fill the horizon exactly, and the odd one costs the same wherever it stands. If it
# stood first, every week's run would order an odd lot. So costs are discounted by this much a day,
# which is only enough to put the cheapest cycles first.
DISCOUNT = 1e-8


def solve(problem: LotProblem, most_labels: int = 400) -> Lots:
    """The cheapest plan for each item, keeping at most `most_labels` partial plans a period."""
    items, offers, periods = problem.most_packs.shape
    most_labels = min(most_labels, labels.ROOM // 4)
    floors = records(labels.FLOOR, level=problem.floors, cost=problem.floor_costs)
    # The search is quickest where no weight is under 1, so prices count from their lowest.
    lowest = problem.price_factor.min(axis=2, keepdims=True)
    prices = records(labels.PRICE, packs=problem.break_packs, each=problem.unit_price * lowest)
    most_sizes = 3 * periods * floors.shape[2] + prices.shape[2] + 2
    kept, spare = np.zeros((2, labels.ROOM + most_sizes), labels.LABEL)
    lots = np.zeros(1 + (most_labels + 1) * offers * periods, labels.LOT)
    work = kept, spare, lots, np.zeros(most_sizes, np.int64)
    answers, slots = np.zeros(items, labels.ANSWER), _slots(problem)
    a_lot, a_unit = _for_being_early(problem)
    slots["fixed_cost"] += a_lot
    slots["charge"] = a_unit
    slots["weight"] = problem.value_weight * problem.price_factor / lowest
    answers["salvage_value"] = problem.salvage_value
    answers["salvage_limit"] = problem.salvage_limit
    labels.solve_batch(_periods(problem), floors, slots, prices, answers, *work, most_labels)
    added = a_lot * (slots["packs"] > 0) + a_unit * slots["packs"] * slots["pack"]
    cost = answers["cost"] - added.sum(axis=1).cumsum(axis=1)[:, -1]
    bound = np.where(answers["complete"] & _lots_suffice(problem), cost, np.nan)
    return Lots(slots["packs"].copy(), cost, bound, timed_out=np.zeros(items, np.bool_))


def _for_being_early(problem: LotProblem) -> tuple[Floats, Floats]:
    """[item, offer, period] What the discount adds to a lot, and to a unit for its holding."""
    days_left = (problem.days[:, -1:] - problem.days[:, :-1])[:, None]
    to_order = np.maximum(problem.fixed_cost + problem.truck_cost[:, :, None], 0)
    to_hold = problem.holding_cost[:, None, None] * days_left / 2
    return DISCOUNT * days_left * to_order, DISCOUNT * days_left * to_hold


def _periods(problem: LotProblem) -> Records:
    holding, waste = problem.holding_cost[:, None], problem.waste_cost[:, None]
    perishes = problem.last_period[:, :1] < problem.demand.shape[1]
    at_risk = np.maximum(waste, 0) + highest_price(problem)[:, None]
    holding_left = holding * (problem.days[:, -1:] - problem.days[:, :-1])
    # A unit that keeps is worth its value in the end, as a sale not lost or as salvage.
    worth = (problem.salvage_value * _always_salvaged(problem))[:, None]
    carry = holding_left + np.where(perishes, at_risk, -worth)
    return records(
        labels.PERIOD,
        demand=problem.demand,
        arrivals=problem.arrivals,
        in_date=np.cumsum(problem.arrivals - problem.expiring, axis=1),
        last_period=np.where(perishes, problem.last_period, labels.FOREVER),
        max_stock=problem.max_stock,
        holding=holding * np.diff(problem.days, axis=1),
        holding_left=holding_left,
        carry=np.where(_crowded(problem)[:, None], np.inf, carry),
        waste_cost=waste,
        lost_cost=problem.salvage_value[:, None],
    )


def _always_salvaged(problem: LotProblem) -> Flags:
    """Where no lot or floor is so large that a good plan could end above the salvage limit."""
    breaks = np.where(problem.break_packs < UNLIMITED, problem.break_packs, 0).max(axis=2)
    lot = np.maximum(smallest_lots(problem), breaks * problem.pack_size).max(axis=1)
    top = np.maximum(problem.floors.max(axis=(1, 2)), 0)
    late = (problem.arrivals * (problem.days[:, :-1] > 0)).sum(axis=1)
    return top + late + 2 * lot <= problem.salvage_limit


def _crowded(problem: LotProblem) -> Flags:
    """Where stock can be too low to last a few periods and yet too high to take a lot."""
    lot = smallest_lots(problem).max(axis=1)
    in_use = 3 * problem.demand.max(axis=1) + np.maximum(problem.floors.max(axis=(1, 2)), 0)
    return problem.max_stock.min(axis=1) < lot + in_use


def _slots(problem: LotProblem) -> Records:
    return records(
        labels.SLOT,
        pack=problem.pack_size[:, :, None],
        truck_cost=problem.truck_cost[:, :, None],
        truck_capacity=problem.truck_capacity[:, :, None],
        least=problem.least_packs,
        most=problem.most_packs,
        fixed_cost=problem.fixed_cost,
        stock_to_wait=_stock_to_wait(problem),
    )


def _stock_to_wait(problem: LotProblem) -> Floats:
    """[item, offer, period] With less stock than this, later maximum lots may not catch up."""
    needed = np.zeros(problem.most_packs.shape)
    if ((problem.most_packs == 0) | (problem.most_packs >= UNLIMITED)).all():
        return needed
    # A minimum lot is held back, since lots near it cannot simply be moved to a later date.
    packs = np.maximum(problem.most_packs - problem.least_packs + 1, 0)
    inflow = packs * problem.pack_size[:, :, None] + problem.arrivals[:, None]
    outflow, top = (problem.demand + problem.expiring)[:, None], problem.floors.max(axis=2)[:, None]
    ahead = np.zeros(needed.shape[:2])
    for period in reversed(range(problem.demand.shape[1])):
        needed[..., period] = outflow[..., period] + np.maximum(top[..., period], ahead)
        ahead = needed[..., period] - inflow[..., period]
    return needed


def _lots_suffice(problem: LotProblem) -> Flags:
    """Where the lots tried are sure to include an optimum: one price list and no upper limits."""
    offered = problem.most_packs > 0
    return (
        (offered.any(axis=2).sum(axis=1) <= 1)
        & (~offered | (problem.most_packs >= UNLIMITED)).all(axis=(1, 2))
        & (np.diff(problem.unit_price, axis=2) <= 0).all(axis=(1, 2))
        & (np.isinf(problem.truck_capacity) | (problem.truck_cost == 0)).all(axis=1)
        & ((problem.value_weight == 1) & (problem.price_factor == 1)).all(axis=(1, 2))
        & np.isinf(problem.max_stock).all(axis=1)
        & (problem.last_period >= problem.demand.shape[1]).all(axis=1)
    )
