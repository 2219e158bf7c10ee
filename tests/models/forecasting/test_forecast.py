"""The forecast of generated sales, against the process that generated them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

from lotwise.models.common.arrays import take
from lotwise.models.forecasting.auto import learn_pool, predict
from lotwise.models.forecasting.paths import sample_paths
from lotwise.models.forecasting.succession import carry_over
from tests.models.forecasting.catalogues import context, forecast, history, mondays
from tests.support import CASES

METHODS = ["auto", "trend_seasonal", "quadratic"]


def rng():
    return np.random.default_rng(7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("level", "weeks"), [(10, 8), (0.3, 26), (1234, 60), (7, 170)])
def test_flat_history_gives_its_level_and_no_error(method, level, weeks):
    result = forecast([level] * weeks, method)
    assert (result.mean == level).all()
    assert (result.sd == 0).all()


def test_flat_item_stays_flat_in_a_seasonal_catalogue():
    wave = 50 + 40 * np.sin(2 * np.pi * np.arange(156) / 52.18)
    result = forecast(np.vstack([np.full(156, 10), rng().poisson(wave, (20, 156))]))
    assert (result.mean[0] == 10).all()
    assert (result.sd[0] == 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_weeks_out_of_stock_are_left_out(method):
    in_stock = np.ones(60)
    in_stock[[5, 20, 21]], in_stock[40], in_stock[-8:] = 0, 0.5, 0
    result = forecast(10 * in_stock, method, in_stock=in_stock)
    assert (result.mean == 10).all()
    assert (result.sd == 0).all()


@pytest.mark.parametrize(("sale", "back"), [(50, 50), (50, 51), (40, 47), (59, 59), (59, 60)])
def test_a_returned_sale_moves_nothing(sale, back):
    usual = rng().poisson(10, 60).astype(float)
    sold, returned = usual.copy(), np.zeros(61)
    sold[sale] += 5000
    returned[back] = 5000
    result = forecast(sold, returned=returned[:60], returned_since=returned[60])
    plain = forecast(usual)
    assert (result.mean == plain.mean).all()
    assert (result.sd == plain.sd).all()


def test_a_return_inside_a_weekly_total_moves_nothing():
    totals = np.array([10.0] * 25 + [5010, -4990, 10, 10])
    result = forecast(totals.clip(min=0), returned=(-totals).clip(min=0))
    assert (result.mean == 10).all()
    assert not result.sd.any()


def test_everyday_returns_are_netted_and_a_write_off_is_not():
    returned = np.full(40, 5.0)
    assert (forecast([100] * 40, returned=returned).mean == 95).all()
    assert (forecast([100] * 40, returned=np.eye(40)[35] * 3000).mean == 100).all()


@pytest.mark.parametrize("week", [20, 70, 103])
def test_a_one_off_order_is_damped(week):
    usual = rng().poisson(20, 104).astype(float)
    plain, result = forecast(usual), forecast(usual + 2000 * np.eye(104)[week])
    assert result.mean[0, :13] == approx(plain.mean[0, :13], rel=0.1)
    assert result.sd == approx(plain.sd, rel=0.25)


def test_last_years_noise_is_not_taken_for_a_season():
    assert forecast(rng().poisson(100, 52)).mean.std() < 3


def test_a_lasting_step_is_followed():
    sold = rng().poisson([20] * 80 + [100] * 10)
    assert forecast(sold).mean[0, :4] == approx(100, rel=0.2)


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("weeks", [40, 52, 60, 130])
def test_growth_goes_on_but_is_damped(method, weeks):
    line = 100 + 3.0 * np.arange(weeks + 52)
    mean = forecast(line[:weeks] + rng().normal(0, 3, weeks), method).mean[0]
    assert mean[:6] == approx(line[weeks:][:6], rel=0.06)
    assert mean[0] < mean[-1] < line[-1]


@pytest.mark.parametrize("method", METHODS[:2])
def test_a_yearly_wave_is_continued(method):
    wave = 100 + 60 * np.sin(2 * np.pi * np.arange(156 + 52) / 52.18)
    mean = forecast(rng().poisson(wave[:156]), method).mean[0]
    assert np.abs(mean - wave[156:]).mean() < 6


def test_an_item_with_one_short_season_comes_back():
    summer = np.isin(mondays(156, 52).month, (6, 7))
    mean = forecast(rng().poisson(80 * summer[:156])).mean[0]
    assert mean[summer[156:]].mean() == approx(80, rel=0.3)
    assert mean[:15].max() < 4


def test_a_young_item_takes_the_season_of_its_own_group():
    wave = 1 + 0.7 * np.sin(2 * np.pi * np.arange(156 + 52) / 52.18)
    sold = rng().poisson(20 * np.repeat([wave[:156], 2 - wave[:156]], 15, axis=0))
    sold[[0, 15], :-10] = 0
    mean = forecast(sold, groups=["summer"] * 15 + ["winter"] * 15).mean
    assert np.corrcoef(mean[0], wave[156:])[0, 1] > 0.9
    assert np.corrcoef(mean[15], wave[156:])[0, 1] < -0.9


def test_a_new_site_takes_the_season_of_its_sku():
    waves = 1 + 0.7 * np.sin(2 * np.pi * (np.arange(208) / 52.18 + np.arange(6)[:, None] / 6))
    sold = rng().poisson(20 * np.repeat(waves[:, :156], 5, axis=0))
    sold[0, :-10] = 0
    mean = forecast(sold, skus=list(np.repeat(range(6), 5))).mean
    assert np.corrcoef(mean[0], waves[0, 156:])[0, 1] > 0.9


@pytest.mark.parametrize("year", [2021, 2026, 2027])
@pytest.mark.parametrize("holiday", [lambda year: date(year, 12, 24), easter])
def test_holidays_stay_in_their_week(holiday, year):
    today = date.fromisocalendar(year, 5, 1)
    weeks = mondays(260, 52, today)
    days = pd.DatetimeIndex([holiday(y) for y in range(year - 5, year + 1)])
    peak = weeks.isin(days - pd.to_timedelta(days.day_of_week, "D"))
    mean = forecast(rng().poisson(100 + 300 * peak[:260]), today=today).mean[0]
    assert mean.argmax() == peak[260:].argmax()
    assert mean.max() > 220


@pytest.mark.parametrize("method", METHODS[:2])
def test_promotions_are_learnt_and_applied_only_when_planned(method):
    promo = (np.arange(104) % 9 == 4) * 1.0
    planned = np.eye(52)[3]
    mean = forecast(rng().poisson(50 + 100 * promo), method, planned, promo=promo).mean[0]
    assert mean[3] == approx(150, rel=0.12)
    assert mean[[0, 1, 2, 5, 6]] == approx(50, rel=0.12)


def test_a_first_promotion_takes_the_lift_of_the_others():
    promo = (rng().random((20, 80)) < 0.15) * 1.0
    promo[0] = 0
    mean = forecast(rng().poisson(30 + 60 * promo), planned=np.eye(52)[2], promo=promo).mean[0]
    assert mean[2] / mean[0] == approx(3, rel=0.15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("weeks", [40, 130])
def test_a_dead_item_fades_to_nothing(method, weeks):
    result = forecast(np.r_[rng().poisson(50, weeks), np.zeros(26)], method)
    assert not result.mean.any()
    assert result.method[0] == "dormant"


def test_a_slow_mover_outlives_an_ordinary_gap():
    sold = np.r_[np.tile([0, 0, 0, 0, 0, 0, 0, 1], 12), np.zeros(10)]
    assert forecast(sold).mean[0, 0] == approx(1 / 8, rel=0.4)


@pytest.mark.parametrize("method", METHODS)
def test_thin_history_names_its_fallback(method):
    sold = np.zeros((4, 60))
    sold[1, -4:], sold[2, 40], sold[3, ::6] = 8, 3, 2
    result = forecast(sold, method)
    assert list(result.method) == ["no_sales", "average", "intermittent", "intermittent"]
    assert result.mean[:2, 0] == approx([0, 8], rel=0.02)
    assert np.isnan(result.error[0])
    assert result.error[3] == approx(0.8, rel=0.25)


def test_a_single_first_sale_is_not_taken_for_a_weekly_rate():
    assert forecast(1000 * np.eye(60)[-1]).mean.max() <= 500


def test_an_item_first_sold_this_week_is_forecast():
    assert forecast(np.zeros(20), sold_since=6).mean[0, 0] > 0


def test_quadratic_is_the_papers_parabola():
    sales = pd.read_csv(CASES / "seasonal" / "apple-juice-sales.csv")["quantity"]
    week = np.arange(51, 103)
    published = np.maximum(230.606 + 11.7419 * week - 0.216826 * week**2, 0)
    result = forecast(sales, "quadratic")
    assert result.mean[0] == approx(published, abs=0.02)
    assert result.method[0] == "quadratic"


@pytest.mark.parametrize("wander", [0.0, 0.06])
def test_the_bound_for_a_whole_span_is_calibrated(wander):
    random = rng()
    level = random.uniform(5, 80, (600, 1)) * np.exp(random.normal(0, wander, (600, 90)).cumsum(1))
    sold = random.poisson(level * random.gamma(8, 1 / 8, level.shape))
    bound = np.quantile(sample_paths(forecast(sold[:, :80]), 8, 256).cumsum(axis=1), 0.9, axis=2)
    covered = (sold[:, 80:88].cumsum(axis=1) <= bound).mean(axis=0)
    assert covered[[0, 3, 7]] == approx(0.9, abs=0.04)


def test_an_items_error_is_its_own_only_where_items_differ():
    cv = np.repeat([0.05, 0.4], 40)[:, None]
    unlike = forecast(rng().gamma(cv**-2, 100 * cv**2, (80, 80))).sd[:, 0]
    assert np.median(unlike.reshape(2, -1), axis=1) == approx([5, 40], rel=0.25)

    sold = rng().lognormal(4, 1, (80, 80))
    alike, own = forecast(sold), sold.std(axis=1) / sold.mean(axis=1)
    assert np.log(alike.sd[:, 0] / alike.mean[:, 0]).std() < 0.8 * np.log(own).std()


def test_weekdays_follow_the_item_where_it_shows_a_pattern():
    weekend, workdays = np.array([0, 0, 0, 0, 0, 1, 1]) / 2, np.array([1, 1, 1, 1, 1, 0, 0]) / 5
    sold = np.vstack([rng().poisson(100, (3, 52)), np.eye(52)[40]])
    by_day = sold.sum(axis=1, keepdims=True) * [weekend, workdays, workdays, weekend]
    share = forecast(sold, sold_by_weekday=by_day).weekday_share
    assert share[0] == approx(weekend, abs=0.01)
    assert share[3, :5].sum() > 0.5
    assert forecast(sold).weekday_share == approx(1 / 7)


def test_history_passes_down_a_chain_of_replacements():
    sold = np.zeros((4, 60))
    sold[2, :30], sold[1, 30:50] = 12, 12
    past = carry_over(history(sold), np.array([1, 2, -1, 1]))
    result = predict(past, context(4), learn_pool(past, context(4), "auto")[0])
    assert result.mean[:, 0] == approx([6, 0, 0, 6])


@pytest.mark.parametrize("method", METHODS)
def test_a_forecast_does_not_depend_on_its_batch(method):
    random = rng()
    promo = (random.random((24, 130)) < 0.1) * 1.0
    sold = random.poisson(random.gamma(1, 20, (24, 1)) * (1 + promo))
    sold *= np.arange(130) > random.integers(-100, 120, (24, 1))
    past, known = history(sold, promo=promo), context(24, skus=list(np.arange(24) // 2))
    pool = learn_pool(past, known, method)[0]
    whole = predict(past, known, pool)
    for rows in (slice(0, 2), slice(2, 10), slice(10, 24)):
        part = predict(take(past, rows), take(known, rows), pool)
        assert (part.mean == whole.mean[rows]).all()
        assert (part.sd == whole.sd[rows]).all()


@st.composite
def odd_histories(draw):
    shape = draw(st.integers(0, 3)), draw(st.sampled_from([0, 1, 2, 5, 14, 53, 110]))
    units = arrays(float, shape, elements=st.sampled_from([0, 0, 0.001, 1, 7, 1e7]))
    shares = arrays(float, shape, elements=st.sampled_from([0, 0.01, 0.5, 1, 1]))
    return draw(units), {"returned": draw(units), "in_stock": draw(shares), "promo": draw(shares)}


@pytest.mark.filterwarnings("error")
@settings(max_examples=120)
@given(odd_histories(), st.sampled_from(METHODS))
def test_any_history_gives_a_finite_forecast(case, method):
    sold, columns = case
    result = forecast(sold, method, planned=np.eye(52)[1], **columns)
    assert result.mean.shape == (len(sold), 52)
    for figures in (result.mean, result.sd, result.weekday_share):
        assert (np.isfinite(figures) & (figures >= 0)).all()
