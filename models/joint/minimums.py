"""Minimum orders that another term puts out of reach."""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.joint.parts import money_for
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.models.lotsizing.evaluate import margins, project, unit_prices
from lotwise.models.lotsizing.problem import UNLIMITED

# An order can pass this one, but only with goods that will be thrown away.
_SHELF_LIFE = "shelf_life_days"


def conflicts(problem: JointProblem) -> dict[str, Flags]:
    """[order] For each term, where it keeps an order under its minimum, alone or with others."""
    p, terms = problem.items, problem.orders
    if not terms.min_value.any():
        return {}
    unaided, pack = project(p, np.zeros_like(p.most_packs)), p.pack_size[:, :, None]
    unmet = np.pad(unaided.lost.cumsum(axis=1), ((0, 0), (1, 0)))
    end = np.minimum(p.last_period + 1, p.demand.shape[1])
    sellable = np.take_along_axis(unmet, end, axis=1) - unmet[:, :-1] + p.floors[:, :, -1].clip(0)
    sellable = np.where(p.last_period < p.demand.shape[1], sellable, np.inf)
    limits = {
        "max_lot": p.most_packs.astype(float),
        "max_stock": np.floor((p.max_stock - unaided.available)[:, None] / pack + TOLERANCE),
        _SHELF_LIFE: np.ceil(sellable[:, None] / pack - TOLERANCE),
    }
    found, most = {}, limits["max_lot"]
    for term, packs in limits.items():
        before, most = most, np.minimum(most, packs.clip(min=0))
        binds = _by_order(problem, (most < before) | (term == "max_lot") & (most < UNLIMITED)) > 0
        value = most * pack * unit_prices(p, most.astype(np.int64))
        found[term] = binds, _by_order(problem, value) < terms.min_value - TOLERANCE
    too_small = found["max_stock"][1]
    named = {term: binds & too_small for term, (binds, _) in found.items()}
    named[_SHELF_LIFE] = found[_SHELF_LIFE][1] & ~too_small
    named["budget"] = money_for(problem) < terms.min_value - TOLERANCE
    named["missing prices"] = too_small & ~named["max_lot"] & ~named["max_stock"]
    return named


def waived(
    problem: JointProblem, found: dict[str, Flags], packs: Ints, alone: Ints
) -> JointProblem | None:
    """The problem without the unreachable minimums of the items that `packs` leaves short."""
    impossible = np.any([where for term, where in found.items() if term != _SHELF_LIFE], axis=0)
    if not impossible.any():
        return None
    p = problem.items
    short = margins(p, packs) < np.minimum(margins(p, alone), p.floors[:, :, 1]) - TOLERANCE
    # Only an order that arrives before a shortage can mend it.
    in_time = np.logical_or.accumulate(short[:, ::-1], axis=1)[:, None, ::-1]
    harmful = impossible & (_by_order(problem, np.broadcast_to(in_time, packs.shape)) > 0)
    if not harmful.any():
        return None
    return replace(
        problem, orders=replace(problem.orders, min_value=problem.orders.min_value * ~harmful)
    )


def _by_order(problem: JointProblem, values: Floats | Flags) -> Floats:
    on_order = problem.order != NONE
    orders = len(problem.orders.route)
    return np.bincount(problem.order[on_order], values[on_order], orders).astype(float)
