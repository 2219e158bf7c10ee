"""Items with a shelf life: the paper's own safety stock, and lots too large to sell in time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Ints, take
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.exposure import Exposure, Protection
from lotwise.models.policy.level_q import level_q_margins
from lotwise.models.policy.protection import protect
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.workspace.faults import Fault


def protect_items(
    demand: Demand, exposure: Exposure, items: pd.DataFrame, perishable_method: str
) -> Protection:
    """By the one policy, unless the method `milp` asks for LevelQ, which needs a fill rate."""
    protection = protect(demand, exposure)
    rows = (items["model"] == "perishable").to_numpy() & np.isfinite(exposure.fill_rate)
    rows &= exposure.life_days < exposure.days[:, -1]
    if perishable_method == "milp" and rows.any():
        protection.safety_stock[rows] = level_q_margins(demand.only(rows), take(exposure, rows))
        protection.extra[rows] = 0
    return protection


def unsellable_lots(batch: Batch, packs: Ints) -> Iterator[Fault]:
    """Items whose next lot cannot be made small enough to sell before it expires."""
    problem, items = batch.problem, batch.items
    planned = packs.sum(axis=1) > 0
    for item in np.flatnonzero(items["shelf_life_days"].notna().to_numpy() & planned.any(axis=1)):
        period = planned[item].argmax()
        offer, last = packs[item, :, period].argmax(), problem.last_period[item, period]
        least_packs = problem.least_packs[item, offer, period]
        smallest = least_packs * problem.pack_size[item, offer]
        sells = problem.demand[item, period : last + 1].sum()
        rounding = 0.5 if batch.forecast.whole_units[item] else TOLERANCE
        if smallest - sells > rounding and last < len(planned[item]):
            sku, location, life = items.iloc[item][["sku", "location", "shelf_life_days"]]
            term = "moq" if least_packs > 1 else "pack_size"
            yield Fault(
                "lot_exceeds_shelf_life",
                "warning",
                f"The {term} of {sku} makes its smallest lot {smallest:g}, but only about "
                f"{round(sells, 1):g} will sell within its shelf life of {life:g} days.",
                f"Ask for a smaller {term}, or expect the rest to expire.",
                sku,
                location,
                money_at_stake=float((smallest - sells) * problem.unit_price[item, offer, 0]),
            )
