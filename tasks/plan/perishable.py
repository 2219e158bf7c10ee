"""Items with a shelf life: safety stock for today's lots, and lots too large to sell in time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints, take
from lotwise.models.policy.floors import with_floors
from lotwise.models.policy.margins import (
    Outlook,
    later_margins,
    level_margins,
    spliced,
    stochastic_margins,
)
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.calendars import Calendars
from lotwise.tasks.plan.solving import seeds
from lotwise.tasks.workspace.faults import Fault

# Today's lots are followed on sample paths until this long after a later run could deliver.
_REACH_DAYS = 56


def protect_cycles(batch: Batch, calendars: Calendars, method: str) -> Batch:
    """The batch with the perishable model's margins as its safety stock.

    A service level needs nothing more than the general safety stock, which allows for expiry.
    """
    exposure, items = batch.exposure, batch.items
    perishable = (items["model"] == "perishable") & items["shelf_life_days"].notna()
    chosen = perishable.to_numpy() & np.isnan(exposure.service_level)
    if not chosen.any():
        return batch
    by_levels = method == "milp"
    safety_stock, seed_of = batch.protection.safety_stock.copy(), seeds(items)
    by_rate = chosen & ~np.isnan(exposure.fill_rate)
    if by_rate.any():
        later = later_margins(take(batch.forecast, by_rate), take(exposure, by_rate))
        for_later_runs = exposure.order_day[by_rate] > 0
        safety_stock[by_rate] = np.where(for_later_runs, later, safety_stock[by_rate])
    for item, outlook in _outlooks(batch, calendars, chosen):
        if by_levels and not np.isnan(outlook.fill_rate):
            margins, lots = level_margins(outlook)
        else:
            margins, lots = stochastic_margins(outlook, int(seed_of[item]))
        general = safety_stock[item, : len(margins)]
        general[:] = spliced(outlook, general, margins, lots)
    protection = replace(batch.protection, safety_stock=safety_stock)
    problem = with_floors(batch.problem, exposure, protection)
    return replace(batch, problem=problem, protection=protection)


def _outlooks(batch: Batch, calendars: Calendars, chosen: Flags) -> Iterator[tuple[int, Outlook]]:
    """For the chosen items that can be ordered today, and whose demand is uncertain."""
    problem, exposure, timeline = batch.problem, batch.exposure, batch.timeline
    goods = batch.goods.groupby("item").indices
    known = batch.goods[["day", "last_day", "quantity", "on_hand"]].to_numpy(float)
    for item in np.flatnonzero(chosen):
        days, offers = problem.days[item], batch.offer_rows[item]
        possible = np.logical_or.reduce(calendars.of(offers[offers >= 0]))
        todays = np.flatnonzero((exposure.order_day[item] == 0) & (np.diff(days) > 0))
        dates = todays[possible[days[todays]]]
        if not len(dates):
            continue
        within_reach = np.searchsorted(days, min(days[todays[-1] + 1] + _REACH_DAYS, days[-1]))
        end = min(problem.last_period[item, dates[-1]] + 1, within_reach)
        forecast = take(batch.forecast, slice(item, item + 1))
        weeks = -(-(timeline.today + days[end]) // 7)
        if not forecast.sd[0, :weeks].any() and not exposure.lead_time_sd_days[item]:
            continue
        own = known[goods.get(batch.items.index[item], [])]
        arrivals, in_date, last_day = _earlier_goods(own, days[: end + 1], days[dates[0]])
        outlook = Outlook(
            forecast=forecast,
            today=timeline.today,
            days=days[: end + 1],
            demand=problem.demand[item, :end],
            arrivals=arrivals,
            in_date=in_date,
            last_period=problem.last_period[item, :end],
            dates=np.append(dates, todays[-1] + 1),
            lead_time_sd_days=exposure.lead_time_sd_days[item],
            last_delivery=last_day + 1 - exposure.longest_cover_days[item],
            fill_rate=exposure.fill_rate[item],
            shortage_cost=exposure.shortage_cost[item],
            holding_cost=problem.holding_cost[item],
            spoilage_cost=max(problem.unit_price[item, 0, 0] + problem.waste_cost[item], 0.0),
            order_cost=exposure.fixed_cost[item],
        )
        yield int(item), outlook


def _earlier_goods(goods: Floats, days: Ints, first_lot: int) -> tuple[Floats, Floats, float]:
    """Of goods before day `first_lot`: arrivals and stock in date by period, and last expiry."""
    day, last_day, quantity, _ = goods[(goods[:, 3] > 0) | (goods[:, 0] < first_lot)].T
    arrived = day < days[1:, None]
    in_date = arrived & (last_day >= days[1:, None])
    arrivals = np.diff(arrived @ quantity, prepend=0.0)
    return arrivals, in_date @ quantity, last_day.max(initial=-np.inf)


def unsellable_lots(batch: Batch, packs: Ints) -> Iterator[Fault]:
    """Items whose next lot cannot be made small enough to sell before it expires."""
    problem, items = batch.problem, batch.items
    planned = packs.sum(axis=1) > 0
    for item in np.flatnonzero(items["shelf_life_days"].notna().to_numpy() & planned.any(axis=1)):
        period = planned[item].argmax()
        offer, last = packs[item, :, period].argmax(), problem.last_period[item, period]
        least_packs = problem.least_packs[item, offer, period]
        smallest = least_packs * problem.pack_size[item, offer]
        sells = problem.demand[item, period : last + 1].sum()
        rounding = 0.5 if batch.forecast.whole_units[item] else TOLERANCE
        if smallest - sells > rounding and last < len(planned[item]):
            sku, location, life = items.iloc[item][["sku", "location", "shelf_life_days"]]
            term = "moq" if least_packs > 1 else "pack_size"
            yield Fault(
                "lot_exceeds_shelf_life",
                "warning",
                f"The {term} of {sku} makes its smallest lot {smallest:g}, but only about "
                f"{round(sells, 1):g} will sell within its shelf life of {life:g} days.",
                f"Ask for a smaller {term}, or expect the rest to expire.",
                sku,
                location,
                money_at_stake=float((smallest - sells) * problem.unit_price[item, offer, 0]),
            )
