"""Groups of items for tests and benchmarks. All are generated."""

from dataclasses import fields, replace

import numpy as np

from lotwise.models.joint.problem import NONE, JointProblem, Orders
from lotwise.models.lotsizing import dp
from lotwise.models.lotsizing.evaluate import unit_prices, units
from lotwise.models.lotsizing.problem import UNLIMITED, LotProblem
from tests.models.lotsizing.problems import one_item

NO_TERMS = {
    "order_cost": 0.0,
    "truck_cost": 0.0,
    "truck_capacity": np.inf,
    "min_value": 0.0,
    "free_value": np.inf,
}


def group(items, suppliers=({},), budget=None):
    """One-item problems of one shape. Offer k of each is from `suppliers[k]`."""
    names = [field.name for field in fields(LotProblem)]
    stacked = LotProblem(*(np.concatenate([getattr(i, name) for i in items]) for name in names))
    _, offers, periods = shape = stacked.most_packs.shape
    terms = {
        name: np.concatenate(
            [np.broadcast_to(supplier.get(name, none), periods) for supplier in suppliers]
        ).astype(float)
        for name, none in NO_TERMS.items()
    }
    return JointProblem(
        stacked,
        Orders(route=np.repeat(np.arange(offers), periods), **terms),
        order=np.broadcast_to(np.arange(offers * periods).reshape(offers, periods), shape),
        budget_week=np.broadcast_to(NONE if budget is None else np.arange(periods), shape),
        money=np.zeros(0) if budget is None else np.broadcast_to(budget, periods).astype(float),
        load=np.ones(shape[:2]),
    )


def with_lead_times(problem, seed):
    """Each offer can deliver only from a period of its own on, and some miss one more."""
    rng, most_packs = np.random.default_rng([seed, 1]), problem.items.most_packs
    period = np.arange(most_packs.shape[2])
    first, closed = (rng.integers(n, size=(*most_packs.shape[:2], 1)) for n in (3, 3 * len(period)))
    can_buy = (period >= first) & (period != closed)
    reachable = np.logical_or.accumulate(can_buy.any(axis=1), axis=1)[:, :, None]
    items = problem.items
    items = replace(
        items, most_packs=most_packs * can_buy, floor_costs=items.floor_costs * reachable
    )
    return replace(problem, items=items, order=np.where(can_buy, problem.order, NONE))


def random_group(seed, items=4, periods=7, scale=20):
    """Every term of an item, a supplier and a budget, each present or not at random."""
    rng = np.random.default_rng(seed)
    offers = int(rng.choice([1, 1, 2]))

    def sometimes(value, otherwise, chance=0.4):
        return value if rng.random() < chance else otherwise

    def offer(price):
        pack = float(rng.choice([1, 2, 5]))
        least = sometimes(int(rng.integers(1, scale / pack + 2)), 1)
        most = sometimes(least + int(rng.uniform(2, 4) * scale / pack), UNLIMITED, 0.2)
        price *= rng.uniform(0.95, 1.05)
        cheaper = int(rng.uniform(1, 3) * scale / pack)
        prices = {0: price, cheaper: sometimes(0.93, 1.0) * price}
        fixed = sometimes(rng.uniform(0, scale / 2), 0.0)
        return {"pack": pack, "least": least, "most": most, "prices": prices, "fixed": fixed}

    def item():
        demand = np.rint(rng.uniform(0, scale, periods) * (rng.random(periods) < 0.85))
        price = rng.uniform(2, 8)
        return one_item(
            demand,
            offers=[offer(price) for _ in range(offers)],
            stock=float(rng.integers(0, 1.5 * scale)),
            safety=sometimes(round(scale / 5), 0),
            holding=price * rng.uniform(0.02, 0.08),
            max_stock=sometimes(rng.uniform(3, 5) * scale, np.inf, 0.25),
            life=sometimes(int(rng.integers(3, 6)), None, 0.25),
            floor_cost=20 * price,
        )

    week = items * scale / 2
    suppliers = [
        {
            "order_cost": sometimes(rng.uniform(0.2, 1.5) * week, 0.0, 0.7),
            "min_value": sometimes(rng.uniform(3, 12) * week, 0.0),
        }
        | sometimes(
            {
                "truck_cost": rng.uniform(0.2, 1) * week,
                "truck_capacity": round(rng.uniform(1, 4) * week),
                "free_value": sometimes(rng.uniform(6, 15) * week, np.inf),
            },
            {},
            0.5,
        )
        for _ in range(offers)
    ]
    problem = group([item() for _ in range(items)], suppliers, budget=0.0)
    packs = dp.solve(problem.items).packs
    spent = (units(problem.items, packs) * unit_prices(problem.items, packs)).sum() / periods
    least = 1.2 * min(supplier["min_value"] for supplier in suppliers)
    money = sometimes(max(rng.uniform(1.1, 2) * spent, least), 1e9)
    return replace(problem, money=np.full(periods, money))
