"""The perishable model in a weekly run: the margins that size today's lots.

The general lot-sizing problem chooses dates and honours the terms, at mean demand. For each period
that today's lots could cover, it is told the margin which the right lot would leave there.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.eoq import economic_cycle
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import demand_between
from lotwise.models.papers.perishable.levels import level_q
from lotwise.models.papers.perishable.paths import Shortfall, follow
from lotwise.models.papers.perishable.scenarios import demand_paths
from lotwise.models.policy.exposure import Exposure

_TYPICAL_DAYS = 91


@dataclass(frozen=True)
class Outlook:
    """One item, from today for as long as today's lots matter. Arrays are indexed [period]."""

    forecast: Forecast
    today: int
    # [period + 1]
    days: Ints
    demand: Floats
    # Only goods that come before today's first lot could. A rerun, which finds today's lots among
    # the open orders, therefore gets the same margins and orders nothing more.
    arrivals: Floats
    in_date: Floats
    last_period: Ints
    # The periods in which today's lots can arrive, and then the first that a later run can serve.
    dates: Ints
    lead_time_sd_days: float
    # The day on which the newest of those goods came, or minus infinity.
    last_delivery: float
    # One of these two is NaN.
    fill_rate: float
    shortage_cost: float
    # For each unit and day; and the price and disposal of a unit that expires.
    holding_cost: float
    spoilage_cost: float
    order_cost: float

    def cycles(self) -> Iterator[tuple[slice, int]]:
        """For each date: the periods that its lot could cover, and how many it must."""
        for start, following in zip(self.dates[:-1], self.dates[1:], strict=True):
            end = min(self.last_period[start] + 1, len(self.demand))
            yield slice(start, end), min(following, end) - start

    @property
    def daily_demand(self) -> float:
        """From today's first possible delivery until a later run's."""
        first, end = self.dates[0], min(self.dates[-1], len(self.demand))
        return float(self.demand[first:end].sum() / (self.days[end] - self.days[first]))

    @property
    def running_demand(self) -> float:
        """The demand before the first date whose allowance of lost sales is still unspent.

        A lot meant for weeks loses little until the last of them, but one meant for a single week
        has spent its allowance. Half is kept for sales lost before any delivery could help.
        """
        first, end = self.days[[self.dates[0], min(self.dates[-1], len(self.demand))]]
        economic = _economic_days(self.order_cost, self.holding_cost * self.daily_demand)
        days = min(first - self.last_delivery, float(economic) - (end - first))
        return float(self.daily_demand * max(days, 0) / 2)

    @property
    def lateness(self) -> Floats:
        """A late delivery counts as more demand to cover, as it does for other items."""
        variance = np.zeros(len(self.demand))
        variance[self.dates[0]] = (self.daily_demand * self.lead_time_sd_days) ** 2
        return variance


def stochastic_margins(outlook: Outlook, seed: int) -> tuple[Floats, Floats]:
    """Each period's margin, or NaN if today's lots cannot reach it; and the lot that leaves it.

    Each lot is sized on the stock that the earlier ones leave on every path. None is needed while
    the running cycle can go on and still hold its fill rate.
    """
    paths = demand_paths(outlook.forecast, outlook.today, outlook.days, outlook.lateness, seed)
    # The last path is mean demand, which is what the lot-sizing problem sees.
    paths = np.column_stack([paths, outlook.demand])
    arrivals, in_date = outlook.arrivals.copy(), outlook.in_date.copy()
    margins, lots = np.full((2, len(arrivals)), np.nan)
    stock, done, running = np.zeros(paths.shape[1]), 0, outlook.running_demand
    for cover, needed in outlook.cycles():
        if cover.start > done:
            before = slice(done, cover.start)
            stock = follow(stock, paths[before], arrivals[before], in_date[before]).carried[-1]
        old = follow(stock, paths[cover], arrivals[cover], in_date[cover])
        lots[cover] = _lots(outlook, cover, old.lost[:, :-1])
        allowed = (1 - outlook.fill_rate) * (running + outlook.demand[cover][:needed].sum())
        if old.lost[needed - 1, :-1].mean() <= allowed:
            lots[cover][:needed] = 0
        else:
            running = 0.0
        without_lot = (old.carried + old.waste - old.lost)[:, -1]
        margins[cover] = _kept(
            without_lot + lots[cover], without_lot + lots[cover][needed - 1], needed
        )
        arrivals[cover.start] += lots[cover][needed - 1]
        in_date[cover.start : outlook.last_period[cover.start]] += lots[cover][needed - 1]
        done = cover.start
    return margins, lots


def level_margins(outlook: Outlook) -> tuple[Floats, Floats]:
    """The same by the paper's LevelQ, which takes demand to be normal and follows no stock.

    The run does count stock at its mean, so where any can be carried in, the error in the demand
    before the delivery is added to the cycle's own.
    """
    margins, lots = np.full((2, len(outlook.demand)), np.nan)
    for cover, needed in outlook.cycles():
        carried_in = cover.start > outlook.dates[0] or outlook.in_date[cover.start - 1] > 0
        since = outlook.days[None, [0 if carried_in else cover.start]]
        spans = demand_between(outlook.forecast, outlook.today, since, outlook.days[None, 1:])
        sd = np.sqrt(spans.variance[0, cover] + outlook.lateness.sum())
        mean = np.cumsum(outlook.demand[cover])
        lots[cover] = _level(mean, sd, outlook.fill_rate)
        margins[cover] = _kept(lots[cover] - mean, lots[cover][needed - 1] - mean, needed)
    return margins, lots


def later_margins(forecast: Forecast, exposure: Exposure) -> Floats:
    """[item, period] For lots that later runs will size: what LevelQ leaves of a typical cycle."""
    days, lengths = exposure.days, np.diff(exposure.days, axis=1)
    near = (days[:, :-1] < _TYPICAL_DAYS) & (lengths > 0)
    a_day = (exposure.demand * near).cumsum(axis=1)[:, -1] / (lengths * near).sum(axis=1)
    weeks = np.round(_economic_days(exposure.fixed_cost, exposure.holding_cost * a_day) / 7)
    cover = np.minimum(7 * weeks, exposure.longest_cover_days).astype(int)[:, None]
    first = np.maximum(days[:, 1:] - np.maximum(cover, lengths), 0)
    cycle = demand_between(forecast, exposure.today, first, days[:, 1:], first)
    fill_rate = exposure.fill_rate[:, None]
    margins = _level(cycle.mean, cycle.sd, fill_rate) - cycle.mean
    margins = np.maximum(margins, (fill_rate - 1) * exposure.demand)
    return np.where(cycle.certain | (exposure.demand == 0), 0.0, margins).round(9)


def _economic_days(order_cost: float | Floats, holding_a_day: float | Floats) -> Floats:
    """How long an economic order quantity lasts."""
    return economic_cycle(order_cost, np.maximum(holding_a_day, TOLERANCE))


def _level(mean: Floats, sd: Floats, fill_rate: float | Floats) -> Floats:
    """LevelQ without its rounding to whole units, since an item's unit may be a tonne."""
    unit = np.where(mean > 0, mean, 1) * 1e-6
    return level_q(mean / unit, sd / unit, fill_rate) * unit * (mean > 0)


def spliced(outlook: Outlook, general: Floats, margins: Floats, lots: Floats) -> Floats:
    """The `general` safety stock, with these margins wherever today's lots can reach."""
    # Where the stock is enough already, what it leaves is no measure of safety.
    margins = np.where(lots > 0, margins, np.minimum(margins, general))
    if not np.isnan(outlook.fill_rate):
        # A long cycle allows a large loss, which would not do if later runs make it a short one.
        later = slice(outlook.dates[-1], None)
        margins[later] = np.maximum(margins[later], general[later])
    return np.where(np.isnan(margins), general, np.maximum(margins, -outlook.demand).round(9))


def _kept(own: Floats, of_cycle: Floats, needed: int) -> Floats:
    """A lot that runs out before its cycle's last period leaves no margin there to measure it by.

    So the earlier periods also ask for what the cycle's lot would sell in them.
    """
    return np.where(np.arange(len(own)) < needed, np.maximum(own, np.minimum(of_cycle, 0)), own)


def _lots(outlook: Outlook, cover: slice, unmet: Floats) -> Floats:
    """The lot for a cycle that ends with each period of `cover`."""
    if not np.isnan(outlook.fill_rate):
        allowed = (1 - outlook.fill_rate) * np.cumsum(outlook.demand[cover])
        return np.array([Shortfall(u).lot_for(a) for u, a in zip(unmet, allowed, strict=True)])

    # One more unit saves a sale, or is held to the cycle's end; if it never sells, it spoils too.
    sizes = np.sort(np.column_stack([np.zeros(len(unmet)), unmet]), axis=1)
    spare = np.linspace(0, 1, sizes.shape[1])
    spoilt = np.searchsorted(sizes[-1, 1:], sizes, side="right") / unmet.shape[1]
    spoilt *= outlook.last_period[cover.start] < cover.stop
    held = outlook.holding_cost * (outlook.days[1:][cover] - outlook.days[cover.start])
    cost = held[:, None] * spare + outlook.spoilage_cost * spoilt
    enough = cost >= outlook.shortage_cost * (1 - spare)
    return sizes[np.arange(len(sizes)), enough.argmax(axis=1)]
