"""Seasons, feasts and prices in generated sales, against the process that generated them."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from benchmarks.seasons import SHAPES, worst_ratio
from lotwise.tasks.workspace.public_holidays import public_holidays
from tests.models.forecasting.catalogues import forecast, mondays


def rng():
    return np.random.default_rng(11)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("weeks", "today"), [(56, date(2026, 11, 2)), (92, date(2026, 6, 8))])
def test_a_season_seen_once_comes_back_and_none_is_invented(shape, weeks, today):
    assert worst_ratio(shape, weeks, today) == approx(1, abs=0.15)


def test_groups_keep_their_own_seasons_after_one_year():
    months = mondays(60, 52).month.to_numpy()
    truth = 30 * np.repeat([1 + 3 * (months == 3), 1 + 2 * (months == 7)], 12, axis=0)
    mean = forecast(rng().poisson(truth[:, :60]), groups=["spring"] * 12 + ["summer"] * 12).mean
    for month in (3, 7):
        weeks = months[60:] == month
        assert mean[:, weeks].mean(axis=1) == approx(truth[:, 60:][:, weeks].mean(axis=1), rel=0.25)


def test_a_moving_feast_seen_once_is_expected_on_its_new_date():
    today, holidays = date(2025, 12, 1), public_holidays("CN", 2020, 2030)
    new_years = [date(2025, 1, 29), date(2026, 2, 17)]
    peak = mondays(60, 52, today).isin(
        [np.datetime64(day - timedelta(day.weekday())) for day in new_years]
    )
    sold = rng().poisson(40 + 120 * peak[:60], (20, 60))
    mean = forecast(sold, today=today, known={"holidays": holidays}).mean.mean(axis=0)
    assert mean[:20] == approx(40 + 120 * peak[60:80], rel=0.2)


def deals(count, weeks):
    return 10 * np.where(rng().random((count, weeks)) < 0.1, 0.7, 1)


def test_a_planned_deal_lifts_its_week_and_dips_the_next():
    price = np.hstack([deals(20, 80), np.full((20, 52), 10.0)])
    price[:, 76:], price[:, 83] = 10, 7
    dip = np.where(np.diff(price, prepend=10) > 0, 0.7, 1)
    truth = 60 * (price / 10) ** -2.5 * dip
    result = forecast(rng().poisson(truth[:, :80]), known={"price": price})
    assert result.mean[:, :8].mean(axis=0) == approx(truth[0, 80:88], rel=0.12)
    assert result.lifts[:, 1, 3].mean() == approx(0.7**-2.5, rel=0.1)


def test_a_first_deal_takes_the_response_of_the_items_group():
    price = np.hstack([deals(24, 60), np.full((24, 52), 10.0)])
    price[[0, 12]], price[:, 62] = 10, 7
    truth = 60 * (price / 10) ** -np.repeat([0.5, 3.0], 12)[:, None]
    groups = ["staples"] * 12 + ["treats"] * 12
    mean = forecast(rng().poisson(truth[:, :60]), groups=groups, known={"price": price}).mean
    assert mean[[0, 12], 2] == approx(truth[[0, 12], 62], rel=0.15)


@pytest.mark.parametrize("ago", [3, 8, 30])
def test_an_unmarked_cut_inflates_neither_the_level_nor_the_error(ago):
    price = np.full(70, 10.0)
    price[-ago:][:3] = 6
    plain = forecast(rng().poisson(50, 70))
    result = forecast(rng().poisson(50 * (price / 10) ** -2.5), price=price)
    assert result.mean[0, 3:9] == approx(50, rel=0.1)
    assert result.sd[0, 3] < 1.4 * plain.sd[0, 3]


@pytest.mark.parametrize("slip", [0, -10, 1000, 0.01])
def test_an_impossible_price_is_not_learnt_from(slip):
    price = deals(1, 60)
    price[:, 48:52] = 10
    sold, wrong = rng().poisson(50 * (price / 10) ** -2), price.copy()
    wrong[:, 50] = slip
    assert (forecast(sold, price=wrong).mean == forecast(sold, price=price).mean).all()
