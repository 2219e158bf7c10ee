"""What moves demand around its level: promotions, the day of the month and the season."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats, Ints, take
from lotwise.models.forecasting.calendar import month_waves
from lotwise.models.forecasting.demand import Demand
from lotwise.models.forecasting.effects import Prior, fit_effects, learn_prior, log_lift
from lotwise.models.forecasting.season import Tally, profiles, tally
from lotwise.models.forecasting.series import Context

# Each effect's coefficient before any sales are seen: its mean and sd, in the order of `_features`.
_EFFECTS = {
    "promotion": (0.3, 0.7),
    "promotion for part of the week": (0.0, 0.3),
    "promotion in the week before": (0.0, 0.1),
    "month, sine": (0.0, 0.1),
    "month, cosine": (0.0, 0.1),
    "catalogue's season": (0.2, 0.4),
    "catalogue's single weeks": (0.4, 0.3),
    "group's season": (0.2, 0.3),
    "group's single weeks": (0.2, 0.3),
    "season at other sites": (0.2, 0.3),
    "single weeks at other sites": (0.2, 0.3),
    "own season": (0.1, 0.3),
    "own single weeks": (0.1, 0.3),
    # Fitted so that no season stands in for it, and then left to the levels.
    "growth in a year": (0.0, 0.5),
}
_START = Prior(*np.array([(mean, sd**2) for mean, sd in _EFFECTS.values()]).T)
_PROMOTION, _MONTH, _SEASON = slice(0, 3), slice(3, 5), slice(5, 13)


@dataclass(frozen=True)
class Drivers:
    """What the catalogue shows."""

    # The first row is the whole catalogue's, and the rest follow `groups`.
    seasons: Tally
    groups: tuple[str, ...]
    prior: Prior


def learn_drivers(demand: Demand, context: Context) -> Drivers:
    promotion = _promotion_features(demand, context)
    own = _own_tally(demand, promotion)
    groups = tuple(sorted(set(context.group) - {""}))
    rows = _group_rows(groups, context)
    sold, norm = (_totals(cells, rows, len(groups) + 1) for cells in (own.sold, own.norm))
    sold[0], norm[0] = own.sold.sum(axis=0), own.norm.sum(axis=0)
    seasons = Tally(own.first_week, sold, norm)
    features = _features(promotion, own, seasons, rows, context.sku)
    return Drivers(seasons, groups, learn_prior(demand.units, demand.seen, features, _START))


def factors(demand: Demand, context: Context, drivers: Drivers) -> tuple[Floats, Floats]:
    """[series, past and coming week] The factor on the level: of all drivers, and of promotions."""
    promotion = _promotion_features(demand, context)
    rows = _group_rows(drivers.groups, context)
    features = _features(
        promotion, _own_tally(demand, promotion), drivers.seasons, rows, context.sku
    )
    strength = fit_effects(demand.units, demand.seen, features, drivers.prior)
    promoted, month, season = (
        log_lift(features[:, some], strength[:, some]) for some in (_PROMOTION, _MONTH, _SEASON)
    )
    # Empty weeks ask for a boundless contrast. That may deepen the trough, but not raise the peak.
    profile = features[:, _SEASON][:, ::2] + features[:, _SEASON][:, 1::2]
    season = np.minimum(season, 1.25 * profile.max(axis=1).clip(0) + 0.2)
    return _factor(promoted + month + season), _factor(promoted)


def _factor(log: Floats) -> Floats:
    return np.exp(np.clip(log, -6, 4))


def _promotion_features(demand: Demand, context: Context) -> Floats:
    share = np.hstack([demand.promo, context.promo])
    before = np.hstack([share[:, :1], share[:, :-1]])
    return np.stack([share, 4 * share * (1 - share), before], axis=1)


def _own_tally(demand: Demand, promotion: Floats) -> Tally:
    """Net of promotions, so that last year's are not taken for a season."""
    exposure, rows = demand.seen.copy(), demand.promo.any(axis=1)
    past = promotion[rows][:, :, : exposure.shape[1]].copy()
    strength = fit_effects(demand.units[rows], demand.seen[rows], past, take(_START, _PROMOTION))
    exposure[rows] *= _factor(log_lift(past, strength))
    return tally(demand.first_week, demand.units, exposure)


def _features(promotion: Floats, own: Tally, seasons: Tally, groups: Ints, skus: Ints) -> Floats:
    """[series, effect, past and coming week]"""
    count, _, weeks = promotion.shape
    features = np.zeros((count, len(_EFFECTS), weeks))
    features[:, _PROMOTION] = promotion
    features[:, _MONTH] = month_waves(own.first_week, weeks)
    pooled = profiles(seasons, own.first_week, weeks)
    features[:, 5:7] = pooled[0]
    features[groups > 0, 7:9] = pooled[groups[groups > 0]]
    skus = skus - skus[:1]
    if (elsewhere := np.bincount(skus)[skus] > 1).any():
        sold, norm = (
            np.maximum(_totals(cells, skus, skus[-1] + 1)[skus] - cells, 0)[elsewhere]
            for cells in (own.sold, own.norm)
        )
        others = Tally(own.first_week, sold, norm)
        features[elsewhere, 9:11] = profiles(others, own.first_week, weeks)
    features[:, 11:13] = profiles(own, own.first_week, weeks)
    features[:, -1] = np.linspace(-weeks / 104, weeks / 104, weeks)
    return features


def _group_rows(groups: tuple[str, ...], context: Context) -> Ints:
    rows = {group: row for row, group in enumerate(groups, start=1)}
    return np.array([rows.get(group, 0) for group in context.group], dtype=int)


def _totals(cells: Floats, rows: Ints, count: int) -> Floats:
    totals = np.zeros((count, cells.shape[1]))
    np.add.at(totals, rows, cells)
    return totals
