"""One item that is sold oldest first, and whose deliveries are all fixed in advance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

from annotated_types import Ge, Le, MaxLen, MinLen

from lotwise.models.common.fields import (
    LARGEST,
    Amount,
    FieldError,
    PositiveCount,
    Share,
    require_length,
)

MAX_PERIODS = 1040
# A cycle may start in any period and be as long as the shelf life.
MAX_CYCLES = 20_000

Series = Annotated[tuple[Amount, ...], MinLen(1), MaxLen(MAX_PERIODS)]


@dataclass(frozen=True)
class PerishableProblem:
    mean: Series
    sd: Series
    order_cost: Amount
    unit_cost: Amount
    holding_cost: Amount
    fill_rate: Share
    # In periods, that of delivery included.
    shelf_life: PositiveCount
    # Negative for a salvage value.
    waste_cost: Annotated[float, Ge(-LARGEST), Le(LARGEST)] = 0.0

    def __post_init__(self) -> None:
        periods = len(self.mean)
        require_length("sd", self.sd, periods)
        if self.waste_cost < -self.unit_cost:
            raise FieldError("waste_cost", "is a salvage value above unit_cost, so waste would pay")
        if periods * min(self.shelf_life, periods) > MAX_CYCLES:
            raise FieldError("shelf_life", f"times the periods is past the limit of {MAX_CYCLES:,}")

    @cached_property
    def spread(self) -> list[float]:
        """The sd of each period. Demand is never negative, so with a mean of 0 there is none."""
        return [sd if mean else 0.0 for mean, sd in zip(self.mean, self.sd, strict=True)]

    def cycles(self) -> Iterator[tuple[int, list[int]]]:
        """Each period with demand, and those in which the delivery after one in it could come."""
        starts = [period for period, mean in enumerate(self.mean) if mean > 0]
        ends = [*starts[1:], len(self.mean)]
        for index, start in enumerate(starts):
            in_date = sum(last < start + self.shelf_life for last in starts[index:])
            yield start, ends[index : index + in_date]


@dataclass(frozen=True)
class Plan:
    # The whole units delivered at the start of each period.
    lots: tuple[int, ...]
    # What its cost means: the expectation of equation 1, or equation 14 at mean demand.
    priced_at: Literal["random_demand", "mean_demand"] = "random_demand"
