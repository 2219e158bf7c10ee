"""What a network asks of its stock: the warehouses' dependent demand, and what will expire."""

import numpy as np

from lotwise.models.common.arrays import Floats, Ints, take
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.network.network import NetworkPlan
from lotwise.models.network.warehouses import Warehouses


def state_requirement(
    forecast: Forecast,
    rows: Ints,
    today: int,
    warehouses: Warehouses,
    plan: NetworkPlan,
    own_sales: Floats,
    released: Floats,
) -> None:
    """Overwrite the warehouses' rows with all that will leave them, their own sales included.

    It all falls on the weekday of the run, because that is when transfers leave.
    """
    week = np.arange(plan.mean.shape[1])
    wait = warehouses.next_week[:, None]
    own = demand_between(take(forecast, rows), today, 7 * week, 7 * (week + wait), 7 * week)
    mean = plan.mean + own_sales
    mean[:, 0] += released
    # A week has the share of that span's error that it has of its sales.
    variance = plan.variance + own.variance * own_sales / np.maximum(own.mean, 1e-9)
    in_forecast = np.minimum(np.arange(forecast.mean.shape[1]), week[-1])
    forecast.mean[rows] = mean[:, in_forecast]
    forecast.sd[rows] = np.sqrt(variance[:, in_forecast])
    forecast.weekday_share[rows] = np.arange(7) == today
    forecast.stated[rows], forecast.correlation[rows] = True, 0.0
    forecast.method[rows], forecast.error[rows] = "transfers", np.nan


def unsold(expiring: Floats, demand: Floats) -> Floats:
    """[shop, day] Dated stock sells soonest date first, and what demand does not reach is waste."""
    so_far = np.maximum.accumulate(np.cumsum(expiring - demand, axis=1).clip(0), axis=1)
    return np.diff(so_far, prepend=0.0).round(9)
