"""Weights for the candidates, from their rolling-origin errors (Bates and Granger, 1969)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats
from lotwise.models.common.compiled import kernel

# Of the candidates, where errors say nothing.
USUAL_WEIGHTS = np.array([0.05, 0.15, 0.3, 0.25, 0.1, 0.15, 0.0, 0.0])
# The catalogue's errors count as this many of an item's own.
POOL_ORIGINS = 100.0
# The pull of an item's weights towards the catalogue's, and of those towards the usual ones. It
# decides between candidates that did equally well.
RIDGE, POOL_RIDGE = 0.1, 0.02
# Each origin counts for this share of the next.
KEEP = 0.99
_SETTLED = 0.002


@dataclass(frozen=True)
class Record:
    """How the candidates erred together."""

    # [series, candidate, candidate] Mean products of errors; the middling candidate's square is 1.
    products: Floats
    # [series] The origins behind them.
    origins: Floats


@dataclass(frozen=True)
class Advice:
    """The catalogue's mean products of errors [candidate, candidate], and its best weights."""

    products: Floats
    weights: Floats


def record_of(errors: Floats, variance: Floats) -> Record:
    """From errors [series, candidate, origin], and their rough variance: 0 for no test."""
    recency = KEEP ** np.arange(errors.shape[2])[::-1]
    weight = np.divide(recency, variance, out=np.zeros(variance.shape), where=variance > 0)
    products = (errors * weight[:, None]) @ errors.transpose(0, 2, 1)
    middling = np.median(np.einsum("ijj->ij", products), axis=1)
    origins = ((variance > 0) * recency).sum(axis=1) * (middling > 1e-12)
    return Record(products / np.maximum(middling, 1e-12)[:, None, None], origins)


def pool_records(records: Sequence[Record]) -> tuple[Advice, ...]:
    """For each span. One that has hardly been tested leans on the weights of the one before."""
    advice, weights = [], USUAL_WEIGHTS
    for record in records:
        # An item on which one candidate went wild counts for less.
        worst = np.einsum("ijj->ij", record.products).max(axis=1)
        say = record.origins / np.maximum(worst / 5, 1)
        products = np.einsum("i,ijk->jk", say, record.products) / max(say.sum(), 1e-12)
        ridge = np.array([POOL_RIDGE + 2 / (1 + say.sum())])
        weights = _least_on_simplex(products[None], ridge, weights)[0]
        advice.append(Advice(products, weights))
    return tuple(advice)


def best_weights(record: Record, advice: Advice) -> Floats:
    """[series, candidate] The mix with the least squared error, own and pooled."""
    # A candidate that leaves the others far behind needs no advice.
    best = np.einsum("ijj->ij", record.products).min(axis=1).clip(0, 1)
    doubt = np.where(record.origins > 8, best**2, 1.0)
    heed = (doubt * POOL_ORIGINS / (record.origins + POOL_ORIGINS))[:, None, None]
    products = (1 - heed) * record.products + heed * advice.products
    ridge = doubt * (RIDGE + 1 / (1 + record.origins)) + 1e-9
    return _least_on_simplex(products, ridge, advice.weights)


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
            largest = 0.0
            for j in range(candidates):
                for k in range(j):
                    if w[j] == w[k] == 0:
                        continue
                    slope = ridge[i] * (w[j] - usual[j] - w[k] + usual[k])
                    for m in range(candidates):
                        slope += (p[j, m] - p[k, m]) * w[m]
                    curve = p[j, j] + p[k, k] - 2 * p[j, k] + 2 * ridge[i]
                    moved = min(max(slope / curve, -w[k]), w[j])
                    w[j], w[k] = w[j] - moved, w[k] + moved
                    largest = max(largest, abs(moved))
            if largest < _SETTLED:
                break
    return weights
