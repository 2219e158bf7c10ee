"""Weights for the candidates, from their rolling-origin errors (Bates and Granger, 1969)."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats
from lotwise.models.common.compiled import kernel
from lotwise.models.forecasting import regression
from lotwise.models.forecasting.candidates import (
    FAR,
    INTERMITTENT,
    MEDIUM,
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

# Of the candidates, where errors say nothing.
USUAL_WEIGHTS = np.array([0.05, 0.15, 0.3, 0.25, 0.1, 0.15, 0.0, 0.0])
# A series that sells in fewer of its weeks than this is too sparse for a regression alone.
SPARSE = 0.3
# The catalogue's errors count as this many of an item's own.
POOL_ORIGINS = 100.0
# The pull towards the usual weights, which decides between candidates that did equally well.
RIDGE = 0.03
# Each origin counts for this share of the next.
KEEP = 0.99


@dataclass(frozen=True)
class Mix:
    """Each series' own forecast: its candidates, weighted."""

    method: str
    explained: Explained
    tried: Candidates
    # [near or far, candidate, candidate] How the candidates erred across the catalogue.
    pooled: Floats
    # [series, span, candidate]
    weights: Floats
    # [series, coming week], and [series, span, origin] the totals from past origins.
    coming: Floats
    past: Floats

    @property
    def first_origin(self) -> int:
        return len(self.explained.demand.grain) - self.past.shape[2]

    @property
    def takes_trees(self) -> bool:
        """The trees read single weeks, which monthly totals do not show."""
        return self.method == "auto" and self.explained.demand.grain[-1] == 1

    def whole_spans(self, until: int) -> Flags:
        """[series, span, origin] The tests that were seen throughout, and ended by week `until`."""
        whole = self.tried.weeks > np.diff(SPANS) - 0.5
        return whole & _ended(self.tried, len(self.explained.demand.grain) - until)


def mix_of(
    explained: Explained, method: str, pooled: Floats | None = None, until: int | None = None
) -> Mix:
    """The weights come from the weeks before `until`. Without `pooled`, this is the catalogue."""
    tried, demand = _candidates(explained, method), explained.demand
    hidden = 0 if until is None else len(demand.grain) - until
    records = [_record(tried, span, hidden) for span in (NEAR, FAR)]
    pooled = np.stack([pool_records(record) for record in records]) if pooled is None else pooled
    if method == "auto":
        near, far = (best_weights(*both) for both in zip(records, pooled, strict=True))
    else:
        chosen = np.where(demand.selling_share < SPARSE, INTERMITTENT, REGRESSION)
        near = far = np.eye(len(USUAL_WEIGHTS))[chosen]
    weights = np.stack([near, near, far], axis=1)
    later = np.clip((np.arange(tried.coming.shape[2]) - 1) / 5, 0, 1)
    soon, late = (np.einsum("icw,ic->iw", tried.coming, some) for some in (near, far))
    past = np.einsum("isco,isc->iso", tried.tried, weights)
    return Mix(method, explained, tried, pooled, weights, soon + later * (late - soon), past)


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


def _record(tried: Candidates, span: int, hidden: int) -> "Record":
    forecasts, actual = tried.tried[:, span], tried.actual[:, span]
    tested = (tried.weeks[:, span] > 0) & _ended(tried, hidden)[span]
    size = (forecasts[:, MEDIUM] + forecasts[:, SLOW] + actual) * tested
    size = (size + 0.3 * size.mean(axis=1, keepdims=True)) * tested
    return record_of(forecasts - actual[:, None], size)


@dataclass(frozen=True)
class Record:
    """How the candidates erred together."""

    # [series, candidate, candidate] Mean products of errors; the middling candidate's square is 1.
    products: Floats
    # [series] The origins behind them.
    origins: Floats


def record_of(errors: Floats, variance: Floats) -> Record:
    """From errors [series, candidate, origin], and their rough variance: 0 for no test."""
    recency = KEEP ** np.arange(errors.shape[2])[::-1]
    weight = np.divide(recency, variance, out=np.zeros(variance.shape), where=variance > 0)
    products = _products(errors, weight)
    middling = np.median(np.einsum("ijj->ij", products), axis=1)
    origins = ((variance > 0) * recency).sum(axis=1) * (middling > 1e-12)
    return Record(products / np.maximum(middling, 1e-12)[:, None, None], origins)


def pool_records(record: Record) -> Floats:
    """[candidate, candidate] An item on which one candidate went wild counts for less."""
    worst = np.einsum("ijj->ij", record.products).max(axis=1)
    weight = record.origins / np.maximum(worst / 5, 1)
    return np.einsum("i,ijk->jk", weight, record.products) / max(weight.sum(), 1e-12)


def best_weights(record: Record, pooled: Floats) -> Floats:
    """[series, candidate] The mix with the least squared error, own and pooled."""
    # A candidate that leaves the others far behind needs no advice.
    best = np.einsum("ijj->ij", record.products).min(axis=1).clip(0, 1)
    doubt = np.where(record.origins > 8, best**2, 1.0)
    advice = (doubt * POOL_ORIGINS / (record.origins + POOL_ORIGINS))[:, None, None]
    products = (1 - advice) * record.products + advice * pooled
    return _least_on_simplex(
        products, doubt * (RIDGE + 1 / (1 + record.origins)) + 1e-9, USUAL_WEIGHTS
    )


@kernel
def _products(errors: Floats, weight: Floats) -> Floats:
    count, candidates, origins = errors.shape
    products = np.zeros((count, candidates, candidates))
    for i in range(count):
        for j in range(candidates):
            for k in range(j + 1):
                total = 0.0
                for t in range(origins):
                    total += weight[i, t] * errors[i, j, t] * errors[i, k, t]
                products[i, j, k] = products[i, k, j] = total
    return products


@kernel
def _least_on_simplex(products: Floats, ridge: Floats, usual: Floats) -> Floats:
    """Minimise w'Pw + ridge |w - usual|² by moving weight between pairs of candidates."""
    count, candidates, _ = products.shape
    weights = np.empty((count, candidates))
    for i in range(count):
        w, p = weights[i], products[i]
        for j in range(candidates):
            w[j] = usual[j]
        for _ in range(12):
            for j in range(candidates):
                for k in range(j):
                    slope = ridge[i] * (w[j] - usual[j] - w[k] + usual[k])
                    for m in range(candidates):
                        slope += (p[j, m] - p[k, m]) * w[m]
                    curve = p[j, j] + p[k, k] - 2 * p[j, k] + 2 * ridge[i]
                    moved = min(max(slope / curve, -w[k]), w[j])
                    w[j], w[k] = w[j] - moved, w[k] + moved
    return weights
