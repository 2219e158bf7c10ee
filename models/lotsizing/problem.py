"""A batch of independent single-item problems, and a plan for them."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Ints

# `most_packs` of an offer that has no maximum lot.
UNLIMITED = 2**52


@dataclass(frozen=True)
class LotProblem:
    """Arrays are indexed [item, offer, period]; each comment names the axes after the item's.

    Each item has its own periods. Shorter calendars are padded with periods of no days, and shorter
    lists of offers with offers that never deliver.

    In a period, goods arrive, demand is met oldest first or is lost, and then stock past its date
    is thrown away. The period's *margin* is what was available less its demand: negative when
    sales are lost.
    """

    # [period + 1] The day on which each period starts, from 0 for today; last, the horizon.
    days: Ints
    # [period]
    demand: Floats
    # [period] Open orders; today's stock is part of period 0's.
    arrivals: Floats
    # [period] How much of `arrivals` has its last day of sale in this period.
    expiring: Floats
    # [period] The last period in which a lot delivered in this one may be sold; the number of
    # periods if it outlives the horizon.
    last_period: Ints
    # [period] The most that may be in stock just after one of our lots arrives, or infinity.
    max_stock: Floats

    # [period, floor] A margin below a floor costs `floor_costs` for each unit. One dear floor is a
    # safety stock; several, from the lowest to the highest, are a convex shortage cost.
    floors: Floats
    floor_costs: Floats
    # For each unit and day, charged on the stock that a period's demand leaves.
    holding_cost: Floats
    waste_cost: Floats
    # Stock left at the horizon is worth `salvage_value` a unit, up to `salvage_limit` units. A lost
    # sale costs the same, on top of its floors: not having to buy the unit is no saving.
    salvage_value: Floats
    salvage_limit: Floats

    # [offer]
    pack_size: Floats
    # [offer, break] All-units prices by rising `break_packs`, from 0; padded with UNLIMITED.
    break_packs: Ints
    unit_price: Floats
    # [offer] Each lot pays for whole trucks. The capacity is in units, or infinity.
    truck_cost: Floats
    truck_capacity: Floats

    # [offer, period] The range of a lot, in packs. `most_packs` is 0 where nothing can arrive.
    least_packs: Ints
    most_packs: Ints
    # [offer, period] The prices listed for the day on which the lot is ordered, over today's.
    price_factor: Floats
    # [offer, period] A lot costs fixed_cost + value_weight * its purchase value + its trucks.
    # Alone, an item has a weight of 1. Prices on shared limits act through these two.
    fixed_cost: Floats
    value_weight: Floats


@dataclass(frozen=True)
class Lots:
    """A plan for each item of a `LotProblem`."""

    # [offer, period]
    packs: Ints
    # The solver's own figure for the plan's cost, floors included; NaN where the solve failed.
    cost: Floats
    # A proven lower bound on the cost, or NaN.
    bound: Floats
    timed_out: Flags


def smallest_lots(problem: LotProblem) -> Floats:
    """[item, offer] The minimum lot in units; 0 for an offer that never delivers."""
    return (problem.least_packs * (problem.most_packs > 0)).max(axis=2) * problem.pack_size


def highest_price(problem: LotProblem) -> Floats:
    """[item] The most that a unit can cost, from any offer and at any time."""
    return (problem.unit_price.max(axis=2) * problem.price_factor.max(axis=2)).max(axis=1)


def prohibitive_cost(problem: LotProblem) -> Floats:
    """[item] A floor cost at which a hundredth of a unit short outweighs the smallest delivery."""
    held = problem.holding_cost * problem.days[:, -1] + np.maximum(problem.waste_cost, 0)
    each = problem.unit_price.max(axis=2) + held[:, None]
    delivery = problem.fixed_cost.max(axis=2) + problem.truck_cost + each * smallest_lots(problem)
    return 100 * (delivery / np.minimum(problem.pack_size, 1)).max(axis=1)


def room_for_lots(max_stock: Floats, arrivals: Floats, demand: Floats) -> Floats:
    """[item, period] `max_stock`, less the room that later open orders will need."""
    room = np.repeat(max_stock[:, None], demand.shape[1], axis=1)
    for period in reversed(range(demand.shape[1] - 1)):
        may_be_left = np.maximum(room[:, period + 1] - arrivals[:, period + 1], 0)
        room[:, period] = np.minimum(max_stock, may_be_left + demand[:, period])
    return room
