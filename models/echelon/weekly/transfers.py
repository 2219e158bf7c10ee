"""Today's transfers: what each shop asks for, and its share of what the warehouse has."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.arrays import TOLERANCE, Floats, Ints
from lotwise.models.echelon.weekly.shops import Levels, Shops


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
    # The transfer must also leave room for the open orders that arrive after it.
    lands = (day == arrival[:, None]) | ((day > arrival[:, None]) & (shops.arrivals > 0))
    fullest = np.where(lands, balance + shops.demand, -np.inf).max(axis=1)
    # What will have been sold by then is no obstacle, even if that open order alone overfills.
    sold_first = np.maximum(-np.where(_before_next(lands), balance, np.inf).min(axis=1), 0.0)
    at_arrival = (balance + shops.demand)[shop, arrival]
    room = np.maximum(
        shops.max_stock - fullest, np.minimum(sold_first, shops.max_stock - at_arrival)
    )
    asked = np.minimum(rounded, _down(np.maximum(room, 0.0), shops.unit))

    for_mean_demand = need - levels.safety_stock[:, 0]
    tiers = [np.clip(_up(tier, shops.unit), 0, asked) for tier in (for_mean_demand, need, asked)]
    sent = _ration(shops, tiers, available, urgency=for_mean_demand)
    return Transfers(last_day, lost, need, lot, rounded, asked, sent)


def _before_next(lands: Floats) -> Floats:
    return np.cumsum(lands, axis=1) == 1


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
