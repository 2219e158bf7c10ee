"""Today's transfers: what each shop asks for, and its share of what the warehouse has."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.network.shops import Levels, Shops


@dataclass(frozen=True)
class Transfers:
    """Arrays are indexed [shop]. Each quantity is the one before it after one more term."""

    # The need is for the days up to and including this one.
    last_day: Ints
    # Sales before the transfer arrives that nothing can meet.
    lost: Floats
    # To reach s; to reach S; in whole units; within max_stock; within the warehouse's stock.
    need: Floats
    lot: Floats
    rounded: Floats
    asked: Floats
    sent: Floats


def project(shops: Shops, arrivals: Floats) -> tuple[Floats, Floats]:
    """[shop, day] The stock that each day leaves at mean demand, and the sales lost so far."""
    balance = shops.stock[:, None] + np.cumsum(arrivals - shops.demand, axis=1)
    lost = np.maximum.accumulate(np.maximum(-balance, 0.0), axis=1)
    return balance + lost, lost


def decide(shops: Shops, levels: Levels, available: Floats) -> Transfers:
    """`available` is by [warehouse]."""
    shop, day = np.arange(len(shops.unit)), np.arange(shops.demand.shape[1])
    arrival, end = shops.lead_days, shops.lead_days + 7 * shops.review_weeks
    lost = np.where(arrival > 0, project(shops, shops.arrivals)[1][shop, arrival - 1], 0.0)
    balance = (shops.stock + lost)[:, None] + np.cumsum(shops.arrivals - shops.demand, axis=1)

    # The tightest day is the last, unless an open order lands before it.
    covered = (day >= arrival[:, None]) & (day < end[:, None])
    backwards = np.where(covered, balance, np.inf).round(9)[:, ::-1]
    last_day = day[-1] - backwards.argmin(axis=1)
    need = levels.safety_stock[:, 0] - balance[shop, last_day]
    due_later = (shops.arrivals * (day >= end[:, None])).sum(axis=1)
    to_level = levels.safety_stock[:, 0] + levels.gap[:, 0] - balance[shop, end - 1] - due_later
    lot = np.where(shops.reviews[:, 0] & (need > TOLERANCE), np.maximum(need, to_level), 0.0)

    rounded = _up(lot, shops.unit)
    asked = np.minimum(rounded, _down(_room(shops, balance), shops.unit))
    for_mean_demand = need - levels.safety_stock[:, 0]
    tiers = [np.clip(_up(tier, shops.unit), 0, asked) for tier in (for_mean_demand, need, asked)]
    sent = _ration(shops, tiers, available, urgency=for_mean_demand)
    return Transfers(last_day, lost, need, lot, rounded, asked, sent)


def _room(shops: Shops, balance: Floats) -> Floats:
    """The most that fits under max_stock on arrival, and when each later open order lands."""
    day, arrival = np.arange(balance.shape[1]), shops.lead_days[:, None]
    lands = (day == arrival) | ((day > arrival) & (shops.arrivals > 0))
    free = np.where(lands, shops.max_stock[:, None] - balance - shops.demand, np.inf)
    on_arrival = np.take_along_axis(free, arrival, axis=1)[:, 0]
    # What is sold before the next of them lands is in nobody's way.
    sold_first = -np.where(np.cumsum(lands, axis=1) == 1, balance, np.inf).min(axis=1)
    return np.maximum(free.min(axis=1), np.minimum(sold_first, on_arrival)).clip(0)


def _ration(shops: Shops, tiers: list[Floats], available: Floats, urgency: Floats) -> Floats:
    """Expected sales come before anyone's safety stock, and that before anyone's larger lot.

    The tier in which the stock runs out is shared pro rata, by largest remainders.
    """
    sent, first = tiers[-1].copy(), shops.first_of_warehouse
    for warehouse in np.flatnonzero(np.add.reduceat(sent, first) > available + TOLERANCE):
        rows = shops.warehouse == warehouse
        unit = shops.unit[first[warehouse]]
        left, given = np.floor(available[warehouse] / unit + TOLERANCE), np.zeros(rows.sum())
        for tier in tiers:
            wanted = np.maximum(np.round(tier[rows] / unit) - given, 0.0)
            if wanted.sum() > left:
                wanted, remainder = np.divmod(wanted * left, wanted.sum())
                first_served = np.lexsort((-urgency[rows], -remainder))
                wanted[first_served[: int(left - wanted.sum())]] += 1
            given, left = given + wanted, left - wanted.sum()
        sent[rows] = (given * unit).round(9)
    return sent


def _up(quantity: Floats, unit: Floats) -> Floats:
    return (np.ceil(quantity / unit - TOLERANCE) * unit).round(9) + 0.0


def _down(quantity: Floats, unit: Floats) -> Floats:
    return (np.floor(quantity / unit + TOLERANCE) * unit).round(9)
