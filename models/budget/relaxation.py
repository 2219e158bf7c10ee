"""A lower bound by column generation: each item may take a blend of its own whole plans."""

import time
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from lotwise.models.arrays import Floats, Ints
from lotwise.models.budget.batches import Batches
from lotwise.models.budget.dp import cheapest_plans

_CLOSE_ENOUGH = 1e-6
_MOST_ROUNDS = 300
# Overspending the mean budget once costs this many times the dearest plan.
_OVERSPEND_PENALTY = 1e3


@dataclass(frozen=True)
class Relaxation:
    # Infinite where it proves that there is no plan.
    bound: float
    # [item, period] The plan with the largest share in each item's blend.
    plan: Ints
    # [item] That share.
    share: Floats
    # [item] What the item's next best known plan costs more, at the final prices.
    regret: Floats


def relax(items: Batches, budget: Floats, deadline: float) -> Relaxation:
    count, periods = items.needed.shape
    dearest = float(
        (items.cost(np.diff(items.allowed, prepend=0)) + items.order_cost * periods).sum()
    )
    master = _master(count, budget, _OVERSPEND_PENALTY * (dearest + 1) / max(budget.mean(), 1e-9))
    prices, rents, bound = np.zeros(periods), np.full(count, np.inf), 0.0
    owners, columns = [], []
    for done in range(_MOST_ROUNDS):
        plans, values = cheapest_plans(items, prices)
        bound = max(bound, float(values.sum() - prices @ budget))
        if bound > dearest * (1 + _CLOSE_ENOUGH) + 1:
            return Relaxation(np.inf, plans, np.ones(count), np.zeros(count))
        if done and (
            (rents - values).sum() <= _CLOSE_ENOUGH * bound or time.monotonic() > deadline
        ):
            break
        better = np.flatnonzero(values < rents - 1e-9)
        if not better.size:
            break
        _add_columns(master, better, items.cost(plans)[better], items.spending(plans)[better])
        owners.append(better)
        columns.append(plans[better])
        master.run()
        duals = np.array(master.getSolution().row_dual)
        prices, rents = (-duals[:periods]).clip(min=0), duals[periods:]
    return _main_plans(master, np.concatenate(owners), np.concatenate(columns), bound)


def _master(count: int, budget: Floats, penalty: float) -> highspy.Highs:
    """A row for each period's budget, then one for each item, and a column to overspend each."""
    master, periods = highspy.Highs(), len(budget)
    master.silent()
    master.setOptionValue("threads", 1)
    lower = np.concatenate((np.full(periods, -np.inf), np.ones(count)))
    master.addRows(len(lower), lower, np.concatenate((budget, np.ones(count))), 0, [], [], [])
    for period in range(periods):
        master.addCol(penalty, 0, np.inf, 1, np.array([period]), np.array([-1.0]))
    return master


def _add_columns(master: highspy.Highs, owners: Ints, costs: Floats, spending: Floats) -> None:
    count, periods = spending.shape
    choices = sparse.eye_array(master.getNumRow() - periods, format="csr")[owners]
    entries = sparse.hstack((sparse.csr_array(spending), choices), format="csr")
    bounds = np.zeros(count), np.full(count, np.inf)
    master.addCols(
        count, costs, *bounds, entries.nnz, entries.indptr[:-1], entries.indices, entries.data
    )


def _main_plans(master: highspy.Highs, owners: Ints, columns: Ints, bound: float) -> Relaxation:
    solution, first = master.getSolution(), columns.shape[1]
    shares, reduced = np.array(solution.col_value[first:]), np.array(solution.col_dual[first:])
    ranked = np.lexsort((-shares, owners))
    main = ranked[np.unique(owners[ranked], return_index=True)[1]]
    reduced[main] = np.inf
    regret = np.full(len(main), np.inf)
    np.minimum.at(regret, owners, reduced)
    return Relaxation(bound, columns[main], shares[main], regret)
