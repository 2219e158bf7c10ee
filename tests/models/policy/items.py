"""Items on weekly periods, and a plain simulation of ordering to their safety stock."""

from dataclasses import replace
from datetime import date

import numpy as np

from lotwise.models.forecasting.series import Forecast
from lotwise.models.policy.demand import Demand
from lotwise.models.policy.exposure import Exposure
from lotwise.models.policy.protection import protect

PERIODS = 10


def forecast(mean, sd, count=1, stated=False, **others):
    """`mean` and `sd` are one figure, a row of weeks or a column of items."""
    cells, items = np.ones((count, PERIODS)), np.ones(count)
    usual = {"correlation": 0 * items, "whole_units": items > 0, "method": items, "error": items}
    usual["weekday_share"] = np.full((count, 7), 1 / 7)
    given = {
        name: np.asarray(value) * np.ones_like(usual.get(name, items))
        for name, value in others.items()
    }
    return Forecast(
        date(2026, 1, 5), mean * cells, sd * cells, stated & (cells > 0), **usual | given
    )


def exposure(demand, stock, lead_weeks=2, days=None, **terms):
    """Holding costs 1 a week."""
    count = len(demand.mean)
    days = np.tile(7 * np.arange(PERIODS + 1) if days is None else days, (count, 1))
    means = Demand(demand, 0).mean(days)
    arrivals = np.zeros(means.shape)
    arrivals[:, 0] = stock
    usual = {
        **dict.fromkeys(("service_level", "fill_rate", "shortage_cost", "paper_extra"), np.nan),
        "sale_cost": 20,
        **dict.fromkeys(("largest_lot", "max_stock", "life_days"), np.inf),
        **dict.fromkeys(
            ("min_stock", "order_cost", "lead_time_sd_days", "cut_risk", "cut_sd_days"), 0
        ),
        **dict.fromkeys(("waste_cost", "pack_size", "smallest_lot"), 1),
        "holding_cost": 1 / 7,
    }
    figures = {name: value * np.ones(count) for name, value in (usual | terms).items()}
    order_day = (days[:, :-1] - 7 * lead_weeks) // 7 * 7
    periods = np.indices(means.shape)[1]
    calendar = periods, order_day, np.zeros(means.shape, bool)
    return Exposure(
        days,
        means,
        0 * means,
        arrivals,
        0 * means,
        *calendar,
        for_a_break=np.zeros(count, bool),
        **figures,
    )


def needs(demand, exposed, protection=None):
    """[item, period] What today's lots must bring by each period, were nothing ordered later."""
    safety_stock, stock = (protection or protect(Demand(demand, 0), exposed)).safety_stock, 0
    short = np.zeros(exposed.demand.shape)
    for period in range(short.shape[1]):
        stock = stock + exposed.arrivals[:, period] - exposed.demand[:, period]
        too_late = exposed.order_day[:, period] < 0
        stock = np.where(too_late, np.maximum(stock, 0), stock)
        short[:, period] = np.maximum(safety_stock[:, period] - stock, 0) * ~too_late
    return short.round(6)


def simulate(demand, sales, lead_weeks=2, cycle=1, **terms):
    """Sold and closing stock [item, week], after ten weeks to settle."""
    mean, order_cost = demand.mean[:, 0], (cycle > 1) * demand.mean[:, 0] * cycle**2 / 2
    exposed = exposure(demand, 0, lead_weeks, order_cost=order_cost, **terms)
    due = np.zeros(exposed.demand.shape)
    due[:, 0] = np.round(mean * (lead_weeks + np.linspace(1, cycle, len(mean))))
    sold, left = np.zeros((2, *sales.shape))
    for week in range(sales.shape[1]):
        now = replace(exposed, arrivals=due)
        protection, last = protect(Demand(demand, 0), now), lead_weeks + cycle - 1
        need = needs(demand, now, protection)
        lot = need[:, last] + protection.extra[:, last]
        due[:, lead_weeks] += np.ceil(lot) * (need[:, lead_weeks] > 0)
        sold[:, week] = np.minimum(due[:, 0], sales[:, week])
        left[:, week] = due[:, 0] - sold[:, week]
        due = np.column_stack([left[:, week] + due[:, 1], due[:, 2:], 0 * mean])
    return sold[:, 10:], left[:, 10:]
