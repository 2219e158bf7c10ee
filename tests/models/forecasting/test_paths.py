"""Sample paths, against SciPy's distributions and the forecast that they come from."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from lotwise.models.common.arrays import take
from lotwise.models.forecasting.paths import sample_paths
from lotwise.models.forecasting.series import Forecast, widening
from tests.models.forecasting.catalogues import TODAY


def steady(mean, sd, stated=False, whole=False, correlation=0.0):
    mean, sd = (np.tile(np.array(a, float, ndmin=1)[:, None], 52) for a in (mean, sd))
    each = np.ones(len(mean))
    return Forecast(
        first_week=TODAY,
        mean=mean,
        sd=sd,
        stated=np.full(mean.shape, stated),
        weekday_share=np.full((len(mean), 7), 1 / 7),
        correlation=correlation * each,
        whole_units=np.full(len(mean), whole),
        method=np.full(len(mean), "smoothed", object),
        error=each,
    )


@pytest.mark.parametrize(
    ("truth", "kind"),
    [
        (stats.poisson(5), {"whole": True}),
        (stats.poisson(0.2), {"whole": True}),
        (stats.nbinom(1, 1 / 6), {"whole": True}),
        (stats.gamma(2, scale=40), {}),
        (stats.norm(100, 30), {"stated": True}),
    ],
)
def test_a_week_follows_its_distribution(truth, kind):
    weeks = sample_paths(steady(truth.mean(), truth.std(), **kind), 3, 1024)[0]
    assert weeks.mean(axis=1) == approx(truth.mean(), abs=1e-3)
    levels = truth.ppf([0.1, 0.5, 0.9, 0.99])
    assert (weeks[2, :, None] <= levels).mean(axis=0) == approx(truth.cdf(levels), abs=0.002)


@pytest.mark.parametrize("stated", [False, True])
def test_no_error_is_certain(stated):
    assert (sample_paths(steady(2.5, 0, stated, whole=True), 200, 16) == 2.5).all()


@pytest.mark.parametrize(("stated", "ratio"), [(False, 4 * 1.9), (True, 4)])
def test_our_weeks_are_correlated_and_stated_ones_are_not(stated, ratio):
    total = sample_paths(steady(100, 10, stated, correlation=0.3), 4, 512)[0].sum(axis=0)
    assert total.var() == approx(100 * ratio, rel=0.05)


def test_paths_depend_on_neither_the_batch_nor_their_length():
    forecast, seeds = steady([1, 50, 900], [2, 20, 9], whole=True, correlation=0.2), np.arange(3)
    paths = sample_paths(forecast, 8, 256, seeds)
    alone = sample_paths(take(forecast, slice(2, 3)), 5, 256, seeds[2:])
    assert (alone == paths[2:, :5]).all()
    assert abs(np.corrcoef(paths[1].ravel(), paths[2].ravel())[0, 1]) < 0.1


def test_a_later_start_has_the_error_of_a_fresh_forecast():
    today = replace(steady(100, 10), sd=10 * widening(0.1, np.arange(52)), drift=0.1)
    assert sample_paths(today, 4, 64, start=20) == approx(sample_paths(today, 4, 64))
