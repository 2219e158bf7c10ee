"""What moves demand around its level: the season, prices and promotions.

Each item's response is fitted in two rounds. The first has what many items share. The second has
the item's own season, from what the first left unexplained.
"""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.models.forecasting.calendar import YEAR, feast_shares, month_waves
from lotwise.models.forecasting.demand import Demand, crowded_weeks, demand_of, without_one_offs
from lotwise.models.forecasting.effects import (
    Prior,
    fit_effects,
    learn_prior,
    log_lift,
    prior_of,
    totals,
)
from lotwise.models.forecasting.prices import log_prices, price_changes, price_features
from lotwise.models.forecasting.season import Tally, noise, profiles, tally
from lotwise.models.forecasting.series import Context, History
from lotwise.models.forecasting.shared_season import shared_season

# Each coefficient before any sales are seen: its mean and sd, in the order of the features.
_SHARED = prior_of(
    {
        "promotion": (0.3, 0.7),
        "promotion for part of the week": (0.0, 0.3),
        "promotion in the week before": (0.0, 0.1),
        "price elasticity": (-1.0, 1.2),
        "deal": (0.0, 0.5),
        "dip after a deal": (-0.1, 0.5),
        "month, sine": (0.0, 0.04),
        "month, cosine": (0.0, 0.04),
        "catalogue's season": (1.0, 0.4),
        "group's season": (1.0, 0.3),
        # Fitted so that no season stands in for it, and then left to the levels.
        "growth in a year": (0.0, 0.5),
    }
)
_PROMOTION, _PRICE, _MONTH, _SEASON = slice(0, 3), slice(3, 6), slice(6, 8), slice(8, 10)
_OWN = prior_of(
    {
        "season at other sites": (0.2, 0.3),
        "single weeks at other sites": (0.2, 0.3),
        "own season": (0.2, 0.3),
        "own single weeks": (0.1, 0.3),
        "growth in a year": (0.0, 0.5),
    }
)
# A deal this deep, in logs, may explain a week that would otherwise be a one-off.
_DEAL = 0.05
# Only the largest groups get a season of their own, since each takes some hundredths of a second.
_MOST_GROUPS, _LEAST_GROUP = 40, 3
# Seasons are kept for the longest horizon, and a year more so that they can serve later weeks.
_WEEKS_AHEAD = 4 * YEAR + 1


@dataclass(frozen=True)
class Drivers:
    """What the catalogue shows."""

    first_week: date
    # [week] The peaks in which many series had what would alone be a one-off.
    crowded: Flags
    # [1 + group, past and coming week] In logs: the catalogue's, then what each group's adds to it.
    seasons: Floats
    groups: tuple[str, ...]
    shared: Prior
    own: Prior


@dataclass(frozen=True)
class Explained:
    """Demand without its one-off orders, and what drove it."""

    demand: Demand
    # [series, driver, past and coming week] The factors on the level, in the order of `DRIVERS`.
    lifts: Floats
    # [series, past and coming week] The share on promotion, the log price, and 1 where the listed
    # price changes.
    promo: Floats
    price: Floats
    repriced: Floats


def learn_drivers(history: History, context: Context) -> Drivers:
    raw = demand_of(history)
    features = _features(raw, history, context)
    crowded = crowded_weeks(without_one_offs(raw, _on_offer(raw, features)))
    demand = without_one_offs(raw, _on_offer(raw, features) | crowded)
    sizes = Counter(context.group).items()
    groups = tuple(sorted(name for name, size in sizes if name and size >= _LEAST_GROUP))
    rows = _group_rows(groups, context)

    # Last year's offers must not be taken for a season, nor its season for their effect.
    offers = features[:, : _PRICE.stop].any()
    strength = fit_effects(demand, features, 0 * rows, _SHARED)
    for grouped in (False, True) if offers else (True,):
        net = _net_of(demand, features, strength, _PRICE.stop)
        seasons = _seasons(net, rows, context, _MOST_GROUPS * grouped)
        _add_seasons(features, seasons, rows)
        shared = learn_prior(demand, features, rows, _SHARED)
        # Fitted to the same sales, a mean above 1 would only undo the seasons' own shrinkage.
        shared.mean[:, _SEASON] = shared.mean[:, _SEASON].clip(max=1)
        strength = fit_effects(demand, features, rows, shared)
    net = _net_of(demand, features, strength, _SEASON.stop)
    own = learn_prior(net, _own_features(net, context, features), rows, _OWN)
    return Drivers(demand.first_week, crowded, seasons, groups, shared, own)


def explain(history: History, context: Context, drivers: Drivers) -> Explained:
    raw = demand_of(history)
    features, rows = _features(raw, history, context), _group_rows(drivers.groups, context)
    skipped, past = (raw.first_week - drivers.first_week).days // 7, len(raw.grain)
    crowded = np.isin(skipped + np.arange(past), np.flatnonzero(drivers.crowded))
    demand = without_one_offs(raw, _on_offer(raw, features) | crowded)
    _add_seasons(features, drivers.seasons[:, skipped:], rows)
    strength = fit_effects(demand, features, rows, drivers.shared)
    promotion, price, month, season = (
        log_lift(features[:, some], strength[:, some])
        for some in (_PROMOTION, _PRICE, _MONTH, _SEASON)
    )
    season = _capped(season, features[:, _SEASON].sum(axis=1))
    net = replace(
        demand, seen=demand.seen * _factor((promotion + price + month + season)[:, :past])
    )
    own = _own_features(net, context, features)
    strength = fit_effects(net, own, rows, drivers.own)
    profile = own[:, :-1:2] + own[:, 1:-1:2]
    season += _capped(log_lift(own[:, :-1], strength[:, :-1]), profile.max(axis=1))
    lifts = _factor(np.stack([season + month, price, promotion], axis=1))
    repriced = price_changes(context, past)
    return Explained(demand, lifts, features[:, 0], features[:, _PRICE.start], repriced)


def _capped(season: Floats, profile: Floats) -> Floats:
    """Empty weeks ask for a boundless contrast. That may deepen a trough, but not raise a peak."""
    return np.minimum(season, 2 * profile.clip(0) + 0.2)


def _factor(log: Floats) -> Floats:
    return np.exp(np.clip(log, -6, 4))


def _net_of(demand: Demand, features: Floats, strength: Floats, effects: int) -> Demand:
    """With the factor of the first `effects` in its exposure."""
    lift = log_lift(features[:, :effects, : len(demand.grain)], strength[:, :effects])
    return replace(demand, seen=demand.seen * _factor(lift))


def _features(demand: Demand, history: History, context: Context) -> Floats:
    """[series, effect, past and coming week] The seasons are still 0."""
    share = np.hstack([demand.promo, context.promo])
    count, weeks = share.shape
    features = np.zeros((count, len(_SHARED.variance), weeks))
    features[:, 0], features[:, 1] = share, 4 * share * (1 - share)
    features[:, 2] = np.hstack([share[:, :1], share[:, :-1]])
    if (prices := log_prices(history, context, len(demand.grain))) is not None:
        features[:, _PRICE] = price_features(prices)
    features[:, _MONTH] = month_waves(demand.first_week, weeks) * _weekly(demand, weeks)
    features[:, -1] = (np.arange(weeks) - len(demand.grain)) / YEAR
    return features


def _weekly(demand: Demand, weeks: int) -> Flags:
    """[past and coming week] Whether the sales can tell a week from the rest of its month."""
    return np.pad(demand.grain == 1, (0, weeks - len(demand.grain)), mode="edge")


def _on_offer(demand: Demand, features: Floats) -> Flags:
    return (demand.promo > 0) | (features[:, _PRICE.start + 1, : len(demand.grain)] > _DEAL)


def _seasons(net: Demand, groups: Ints, context: Context, most_groups: int) -> Floats:
    past = len(net.grain)
    feasts, moving = feast_shares(net.first_week, past + _WEEKS_AHEAD, context.holidays)
    calendar = feasts * _weekly(net, len(feasts))[:, None], moving, net.grain
    sold, sizes = net.units / noise(net), np.bincount(groups, minlength=1)
    seasons = np.zeros((len(sizes), len(feasts)))
    seasons[0] = shared_season(sold, net.seen, *calendar)
    exposure = net.seen * _factor(seasons[0, :past])
    for group in 1 + np.argsort(-sizes[1:], kind="stable")[:most_groups]:
        seasons[group] = shared_season(sold[groups == group], exposure[groups == group], *calendar)
    return seasons


def _add_seasons(features: Floats, seasons: Floats, groups: Ints) -> None:
    weeks = features.shape[2]
    features[:, _SEASON.start] = seasons[0, :weeks]
    features[groups > 0, _SEASON.start + 1] = seasons[groups[groups > 0], :weeks]


def _own_features(net: Demand, context: Context, shared: Floats) -> Floats:
    """[series, effect, past and coming week]"""
    count, _, weeks = shared.shape
    features, own = np.zeros((count, len(_OWN.variance), weeks)), tally(net)
    skus = context.sku - context.sku[:1]
    if (elsewhere := np.bincount(skus)[skus] > 1).any():
        sold, norm = (
            np.maximum(totals(cells, skus, skus[-1] + 1)[skus] - cells, 0)[elsewhere]
            for cells in (own.sold, own.norm)
        )
        features[elsewhere, :2] = profiles(
            Tally(own.first_week, sold, norm), weeks, context.holidays
        )
    features[:, 2:4] = profiles(own, weeks, context.holidays)
    features[:, -1] = shared[:, -1]
    return features


def _group_rows(groups: tuple[str, ...], context: Context) -> Ints:
    rows = {group: row for row, group in enumerate(groups, start=1)}
    return np.array([rows.get(group, 0) for group in context.group], dtype=int)
