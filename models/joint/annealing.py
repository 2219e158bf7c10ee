"""Simulated annealing over `exchange`'s moves: how hot, for how long, and at what price of money.

The work done depends only on the size of the group, so a slow machine gets the same plan.
"""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.joint import exchange, prices
from lotwise.models.joint.evaluate import evaluate, is_no_dearer, totals
from lotwise.models.joint.parts import by_lot
from lotwise.models.joint.problem import JointProblem
from lotwise.models.joint.state import SearchState, empty_state, flattened, plan_of
from lotwise.models.lotsizing.evaluate import unit_prices, units

# Work is counted in lots written. One search does this much for each lot that could be bought.
_WORK_A_LOT = 400
# A small group is searched several times over, until it has had this much for each of a few items.
_WORK_AN_ITEM, _FEW_ITEMS = 100_000, 5
_MOST_SEARCHES = 32
# One of those searches does this much for each pair of lots.
_WORK_A_PAIR = 8
# A search takes steps of falling heat. The budget is a price in the first, and then a limit.
_STEPS, _PRICED_STEPS = 40, 28
# The first heat of each search in turn, and the last, as shares of a typical gain or loss.
_FIRST_HEATS, _LAST_HEAT = (0.3, 1.5, 0.7, 3.0, 6.0), 0.003
# A schedule is nearly right already, so it needs little heat and little work.
_POLISHING_HEAT, _POLISHING_STEPS, _POLISHING_WORK_A_LOT = 0.03, 10, 70
_GENTLE_RISE = 1.6
# When asking what money would mend a shortage: a unit of it is worth this much in other costs.
_PRICE_OF_MORE_MONEY = 1e3


def polish(problem: JointProblem, start: Ints) -> tuple[Ints, float]:
    """The plan after a short, cool search, and its cost."""
    state = empty_state(problem)
    priced, strict = np.split(np.geomspace(_POLISHING_HEAT, _LAST_HEAT, _POLISHING_STEPS), 2)
    work = _POLISHING_WORK_A_LOT * len(state.lots) // _POLISHING_STEPS
    packs = _search(problem, state, start, priced, strict, work)
    return packs, evaluate(problem, packs).cost


def best_of_searches(problem: JointProblem, start: Ints) -> tuple[Ints, float]:
    state, best = empty_state(problem), _within_limits(problem, start)
    cost = evaluate(problem, best).cost
    # Many short searches suit a few lots, and a few long ones suit many.
    lots, least = len(state.lots), _least_work(state)
    work = max(_WORK_A_LOT * lots, min(_WORK_A_PAIR * lots**2, least // 2), least // _MOST_SEARCHES)
    for search in range(max(least // work, 1)):
        state.tally["seed"] = search
        heats = np.geomspace(_FIRST_HEATS[search % len(_FIRST_HEATS)], _LAST_HEAT, _STEPS)
        if search >= 2:
            start = best if search % 3 == 2 else prices.at_random(problem, search).packs
        priced, strict = np.split(heats, [_PRICED_STEPS // (1 + (search % 4 in (1, 2)))])
        packs = _search(problem, state, start, priced, strict, work // _STEPS)
        if not is_no_dearer(cost, found := evaluate(problem, packs).cost):
            best, cost = packs, found
    return best, cost


def from_prices(problem: JointProblem) -> tuple[Ints, float]:
    """The plan at the budget's own prices is nearly right, so it is mended with little heat."""
    start, money_prices = prices.within_budget(problem)
    state, heats = empty_state(problem), np.full(_STEPS, _LAST_HEAT)
    work = max(_WORK_A_LOT * len(state.lots), _least_work(state) // 4) // _STEPS
    priced, strict = np.split(heats, [_PRICED_STEPS])
    packs = _search(problem, state, start, priced, strict, work, money_prices)
    return packs, evaluate(problem, packs).cost


def mended(problem: JointProblem, start: Ints) -> Ints:
    """`start` within the shared terms, with no search for a better plan."""
    state = empty_state(problem)
    if not len(state.lots):
        return np.zeros_like(start)
    exchange.enter(state, flattened(state, start))
    return _made_valid(problem, state, start.shape)


def more_money(problem: JointProblem, start: Ints) -> Floats:
    """[budget week] The least overspending found that keeps the one floor, as `start` does."""
    p = problem.items
    dear = 1e4 * _PRICE_OF_MORE_MONEY * (1 + p.unit_price.max(axis=(1, 2)))
    dear *= 1 + (p.least_packs.max(axis=2) * p.pack_size).max(axis=1)
    costs = np.broadcast_to(dear[:, None, None], p.floors.shape)
    problem = replace(problem, items=replace(p, floor_costs=costs))
    state = empty_state(problem)
    work = max(_WORK_A_LOT * len(state.lots), _least_work(state) // 2) // 3
    heats, first_prices = np.geomspace(_FIRST_HEATS[0], _LAST_HEAT, _STEPS), 0 * problem.money
    if not len(problem.orders.route):
        start, first_prices = prices.within_budget(problem)
        heats[:] = _LAST_HEAT
    _raise_prices(
        state, start, heats[:_PRICED_STEPS], work // _STEPS, first_prices, _PRICE_OF_MORE_MONEY
    )
    state.budget_weeks["penalty"] = _PRICE_OF_MORE_MONEY
    exchange.anneal(state, work // 3, 0.0)
    return (totals(problem, plan_of(state, start.shape)).spent - problem.money).clip(min=0)


def _search(
    problem: JointProblem,
    state: SearchState,
    start: Ints,
    priced: Floats,
    strict: Floats,
    work: int,
    first_prices: Floats | float = 0.0,
) -> Ints:
    """Anneal through the heats `priced`, and then, within the budget, through `strict`."""
    if not len(state.lots):
        return np.zeros_like(start)
    money_prices = _raise_prices(state, start, priced, work, first_prices, _dearest_price(state))
    exchange.enter(state, flattened(state, _made_valid(problem, state, start.shape)))
    for heat in strict:
        exchange.anneal(state, work, heat)
    candidates = prices.at_the_margin(problem, plan_of(state, start.shape), money_prices)
    exchange.adopt(state, flattened(state, candidates.packs))
    exchange.anneal(state, 2 * work, 0.0)
    return _within_limits(problem, plan_of(state, start.shape))


def _made_valid(problem: JointProblem, state: SearchState, shape: tuple[int, ...]) -> Ints:
    """Make the budgets strict, mend every order and week, and return the plan."""
    state.budget_weeks["penalty"], state.tally["strict"] = _dearest_price(state), 1
    for _ in range(2):
        exchange.repair(state)
    return _within_limits(problem, plan_of(state, shape))


def _raise_prices(
    state: SearchState, start: Ints, heats: Floats, work: int, first: Floats | float, dearest: float
) -> Floats:
    """Anneal from `start` while overspending gets dearer. Gives the last price that was too low.

    Prices rise gently at first, where holding and order costs decide, and then fast enough to reach
    the cost of a shortage.
    """
    budget_weeks, least, gentle_steps = state.budget_weeks, _least_price(state), len(heats) // 2
    steep_rise = (dearest / least / _GENTLE_RISE**gentle_steps) ** (1 / gentle_steps)
    budget_weeks["penalty"], state.tally["strict"] = least + first, 0
    exchange.enter(state, flattened(state, start))
    too_low = np.zeros(len(budget_weeks))
    for step, heat in enumerate(heats):
        exchange.repair(state)
        exchange.anneal(state, work, heat)
        over = budget_weeks["spent"] > budget_weeks["money"] + TOLERANCE
        rise = _GENTLE_RISE if step < gentle_steps else max(steep_rise, _GENTLE_RISE)
        too_low[over] = budget_weeks["penalty"][over]
        budget_weeks["penalty"][over] = np.minimum(too_low[over] * rise, dearest)
    return too_low


def _least_work(state: SearchState) -> int:
    """A budget is harder than an order's terms, and a catalogue has far fewer of them."""
    return _WORK_AN_ITEM * (
        4 * _FEW_ITEMS if len(state.budget_weeks) else min(len(state.items), _FEW_ITEMS)
    )


def _least_price(state: SearchState) -> float:
    """Half of what it costs to hold a unit of money for a week."""
    lots = state.lots[state.lots["list_price"] > 0]
    rates = 7 * state.items["holding_cost"][lots["item"]] / lots["list_price"]
    return max(float(np.median(rates)) / 2, 1e-9) if len(lots) else 1.0


def _dearest_price(state: SearchState) -> float:
    """More than a unit of money can save, if it keeps an item above its floors for good."""
    lots = state.lots[state.lots["list_price"] > 0]
    harm = state.floors["cost"].sum(axis=2).cumsum(axis=1)[lots["item"], -1] / lots["list_price"]
    return 1.0 + float(harm.max(initial=0))


def _within_limits(problem: JointProblem, packs: Ints) -> Ints:
    """The last resort: drop lots, the largest first, until no shared term is broken."""
    packs, value = packs.copy(), units(problem.items, packs) * unit_prices(problem.items, packs)
    for budget_week in np.flatnonzero(totals(problem, packs).spent > problem.money + TOLERANCE):
        paid = problem.budget_week == budget_week
        smallest_first = np.argsort(value[paid], kind="stable")
        kept = np.empty(len(smallest_first), bool)
        kept[smallest_first] = value[paid][smallest_first].cumsum() <= problem.money[budget_week]
        packs[paid] *= kept
    short = totals(problem, packs).value < problem.orders.min_value - TOLERANCE
    return packs * (by_lot(short, problem.order) == 0)
