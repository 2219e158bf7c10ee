"""The one policy against the textbook, plain simulation and its promised properties."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from lotwise.models.common.arrays import take
from lotwise.models.common.compiled import records
from lotwise.models.common.shelves import Shelves
from lotwise.models.forecasting.shortfalls import measure_shortfalls, short_in_last_week
from lotwise.models.policy import simulator
from lotwise.models.policy.allowance import allowance, learn_sharing
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.protection import protect
from tests.models.policy.items import PERIODS, exposure, forecast, needs, simulate

TARGETS = [{"service_level": 0.95}, {"fill_rate": 0.95}, {"shortage_cost": 9}]
Z = stats.norm.ppf(0.95)


def protection(demand, *arguments, **terms):
    return protect(Demand(demand, 0), exposure(demand, *arguments, **terms))


def safety_stock(demand, *arguments, **terms):
    return protection(demand, *arguments, **terms).safety_stock[0]


@given(st.integers(0, 10**6))
def test_the_simulator_sells_and_wastes_what_the_backtests_shelves_do(seed):
    rng = np.random.default_rng(seed)
    steps, paths, life = 12, 5, int(rng.choice([1, 2, 4, 99]))
    demand, arriving = rng.integers(0, 7, (2, steps, paths)).astype("f4")
    shelves = Shelves(np.zeros(paths), np.full(paths, life), steps)
    step, path = np.nonzero(arriving)
    shelves.order(path, step, arriving[step, path])
    shelves.pass_days(demand)

    expiring, none = np.pad(arriving, ((life - 1, 0), (0, 0)))[:steps], np.zeros(paths, "f4")
    course = simulator.Course(demand, demand, np.ones(steps, "f4"), none, none)
    no_reviews = records(simulator.REVIEW, placed=np.zeros(0, int))
    tally = simulator.simulate(course, no_reviews, 0.0, simulator.Goods(arriving, expiring))
    assert tally[simulator.LOST] == approx((demand - shelves.sold).sum(axis=0))
    assert tally[simulator.WASTED] == approx(shelves.wasted.sum(axis=0))
    assert tally[simulator.HELD] == approx(shelves.stock.sum(axis=0))


@pytest.mark.parametrize("target", [{"service_level": 0.95}, {"shortage_cost": 19}])
def test_without_a_lead_time_the_level_is_the_newsvendors(target):
    figures = safety_stock(forecast(100, 20, stated=True), 0, 0, **target)
    assert figures == approx(Z * 20, abs=1)


def test_a_fill_rate_solves_the_normal_loss_function():
    z = optimize.brentq(lambda z: stats.norm.pdf(z) - z * stats.norm.sf(z) - 2 / 30, -3, 3)
    figures = safety_stock(forecast(100, 30, stated=True), 0, 0, fill_rate=0.98)
    assert figures == approx(30 * z, abs=0.3)


def test_the_lead_times_error_counts_only_if_stock_will_be_left():
    demand = forecast(100, 20, stated=True, count=3)
    exposed = exposure(demand, [1000, 0, 1000], service_level=0.95)
    exposed.expiring[2, 1] = 1000
    found = protect(Demand(demand, 0), exposed)
    assert found.safety_stock[:, 2] == approx(found.level * 20 * np.sqrt([3, 1, 1]), rel=1e-3)
    assert found.level == approx(Z, abs=0.1)


@pytest.mark.parametrize("stock", [150, 200, 250])
def test_the_projection_with_lost_sales_matches_plain_sampling(stock):
    demand = forecast(100, 20, stated=True)
    exposed = exposure(demand, stock, service_level=0.9)
    weeks = np.random.default_rng(0).normal(100, 20, (3, 200_000))
    short = weeks[2] - np.maximum(stock - weeks[0] - weeks[1], 0)
    level = protect(Demand(demand, 0), exposed).level[0]
    assert needs(demand, exposed)[0, 2] == approx(short.mean() + level * short.std(), abs=0.5)


def test_a_late_supplier_adds_the_textbook_variance():
    terms = {"service_level": 0.95, "lead_time_sd_days": 2}
    figures = safety_stock(forecast(70, 10, stated=True), 1000, **terms)
    assert figures[2] == approx(Z * np.sqrt(3 * 10**2 + (10 * 2) ** 2), rel=0.05)


def test_a_fill_rate_keeps_one_unit_of_the_slowest_mover():
    demand = forecast(0.02, np.sqrt(0.02), count=2)
    assert np.ceil(needs(demand, exposure(demand, [0, 1], fill_rate=0.9))[:, 2]) == approx([1, 0])


def test_an_item_whose_sales_do_not_pay_for_its_holding_is_not_stocked():
    demand = forecast(0.05, np.sqrt(0.05), count=2)
    assert np.ceil(needs(demand, exposure(demand, 0, shortage_cost=[9, 39]))[:, 2]) == approx(
        [0, 1]
    )


def generated(kind, count=150, weeks=50):
    random = np.random.default_rng(1)
    if kind == "slow":
        mean = random.uniform(0.5, 3, (count, 1))
        return forecast(mean, np.sqrt(mean), count), random.poisson(mean, (count, weeks))
    cv = {"even": 0.08, "steady": 0.25, "lumpy": 1.0}[kind]
    sales = random.gamma(cv**-2, 100 * cv**2, (count, weeks)).round()
    return forecast(100, 100 * cv, count), sales


@pytest.mark.parametrize("kind", ["slow", "even", "steady", "lumpy"])
@pytest.mark.parametrize(("cycle", "rate"), [(1, 0.9), (3, 0.9), (6, 0.98)])
def test_the_fill_rate_is_achieved(kind, cycle, rate):
    demand, sales = generated(kind)
    sold, _ = simulate(demand, sales, cycle=cycle, fill_rate=rate)
    assert sold.sum() / sales[:, 10:].sum() == approx(rate, abs=0.012)


@pytest.mark.parametrize(("cycle", "rate"), [(16, 0.9), (20, 0.8), (40, 0.95)])
def test_a_lot_so_long_that_its_order_may_wait_is_still_ordered_from_an_empty_shelf(cycle, rate):
    demand = forecast(100, 15)
    exposed = exposure(demand, 0, order_cost=100 * cycle**2 / 2, fill_rate=rate)
    assert needs(demand, exposed, protect(Demand(demand, 0), exposed))[0, 2] > 0


@pytest.mark.parametrize(("kind", "cycle"), [("steady", 3), ("lumpy", 1)])
def test_the_service_level_is_achieved_between_deliveries(kind, cycle):
    demand, sales = generated(kind)
    sold, left = simulate(demand, sales, cycle=cycle, service_level=0.9)
    delivered, short = np.diff(left, axis=1) + sold[:, 1:] > 0, (sold < sales[:, 10:])[:, 1:]
    short_cycles = sum(len(set(n[out])) for n, out in zip(delivered.cumsum(1), short, strict=True))
    assert 1 - short_cycles / delivered.sum() == approx(0.9, abs=0.02)


cases = st.fixed_dictionaries(
    {
        "mean": st.sampled_from([0.002, 0.4, 3, 25, 1e5]),
        "cv": st.sampled_from([0.001, 0.1, 0.5, 2, 20]),
        "stated": st.booleans(),
        "whole_units": st.booleans(),
        "stock_weeks": st.floats(0, 6),
        "lead_weeks": st.integers(0, 3),
        "order_cost": st.sampled_from([0, 30]),
        "pack_size": st.sampled_from([0.1, 1, 48]),
        "life_days": st.sampled_from([np.inf, 10, 21]),
    }
)


def lay_out(case, count, **target):
    mean, own = (
        case["mean"],
        {name: case[name] for name in ("order_cost", "pack_size", "life_days")},
    )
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
@settings(max_examples=80)
@given(cases, st.sampled_from(["service_level", "fill_rate", "shortage_cost"]))
@example(
    {"mean": 0.002, "cv": 0.001, "stated": False, "whole_units": False, "stock_weeks": 0.0}
    | {"lead_weeks": 0, "order_cost": 0, "pack_size": 0.1, "life_days": np.inf},
    "fill_rate",
)
def test_a_higher_target_never_lowers_the_level(case, kind):
    shares = np.array([0.3, 0.6, 0.8, 0.9, 0.93, 0.95, 0.98, 0.995, 0.99999])
    target = shares / (1 - shares) if kind == "shortage_cost" else shares
    demand, exposed = lay_out(case, len(shares), **{kind: target})
    found = protect(Demand(demand, 0), exposed)
    assert (np.diff(found.level) >= 0).all()
    assert (np.diff(found.safety_stock, axis=0) >= -1e-6).all()


@settings(max_examples=30)
@given(cases, st.sampled_from(TARGETS))
def test_certain_demand_has_no_safety_stock(case, target):
    demand, exposed = lay_out(case | {"cv": 0}, 1, **target)
    found = protect(Demand(demand, 0), exposed)
    assert not found.safety_stock.any() and not found.extra.any()


def test_an_item_does_not_depend_on_its_batch():
    mean = np.random.default_rng(2).lognormal(1, 2, (12, 1))
    demand = forecast(mean, mean**0.75, 12, correlation=0.1)
    exposed = exposure(demand, 3 * mean[:, 0], fill_rate=0.95, order_cost=np.arange(12) % 2 * 40)
    whole = protect(Demand(demand, 0), exposed).safety_stock
    for row in range(12):
        alone = protect(Demand(take(demand, [row]), 0), take(exposed, [row]))
        assert (alone.safety_stock[0] == whole[row]).all()


def test_real_spikes_that_the_paths_lack_leave_less_to_lose():
    rng, demand = np.random.default_rng(0), forecast(100, 20, 30)
    sd = np.full(6000, 20 * np.sqrt(3))
    calm = rng.gamma(75, 4, len(sd)) - 300

    def allowed(error):
        seen = measure_shortfalls(0 * sd + 300, sd, error, 100 + error.clip(0))
        return allowance(demand, learn_sharing(demand, 0.98, seen)).mean()

    assert allowed(calm) == approx(1, abs=0.1)
    assert allowed(calm + 150 * (rng.random(len(sd)) < 0.03)) < 0.7
    # A few shortfalls that no stock would have met raise the level less than that.
    beyond_reach = allowed(calm + 3000 * (rng.random(len(sd)) < 0.003))
    assert beyond_reach > allowed(calm + 150 * (rng.random(len(sd)) < 0.06))


def test_a_spike_before_the_last_week_loses_no_more_than_that_weeks_sales():
    error, last_week = np.array([500.0, 500.0, 40.0]), np.array([600.0, 100.0, 100.0])
    assert short_in_last_week(error, 50, last_week).tolist() == [450, 100, 0]


def test_only_lumpy_items_get_more_than_their_share_of_lost_sales():
    steady, slow, lumpy = (100, 20), (0.5, 0.7), (30, 60)
    mean, sd = np.array([steady, slow, lumpy]).T[:, :, None]
    demand = forecast(mean, sd, 3)
    shares = allowance(demand, learn_sharing(demand, 0.95))
    assert shares[0] < shares[1] <= 1 < shares[2]
    assert np.average(shares, weights=mean[:, 0]) == approx(1, abs=1e-4)
    lenient = replace(demand, allowance=shares)
    assert (
        protection(lenient, 0, fill_rate=0.95).level[2]
        < protection(demand, 0, fill_rate=0.95).level[2]
    )
