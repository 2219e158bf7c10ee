"""What a batch's lots will cost, by the prices that are listed for the day of their order."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.lotsizing.problem import LotProblem
from lotwise.tasks.plan.timeline import days_from
from lotwise.tasks.workspace.catalogue.terms import Catalogue


@dataclass(frozen=True)
class ListedPrices:
    """[change] From `day` on, the price of an item's offer is `factor` times today's. By day."""

    item: Ints
    offer: Ints
    day: Ints
    factor: Floats

    def factors(self, order_days: Ints) -> Floats:
        """[item, offer, period] For lots that are ordered on these days."""
        factors = np.ones(order_days.shape)
        for day in np.unique(self.day):
            now = self.day == day
            cells = self.item[now], self.offer[now]
            later = order_days[cells] >= day
            factors[cells] = np.where(later, self.factor[now, None], factors[cells])
        return factors


def listed_prices(
    catalogue: Catalogue, offer_rows: Ints, problem: LotProblem, usual_lot: Floats, as_of: date
) -> ListedPrices:
    """Each offer's changes, at the price break that its item's `usual_lot` reaches."""
    changes = catalogue.price_changes
    if changes.empty:
        none = np.zeros(0, int)
        return ListedPrices(none, none, none, np.zeros(0))
    item, offer = np.nonzero(offer_rows >= 0)
    packs = np.maximum(
        usual_lot[item] / problem.pack_size[item, offer], problem.least_packs[item, offer, 0]
    )
    offers = {
        "item": item,
        "offer": offer,
        "price_row": catalogue.offers["price_row"].to_numpy()[offer_rows[item, offer]],
        "step": (problem.break_packs[item, offer] <= packs[:, None] + TOLERANCE).sum(axis=1) - 1,
    }
    changes = pd.DataFrame(offers).merge(changes.assign(day=days_from(as_of, changes["date"])))
    changes = changes[changes["day"].between(1, problem.days.max() - 1)].sort_values("day")
    return ListedPrices(*(changes[name].to_numpy() for name in ("item", "offer", "day", "factor")))


def at_listed_prices(problem: LotProblem, factors: Floats) -> LotProblem:
    """The problem with these factors on its prices. Goods are still valued at the lowest."""
    if (factors == 1).all():
        return problem
    lowest = (problem.unit_price.min(axis=2) * factors.min(axis=2)).min(axis=1)
    return replace(problem, price_factor=factors, salvage_value=lowest)


def at_todays_prices(problem: LotProblem) -> LotProblem:
    """The problem as it would be if no price were to change."""
    lowest = problem.unit_price.min(axis=(1, 2))
    return replace(problem, price_factor=np.ones_like(problem.price_factor), salvage_value=lowest)
