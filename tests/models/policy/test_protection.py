"""Safety stock against the textbook, SciPy's distributions and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from lotwise.models.common.arrays import take
from lotwise.models.policy.allowance import allowance, learn_sharing
from lotwise.models.policy.protection import protect
from tests.models.policy.items import PERIODS, exposure, forecast, needs, simulate

TARGETS = [{"service_level": 0.95}, {"fill_rate": 0.95}, {"shortage_cost": 9}]
Z = stats.norm.ppf(0.95)


def safety_stock(demand, *arguments, **terms):
    return protect(demand, exposure(demand, *arguments, **terms)).safety_stock[0]


def test_ample_stock_gives_the_textbook_figure():
    figures = safety_stock(forecast(100, 20, stated=True), 1000, service_level=0.95)
    assert figures[2:] == approx(Z * 20 * np.sqrt(3))


def test_without_stock_the_lead_time_adds_no_error():
    figures = safety_stock(forecast(100, 20, stated=True), 0, service_level=0.95)
    assert figures[2] == approx(Z * 20)


def test_stock_that_expires_first_adds_no_error():
    demand = forecast(100, 20, stated=True)
    exposed = exposure(demand, 1000, service_level=0.95)
    exposed.expiring[0, 1] = 1000
    assert protect(demand, exposed).safety_stock[0, 2] == approx(Z * 20, rel=1e-4)


@pytest.mark.parametrize("stock", [150, 200, 250])
def test_projection_with_lost_sales_matches_simulation(stock):
    demand = forecast(100, 20, stated=True)
    lot = needs(demand, exposure(demand, stock, service_level=0.9))[0, 2]
    weeks = np.random.default_rng(0).normal(100, 20, (3, 200_000))
    left = np.maximum(stock - weeks[0] - weeks[1], 0)
    assert lot == approx(np.quantile(weeks[2] - left, 0.9), abs=2)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("stated", [True, False])
def test_certain_demand_and_dead_items_ask_for_no_safety_stock(target, stated):
    for mean in (0, 0.3, 100):
        assert not safety_stock(forecast(mean, 0, stated=stated), 50, fixed_cost=9, **target).any()


def test_a_late_supplier_adds_the_textbook_variance():
    figures = safety_stock(
        forecast(70, 10, stated=True), 1000, service_level=0.95, lead_time_sd_days=3
    )
    assert figures[2] == approx(Z * np.sqrt(3 * 10**2 + (10 * 3) ** 2))


def test_correlated_errors_add_up_as_a_gamma():
    demand = forecast(100, 30, correlation=0.5, whole_units=False)
    variance = 30**2 * (3 + 6 * 0.5)
    bound = stats.gamma.ppf(0.95, 300**2 / variance, scale=variance / 300)
    figures = safety_stock(demand, 5000, service_level=0.95)
    assert figures[2] == approx(bound - 300)
    assert figures[3] == approx(bound - 300, rel=0.01)


def test_a_shortage_cost_gives_the_newsvendors_quantile():
    figures = safety_stock(forecast(100, 20, stated=True), 0, 0, shortage_cost=19)
    assert figures == approx(Z * 20)


def test_a_fill_rate_solves_the_normal_loss_function():
    z = optimize.brentq(lambda z: stats.norm.pdf(z) - z * stats.norm.sf(z) - 2 / 30, -3, 3)
    figures = safety_stock(forecast(100, 30, stated=True), 0, 0, fill_rate=0.98)
    assert figures == approx(30 * z, abs=0.05)


@pytest.mark.parametrize("mean", [0.05, 0.2, 0.7, 3])
def test_slow_movers_order_the_poisson_quantile(mean):
    demand = forecast(mean, np.sqrt(mean))
    assert needs(demand, exposure(demand, 0, 0, service_level=0.95))[0, 0] == stats.poisson.ppf(
        0.95, mean
    )


def test_a_fill_rate_keeps_one_unit_of_the_slowest_mover():
    demand = forecast(0.02, np.sqrt(0.02), count=2)
    assert needs(demand, exposure(demand, [0, 1], fill_rate=0.9))[:, 2] == approx([1, 0])


def generated(kind, count=150, weeks=60):
    random = np.random.default_rng(1)
    if kind == "slow":
        mean = random.uniform(0.2, 3, (count, 1))
        return forecast(mean, np.sqrt(mean), count), random.poisson(mean, (count, weeks))
    cv = {"even": 0.08, "steady": 0.25, "lumpy": 1.0}[kind]
    sales = random.gamma(cv**-2, 100 * cv**2, (count, weeks)).round()
    return forecast(100, 100 * cv, count), sales


@pytest.mark.parametrize("kind", ["slow", "steady", "lumpy"])
@pytest.mark.parametrize("cycle", [1, 3])
@pytest.mark.parametrize("rate", [0.9, 0.98])
def test_the_fill_rate_is_achieved(kind, cycle, rate):
    demand, sales = generated(kind)
    sold, _ = simulate(demand, sales, cycle=cycle, fill_rate=rate)
    assert sold.sum() / sales[:, 10:].sum() == approx(rate, abs=0.02)


@pytest.mark.parametrize("cycle", [3, 6])
def test_even_demand_in_lots_uses_up_what_its_fill_rate_allows_and_no_more(cycle):
    demand, sales = generated("even", count=40)
    sold, _ = simulate(demand, sales, cycle=cycle, fill_rate=0.95)
    assert sold.sum() / sales[:, 10:].sum() == approx(0.95, abs=0.02)


def test_no_fill_rate_lets_even_demand_go_without_orders():
    figures = safety_stock(forecast(100, 5), 300, fill_rate=0.5, fixed_cost=10_000)
    assert (figures > -100).all()


@pytest.mark.parametrize("kind", ["steady", "lumpy"])
@pytest.mark.parametrize("cycle", [1, 3])
def test_the_service_level_is_achieved_between_deliveries(kind, cycle):
    demand, sales = generated(kind)
    sold, left = simulate(demand, sales, cycle=cycle, service_level=0.9)
    delivered = (np.diff(left, axis=1) + sold[:, 1:] > 0) | (cycle == 1)
    short = (sold < sales[:, 10:])[:, 1:]
    short_cycles = sum(len(set(n[out])) for n, out in zip(delivered.cumsum(1), short, strict=True))
    assert 1 - short_cycles / delivered.sum() == approx(0.9, abs=0.025)


@pytest.mark.parametrize("cycle", [1, 3])
def test_no_nearby_reorder_point_is_much_cheaper_under_a_shortage_cost(cycle):
    demand, sales = generated("lumpy")

    def cost(extra):
        sold, left = simulate(demand, sales, cycle=cycle, extra=extra, shortage_cost=12)
        deliveries = (np.diff(left, axis=1) + sold[:, 1:] > 0).sum()
        return left.sum() + 12 * (sales[:, 10:] - sold).sum() + (cycle > 1) * 450 * deliveries

    assert cost(0) < 1.02 * min(cost(-50), cost(50))


cases = st.fixed_dictionaries(
    {
        "mean": st.sampled_from([0.02, 0.4, 3, 25, 1e5]),
        "cv": st.sampled_from([0, 0.01, 0.5, 2, 20]),
        "stated": st.booleans(),
        "whole_units": st.booleans(),
        "stock_weeks": st.floats(0, 6),
        "lead_weeks": st.integers(0, 3),
        "fixed_cost": st.sampled_from([0, 30]),
        "smallest_lot": st.sampled_from([0.1, 1, 48]),
    }
)


def lay_out(case, count, **target):
    mean, own = case["mean"], {name: case[name] for name in ("fixed_cost", "smallest_lot")}
    demand = forecast(
        mean,
        mean * case["cv"],
        count,
        case["stated"],
        correlation=0.2,
        whole_units=case["whole_units"],
    )
    twice_a_week = (np.arange(2 * PERIODS + 1) * 3.5).astype(int)
    stock = round(mean * case["stock_weeks"])
    return demand, exposure(demand, stock, case["lead_weeks"], twice_a_week, **own, **target)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(cases, st.sampled_from(["service_level", "fill_rate", "shortage_cost"]))
def test_a_higher_target_never_orders_less(case, kind):
    shares = np.array([0.3, 0.6, 0.8, 0.9, 0.93, 0.95, 0.98, 0.995, 0.99999])
    target = shares / (1 - shares) if kind == "shortage_cost" else shares
    demand, exposed = lay_out(case, len(shares), **{kind: target})
    today = needs(demand, exposed)[:, exposed.order_day[0] == 0]
    assert (np.diff(today, axis=0) >= -1e-6).all()
    assert np.isfinite(protect(demand, exposed).lost_sale_cost).all()


@given(cases, st.sampled_from(TARGETS), st.floats(0, 3))
def test_a_rerun_asks_for_nothing_more(case, target, spare_weeks):
    demand, exposed = lay_out(case, 1, **target)
    today = exposed.order_day == 0
    total = np.maximum.accumulate((needs(demand, exposed) + spare_weeks * case["mean"]) * today, 1)
    again = replace(exposed, arrivals=exposed.arrivals + np.diff(total, prepend=0))
    assert needs(demand, again)[today] == approx(0, abs=2e-6)


def test_an_item_does_not_depend_on_its_batch():
    random = np.random.default_rng(2)
    mean = random.lognormal(1, 2, (12, 1))
    demand = forecast(mean, mean**0.75, 12, correlation=0.1)
    exposed = exposure(demand, 3 * mean[:, 0], fill_rate=0.95, fixed_cost=np.arange(12) % 2 * 40)
    whole = protect(demand, exposed).safety_stock
    for row in range(12):
        alone = protect(take(demand, [row]), take(exposed, [row]))
        assert (alone.safety_stock[0] == whole[row]).all()


def test_only_lumpy_items_get_more_than_their_share_of_lost_sales():
    steady, slow, lumpy = (100, 20), (0.5, 0.7), (30, 60)
    mean, sd = np.array([steady, slow, lumpy]).T[:, :, None]
    demand = forecast(mean, sd, 3)
    shares = allowance(demand, learn_sharing(demand, 0.95))
    assert shares[0] < shares[1] <= 1 < shares[2]
    assert np.average(shares, weights=mean[:, 0]) == approx(1, abs=1e-4)
    for row in range(3):
        alone = take(demand, [row])
        assert allowance(alone, learn_sharing(alone, 0.95)) == approx(1, abs=1e-4)
