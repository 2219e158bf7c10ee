"""What the choice of safety stock depends on, and what it gives the lot-sizing problem."""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Exposure:
    """A batch of items on the periods of their `LotProblem`. Arrays are indexed [item, period]."""

    # [period + 1]
    days: Ints
    # The forecast's mean, and on top of it the demand that is certain and is served first.
    demand: Floats
    owed: Floats
    # Only stock, and orders that come before any of today's could. A rerun, which finds today's
    # lots among the open orders, therefore gets the same safety stock and orders nothing more.
    arrivals: Floats
    expiring: Floats
    # The period of the last delivery that can serve this one, and the day of the last run that can
    # order it: 0 for today's, and negative where even today is too late.
    delivered_in: Ints
    order_day: Ints
    # The periods before its family's next routine delivery, which only an extra order can serve.
    express: Flags

    # The rest are indexed [item]. Each item states one of the first three; the others are NaN.
    service_level: Floats
    fill_rate: Floats
    shortage_cost: Floats
    # The price of a lost sale: stated, or that which the target implies.
    sale_cost: Floats
    min_stock: Floats
    # For a unit and day; for a unit that expires, with its price; for one more delivery.
    holding_cost: Floats
    waste_cost: Floats
    order_cost: Floats
    pack_size: Floats
    # The least and the most that a lot can bring, or is worth bringing.
    smallest_lot: Floats
    largest_lot: Floats
    # Whether its smallest lot is a price break, which the lot-sizing problem need not take.
    for_a_break: Flags
    max_stock: Floats
    # Infinite for goods that keep.
    life_days: Floats
    lead_time_sd_days: Floats
    # A shop's: how often its warehouse is short, and the sd behind that in days of its own demand.
    cut_risk: Floats
    cut_sd_days: Floats
    # What a paper's rule adds to each lot, in place of `Protection.extra`; otherwise NaN.
    paper_extra: Floats

    @property
    def lengths(self) -> Ints:
        return np.diff(self.days, axis=1)

    @property
    def today(self) -> Flags:
        """The periods that no later run can still order for."""
        return (self.order_day == 0) & (self.lengths > 0)

    @property
    def late_sd(self) -> Floats:
        """Of the demand that falls between a delivery's due date and its arrival."""
        return self.demand / np.maximum(self.lengths, 1) * self.lead_time_sd_days[:, None]

    def exposed_since(self, order_day: Ints, end: Ints) -> Ints:
        """Demand before an order, or before the oldest goods still in date came, is no risk."""
        return np.maximum(order_day, end - self.life_days[:, None]).clip(0).astype(int)


def implied_sale_cost(target: Floats, holding_cost: Floats) -> Floats:
    """The price of a lost sale at which a newsvendor with a week's holding chooses `target`."""
    return 7 * holding_cost * target / (1 - target)


@dataclass(frozen=True)
class Protection:
    """The service target in terms that a deterministic lot-sizing problem can honour."""

    # [item, period] The margin to keep when demand is projected at its mean with sales lost at 0.
    # It is 0 for certain demand. It may be negative; at minus the demand it asks for nothing.
    safety_stock: Floats
    # [item, period] What a lot brings on top of it, so that the next order is not called early.
    extra: Floats
    # [item] The level that was searched for, in sds.
    level: Floats
