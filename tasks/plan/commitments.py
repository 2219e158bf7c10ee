"""A batch's lot-sizing problem, with what its items owe and with the end of their sales."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.lotsizing.problem import LotProblem
from lotwise.models.lotsizing.utmost import served_when_possible, utmost
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.exposure import Exposure


def by_period(rows: pd.DataFrame, items: pd.Index, days: Ints) -> Floats:
    """[item, period] The `quantity` of these rows, each in the period that holds its `day`."""
    item = items.get_indexer(rows["item"])
    period = (days[item, 1:] <= rows["day"].to_numpy()[:, None]).sum(axis=1)
    total = np.zeros((len(items), days.shape[1] - 1))
    np.add.at(total, (item, period), rows["quantity"].to_numpy(float))
    return total


def with_commitments(problem: LotProblem, due: Floats, demand: Demand) -> tuple[LotProblem, Floats]:
    """Also [item, period] what is `due`, in the periods in which it can be met.

    What is left when an item's sales end is worth nothing, and a later lot is for customer orders
    alone: it fills no truck and no minimum order.
    """
    if demand.ends is None and not due.any():
        return problem, due
    ended = demand.on_sale(problem.days + 1) <= problem.days
    # A warehouse still buys what its shops will draw.
    over = ended[:, :-1] & (problem.demand[:, ::-1].cumsum(axis=1)[:, ::-1] == 0)
    packs = np.ceil(due.sum(axis=1)[:, None] / problem.pack_size - TOLERANCE).astype(np.int64)
    at_most = np.maximum(packs[:, :, None], problem.least_packs) * (packs > 0)[:, :, None]
    most_packs = np.where(
        over[:, None], np.minimum(problem.most_packs, at_most), problem.most_packs
    )
    problem = replace(problem, most_packs=most_packs)
    owed = served_when_possible(problem, due)
    salvage_limit = problem.salvage_limit * ~ended[:, -1]
    return replace(problem, demand=problem.demand + owed, salvage_limit=salvage_limit), owed


def once_the_warehouse_can(
    problem: LotProblem, exposure: Exposure, order_days: Ints, supply: Floats
) -> Exposure:
    """Shops' exposure, with what they owe put off until their warehouse has it.

    `exposure` has today's transfers among its goods. `supply` [shop, period] is the most that later
    ones can have brought.
    """
    if not exposure.owed.any():
        return exposure
    goods = {name: getattr(exposure, name) for name in ("demand", "arrivals", "expiring")}
    later = problem.most_packs * (order_days > 0)
    met = utmost(replace(problem, **goods), later, exposure.owed, supply)
    return replace(exposure, owed=met.served)
