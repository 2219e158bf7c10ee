"""Each item's lots, by the method that the settings name for its model."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Ints, Texts, take
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing.problem import LotProblem, Lots
from lotwise.models.policy.floors import with_priced_express
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.listed_prices import at_todays_prices
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.settings.root import Settings

# What filling an order to its minimum is taken to cost, as a share of that: ten weeks' holding.
_COST_OF_FILLING = 0.05


@dataclass(frozen=True)
class Solution:
    """A batch's lots, and how they came about."""

    lots: Lots
    # [item] The method that gave them. A fallback has its own name.
    method: Texts
    # [item, offer, period] The packs as they would be if no price were to change.
    packs_at_todays_prices: Ints
    # [item, offer, period] The same with each item planned alone, and where a shared term changed
    # them, that term's step in the reason. Otherwise None.
    packs_alone: Ints
    moved_by: Texts
    # [item, offer, period] Why a lot needs approval, or None.
    hold: Texts
    # [item] The name of its row in `groups`, or None.
    group: Texts
    # Rows for the `groups` and `budgets` tables.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    faults: tuple[Fault, ...] = ()


def seeds(items: pd.DataFrame) -> Ints:
    """From each item's id, so that no result depends on what else is planned."""
    keys = zip(items["sku"], items["location"], strict=True)
    return np.array([zlib.crc32(f"{sku}\0{location}".encode()) for sku, location in keys], int)


def solve_alone(batch: Batch, settings: Settings) -> Solution:
    """Every item without regard to the others."""
    problem = _problem_alone(batch)
    lots, method = _solve(batch, problem, settings)
    if (narrowed := one_line_an_order(batch, slice(None), problem, lots.packs)) is not None:
        lots, method = _solve(batch, narrowed, settings)
    steady = lots.packs.copy()
    if (changing := (problem.price_factor != 1).any(axis=(1, 2))).any():
        steady[changing] = dp.solve(at_todays_prices(take(problem, changing))).packs
    nothing, no_group = np.full(lots.packs.shape, None, object), np.full(len(method), None, object)
    return Solution(lots, method, steady, steady, nothing, nothing, no_group)


def one_line_an_order(
    batch: Batch, rows: Ints | slice, problem: LotProblem, packs: Ints
) -> LotProblem | None:
    """Narrow the problem to one line an item on today's orders; None if `packs` keeps to that.

    A supplier can have several offers for an item. For each of today's deliveries, the problem
    keeps the one that brings most.
    """
    if packs.shape[1] == 1:
        return None
    supplier = batch.offer_column("supplier")[rows]
    same: Flags = (supplier[:, :, None] == supplier[:, None, :])[..., None]
    today = batch.firm[rows] & (problem.most_packs > 0)
    if ((same & (today & (packs > 0))[:, None]).sum(axis=2) <= 1).all():
        return None
    units = np.where(today, packs * problem.pack_size[:, :, None], -1)
    kept = np.where(same, units[:, None], -1).argmax(axis=2) == np.arange(packs.shape[1])[:, None]
    return replace(problem, most_packs=problem.most_packs * (kept | ~today))


def _problem_alone(batch: Batch) -> LotProblem:
    """An item counts on its supplier's routine orders, and pays for an extra one by itself."""
    if not batch.exposure.express.any():
        return batch.problem
    costs = batch.offer_column("order_cost") + batch.offer_column("truck_cost")
    costs = costs + _COST_OF_FILLING * batch.offer_column("min_order_value")
    return with_priced_express(batch.problem, batch.demand, batch.exposure, costs[:, 0])


def _solve(batch: Batch, problem: LotProblem, settings: Settings) -> tuple[Lots, Texts]:
    method = batch.items["model"].map(settings.methods.model_dump()).to_numpy(object, copy=True)
    lots = dp.solve(problem)
    # In a group the method is the coordinator's, and these lots are only where it starts.
    others = np.isin(method, ("mip", "milp", "ga")) & (batch.items["group"] < 0).to_numpy()
    for row in np.flatnonzero(others):
        one, limit = slice(row, row + 1), settings.plan.time_limit_seconds
        if method[row] == "ga":
            from lotwise.models.lotsizing import ga

            answer = ga.solve(take(problem, one), seeds(batch.items.iloc[one]), limit)
        else:
            from lotwise.models.lotsizing import mip

            answer = mip.solve(take(problem, one), limit, start=lots.packs[one])
        lots.timed_out[row] = answer.timed_out[0]
        if np.isnan(answer.cost[0]):
            method[row] = "dp_fallback"
        else:
            lots.packs[row], lots.cost[row] = answer.packs[0], answer.cost[0]
            lots.bound[row] = answer.bound[0]
    return lots, method
