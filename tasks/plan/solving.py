"""Each item's lots, by the method that the settings name for its model."""

import zlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Ints, Texts, take
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing.problem import Lots
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.settings.root import Settings


@dataclass(frozen=True)
class Solution:
    """A batch's lots, and how they came about."""

    lots: Lots
    # [item] The method that gave them. A fallback has its own name.
    method: Texts
    # [item, offer, period] The packs of each item planned alone, and where a shared term changed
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
    method = batch.items["model"].map(settings.methods.model_dump()).to_numpy(object, copy=True)
    lots = dp.solve(batch.problem)
    # In a group the method is the coordinator's, and these lots are only where it starts.
    others = np.isin(method, ("mip", "milp", "ga")) & (batch.items["group"] < 0).to_numpy()
    for row in np.flatnonzero(others):
        answer = _by_method(
            method[row], batch, slice(row, row + 1), lots, settings.plan.time_limit_seconds
        )
        lots.timed_out[row] = answer.timed_out[0]
        if np.isnan(answer.cost[0]):
            method[row] = "dp_fallback"
        else:
            lots.packs[row], lots.cost[row] = answer.packs[0], answer.cost[0]
            lots.bound[row] = answer.bound[0]
    nothing = np.full(lots.packs.shape, None, object)
    return Solution(lots, method, lots.packs, nothing, nothing, np.full(len(method), None, object))


def _by_method(method: str, batch: Batch, rows: slice, by_dp: Lots, time_limit: float) -> Lots:
    problem = take(batch.problem, rows)
    if method == "ga":
        from lotwise.models.lotsizing import ga

        return ga.solve(problem, seeds(batch.items.iloc[rows]), time_limit)
    from lotwise.models.lotsizing import mip

    return mip.solve(problem, time_limit, start=by_dp.packs[rows])
