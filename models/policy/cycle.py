"""An item's typical period, under the (s, S) policy that weekly lot sizing amounts to."""

from dataclasses import dataclass, replace

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, take
from lotwise.models.common.eoq import economic_lot
from lotwise.models.forecasting.distribution import Distribution
from lotwise.models.forecasting.series import Forecast, significant
from lotwise.models.policy.exposure import Exposure

# The typical period is the mean of those ordered in this many days.
TYPICAL_DAYS = 91
_TINY = 1e-12


@dataclass(frozen=True)
class Cycle:
    """Arrays are indexed [item]. A `level` is a reorder point for stock plus open orders."""

    days: Floats
    # The period's demand, and that from the order to the period's end and to its start.
    demand: Distribution
    to_end: Distribution
    to_start: Distribution
    # After ordering, stock plus open orders is up to `width` above the reorder point: at the top in
    # the share `full` of periods, and otherwise anywhere between.
    width: Floats
    full: Floats
    # The share of periods with a delivery.
    frequency: Floats
    # Steady demand is an exception. As far as `regular` says, it ends every cycle about
    # `cushion` above the reorder point.
    regular: Floats
    cushion: Floats

    @property
    def lead_share(self) -> Floats:
        """Of the demand that an order covers, the share that comes before the period."""
        return self.to_start.mean / np.maximum(self.to_end.mean, _TINY)

    def only(self, rows: Flags) -> "Cycle":
        spans = {name: take(getattr(self, name), rows) for name in ("demand", "to_end", "to_start")}
        return replace(take(self, rows), **spans)

    def lost_sales(self, level: Floats) -> Floats:
        """In a period: the shortfall at its end less that at its start.

        That is exact for backorders. Lost sales are not owed, which spares steady items about a
        quarter of it in simulation, and lumpy ones nothing.
        """
        # Between large lots, only demand that is steadier still is spared.
        variation = (4 - 2 * self.full) * self.to_end.sd / np.maximum(self.to_end.mean, _TINY)
        spared = 0.45 * self.lead_share * np.maximum(1 - variation, 0)
        # Nothing is spared where the shelf is meant to run empty in every cycle.
        margin = level + self.cushion - self.to_end.mean
        spared *= np.clip(1 + margin / np.maximum(self.to_end.sd, _TINY), 0, 1)
        end, start = (self._average(span, level)[1] for span in (self.to_end, self.to_start))
        return (end - start) * (1 - spared)

    def last_unit_sells(self, level: Floats) -> Floats:
        """The chance that one more unit saves a sale in a period."""
        end, start = (self._average(span, level)[0] for span in (self.to_end, self.to_start))
        return end - (1 - self.full) * start

    def risk_at(self, level: Floats) -> Floats:
        """The chance of a shortage in the period. Whole units round to the nearest."""
        half = np.where(self.to_end.whole_units & ~self.to_end.normal, 0.5, 1e-3 * self.to_end.sd)
        end, start = (
            (span.tail(level - half).shortfall - span.tail(level + half).shortfall) / (2 * half)
            for span in (self.to_end, self.to_start)
        )
        # Between large lots, a shelf that is already empty loses nothing if nobody comes.
        quiet = (1 - self.demand.tail(half).chance) * (1 - self.full) * ~self.demand.normal
        return np.clip(end - quiet * start, 0, 1)

    def _average(self, span: Distribution, level: Floats) -> tuple[Floats, Floats]:
        """The chance and the size of a shortfall, over where the stock may stand."""
        top = span.tail(level + self.width)
        if (self.full == 1).all():
            return top.chance, top.shortfall
        # The lowest whole number of units stands for the half unit below it too.
        half = 0.5 * (span.whole_units & ~span.normal)
        foot, even = span.tail(level - half), (1 - self.full) / np.maximum(self.width + half, _TINY)
        chance = self.full * top.chance + even * (foot.shortfall - top.shortfall)
        size = self.full * top.shortfall + even * (foot.squared - top.squared) / 2
        if not self.regular.any():
            return chance, size
        blurred = replace(span, variance=span.variance + self.cushion**2 / 2)
        last = blurred.tail(level + self.cushion)
        return (
            chance + self.regular * (self.frequency * last.chance - chance),
            size + self.regular * (self.frequency * last.shortfall - size),
        )


def typical_cycle(forecast: Forecast, exposure: Exposure, spans: Distribution) -> Cycle:
    """`spans` [item, period] is the demand from each period's order to its end."""
    lengths = np.diff(exposure.days, axis=1)
    orderable = (exposure.order_day >= 0) & (lengths > 0)
    weight = orderable * np.where(exposure.order_day < TYPICAL_DAYS, 1, 1e-6)
    weight = weight / np.maximum(weight.sum(axis=1, keepdims=True), _TINY)
    # Rounded, because a sum's last digit depends on how far the batch is padded.
    days, demand, mean, sd, normal = (
        significant((weight * figure).sum(axis=1))
        for figure in (lengths, exposure.demand, spans.mean, spans.sd, spans.normal)
    )
    days = np.maximum(days, 1)
    to_end = Distribution(mean, sd**2, normal > 0.5, forecast.whole_units)

    # Variance grows in proportion to the span, and with its square as far as errors correlate.
    share = np.clip(demand / np.maximum(mean, _TINY), 0, 1)
    tied = np.where(to_end.normal, 0, forecast.correlation)
    together = tied * days / 7 / np.maximum(share, 1e-3)
    before, within = (
        sd**2 * part * (1 - tied + together * part) / (1 - tied + together)
        for part in (1 - share, share)
    )
    to_start = replace(to_end, mean=mean * (1 - share), variance=before)
    period = replace(to_end, mean=demand, variance=within)
    lot = _economic_lot(exposure, days, demand)
    cushion = _cushion(exposure, days, period, lot, sd)
    positions = _positions(exposure, period, lot, cushion)
    return Cycle(days, period, to_end, to_start, *positions, cushion)


def _economic_lot(exposure: Exposure, days: Floats, demand: Floats) -> Floats:
    holding = np.maximum(exposure.holding_cost * days, _TINY)
    economic = np.minimum(economic_lot(exposure.fixed_cost, holding, demand), exposure.largest_lot)
    return np.minimum(economic, demand / days * np.minimum(exposure.longest_cover_days, 364))


def _cushion(
    exposure: Exposure, days: Floats, period: Distribution, lot: Floats, span_sd: Floats
) -> Floats:
    """A lot of exactly n weeks' mean demand is followed by an order a week early half the time.

    So it brings more: the mean undershoot of an (s, S) policy, or less if demand is very steady.
    """
    periods = np.maximum(7 / days, 1)
    mean, variance = np.maximum(period.mean * periods, _TINY), period.variance * periods
    # Whole units undershoot by half a unit less, and their lots are rounded up by as much.
    undershoot = np.maximum(_undershoot(mean, variance) - period.whole_units, 0)
    cushion = np.min((undershoot, 2 * np.sqrt(variance), lot / 3), axis=0)
    has_room = lot + cushion + 3 * span_sd <= exposure.largest_lot
    return cushion * ((lot > np.sqrt(2) * mean) & has_room & exposure.sets_own_cycle)


def _undershoot(mean: Floats, variance: Floats) -> Floats:
    """How far the stock has fallen past the reorder point when a run sees it."""
    return (variance + mean**2) / (2 * mean)


def _positions(
    exposure: Exposure, period: Distribution, lot: Floats, cushion: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """`width`, `full`, `frequency` and `regular`, by renewal theory."""
    demand, variance = np.maximum(period.mean, _TINY), period.variance
    ahead = np.where(lot > np.sqrt(2) * demand, lot - demand + cushion, 0.0)
    # A pack of one rounds nothing up, nor, to speak of, does one that is small against the demand.
    rounding = np.where(exposure.smallest_lot - 1 > demand / 100, exposure.smallest_lot - 1, 0.0)
    undershoot = _undershoot(demand, variance)
    full = np.where(rounding > ahead, 0.0, undershoot / (ahead + undershoot))
    frequency = demand / np.max((ahead + undershoot, rounding, demand), axis=0)
    regular = np.maximum(1 - 2 * np.sqrt(variance * ahead / demand**3), 0) * (ahead > rounding)
    frequency += regular * (demand / np.maximum(lot, demand) - frequency)
    return np.maximum(ahead, rounding), full, frequency, regular
