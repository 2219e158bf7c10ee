"""A genetic algorithm over plans with a gene for each period, in which 0 means no order."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats, Ints

CROSSOVER_RATE = 0.75


@dataclass(frozen=True)
class Effort:
    population: int
    # The search ends after this many generations without a better plan.
    patience: int
    # On the clock of `time.perf_counter`.
    deadline: float


@dataclass(frozen=True)
class Fittest:
    genes: Ints
    timed_out: bool


def evolve(
    cost_of: Callable[[Ints], Floats], founder: Ints, choices: int, effort: Effort, seed: int
) -> Fittest:
    """The cheapest chromosome found, which is never worse than `founder`.

    Genes run from 0 to `choices`. `cost_of` prices a [chromosome, period] array.
    """
    random = np.random.default_rng(seed)
    shape = (effort.population, len(founder))
    density = random.random((effort.population, 1))
    genes: Ints = random.integers(1, choices + 1, shape) * (random.random(shape) < density)
    genes[0] = founder
    genes, costs = _survivors(genes, cost_of(genes), effort.population)
    stalled = 0
    while stalled < effort.patience:
        if time.perf_counter() > effort.deadline:
            return Fittest(genes[0], timed_out=True)
        # The population is sorted by cost, so the lower of two positions wins a tournament.
        mothers, fathers = random.integers(len(genes), size=(2, 2, effort.population)).min(axis=0)
        children = _mutate(_cross(genes[mothers], genes[fathers], random), choices, random)
        best = costs[0]
        genes, costs = _survivors(
            np.concatenate([genes, children]),
            np.concatenate([costs, cost_of(children)]),
            effort.population,
        )
        stalled = 0 if costs[0] < best and not np.isclose(costs[0], best, 1e-6) else stalled + 1
    return Fittest(genes[0], timed_out=False)


def _cross(mothers: Ints, fathers: Ints, random: np.random.Generator) -> Ints:
    """Two cut points: the child has its father's genes between them."""
    count, periods = mothers.shape
    first, last = np.sort(random.integers(periods + 1, size=(2, count, 1)), axis=0)
    between = (first <= np.arange(periods)) & (np.arange(periods) < last)
    return np.where(between & (random.random((count, 1)) < CROSSOVER_RATE), fathers, mothers)


def _mutate(genes: Ints, choices: int, random: np.random.Generator) -> Ints:
    """About once in two children each: add an order, change one, drop one, move one a period."""
    count, periods = genes.shape
    placed = genes > 0
    rate = np.where(placed, 1 / np.maximum(placed.sum(axis=1, keepdims=True), 1), 0.5 / periods)
    drawn = random.integers(1, choices + 1, genes.shape)
    drawn[placed & (random.random(genes.shape) < 0.5)] = 0
    genes = np.where(random.random(genes.shape) < rate, drawn, genes)

    rows = np.flatnonzero(random.random(count) < 0.5)
    here = (random.random((len(rows), periods)) + (genes[rows] > 0)).argmax(axis=1)
    there = np.clip(here + random.choice([-1, 1], len(rows)), 0, periods - 1)
    genes[rows, here], genes[rows, there] = genes[rows, there], genes[rows, here]
    return genes


def _survivors(genes: Ints, costs: Floats, count: int) -> tuple[Ints, Floats]:
    """The cheapest, and one of each cost, so that copies of the best cannot crowd out the rest."""
    costs, first = np.unique(costs, return_index=True)
    return genes[first[:count]], costs[:count]
