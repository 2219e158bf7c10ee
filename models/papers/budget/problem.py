"""The budget problem as its file states it. A plan is whole batches, indexed [item, period]."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import MaxLen, MinLen

from lotwise.models.common.fields import (
    Amount,
    Count,
    FieldError,
    Name,
    Positive,
    require_distinct,
    require_length,
)

MAX_ITEMS = 20_000
MAX_PERIODS = 156
MAX_ITEM_PERIODS = 1_000_000
# Beyond this, a solver's tolerance is no longer small beside one batch.
MAX_BATCHES = 10**9


@dataclass(frozen=True)
class Item:
    name: Name
    demand: Annotated[tuple[Amount, ...], MinLen(1), MaxLen(MAX_PERIODS)]
    batch_size: Positive
    unit_cost: Amount
    order_cost: Amount
    # The part of an order's cost that counts against the budget.
    order_fee: Amount
    holding_cost: Amount
    # The paper starts its horizon early enough for every lead time, so this only dates the order.
    lead_time: Count = 0
    max_orders: Count | None = None
    # At the end of a period.
    max_stock: Amount | None = None

    def __post_init__(self) -> None:
        if sum(self.demand) > MAX_BATCHES * self.batch_size:
            raise FieldError("demand", f"is past the limit of {MAX_BATCHES:,} batches")


@dataclass(frozen=True)
class BudgetProblem:
    budget: Annotated[tuple[Amount, ...], MinLen(1), MaxLen(MAX_PERIODS)]
    items: Annotated[tuple[Item, ...], MinLen(1), MaxLen(MAX_ITEMS)]

    def __post_init__(self) -> None:
        if len(self.items) * len(self.budget) > MAX_ITEM_PERIODS:
            raise FieldError("items", f"times periods is past the limit of {MAX_ITEM_PERIODS:,}")
        require_distinct("items", (item.name for item in self.items))
        for index, item in enumerate(self.items):
            require_length(f"items[{index}].demand", item.demand, len(self.budget))
