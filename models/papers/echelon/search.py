"""Tune s and S directly on the simulator, for each retailer's fill rate over the long run.

A *shape* is each location's gap S - s, and last the warehouse's slack: how far its reorder point
lies above the sum of the retailers'. For a given shape the fill rates fix the retailers' reorder
points, so the search is over shapes alone and has no constraints.
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import differential_evolution

from lotwise.models.common.arrays import Floats
from lotwise.models.common.eoq import economic_lot
from lotwise.models.common.result import Result
from lotwise.models.papers.echelon.evaluate import FRESH_SEED, Solution, judged, long_runs
from lotwise.models.papers.echelon.problem import EchelonProblem, Policy
from lotwise.models.papers.echelon.simulator import Tally, simulate

# Each kind of first guess starts a population of its own, and sends its best to the final.
_FIRST_LOOK, _KINDS, _POPULATION, _GENERATIONS, _FINALISTS = 320, 4, 16, 22, 3
# Periods of demand to explore on, and to choose among the finalists.
_EXPLORE, _CHOOSE = 3_000, 30_000
# No lot is sought that lasts longer than this many periods, however cheap holding is.
_LONGEST_COVER = 200
# The share of the cost that is added when losses vary between paths by all that is allowed.
_PRICE_OF_SPREAD = 0.05


@dataclass(frozen=True)
class _Fit:
    policy: Policy
    cost: float


def solve(problem: EchelonProblem, time_limit: float | None = None) -> Result[Solution]:
    started = time.perf_counter()
    deadline = started + (math.inf if time_limit is None else time_limit)
    shapes = _explore(problem, deadline)
    timed_out = time.perf_counter() > deadline
    demand, warm_up = _sample(problem, _CHOOSE, paths=10, seed=2)
    fits = [
        _fit(problem, _policy(problem, shape), demand, warm_up, steps=12)
        for shape in shapes[: 1 if timed_out else None]
    ]
    best = min(fits, key=lambda fit: fit.cost).policy
    best = _well_started(problem, best, demand, warm_up)
    best = _settle(problem, best, long_runs(problem, FRESH_SEED + 3))
    return judged(problem, Solution(best), started, timed_out)


def _explore(problem: EchelonProblem, deadline: float) -> Floats:
    """Good shapes. The cost has a valley for each way of keeping step with the season."""
    demand, warm_up = _sample(problem, _EXPLORE, paths=6, seed=1)

    def cost(shape: Floats) -> float:
        if time.perf_counter() > deadline:
            return math.inf
        return _fit(problem, _policy(problem, shape), demand, warm_up, steps=6).cost

    low, high, guesses = _first_guesses(problem)
    costs = np.array([cost(shape) for shape in guesses])
    ranked = sorted(zip(costs, range(len(costs)), strict=True))
    finalists = [(ranked[0][0], guesses[ranked[0][1]])]
    for kind in range(_KINDS):
        if time.perf_counter() > deadline:
            break
        found = differential_evolution(
            cost,
            list(zip(low, high, strict=True)),
            strategy="randtobest1bin",
            init=guesses[[row for _, row in ranked if row % _KINDS == kind][:_POPULATION]],
            maxiter=_GENERATIONS,
            tol=1e-3,
            recombination=0.9,
            polish=False,
            rng=FRESH_SEED + 1,
            callback=lambda intermediate_result: time.perf_counter() > deadline,
        )
        best = np.argsort(found.population_energies, kind="stable")[:_FINALISTS]
        finalists += zip(found.population_energies[best], found.population[best], strict=True)
    return np.array([shape for _, shape in sorted(finalists, key=lambda pair: pair[0])])


def _first_guesses(problem: EchelonProblem) -> tuple[Floats, Floats, Floats]:
    """The box of shapes, and a sample in which retailers move together, as good shapes do."""
    rate = np.maximum(problem.rate, problem.unit)
    # A warehouse that passes goods straight on has every order cost to spread over its lot.
    order_cost = np.append(problem.order_cost.sum(), problem.order_cost[1:])
    holding = np.append(problem.holding_cost.min(), problem.holding_cost[1:])
    lot = np.minimum(economic_lot(order_cost, holding, rate), _LONGEST_COVER * rate)
    widest = 1.5 * lot + 2 * rate
    peak = (problem.mean + problem.sd).sum(axis=1).max() + problem.unit
    exposed = (problem.lead_time[0] + problem.review_period[0]) * peak
    low = np.append(np.zeros_like(widest), -peak - widest[0])
    high = np.append(widest, exposed + peak + widest[1:].sum() / 2)

    rng = np.random.default_rng(FRESH_SEED + 1)
    guesses = rng.uniform(low, high, (_FIRST_LOOK, len(low)))
    together = rng.uniform(size=(_FIRST_LOOK, 1)) * rng.uniform(0.9, 1.1, guesses[:, 1:-1].shape)
    guesses[:, -1] = rng.uniform(-peak, high[-1], _FIRST_LOOK)
    # Retailers' lots in proportion to their EOQs, or lasting the same time.
    guesses[0::_KINDS, 1:-1] = together[0::_KINDS] * widest[1:]
    guesses[1::_KINDS, 1:-1] = together[1::_KINDS] * widest[1:].sum() * rate[1:] / rate[1:].sum()
    # Retailers that always ask, and so share out each of the warehouse's lots as it arrives.
    guesses[2::_KINDS, 1:-1] = 0.0
    guesses[2::_KINDS, -1] = (
        together[2::_KINDS, 0] * (exposed + peak) - peak - guesses[2::_KINDS, 0]
    )
    # Locations that all order at nearly every review.
    guesses[3::_KINDS, :-1] = rng.uniform(0, rate / 2, (_FIRST_LOOK // _KINDS, len(rate)))
    guesses[3::_KINDS, -1] = together[3::_KINDS, 0] * exposed
    # The first is the textbook policy, which is the answer when there is no time to try another.
    guesses[0] = np.append(lot, exposed)
    return low, high, np.clip(guesses, low, high)


def _sample(problem: EchelonProblem, periods: int, paths: int, seed: int) -> tuple[Floats, int]:
    """Demand in whole repeats of the season and the reviews, and the periods to discard."""
    repeat = problem.repeat if problem.repeat <= periods // paths else len(problem.mean)
    warm_up = math.ceil((50 + 2 * problem.lead_time.max()) / repeat) * repeat
    length = warm_up + math.ceil(periods / paths / repeat) * repeat
    demand = problem.draw(paths, length, FRESH_SEED + seed)
    # Paths start selling at different times, so that they do not all fall into the same step.
    for path in range(paths if problem.sd.any() else 0):
        demand[path, :path] = 0.0
    return demand, warm_up


def _policy(problem: EchelonProblem, shape: Floats) -> Policy:
    """The shape on a first guess of the reorder points, with every location full."""
    reorder_point = problem.rate * (problem.lead_time + problem.review_period)
    # Slack that the warehouse lacks has to be made up by the retailers.
    reorder_point += max(-shape[-1], 0.0) * problem.rate / max(problem.rate[0], 1e-12)
    reorder_point[0] = max(reorder_point[1:].sum() + shape[-1], 0.0)
    order_up_to = reorder_point + shape[:-1]
    on_hand = np.append(max(order_up_to[0] - order_up_to[1:].sum(), 0.0), order_up_to[1:])
    nothing = np.zeros((len(on_hand), problem.lead_time.max()))
    return Policy(reorder_point, order_up_to, on_hand, nothing)


def _fit(problem: EchelonProblem, policy: Policy, demand: Floats, warm_up: int, steps: int) -> _Fit:
    """Move the retailers' levels until their fill rates are on target."""
    close_enough = 6 * problem.sd.max(axis=0) / math.sqrt(demand[..., 0].size) / min(steps, 10)
    for _ in range(steps):
        tally = simulate(problem, policy, demand, warm_up)
        step = _newton_step(problem, policy, tally)
        if np.all((-close_enough - problem.unit <= step) & (step <= 0)):
            break
        policy = _raised(policy, step + close_enough / 2)
    # No shape may win by being hard to fit: what is still lost is charged in proportion.
    wanted = tally.sold[1:] + tally.lost[1:]
    excess = np.maximum(tally.lost[1:] / (1 - problem.fill_rate) - wanted, 0.0).sum()
    # Nor may it win by a fill rate that depends on which step with the season a path falls into.
    spread = tally.lost_by_path[:, 1:].std(axis=0).sum() / (1 - problem.fill_rate)
    penalty = (excess + _PRICE_OF_SPREAD * spread) / max(wanted.sum(), 1e-12)
    return _Fit(policy, tally.cost(problem) * (1 + penalty))


def _newton_step(problem: EchelonProblem, policy: Policy, tally: Tally) -> Floats:
    """[retailer] The change of level that would meet the target, if losses fall exponentially."""
    lost, stockouts = tally.lost[1:], tally.stockouts[1:]
    allowed = np.maximum((1 - problem.fill_rate) * (tally.sold[1:] + lost), 1e-9)
    reach = (problem.mean + problem.sd).max(axis=0) * problem.review_period[1:]
    slope = np.minimum(lost / np.maximum(stockouts, 1e-12), reach)
    step = slope * np.log(np.maximum(lost, 1e-12) / allowed)
    step = np.where(stockouts > 0, step, -tally.lowest[1:] - allowed)
    return np.maximum(step, -policy.reorder_point[1:])


def _raised(policy: Policy, step: Floats) -> Policy:
    """The warehouse's levels move with the retailers', so that its own stock does not."""
    levels = np.append(max(step.sum(), -policy.reorder_point[0]), step)
    on_hand = np.maximum(policy.on_hand + np.append(0.0, step), 0.0)
    return Policy(
        policy.reorder_point + levels, policy.order_up_to + levels, on_hand, policy.in_transit
    )


def _well_started(problem: EchelonProblem, policy: Policy, demand: Floats, warm_up: int) -> Policy:
    """Start where a long run ends, so that the first cycles are like all the others."""
    ends = simulate(problem, policy, demand).end
    starts = [replace(policy, on_hand=end[:, 0], in_transit=end[:, 1:]) for end in ends]
    return min(
        starts, key=lambda start: simulate(problem, start, demand[:, :warm_up]).lost[1:].sum()
    )


def _settle(problem: EchelonProblem, policy: Policy, demand: Floats) -> Policy:
    """Fit on a long sample, then only raise: a fill rate need not move smoothly with the level."""
    # About two standard errors above the target, so that other demand seldom falls short of it.
    loss = 1 - problem.fill_rate
    margin = min(0.003 * math.sqrt(loss), loss / 2) if problem.sd.any() else 0.0
    problem = replace(problem, fill_rate=problem.fill_rate + margin)
    policy = _fit(problem, policy, demand, 0, steps=40).policy
    for attempt in range(40):
        policy = _rounded(problem, policy)
        tally = simulate(problem, policy, demand)
        short = tally.fill_rate[1:] < problem.fill_rate - 1e-9
        if not short.any():
            break
        step = np.maximum(_newton_step(problem, policy, tally), problem.unit * 1.3**attempt)
        policy = _raised(policy, np.where(short, step, 0.0))
    return policy


def _rounded(problem: EchelonProblem, policy: Policy) -> Policy:
    def tidy(values: Floats) -> Floats:
        return np.round(np.round(values / problem.unit) * problem.unit, 9)

    return Policy(*(tidy(values) for values in vars(policy).values()))
