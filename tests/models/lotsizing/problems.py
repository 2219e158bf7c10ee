"""Single-item problems for tests: by hand, and at random."""

import numpy as np

from lotwise.models.lotsizing.problem import UNLIMITED, LotProblem


def one_item(
    demand,
    *,
    offers=({},),
    stock=0.0,
    safety=0.0,
    holding=1.0,
    arrivals=0.0,
    expiring=0.0,
    life=None,
    max_stock=np.inf,
    waste_cost=0.0,
    floor_cost=1e5,
):
    """Weekly periods; `holding` is for a week. An offer's `prices` maps packs to a unit price."""
    periods = len(demand)
    defaults = {"pack": 1.0, "least": 1, "most": UNLIMITED, "fixed": 0.0, "prices": {0: 0.0}}
    offers = [
        defaults | {"truck": 0.0, "capacity": np.inf, "factor": 1.0} | offer for offer in offers
    ]
    width = max(len(offer["prices"]) for offer in offers)

    def by_period(value):
        return np.broadcast_to(np.asarray(value, float), (1, periods)).copy()

    def by_slot(key):
        return np.array([[np.broadcast_to(offer[key], periods) for offer in offers]])

    def padded(values, filler):
        return [*values, *[filler] * (width - len(values))]

    prices = [list(offer["prices"].values()) for offer in offers]
    return LotProblem(
        days=7 * np.arange(periods + 1)[None],
        demand=by_period(demand),
        arrivals=by_period(arrivals) + stock * np.eye(1, periods),
        expiring=by_period(expiring),
        last_period=np.minimum(np.arange(periods) + (life or periods + 1) - 1, periods)[None],
        max_stock=by_period(max_stock),
        floors=by_period(safety)[:, :, None],
        floor_costs=by_period(floor_cost)[:, :, None],
        holding_cost=np.array([holding / 7]),
        waste_cost=np.array([waste_cost]),
        salvage_value=np.array([(by_slot("factor")[0].min(axis=1) * list(map(min, prices))).min()]),
        salvage_limit=np.array([float(np.sum(demand))]),
        pack_size=np.array([[offer["pack"] for offer in offers]], float),
        break_packs=np.array([[padded(offer["prices"], UNLIMITED) for offer in offers]]),
        unit_price=np.array([[padded(row, row[-1]) for row in prices]], float),
        truck_cost=np.array([[offer["truck"] for offer in offers]], float),
        truck_capacity=np.array([[offer["capacity"] for offer in offers]], float),
        least_packs=by_slot("least"),
        most_packs=by_slot("most"),
        fixed_cost=by_slot("fixed").astype(float),
        value_weight=np.ones((1, len(offers), periods)),
        price_factor=by_slot("factor").astype(float),
    )


def random_item(seed, periods, scale=4, all_terms=False):
    """The common terms at random; with `all_terms` also suppliers, breaks, trucks and expiry."""
    rng = np.random.default_rng(seed)

    def sometimes(value, otherwise):
        return value if rng.random() < 0.4 else otherwise

    def offer():
        pack = float(rng.choice([1, 2, 3]) * max(1, scale // 8))
        least = sometimes(int(rng.integers(1, 2 * scale / pack + 2)), 1)
        most = sometimes(least + int(rng.integers(scale / pack, 3 * scale / pack + 1)), UNLIMITED)
        is_open = (rng.random(periods) < 0.85) & (np.arange(periods) >= rng.integers(0, 2))
        price = rng.uniform(2, 3)
        terms = {"pack": pack, "least": least, "most": most * is_open, "prices": {0: price}}
        terms["fixed"] = sometimes(0.0, rng.uniform(0, 5 * scale))
        if all_terms:
            terms["prices"] |= sometimes(
                {int(rng.integers(2, 3 * scale / pack + 2)): 0.8 * price}, {}
            )
            terms |= sometimes({"truck": rng.uniform(0, 2 * scale), "capacity": 2.0 * scale}, {})
            terms |= sometimes({"factor": 1 + price_change * (np.arange(periods) >= 2)}, {})
        return terms

    price_change = rng.choice([-0.2, 0.3])
    demand = (rng.uniform(0, scale, periods) * (rng.random(periods) < 0.85)).round(1)
    extra = {}
    if all_terms:
        extra = sometimes({"life": int(rng.integers(2, 5)), "waste_cost": rng.uniform(0, 1)}, {})
    stock = float(rng.integers(0, 2 * scale))
    arrivals = sometimes(scale * np.eye(1, periods, rng.integers(periods))[0], np.zeros(periods))
    expiring = sometimes(stock * np.eye(1, periods, 1)[0], np.zeros(periods))
    if "life" in extra:
        arrivals, expiring = np.zeros(periods), stock * np.eye(1, periods, 1)[0]
    return one_item(
        demand,
        offers=[offer() for _ in range(rng.integers(1, 3) if all_terms else 1)],
        stock=stock,
        arrivals=arrivals,
        expiring=expiring,
        safety=sometimes(rng.uniform(-0.3, 1, periods).round(1) * demand, 0.0),
        holding=rng.uniform(0.05, 1),
        max_stock=sometimes(rng.uniform(2, 5) * scale, np.inf),
        **extra,
    )
