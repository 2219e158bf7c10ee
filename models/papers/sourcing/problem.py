"""One item, several suppliers with all-units price breaks, and a service level in every period."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated

from annotated_types import MaxLen, MinLen

from lotwise.models.common.fields import (
    LARGEST,
    Amount,
    Count,
    FieldError,
    Name,
    PositiveCount,
    Share,
    require_distinct,
    require_length,
)

MAX_PERIODS = 520
MAX_SUPPLIERS = 50
MAX_PRICES = 50

Series = Annotated[tuple[Amount, ...], MinLen(1), MaxLen(MAX_PERIODS)]


@dataclass(frozen=True)
class Price:
    min_quantity: Count
    unit_price: Amount


@dataclass(frozen=True)
class Supplier:
    name: Name
    order_cost: Amount
    # In any order. Nothing is sold below the lowest `min_quantity`.
    prices: Annotated[tuple[Price, ...], MinLen(1), MaxLen(MAX_PRICES)]
    truck_cost: Amount = 0.0
    # Without one, an order of any size takes one truck.
    truck_capacity: PositiveCount | None = None

    def __post_init__(self) -> None:
        require_distinct("prices.min_quantity", (price.min_quantity for price in self.prices))


@dataclass(frozen=True)
class SourcingProblem:
    mean: Series
    sd: Series
    holding_cost: Amount
    shortage_cost: Amount
    service_level: Share
    suppliers: Annotated[tuple[Supplier, ...], MinLen(1), MaxLen(MAX_SUPPLIERS)]

    def __post_init__(self) -> None:
        require_length("sd", self.sd, len(self.mean))
        require_distinct("suppliers.name", (supplier.name for supplier in self.suppliers))
        if sum(self.mean) > LARGEST:
            raise FieldError("mean", f"adds up to more than the limit of {LARGEST:,} units")

    @property
    def z(self) -> float:
        return NormalDist().inv_cdf(self.service_level)


@dataclass(frozen=True, order=True)
class Order:
    period: int
    # A position in `SourcingProblem.suppliers`.
    supplier: int
    quantity: int


Orders = tuple[Order, ...]
