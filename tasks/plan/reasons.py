"""Why each of today's lines has its quantity, in steps that add up to it."""

from typing import Any

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints
from lotwise.models.lotsizing.evaluate import Projection, unit_prices, units
from lotwise.models.lotsizing.problem import UNLIMITED
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.solving import Solution
from lotwise.tasks.workspace import words
from lotwise.tasks.workspace.catalogue.offers import NO_SUPPLIER
from lotwise.tasks.workspace.outputs import NEED_STEPS, TERM_STEPS

# The item, offer and period of each line.
Slots = tuple[Ints, Ints, Ints]


def reasons(batch: Batch, solution: Solution, path: Projection, lines: Slots) -> pd.DataFrame:
    """The need that each line answers, then the terms that moved it from there."""
    item, offer, _ = lines
    sizes = units(batch.problem, solution.lots.packs)
    steps, last = _need(batch, sizes, path, lines)
    need = np.sum(list(steps.values()), axis=0)
    pack = batch.problem.pack_size[item, offer]
    rounded = np.maximum(np.ceil(need / pack - TOLERANCE), 0) * pack
    rounded = np.where(need > 0, rounded, need)

    def lot(packs: Ints) -> Floats:
        return np.where(packs[lines] > 0, packs[lines] * pack, rounded)

    quantity, moved_by = sizes[lines], solution.moved_by[lines]
    steady = lot(solution.packs_at_todays_prices)
    price_term = _price_term(batch, lines, quantity > steady)
    steady = np.where(price_term == "", quantity, steady)
    moved = pd.notna(moved_by)
    own = np.where(moved, lot(solution.packs_alone), steady)
    own_term = _own_term(batch, path, lines, own, rounded)
    by_own = own - rounded
    if moved.any():
        # Alone, the item has other deliveries too. What only makes up for those is not its term's.
        differs = (units(batch.problem, solution.packs_alone) - sizes).sum(axis=1)
        earlier = (differs.cumsum(axis=1) - differs)[item, lines[2]]
        net = np.clip(by_own + earlier, by_own.clip(max=0), by_own.clip(min=0))
        by_own = np.where(moved, net * (own_term != ""), by_own)
    moves = (
        (np.where(own_term == "", "order_cost", own_term), by_own),
        (moved_by, steady - rounded - by_own),
        (price_term, quantity - steady),
    )
    for term in TERM_STEPS:
        steps[term] = np.sum([amount * (cause == term) for cause, amount in moves], axis=0)
    steps["pack_size"] = rounded - need
    table = pd.DataFrame(steps)[[*NEED_STEPS, *TERM_STEPS]].round(9) + 0.0
    table["covers_until"] = batch.timeline.dates(batch.problem.days[item, last + 1] - 1)
    table["why_supplier"] = _why_supplier(batch, solution, lines)
    table["why_today"] = _why_today(
        batch, lines, quantity * batch.problem.unit_price[item, offer, 0]
    )
    return table


def _need(
    batch: Batch, sizes: Floats, path: Projection, lines: Slots
) -> tuple[dict[str, Floats], Ints]:
    """The need in the line's tightest period before another delivery can take over."""
    problem, (item, _, period) = batch.problem, lines
    periods, line = np.arange(problem.demand.shape[1]), np.arange(len(item))
    stock = batch.stock[item, None]
    later = periods > period[:, None]
    waste = path.waste[item]
    owed, inherited = (x[item].cumsum(axis=1) for x in (batch.exposure.owed, batch.inherited))
    by_period = {
        "demand": problem.demand[item].cumsum(axis=1) - owed,
        "owed": owed,
        "safety_stock": batch.protection.safety_stock[item],
        "stock": np.broadcast_to(-stock, later.shape),
        "open_orders": stock + inherited - problem.arrivals[item].cumsum(axis=1),
        "replaced_stock": -inherited,
        "other_lines": sizes[lines][:, None] - path.delivered[item].cumsum(axis=1),
        "lost_sales": -(path.lost[item] * (periods < period[:, None])).cumsum(axis=1),
        "expiring": waste.cumsum(axis=1) - waste,
    }
    could_follow = (problem.most_packs[lines[:2]] > 0) & ~batch.firm[lines[:2]]
    taken_over = np.cumsum(later & (could_follow | (path.delivered[item] > 0)), axis=1) > 0
    in_date = periods <= problem.last_period[item, period][:, None]
    covered = (periods >= period[:, None]) & ~taken_over & in_date
    covered &= np.diff(problem.days[item], axis=1) > 0
    last = np.where(covered, sum(by_period.values()), -np.inf).round(9).argmax(axis=1)
    return {step: values[line, last] for step, values in by_period.items()}, last


def _price_term(batch: Batch, lines: Slots, more: Flags) -> Any:
    """The listed change that accounts for buying `more`, or less, than at today's prices."""
    factors = batch.problem.price_factor[lines[0]]
    rises, falls = (factors > 1).any(axis=(1, 2)), (factors < 1).any(axis=(1, 2))
    return np.select([more & rises, ~more & falls], ["price_rise", "price_cut"], "")


def _why_today(batch: Batch, lines: Slots, value: Floats) -> list[str | None]:
    """Why each line that a later run could still order for its date is ordered now."""
    item, offer, period = lines
    why: list[str | None] = [None] * len(item)
    last_chance = batch.last_chance[lines]
    order = batch.family[item, offer] * batch.timeline.horizon + batch.problem.days[item, period]
    for line in np.flatnonzero(last_chance > 0).tolist():
        slowest = np.flatnonzero((order == order[line]) & (last_chance == 0))
        cause = "its order keeps the supplier's routine day, for that day's prices or budget"
        if len(slowest):
            largest = batch.items["sku"].iloc[item[slowest[value[slowest].argmax()]]]
            cause = f"it shares the order with {largest}, which takes longer"
        why[line] = f"It could wait until {batch.timeline.date_of(last_chance[line])}, but {cause}."
    return why


def _own_term(batch: Batch, path: Projection, lines: Slots, own: Floats, need: Floats) -> Any:
    """The item's own term for the difference between its lot and its need, if any."""
    problem, (item, offer, period) = batch.problem, lines
    pack = problem.pack_size[item, offer]
    packs, more = np.round(own / pack).astype(int), own > need
    breaks = problem.break_packs[item, offer]
    needed_packs = np.maximum(need / pack, problem.least_packs[lines]) + TOLERANCE
    on_break = (breaks == packs[:, None]).any(axis=1)
    past_break = ((breaks > needed_packs[:, None]) & (breaks <= packs[:, None])).any(axis=1)
    has_max_lot = np.isfinite(batch.offer_column("max_lot"))[item, offer]
    has_fixed_cost = (problem.fixed_cost[lines] > 0) | (problem.truck_cost[item, offer] > 0)
    full = path.available[item, period] + pack > problem.max_stock[item, period] + TOLERANCE
    is_extra = batch.exposure.express[item, period]
    minimum = batch.offer_column("min_order_value")[item, offer]
    causes = [
        ("moq", more & (packs == problem.least_packs[lines]) & (packs > 1)),
        ("price_break", more & past_break & (on_break | ~has_fixed_cost)),
        ("order_cost", more & has_fixed_cost),
        ("min_order_value", more & is_extra & (minimum > 0)),
        ("max_lot", has_max_lot & (more | (packs >= problem.most_packs[lines]))),
        ("max_stock", ~more & full),
        ("supplier_choice", (batch.offer_rows[item] >= 0).sum(axis=1) > 1),
        ("shelf_life", batch.items["shelf_life_days"].notna().to_numpy()[item]),
        ("max_stock", np.isfinite(problem.max_stock[item, period])),
        ("price_break", (breaks < UNLIMITED).sum(axis=1) > 1),
        ("moq", problem.least_packs[lines] > 1),
    ]
    return np.select([holds for _, holds in causes], [term for term, _ in causes], "")


def _why_supplier(batch: Batch, solution: Solution, lines: Slots) -> list[str | None]:
    problem, item = batch.problem, lines[0]
    suppliers = batch.offer_column("supplier")
    only = (
        "It is this shop's warehouse."
        if batch.of_shops
        else "It is the only supplier of this item."
    )
    why = [None if supplier == NO_SUPPLIER else only for supplier in suppliers[item, 0]]
    with_choice = np.flatnonzero((batch.offer_rows[item] >= 0).sum(axis=1) > 1)
    if len(with_choice) == 0:
        return why
    paid, priority = unit_prices(problem, solution.lots.packs), batch.offer_column("priority")
    for line in with_choice:
        i, offer, period = (axis[line] for axis in lines)
        quantity = solution.lots.packs[i, offer, period] * problem.pack_size[i, offer]
        sentences = [f"{suppliers[i, offer]} charges {words.price(paid[i, offer, period])} a unit."]
        for other in np.flatnonzero(batch.offer_rows[i] >= 0).tolist():
            if other != offer:
                view = _rival(batch, (i, other, period), quantity, paid[i, offer, period])
                if priority[i, other] > priority[i, offer]:
                    view = "is a later choice"
                elif priority[i, other] < priority[i, offer]:
                    view = "is an earlier choice, but cannot deliver this in time or in full"
                is_own = suppliers[i, other] == suppliers[i, offer]
                sentences.append(f"{'Its other offer' if is_own else suppliers[i, other]} {view}.")
        why[line] = " ".join(sentences)
    return why


def _rival(batch: Batch, slot: tuple[int, int, int], quantity: float, paid: float) -> str:
    problem, (item, offer, period) = batch.problem, slot
    packs = np.ceil(quantity / problem.pack_size[item, offer] - TOLERANCE)
    step = (problem.break_packs[item, offer] <= max(packs, problem.least_packs[slot])).sum() - 1
    price = problem.unit_price[item, offer, step]
    dates = np.flatnonzero(problem.most_packs[item, offer] > 0)
    if len(dates) == 0:
        return "cannot deliver within the horizon"
    offered = f"would charge {words.price(price)}"
    if dates[0] > period:
        first = batch.timeline.dates(problem.days[item, dates[0]]).astype("datetime64[D]")
        return f"{offered}, but cannot deliver before {first}"
    if price > paid:
        return offered
    return f"{offered}, but its lot sizes, dates and order costs make that dearer"
