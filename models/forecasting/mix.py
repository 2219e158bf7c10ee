"""Each series' own forecast: its candidates, weighted by how they did in the past."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.forecasting import regression
from lotwise.models.forecasting.candidates import (
    DISTANT,
    FAR,
    INTERMITTENT,
    NEAR,
    REFIT_WEEKS,
    REGRESSION,
    SLOW,
    SPANS,
    Candidates,
    candidates,
    window_for,
)
from lotwise.models.forecasting.drivers import Explained
from lotwise.models.forecasting.weights import (
    USUAL_WEIGHTS,
    Advice,
    Record,
    best_weights,
    pool_records,
    record_of,
)

# A series that sells in fewer of its weeks than this is too sparse for a regression alone.
SPARSE = 0.3
# The weeks of lead at which the weights are those of the near, the far and the distant span.
_HELD_AT = (1, 6, 20)


@dataclass(frozen=True)
class Mix:
    """Each series' own forecast: its candidates, weighted."""

    method: str
    explained: Explained
    tried: Candidates
    # For each span from NEAR on.
    pooled: tuple[Advice, ...]
    # [series, span, candidate]
    weights: Floats
    # [series, coming week], and [series, span, origin] the totals from past origins.
    coming: Floats
    past: Floats

    @property
    def first_origin(self) -> int:
        return len(self.explained.demand.grain) - self.past.shape[2]

    def whole_spans(self, until: int) -> Flags:
        """[series, span, origin] The tests that were seen throughout, and ended by week `until`."""
        whole = self.tried.weeks > np.diff(SPANS) - 0.5
        return whole & _ended(self.tried, len(self.explained.demand.grain) - until)


def mix_of(
    explained: Explained,
    method: str,
    pooled: tuple[Advice, ...] | None = None,
    until: int | None = None,
) -> Mix:
    """The weights come from the weeks before `until`. Without `pooled`, this is the catalogue."""
    tried, demand = _candidates(explained, method), explained.demand
    hidden = 0 if until is None else len(demand.grain) - until
    records = [_record(tried, span, hidden) for span in (NEAR, FAR, DISTANT)]
    pooled = pooled or pool_records(records)
    if method == "auto":
        best = [best_weights(*both) for both in zip(records, pooled, strict=True)]
        weights = np.stack([best[0], *best], axis=1)
    else:
        chosen = np.where(demand.selling_share < SPARSE, INTERMITTENT, REGRESSION)
        weights = np.eye(len(USUAL_WEIGHTS))[np.stack([chosen] * len(SPANS), axis=1)]
    lead = np.arange(tried.coming.shape[2])
    shares = np.array([np.interp(lead, _HELD_AT, only) for only in np.eye(len(_HELD_AT))])
    coming = np.einsum(
        "isw,sw->iw", np.einsum("icw,isc->isw", tried.coming, weights[:, NEAR:]), shares
    )
    past = np.einsum("isco,isc->iso", tried.tried, weights)
    return Mix(method, explained, tried, pooled, weights, coming, past)


def _candidates(explained: Explained, method: str) -> Candidates:
    demand, (season, price, promotion) = explained.demand, explained.lifts.transpose(1, 0, 2)
    offers = price * promotion
    factor, windows = season * offers, demand.age * (demand.age >= regression.LEAST_WEEKS)
    if method == "quadratic":
        return candidates(demand, factor, np.ones(factor.shape), regression.quadratic, windows)
    if method == "trend_seasonal":
        return candidates(demand, factor, offers, regression.trend_seasonal, windows)
    # It must have been tested before it is trusted.
    windows = window_for(demand.age) * (demand.age >= regression.LEAST_WEEKS + REFIT_WEEKS)
    return candidates(demand, factor, factor, regression.trend_seasonal, windows)


def _ended(tried: Candidates, hidden: int) -> Flags:
    """[span, origin] Whether it stops short of the last `hidden` weeks."""
    origins = tried.weeks.shape[2]
    return (np.arange(origins) + np.array(SPANS)[:, 1:] <= origins - hidden) | (hidden == 0)


def _record(tried: Candidates, span: int, hidden: int) -> Record:
    forecasts, actual = tried.tried[:, span], tried.actual[:, span]
    tested = (tried.weeks[:, span] > 0) & _ended(tried, hidden)[span]
    size = (2 * forecasts[:, SLOW] + actual) * tested
    size = (size + 0.3 * size.mean(axis=1, keepdims=True)) * tested
    return record_of(forecasts - actual[:, None], size)
