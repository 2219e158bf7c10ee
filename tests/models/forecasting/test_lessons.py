"""What is learnt across items from a holdout: the trees, and the size and shape of the errors."""

from dataclasses import replace

import numpy as np
from pytest import approx

from lotwise.models.common.arrays import take
from lotwise.models.forecasting.auto import learn_pool, predict
from lotwise.models.forecasting.drivers import explain, learn_drivers
from lotwise.models.forecasting.holdout import hold_out
from lotwise.models.forecasting.mix import mix_of
from lotwise.models.forecasting.paths import sample_paths
from lotwise.models.forecasting.prices import is_planned
from tests.models.forecasting.catalogues import context, forecast, history


def rng():
    return np.random.default_rng(5)


def test_the_trees_learn_that_items_stop_after_a_short_run():
    age = np.arange(53) - rng().integers(0, 49, (300, 1))
    sold = rng().poisson(80 * ((age >= 0) & (age < 8)))
    past, known = history(sold[:, :50]), context(300)
    pool, ours = learn_pool(past, known, "auto")
    alone = predict(past, known, replace(pool, lessons=replace(pool.lessons, booster=None)))
    errors = [np.abs(one.mean[:, :3].sum(1) - sold[:, 50:].sum(1)).sum() for one in (ours, alone)]
    assert errors[0] < 0.6 * errors[1]
    part = predict(take(past, slice(7, 40)), take(known, slice(7, 40)), pool)
    assert (part.mean == ours.mean[7:40]).all()


def test_steady_demand_gets_its_long_run_mean():
    ours = forecast(rng().poisson(5, (60, 156)))
    assert np.sqrt(((ours.mean[:, :4] - 5) ** 2).mean()) < 1.6 * np.sqrt(5 / 156)
    assert np.median(ours.sd[:, 0]) == approx(np.sqrt(5), rel=0.06)
    assert ours.correlation[0] < 0.04


def test_a_held_out_forecast_does_not_depend_on_later_sales():
    promo = (rng().random((12, 70)) < 0.2) * 1.0
    sold, known = rng().poisson(40 * (1 + promo)), context(12)

    def forecasts(sales):
        past = history(sales, promo=promo)
        drivers = learn_drivers(past, known)
        mix = mix_of(explain(past, known, drivers), "auto")
        return mix.past[..., :60], hold_out(past, known, mix, drivers.seasons[0]).forecast[
            ..., 18:60
        ]

    plain, changed = forecasts(sold), forecasts(sold * (1 + promo * (np.arange(70) >= 60)))
    assert changed[1] == approx(plain[1])
    assert changed[0] != approx(plain[0])


def test_paths_take_the_shape_of_the_errors():
    # Now and then a week fails altogether, which a gamma of this variance all but rules out.
    sold = rng().gamma(100, 2, (60, 70)) * (rng().random((60, 70)) > 0.08)
    ours = forecast(sold)
    failures = [(sample_paths(f, 1, 256) < 50).mean() for f in (ours, replace(ours, tails=None))]
    assert failures == approx([0.08, 0], abs=0.04)


def test_a_price_list_that_stops_at_today_is_no_plan():
    price = rng().uniform(8, 12, (5, 82))
    assert is_planned(context(5, price=price))
    price[:, 30:] = price[:, 29:30]
    assert not is_planned(context(5, price=price))


def test_an_export_that_ends_early_keeps_the_error_model():
    sold = rng().gamma(4, 25, (10, 60))
    late = forecast(sold, in_stock=np.arange(60) < 59)
    assert np.median(late.sd[:, 0]) == approx(50, rel=0.2)
