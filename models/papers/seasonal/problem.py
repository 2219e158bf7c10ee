"""One item with weekly demand, one supplier, and a chance of no shortage in each cycle."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated

from annotated_types import MaxLen, MinLen

from lotwise.models.common.fields import Amount, Positive, Share, require_length

WEEKS_A_YEAR = 52
MAX_WEEKS = 1040

Weekly = Annotated[tuple[Amount, ...], MinLen(1), MaxLen(MAX_WEEKS)]
# The whole units delivered at the start of each week.
Lots = tuple[int, ...]


@dataclass(frozen=True)
class SeasonalProblem:
    mean: Weekly
    sd: Weekly
    order_cost: Amount
    holding_cost_per_year: Amount
    service_level: Share
    initial_stock: Amount = 0.0
    max_lot: Positive | None = None

    def __post_init__(self) -> None:
        require_length("sd", self.sd, len(self.mean))

    @property
    def z(self) -> float:
        return NormalDist().inv_cdf(self.service_level)
