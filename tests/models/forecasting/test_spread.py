"""Weekly forecasts over days, and their distributions against SciPy's."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from lotwise.models.forecasting.distribution import Distribution
from lotwise.models.forecasting.series import widening
from lotwise.models.forecasting.spread import demand_between, period_demand
from tests.models.policy.items import PERIODS, forecast


def test_whole_weeks_are_exact_and_the_last_repeats():
    weeks = np.arange(1, PERIODS + 1) / 10
    demand = period_demand(forecast(weeks, 0), 0, 7 * np.arange(PERIODS + 3)[None])
    assert list(demand[0]) == [*weeks, 1, 1]


def test_days_follow_the_weekday_pattern_from_midweek():
    shop = forecast(np.r_[100, [200] * 9], 0, weekday_share=[0.1, 0.1, 0.1, 0.1, 0.2, 0.4, 0])
    # From Thursday to Saturday morning, to Tuesday, and an empty period.
    assert period_demand(shop, 3, np.array([[0, 2, 5, 5]]))[0] == approx([30, 40 + 20, 0])


def test_a_later_forecast_will_be_fresher():
    item = forecast(100, 10 * widening(0.1, np.arange(PERIODS)), drift=0.1)
    first, last = np.array([[35]]), np.array([[42]])
    assert demand_between(item, 0, first, last).sd == approx(item.sd[0, 5])
    assert demand_between(item, 0, first, last, seen_from=35).sd == approx(10)


@pytest.mark.parametrize(
    ("reference", "normal", "whole"),
    [
        (stats.norm(50, 8), True, True),
        (stats.gamma(0.4, scale=30), False, False),
        (stats.gamma(9, scale=3), False, False),
        (stats.nbinom(1.5, 0.3), False, True),
        (stats.poisson(0.8), False, True),
    ],
)
def test_tails_and_quantiles_are_scipys(reference, normal, whole):
    ours = Distribution(*(np.array([x]) for x in (*reference.stats(), normal, whole)))
    for chance in (0.2, 0.5, 0.9, 0.99):
        assert ours.quantile(chance) == approx(reference.ppf(chance))
        level = reference.ppf(chance) + 0.5
        expected = [
            reference.expect(
                lambda x, p=power, y=level: np.maximum(x - y, 0) ** p,
                lb=level + 0.5 * (whole and not normal),
            )
            for power in (0, 1, 2)
        ]
        assert np.ravel(ours.tail(level)) == approx(expected, rel=2e-3)
