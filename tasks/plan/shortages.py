"""The sales that a plan loses, and what keeps it from supplying them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, take
from lotwise.models.lotsizing.evaluate import Projection
from lotwise.models.lotsizing.utmost import utmost
from lotwise.models.policy.constants import UNSTOCKED_LOSS
from lotwise.tasks.plan.advice import Advice, in_units
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.solving import Solution
from lotwise.tasks.workspace.faults import Fault

# Shortages later than this after the first possible delivery are for a later run to report.
_WATCH_DAYS = 28
# Demand is unsupplied when this much more of it is lost than its target allows, or over half.
_BEYOND_TARGET = 0.05
_BY_ITS_COST = (
    "At its shortage_cost, losing these sales costs less than supplying them. Raise it to stock "
    "the item."
)


def shortages(batch: Batch, solution: Solution, path: Projection) -> Iterator[Fault]:
    """The coming stock-outs, and the demand that stays unsupplied over the whole horizon."""
    advice, active = Advice(batch), (batch.items["status"] == "active").to_numpy()[:, None]
    reachable = batch.problem.floor_costs[:, :, -1] > 0
    yield from _stockouts(advice, solution, path, path.lost * active)
    demand, lost = (batch.problem.demand * reachable).sum(axis=1), path.lost * reachable * active
    share = lost.sum(axis=1) / np.maximum(demand, TOLERANCE)
    most = np.fmin(_allowed_share(batch) + _BEYOND_TARGET, UNSTOCKED_LOSS)
    for item in np.flatnonzero((share > most) & (lost.sum(axis=1) >= advice.least)).tolist():
        first = advice.run_out(path, item, int((lost[item] > 0).argmax()))
        problem = (
            f"The plan leaves {share[item]:.0%} of the demand for {advice.sku[item]} unsupplied: "
            f"about {in_units(lost[item].sum())} in {batch.timeline.horizon // 7} weeks, from "
            f"{first}."
        )
        remedy = _cause(batch, solution, item, lost[item])
        yield advice.fault("unsupplied", item, lost[item].sum(), problem, remedy, "warning")


def _allowed_share(batch: Batch) -> Floats:
    """[item] The share of its demand that its target lets it lose; NaN for a shortage cost."""
    exposure = batch.exposure
    by_fill_rate = (1 - exposure.fill_rate) * np.maximum(batch.forecast.allowance, 1)
    return np.fmax(by_fill_rate, 1 - exposure.service_level)


def _stockouts(
    advice: Advice, solution: Solution, path: Projection, lost: Floats
) -> Iterator[Fault]:
    """Losses that the service target itself allows are not reported."""
    batch, problem = advice.batch, advice.batch.problem
    reachable = problem.floor_costs[:, :, -1] > 0
    soon = problem.days[:, :-1] < batch.offer_column("lead_time_days")[:, :1] + _WATCH_DAYS
    allowed = np.maximum(-batch.protection.safety_stock, 0) * reachable
    avoidable = (lost * soon * reachable).sum(axis=1) >= advice.least
    lost = lost * (soon & (lost > allowed + TOLERANCE))
    within_target = (1 - batch.items["fill_rate"].to_numpy()) * (problem.demand * soon).sum(axis=1)
    lost[lost.sum(axis=1) <= within_target] = 0
    for item in np.flatnonzero(lost.sum(axis=1) >= advice.least).tolist():
        period, later = int((lost[item] > 0).argmax()), lost[item] * reachable[item]
        # Its own lead time would allow an earlier order, which only the minimum rules out.
        too_small = (lost[item] * ~reachable[item])[problem.days[item, 1:] > batch.soonest[item]]
        too_late = max(later.sum(), too_small.sum()) < advice.least[item]
        remedy = "No order can arrive sooner. Find stock elsewhere, or tell the customers."
        if later.sum() >= advice.least[item]:
            remedy = _cause(batch, solution, item, later)
        elif not too_late:
            remedy = (
                "An earlier order could not reach its supplier's min_order_value with goods that "
                "will sell. If the supplier waives that, order it by hand."
            )
        elif avoidable[item]:
            first = advice.day(item, int(reachable[item].argmax()))
            remedy = f"No order can arrive before {first}. Find stock elsewhere until then."
        if remedy == _BY_ITS_COST and reachable[item, period]:
            continue  # The buyer has said what such a loss costs, and it costs less than an order.
        text = (
            f"{advice.sku[item]} is expected to run out on {advice.run_out(path, item, period)}, "
            f"losing sales of about {in_units(lost[item].sum())}."
        )
        fault = advice.fault("stock_out", item, lost[item].sum(), text, remedy, "warning")
        yield replace(fault, too_late=bool(too_late))


def _cause(batch: Batch, solution: Solution, item: int, lost: Floats) -> str:
    """What keeps the plan from supplying the item's `lost` [period] sales, and what to change."""
    terms, one = batch.items.iloc[item], take(batch.problem, slice(item, item + 1))
    got = "sent" if batch.of_shops else "bought"
    moved_by = solution.moved_by[item][solution.lots.packs[item] < solution.packs_alone[item]]
    margin = utmost(one, one.most_packs, 0 * one.demand, np.array(np.inf)).margin[0]
    if np.minimum(-margin, lost).clip(0).sum() > lost.sum() / 2:
        limits = {
            "max_stock": np.isfinite(terms["max_stock"]),
            "max_lot": np.isfinite(batch.offer_column("max_lot")[item]).any(),
            "shelf_life_days": np.isfinite(terms["shelf_life_days"]),
        }
        named = " or ".join(name for name, stated in limits.items() if stated)
        return f"No more can be {got} in time under {named or 'its calendar'}."
    if "budget" in moved_by:
        return "No more can be bought in time under its budget."
    if "warehouse_stock" in moved_by:
        return "No more can be sent in time under its warehouse's stock."
    if np.isfinite(terms["shortage_cost"]):
        return _BY_ITS_COST
    if ((batch.forecast.allowance > 1) & (_allowed_share(batch) >= UNSTOCKED_LOSS))[item]:
        return (
            "It sells in rare large lumps, so the items that share its fill_rate meet that rate "
            "without it. To stock it, give it a service_level or a min_stock."
        )
    if "min_order_value" in moved_by:
        return (
            "An order in time would have to be filled to its supplier's min_order_value, which "
            "costs more than these sales are worth at its target."
        )
    return (
        "Supplying them costs more than they are worth at its target. Give it a higher "
        "service_level or a min_stock, or order it by hand."
    )
