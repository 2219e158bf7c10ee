"""What a data team would build instead: one LightGBM model for all series, and an (s, S) rule.

The lead time is two weeks, so each forecast is of the next three weeks' total. The rule's form and
safety factor are tuned with hindsight. Arrays are indexed [series, week].
"""

import numpy as np

from lotwise.models.common.arrays import Floats

SPAN, REFIT_WEEKS, WARM_UP_WEEKS = 3, 13, 4
_MODEL = {
    "objective": "tweedie",
    "tweedie_variance_power": 1.2,
    "learning_rate": 0.06,
    "min_data_in_leaf": 60,
    "feature_fraction": 0.8,
    "verbose": -1,
    "num_threads": 1,
    "seed": 0,
}
_POWERS = (0.5, 0.75, 1)
_SAFETY_FACTORS = np.r_[np.arange(-0.6, 1.5, 0.04), np.arange(1.5, 8, 0.25)]


def forecasts(demand: Floats, first: int, known_ahead: dict[str, Floats]) -> Floats:
    """From each week from `first` on. `known_ahead` may have `promo` and `price`."""
    import lightgbm

    weeks = demand.shape[1]
    mornings = {week: _features(demand, week, known_ahead) for week in range(8, weeks)}
    forecast = np.full(demand.shape, np.nan)
    for start in range(first, weeks, REFIT_WEEKS):
        past = range(max(8, start - 156), start - SPAN + 1)
        features, scale = (np.concatenate([mornings[week][k] for week in past]) for k in (0, 1))
        target = (
            np.concatenate([demand[:, week : week + SPAN].sum(axis=1) for week in past]) / scale
        )
        live = scale > 0.01
        rows = lightgbm.Dataset(
            features[live], target[live].clip(max=30), weight=scale[live] ** 0.5
        )
        model = lightgbm.train(_MODEL, rows, 150)
        for week in range(start, min(start + REFIT_WEEKS, weeks)):
            forecast[:, week] = model.predict(mornings[week][0], num_threads=1) * mornings[week][1]
    return forecast


def _features(demand: Floats, week: int, known_ahead: dict[str, Floats]) -> tuple[Floats, Floats]:
    """What is known on the morning of `week`, and the recent level that scales it."""
    past, each = demand[:, :week], np.ones(len(demand))
    quarter, total = past[:, -13:], past.sum(axis=0) + 1e-9

    def ago(back: int, length: int = 1) -> Floats:
        return past[:, week - back :][:, :length].mean(axis=1) if week >= back else np.nan * each

    scale = 0.5 * quarter.mean(axis=1) + 0.5 * past[:, -52:].mean(axis=1) + 1e-3
    sizes = [ago(back) for back in range(1, 5)] + [past[:, -n:].mean(axis=1) for n in (4, 8, 26)]
    sizes += [np.median(quarter, axis=1), quarter.std(axis=1), ago(52, SPAN), ago(56, 4)]
    season = total[-52:][:SPAN].mean() / total[-56:-52].mean() if week >= 56 else np.nan
    columns = [size / scale for size in sizes]
    columns += [np.log(scale), (quarter == 0).mean(axis=1), season * each, week % 52 * each]
    for name, values in known_ahead.items():
        usual = np.nanmean(values[:, max(week - 8, 0) : week], axis=1)
        near = [values[:, min(week + k, values.shape[1] - 1)] for k in range(-1, SPAN)]
        columns += [price / usual for price in near] if name == "price" else [*near, usual]
    return np.column_stack(columns), scale


def curves(demand: Floats, forecast: Floats, first: int, order_cost: Floats) -> Floats:
    """[form, safety factor, fill rate or cost]"""
    typical = np.nanmean(forecast)
    lots = np.sqrt(2 * order_cost[:, None] * forecast / SPAN)
    shapes = [typical * (forecast / typical) ** power for power in _POWERS]
    return np.array(
        [
            [
                _replay(demand, forecast + z * shape, lots, first, order_cost)
                for z in _SAFETY_FACTORS
            ]
            for shape in shapes
        ]
    )


def cost_at(curves: Floats, fill_rate: float) -> float:
    """Of the best form; infinite if none reaches the fill rate."""
    rising = np.maximum.accumulate(curves[:, :, 0], axis=1)
    costs = (
        np.interp(fill_rate, *curve, right=np.inf)
        for curve in zip(rising, curves[:, :, 1], strict=True)
    )
    return float(min(costs))


def _replay(
    demand: Floats, reorder_point: Floats, lots: Floats, first: int, order_cost: Floats
) -> tuple[float, float]:
    stock = np.ceil(demand[:, first - 13 : first].mean(axis=1) * 4)
    due, cost, sold = np.zeros((len(demand), demand.shape[1] + SPAN)), 0.0, 0.0
    for week in range(first, demand.shape[1]):
        gap = reorder_point[:, week] - stock - due[:, week : week + 2].sum(axis=1)
        due[:, week + 2] = np.where(gap > 0.5, np.round(gap + lots[:, week]), 0)
        sales = np.minimum(stock + due[:, week], demand[:, week])
        stock = stock + due[:, week] - sales
        if week >= first + WARM_UP_WEEKS:
            cost += stock.sum() + order_cost[due[:, week] > 0].sum()
            sold += sales.sum()
    return sold / demand[:, first + WARM_UP_WEEKS :].sum(), cost
