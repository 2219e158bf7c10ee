"""An item's typical cycle, from one possible delivery to the next, and its kind."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.models.forecasting.tails import Tails
from lotwise.models.policy import constants as c
from lotwise.models.policy.demand import Demand

# A kind's times are whole numbers of this part of a cycle.
QUARTERS = 4
_FOREVER = 10**6
# The mean demand of a kind that is not counted in units.
_SCALED_MEAN = 100.0
_TINY = 1e-12


@dataclass(frozen=True)
class Cycle:
    """All that the level depends on, but for the target. Arrays are indexed [item]."""

    days: Floats
    lead_days: Floats
    # Infinite for goods that keep.
    life_days: Floats
    # Mean demand in the cycle, and the sd of that from the order to the cycle's end.
    demand: Floats
    sd: Floats
    # The sd of the demand that falls between a delivery's due date and its arrival.
    late_sd: Floats
    # A delivery is cut by as much as a normal with this sd exceeds a bound, which has this risk.
    cut_sd: Floats
    cut_risk: Floats
    # Between the errors of two cycles.
    correlation: Floats
    whole_units: Flags
    normal: Flags
    tails: Tails | None
    pack_size: Floats
    smallest_lot: Floats
    max_stock: Floats
    # A lot is for this many cycles, and this much more.
    lot_cycles: Floats
    extra: Floats
    # For a unit and day; for a unit that expires, with its price; for a delivery.
    holding_cost: Floats
    waste_cost: Floats
    order_cost: Floats

    @property
    def exposed(self) -> Floats:
        """The cycles from an order to the end of its first."""
        return 1 + self.lead_days / self.days

    @property
    def own_sd(self) -> Floats:
        """The part of `sd` that arises after the delivery."""
        return self.sd * np.sqrt(self.days / (self.days + self.lead_days))

    @property
    def gap(self) -> Floats:
        """What a lot brings beyond the need of its first cycle: S - s."""
        return (self.lot_cycles - 1) * self.demand + self.extra


class Kind(NamedTuple):
    """A `Cycle` in round figures and without its costs. Times are in `QUARTERS`."""

    lead: int
    life: int
    counted: bool
    normal: bool
    mean: float
    sd: float
    late_sd: float
    cut_sd: float
    cut_risk: float
    correlation: float
    pack: float
    least: float
    gap: float
    max_stock: float

    @property
    def shaped(self) -> bool:
        """Whether its paths take their shape from the catalogue's errors."""
        return not (self.normal or self.counted)


class Kinds(NamedTuple):
    """The kinds of some items. Arrays are indexed [item]."""

    distinct: list[Kind]
    of_item: Ints
    # In its own units, the mean demand that would have its error at its kind's ratio of the two.
    size: Floats
    # The cycles by which its lots are longer than its kind's.
    longer_lot: Floats


def plain_cycle(demand: Demand, mean: Floats, sd: Floats) -> Cycle:
    """Weekly orders of any size, free of charge, for goods that keep and cost 1 a week to hold."""
    none = np.zeros(len(mean))
    return Cycle(
        days=none + 7,
        lead_days=none + c.COMPARED_LEAD_DAYS,
        demand=mean,
        sd=sd,
        correlation=demand.correlation(none + 7),
        whole_units=demand.whole_units,
        normal=demand.normal,
        tails=demand.forecast.tails,
        lot_cycles=none + 1,
        holding_cost=none + 1 / 7,
        **dict.fromkeys(("life_days", "max_stock"), none + np.inf),
        **dict.fromkeys(("late_sd", "pack_size", "smallest_lot", "extra"), none),
        **dict.fromkeys(("cut_sd", "cut_risk", "waste_cost", "order_cost"), none),
    )


def kinds(cycle: Cycle) -> Kinds:
    demand = np.maximum(cycle.demand, _TINY)
    lead, life = _quarters(cycle.lead_days / cycle.days), _quarters(cycle.life_days / cycle.days)
    exposed = np.minimum(1 + lead / QUARTERS, life / QUARTERS)
    normal = cycle.normal & (cycle.sd <= c.MOST_NORMAL_CV * demand * exposed)
    counted = cycle.whole_units & ~normal & (demand <= c.MOST_COUNTED)

    mean = np.where(counted, _alike(np.maximum(demand, c.LEAST_COUNTED)), _SCALED_MEAN)
    scale = np.where(counted, 1.0, mean / demand)
    # Counts keep their variance over their mean, which tells Poisson sales from lumpy ones.
    spread = np.where(counted, np.sqrt(mean / demand), scale)
    poisson = np.sqrt(mean * exposed)
    exact = np.maximum(cycle.sd * spread, c.LEAST_CV * mean)
    sd = poisson * _alike(exact / poisson, c.ALIKE ** np.where(counted, 0.5, 1))
    late_sd = cycle.late_sd * mean / demand
    rough_late_sd = _alike(late_sd) * (late_sd > exact / 10)
    error = np.hypot(sd, rough_late_sd)

    def units(quantity: Floats) -> Floats:
        """A quantity that is small against the error changes nothing."""
        rough = _alike(quantity * scale) * (quantity * scale > error / 10)
        return np.where(counted, rough.round(), rough)

    finest = np.where(counted, 1.0, error / 100)
    pack = np.maximum(units(cycle.pack_size), finest)
    # Whole cycles stay whole, because steady demand runs out on the very day that they end.
    cycles = _alike(cycle.lot_cycles).round()
    extra = _alike(cycle.extra * mean / demand / exact, c.ALIKE**0.5) * sd * (cycle.extra > 0)
    extra = np.where(cycle.extra == c.EXTRA_CYCLES * demand, c.EXTRA_CYCLES * mean, extra)
    # A minimum under the gap, or a limit beyond the highest useful level, cannot bind.
    least = np.maximum(units(cycle.smallest_lot * (cycle.smallest_lot > cycle.gap)), pack)
    lot = _Lot(pack, least, mean * (cycles - 1) + extra)
    binds = (lot.gap > 0) & (cycle.max_stock * scale < mean + lot.gap + 4 * error)
    max_stock = np.where(binds, units(np.where(binds, cycle.max_stock, 0)), np.inf)
    long_lot = _long_lot(error / mean, exposed)
    unbound = ~binds & (life > 2 * QUARTERS * (lot.size(mean) / mean + long_lot))
    lot, longer_lot = _shortened(lot, mean, extra, np.where(unbound, long_lot, np.inf), finest)
    longer_lot += (cycle.lot_cycles - cycles) * (lot.gap > 0)
    odds = cycle.correlation / (1 - np.minimum(cycle.correlation, 0.99))
    odds = _alike(odds, c.ALIKE**3) * (odds * exposed > 0.03)

    cut = (cycle.cut_risk > 0) & (cycle.cut_sd > 0)
    cuts = _alike(cycle.cut_sd * mean / demand) * cut, _alike(cycle.cut_risk) * cut

    # A kind's sd is always that from the order, even if goods expire sooner.
    tie = odds / (1 + odds)
    whole = 1 + lead / QUARTERS
    longer = np.sqrt(whole * (1 + tie * (whole - 1)) / (exposed * (1 + tie * (exposed - 1))))
    columns = lead, life, counted, normal, mean, sd * longer, rough_late_sd, *cuts, tie
    rows, kind = np.unique(
        np.column_stack([*columns, *lot, max_stock]), axis=0, return_inverse=True
    )
    distinct = [
        Kind(int(row[0]), int(row[1]), bool(row[2]), bool(row[3]), *row[4:])
        for row in rows.tolist()
    ]
    return Kinds(distinct, kind, demand * np.hypot(exact, late_sd) / error, longer_lot)


class _Lot(NamedTuple):
    """[item] The terms that size a lot, as a `Kind` has them."""

    pack: Floats
    least: Floats
    gap: Floats

    def size(self, mean: Floats) -> Floats:
        return np.maximum(np.ceil((self.gap + mean) / self.pack) * self.pack, self.least)


def _long_lot(error: Floats, exposed: Floats) -> Floats:
    """In cycles, as are `error` and the span `exposed` that it is of."""
    # By then the lot's own error is half a cycle, so it may run out on any day of one.
    mixed = np.minimum(exposed / (2 * error) ** 2, c.LONG_LOT_CYCLES[1])
    return np.ceil(np.maximum(np.maximum(mixed, c.LONG_LOT_SDS * error), c.LONG_LOT_CYCLES[0]))


def _shortened(
    lot: _Lot, mean: Floats, extra: Floats, long_lot: Floats, finest: Floats
) -> tuple[_Lot, Floats]:
    """Lots of at most `long_lot` cycles, and the cycles that they were cut by.

    The shortage before a delivery does not depend on how long a long lot was, so all long lots
    share a short simulation. It does depend on whether a lot ends with a cycle, or anywhere in one,
    as a large pack does.
    """
    is_long = lot.size(mean) > long_lot * mean + extra + lot.pack * (lot.pack < mean)
    size = np.where(is_long, long_lot, 0) * mean
    anywhere = (lot.least >= mean) & (lot.least > finest)
    # An irrational share of a cycle more, so that steady demand meets its end at every phase.
    one_pack = np.maximum(((size + mean / np.e) / finest).round(), 1) * finest
    in_packs = np.where(anywhere, [one_pack, one_pack, 0 * size], [*lot[:2], size - mean + extra])
    short = _Lot(*np.where(is_long, in_packs, lot))
    return short, (lot.size(mean) - short.size(mean)) / mean


def _quarters(cycles: Floats) -> Floats:
    """From four cycles on, parts of one do not matter, and nor do small differences."""
    many = QUARTERS * _alike(np.clip(cycles, 1, _FOREVER)).round()
    quarters = np.where(cycles < 4, (QUARTERS * np.minimum(cycles, 4)).round(), many)
    return np.where(cycles < 2 * c.MOST_CYCLES, quarters, QUARTERS * _FOREVER)


def _alike(values: Floats, ratio: Floats | float = c.ALIKE) -> Floats:
    """The nearest power of `ratio`."""
    return ratio ** np.round(np.log(np.maximum(values, _TINY)) / np.log(ratio))
