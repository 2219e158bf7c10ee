"""The weekly run's simulator of shops."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.models.network.shops import Levels, Paths, Shops, follow

SHOPS, WEEKS = 3, 12


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6))
def test_units_are_conserved_and_the_warehouse_is_never_overdrawn(seed):
    rng, each = np.random.default_rng(seed), np.ones(SHOPS)
    shops = Shops(
        warehouse=np.zeros(SHOPS, int),
        seed=np.arange(SHOPS),
        lead_days=rng.integers(0, 20, SHOPS),
        review_weeks=np.ones(SHOPS, int),
        reviews=rng.random((SHOPS, WEEKS)) < 0.8,
        max_stock=rng.choice([40, np.inf], SHOPS),
        **dict.fromkeys(["unit", "order_cost", "holding_cost", "fill_rate", "stock"], each),
        **dict.fromkeys(["service_level", "shortage_cost", "arrivals", "demand"], each * np.nan),
    )
    demand = rng.poisson(8, (SHOPS, 2 * WEEKS, 1)).astype(float)
    # Nothing sells before the tallies start, and the last step sells whatever is left.
    demand[np.arange(2 * WEEKS) < shops.lead_steps[:, None]] = 0
    demand[:, -1] = 10**4
    stock, arrivals = rng.uniform(0, 30, (SHOPS, 1)), rng.poisson(1, (SHOPS, 2 * WEEKS))
    paths = Paths(stock, arrivals, np.full(arrivals.shape, 8.0), demand)
    supply = rng.uniform(0, 60, (1, WEEKS))
    outcome = follow(shops, Levels(*rng.uniform(0, 30, (3, SHOPS, WEEKS))), paths, supply)

    shipped = outcome.shipped[:, :, 0]
    goods = stock[:, 0] + arrivals.sum(axis=1) + shipped.sum(axis=1)
    assert outcome.wanted - outcome.lost == pytest.approx(goods)
    assert (shipped.sum(axis=0).cumsum() <= supply.cumsum() + 1e-9).all()
    assert shipped.min() >= 0
    assert not shipped[~shops.reviews].any()
