"""Each item's lots, by the method that the settings name for its model."""

import zlib
from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from lotwise.models.arrays import Flags, Ints, Texts, take
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing.problem import LotProblem, Lots
from lotwise.tasks.faults import Fault
from lotwise.tasks.plan.batch import Batch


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


def solve_alone(batch: Batch) -> Solution:
    """Every item without regard to the others."""
    settings = batch.situation.settings
    method = batch.items["model"].map(settings.methods.model_dump()).to_numpy(object, copy=True)
    lots = dp.solve(batch.problem)
    for names, solver in ((("mip", "milp"), _by_mip), (("ga",), _by_genetic_algorithm)):
        # In a group the method is the coordinator's, and these lots are only where it starts.
        chosen = np.isin(method, names) & (batch.items["group"] < 0).to_numpy()
        if chosen.any():
            answer = solver(take(batch.problem, chosen), batch, chosen)
            failed = np.isnan(answer.cost)
            method[np.flatnonzero(chosen)[failed]] = "dp_fallback"
            for name in (each.name for each in fields(Lots)):
                getattr(lots, name)[np.flatnonzero(chosen)[~failed]] = getattr(answer, name)[
                    ~failed
                ]
            lots.timed_out[chosen] = answer.timed_out
    nothing = np.full(lots.packs.shape, None, object)
    return Solution(lots, method, lots.packs, nothing, nothing, np.full(len(method), None, object))


def _by_mip(problem: LotProblem, batch: Batch, chosen: Flags) -> Lots:
    from lotwise.models.lotsizing import mip

    return mip.solve(problem, batch.situation.settings.plan.time_limit_seconds)


def _by_genetic_algorithm(problem: LotProblem, batch: Batch, chosen: Flags) -> Lots:
    from lotwise.models.lotsizing import ga

    time_limit = batch.situation.settings.plan.time_limit_seconds
    return ga.solve(problem, seeds(batch.items[chosen]), time_limit)
