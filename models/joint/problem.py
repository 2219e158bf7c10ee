"""Single-item problems tied together by orders and budgets. A plan is their `Lots.packs`."""

from dataclasses import dataclass

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.lotsizing.problem import LotProblem

# For a lot that shares no order, or uses no budget.
NONE = -1


@dataclass(frozen=True)
class Orders:
    """[order] Every order that could be placed: one family of items and delivery date each."""

    # The orders of one family (`families`) share a route, and lie together by date.
    route: Ints
    order_cost: Floats
    truck_cost: Floats
    # In the truck's own unit, such as kilograms, or infinity.
    truck_capacity: Floats
    min_value: Floats
    # From this value on the trucks cost nothing. Infinity if they always do.
    free_value: Floats


@dataclass(frozen=True)
class JointProblem:
    """`items` holds each item's own costs only: its line cost, but no share of an order's."""

    items: LotProblem
    orders: Orders
    # [item, offer, period] The order that a lot is a line of.
    order: Ints
    # [item, offer, period] The week of a budget that pays for it.
    budget_week: Ints
    # [budget week] What is left to spend on goods.
    money: Floats
    # [item, offer] How much of a truck's capacity one unit takes.
    load: Floats
