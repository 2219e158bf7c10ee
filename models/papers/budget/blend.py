"""The master LP of column generation: a blend of known plans for each item, within the budget."""

import highspy
import numpy as np
from scipy import sparse

from lotwise.models.common.arrays import Floats, Ints


class Blend:
    """A row for each period's budget, then one for each item. Overspending costs `penalty`."""

    def __init__(self, items: int, budget: Floats, penalty: float) -> None:
        self._periods, self._owners = len(budget), np.zeros(0, int)
        # [period] What a unit of money is worth, and [item] what a plan must beat at those prices.
        self.prices: Floats = np.zeros(len(budget))
        self.to_beat: Floats = np.full(items, np.inf)
        self._lp = highspy.Highs()
        self._lp.silent()
        self._lp.setOptionValue("threads", 1)
        lower = np.concatenate((np.full(len(budget), -np.inf), np.ones(items)))
        upper = np.concatenate((budget, np.ones(items))).astype(float)
        self._lp.addRows(len(lower), lower, upper, 0, [], [], [])
        for period in range(len(budget)):
            self._lp.addCol(penalty, 0, np.inf, 1, np.array([period]), np.array([-1.0]))

    def add(self, owners: Ints, costs: Floats, spending: Floats) -> None:
        """Add a plan for each of `owners`, and solve again."""
        choices = sparse.eye_array(len(self.to_beat), format="csr")[owners]
        entries = sparse.hstack((sparse.csr_array(spending), choices), format="csr")
        bounds = np.zeros(len(owners)), np.full(len(owners), np.inf)
        matrix = entries.nnz, entries.indptr[:-1], entries.indices, entries.data
        self._lp.addCols(len(owners), costs.astype(float), *bounds, *matrix)
        self._owners = np.concatenate((self._owners, owners))
        self._lp.run()
        duals = np.array(self._lp.getSolution().row_dual)
        self.prices, self.to_beat = (-duals[: self._periods]).clip(min=0), duals[self._periods :]

    def main_plans(self) -> tuple[Ints, Floats, Floats]:
        """[item] Its plan with the largest share, numbered in the order added, and that share.

        Last, what its next best plan costs more at the final prices.
        """
        solution, owners = self._lp.getSolution(), self._owners
        shares = np.array(solution.col_value[self._periods :])
        reduced = np.array(solution.col_dual[self._periods :])
        ranked = np.lexsort((-shares, owners))
        main = ranked[np.unique(owners[ranked], return_index=True)[1]]
        reduced[main] = np.inf
        regret = np.full(len(main), np.inf)
        np.minimum.at(regret, owners, reduced)
        return main, shares[main], regret
