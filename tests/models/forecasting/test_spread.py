"""Weekly forecasts over days."""

import numpy as np
from pytest import approx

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
    assert demand_between(item, 0, first, last).variance == approx(item.sd[0, 5] ** 2)
    assert demand_between(item, 0, first, last, seen_from=35).variance == approx(100)
