"""The sum behind an order line, in words and in rounded figures that still add up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lotwise.tasks.report.reading import Row
from lotwise.tasks.workspace.outputs import NEED_STEPS, TERM_STEPS
from lotwise.tasks.workspace.words import day

LABELS = {
    "demand": "Expected demand until {until}",
    "owed": "Ordered or reserved by customers",
    "safety_stock": "Safety stock",
    "stock": "In stock",
    "open_orders": "Already on order",
    "replaced_stock": "Left of the item that it replaces",
    "other_lines": "On the plan's other deliveries",
    "lost_sales": "Sales lost before it can arrive",
    "expiring": "Stock that will expire unsold",
    "order_cost": "Bought ahead to save a delivery",
    "moq": "For the minimum order quantity",
    "price_break": "For a lower price",
    "price_rise": "Bought ahead of a listed price rise",
    "price_cut": "Held back for a listed price cut",
    "max_lot": "Because of the largest lot allowed",
    "max_stock": "Because of the storage limit",
    "shelf_life": "Because of the shelf life",
    "supplier_choice": "Because of the choice of supplier",
    "joint_order": "To share a delivery with other items",
    "min_order_value": "For the supplier's minimum order value",
    "free_freight_value": "For free freight",
    "budget": "Because of the budget",
    "warehouse_stock": "Because of what the warehouse has",
    "pack_size": "Rounded to whole packs",
    # Never expected. A sum that does not work out is shown as such, not rounded until it does.
    "unexplained": "Not explained",
}
# Where a term takes from a lot, and its usual label would say that it adds.
_LABELS_FOR_LESS = {
    "order_cost": "Left out, which costs less over the coming orders",
    "joint_order": "Left out, given the dates of the shared deliveries",
    "moq": "Because of the minimum order quantity",
    "price_break": "Left for a later lot at a lower price",
    "min_order_value": "Because of the supplier's minimum order value",
    "free_freight_value": "Because of the limit for free freight",
}
_ALWAYS_SHOWN = ("demand", "stock")
_MOST_PLACES = 6


@dataclass(frozen=True)
class Step:
    name: str
    label: str
    quantity: float


@dataclass(frozen=True)
class Sum:
    """`need` is the total of `need_steps`. With `term_steps`, it comes to the line's quantity."""

    need_steps: tuple[Step, ...]
    need: float
    term_steps: tuple[Step, ...]
    places: int


def sum_of(reason: Row) -> Sum:
    """From a row of `reasons`."""
    exact = {name: reason[name] or 0.0 for name in NEED_STEPS + TERM_STEPS}
    exact["unexplained"] = reason["quantity"] - math.fsum(exact.values())
    places = _places(reason["quantity"], exact)
    scale = 10**places
    units = dict(zip(exact, _apportion([x * scale for x in exact.values()]), strict=True))
    until = day(reason["covers_until"]) if reason["covers_until"] else "the next delivery"

    def label(name: str) -> str:
        for_less = _LABELS_FOR_LESS.get(name) if units[name] < 0 else None
        return for_less or LABELS[name].format(until=until)

    def steps(names: Sequence[str]) -> tuple[Step, ...]:
        return tuple(
            Step(name, label(name), units[name] / scale)
            for name in names
            if units[name] or name in _ALWAYS_SHOWN
        )

    need = sum(units[name] for name in NEED_STEPS) / scale
    whole = all(value % scale == 0 for value in units.values())
    return Sum(steps(NEED_STEPS), need, steps([*TERM_STEPS, "unexplained"]), 0 if whole else places)


def _places(quantity: float, steps: dict[str, float]) -> int:
    """Enough for the figures that a buyer can check, and for two digits of a small forecast."""
    counted = max(_decimals(steps["stock"], 3), _decimals(steps["open_orders"], 3))
    estimated = 0 if steps["demand"] >= 20 else 1 if steps["demand"] >= 1 else 2
    return max(_decimals(quantity, _MOST_PLACES), counted, estimated)


def _decimals(value: float, most: int) -> int:
    return len(f"{value:.{most}f}".rstrip("0").partition(".")[2])


def _apportion(values: Sequence[float]) -> list[int]:
    """Round each up or down so that the total is kept. The largest remainders go up."""
    rounded = [math.floor(value) for value in values]
    short = round(math.fsum(values)) - sum(rounded)
    for index in sorted(range(len(values)), key=lambda i: rounded[i] - values[i])[:short]:
        rounded[index] += 1
    return rounded
