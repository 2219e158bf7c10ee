"""Why an item has no line today."""

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Flags
from lotwise.models.lotsizing.evaluate import Projection
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.solving import Solution

_ENOUGH = "Stock and open orders last until a later run can deliver."


def why_not(batch: Batch, solution: Solution, path: Projection, next_order: pd.Series) -> pd.Series:
    """[item] The first reason that holds, and the date of the next order."""
    causes = _not_orderable(batch) | _not_chosen(batch, solution, path)
    reason = np.select(list(causes.values()), list(causes), _ENOUGH)
    then = (" The next order is planned for " + next_order.dt.strftime("%Y-%m-%d") + ".").fillna("")
    return pd.Series(reason, batch.items.index) + then


def _not_orderable(batch: Batch) -> dict[str, Flags]:
    items, problem = batch.items, batch.problem
    off_turn = ~(batch.last_chance[:, 0] == 0).any(axis=1)
    waits = batch.offer_column("order_every_weeks")[:, 0] > 0
    site = "shop" if batch.of_shops else "site"
    no_demand = problem.demand.sum(axis=1) <= TOLERANCE
    return {
        "It is discontinued.": (items["status"] != "active").to_numpy(),
        "It is bought to order, and no customer order calls for it yet.": (
            items["to_order"].to_numpy()
        ),
        "Another item has replaced it.": items["replaced"].to_numpy() & no_demand,
        "No demand is expected.": no_demand,
        "Its supplier is not due another order yet.": off_turn & waits,
        f"This is not the {site}'s review week.": off_turn & (items["review_weeks"] > 1).to_numpy(),
    }


def _not_chosen(batch: Batch, solution: Solution, path: Projection) -> dict[str, Flags]:
    problem, today = batch.problem, batch.firm & (batch.problem.most_packs > 0)
    put_off = today & (solution.packs_alone > 0) & pd.notna(solution.moved_by)
    wanted_at_todays_prices = (today & (solution.packs_at_todays_prices > 0)).any(axis=(1, 2))
    # The periods until a later run can deliver, and those of them that today's order could reach.
    until_later = ~np.logical_or.accumulate(((problem.most_packs > 0) & ~batch.firm).any(axis=1), 1)
    in_reach = np.logical_or.accumulate(today.any(axis=1), axis=1) & until_later
    runs_out = path.lost > 1000 * TOLERANCE
    margin = path.available - problem.demand
    short = (in_reach & (margin < batch.protection.safety_stock - TOLERANCE)).any(axis=1)
    is_unstocked = path.lost.sum(axis=1) > problem.demand.sum(axis=1) / 2
    smallest = (problem.least_packs * problem.pack_size[:, :, None]) + path.available[:, None]
    no_room = ~(today & (smallest <= problem.max_stock[:, None] + TOLERANCE)).any(axis=(1, 2))
    return {
        "No order that can be placed today would arrive sooner than a later run's.": (
            ~today.any(axis=(1, 2)) & (runs_out & until_later).any(axis=1)
        ),
        "The warehouse has none to send.": batch.of_shops & put_off.any(axis=(1, 2)),
        "The budget does not reach to it this week.": (
            put_off & (solution.moved_by == "budget")
        ).any(axis=(1, 2)),
        "It waits for a listed price cut.": wanted_at_todays_prices
        & (problem.price_factor < 1).any(axis=(1, 2)),
        "Its supplier's order is cheaper when put off.": put_off.any(axis=(1, 2)),
        "There is no room for a lot under max_stock.": short & no_room,
        "A delivery now would cost more than the sales it could save.": (short | is_unstocked)
        & (runs_out & in_reach).any(axis=1),
        "Its target allows for the few sales that a delivery now would save.": (
            runs_out & in_reach
        ).any(axis=1),
        "It runs out before its supplier's next delivery, and open orders cover what follows.": (
            runs_out & until_later
        ).any(axis=1),
    }
