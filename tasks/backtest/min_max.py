"""The yardstick: the min/max rule that most ERP systems offer."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from scipy import special

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.common.eoq import economic_lot
from lotwise.tasks.backtest import costs
from lotwise.tasks.backtest.past import Past
from lotwise.tasks.backtest.trial import Trial, runs_of
from lotwise.tasks.plan.calendars import offer_calendars
from lotwise.tasks.plan.timeline import Timeline, run_days

WINDOWS = (8, 13, 26)
_LEAST_Z, _MOST_Z, _HALVINGS = -3.0, 13.0, 12


@dataclass(frozen=True)
class Tuned:
    """The rule with hindsight."""

    window: int
    z: float
    trial: Trial
    cost: float


class MinMax:
    """With m and s the mean and sd of recent weeks and T the weeks of lead time and review,

        min = m T + z s sqrt(T),    max = min + the economic order quantity,

    and stock plus open orders is brought up to max when it is under min. It buys from the usual
    supplier in whole packs within MOQ and maximum lot, and knows no minimum value and no budget.
    """

    USUAL_WINDOW = 13

    def __init__(self, past: Past) -> None:
        self.past = past
        items, terms = past.catalogue.items, past.usual_terms
        self._offer = terms["offer"].to_numpy(int)
        self._pack, self._least, self._most = (
            terms[name].to_numpy(float) for name in ("pack_size", "least_packs", "most_packs")
        )
        sharing = terms.groupby(["supplier", "location"])["offer"].transform("size").fillna(1)
        shared = (terms["order_cost"] + terms["truck_cost"]) / sharing
        fixed_cost = items["order_cost"] + shared
        holding = np.maximum(items["holding_cost_per_year"] / 52, TOLERANCE)
        self._fixed_cost, self._holding = fixed_cost.to_numpy(), holding.to_numpy()
        self._runs = [(day, until, self._days_to_delivery(day)) for day, until in runs_of(past)]

    def as_installed(self) -> Trial:
        """With no hindsight: z is the normal quantile of each item's own target."""
        items = self.past.catalogue.items
        ratio = items["shortage_cost"] / (
            items["shortage_cost"] + items["holding_cost_per_year"] / 52
        )
        target = items["service_level"].fillna(items["fill_rate"]).fillna(ratio).fillna(0.5)
        return self.play(self.USUAL_WINDOW, special.ndtri(target.clip(0.01, 0.9999).to_numpy()))

    def tuned(self, fill_rate: float) -> Tuned | None:
        """The cheapest window at the least z that reaches `fill_rate`; None if none does."""
        found = [best for window in WINDOWS if (best := self._bisect(window, fill_rate))]
        return min(found, key=lambda best: best.cost, default=None)

    def play(self, window: int, z: Floats | float) -> Trial:
        trial, max_stock = Trial(self.past), self.past.catalogue.items["max_stock"].to_numpy()
        longest_weeks = np.minimum(self.past.shelf_life_days / 7, 52)
        min_stock = self.past.catalogue.items["min_stock"].to_numpy()
        # A supplier with `review_weeks` is ordered from at the first run that it allows.
        apart = 7 * self.past.usual_terms["order_every_weeks"].fillna(0).to_numpy()
        next_turn = np.zeros(len(apart))
        for day, until, lead_days in self._runs:
            on_turn = day >= next_turn
            next_turn = np.where(on_turn, day + apart, next_turn)
            sales = self.past.recent_sales(day // 7, window)
            mean, sd = sales.mean(axis=1), sales.std(axis=1, ddof=1)
            span = (lead_days + np.maximum(until - day, apart)) / 7
            low = mean * span + z * sd * np.sqrt(span)
            low = np.where(min_stock > 0, np.maximum(low, mean * span + min_stock), low)
            lot = np.minimum(
                economic_lot(self._fixed_cost, self._holding, mean), mean * longest_weeks
            )
            position = trial.shelves.on_hand + trial.shelves.on_order
            high = np.minimum(low + lot, max_stock + mean * lead_days / 7)
            packs = np.ceil((high - position) / self._pack - TOLERANCE)
            can_order = on_turn & (lead_days >= 0)
            item = np.flatnonzero((position < low - TOLERANCE) & (packs > 0) & can_order)
            quantity = (packs.clip(self._least, self._most) * self._pack)[item]
            trial.place(item, self._offer[item], day + lead_days[item], quantity)
            trial.sell_until(until)
        return trial

    def _bisect(self, window: int, fill_rate: float) -> Tuned | None:
        low, high, best = _LEAST_Z, _MOST_Z, None
        for _ in range(_HALVINGS):
            z = (low + high) / 2
            trial = self.play(window, z)
            if costs.fill_rate(trial) >= fill_rate - 1e-9:
                high, best = z, trial
            else:
                low = z
        if best is None:
            return None
        return Tuned(window, high, best, costs.total(costs.by_item(best))["cost"])

    def _days_to_delivery(self, day: int) -> Ints:
        """[item] Until the usual supplier's first delivery; -1 if there is none within a year."""
        past = self.past
        as_of = past.first_week + timedelta(day)
        timeline = Timeline(as_of, 364, day % 7, run_days(as_of, 364, past.settings))
        calendars = offer_calendars(past.catalogue.offers, past.inputs.closures, timeline)
        first = np.where(calendars.days.any(axis=1), calendars.days.argmax(axis=1), -1)
        days = past.usual_terms["lead_time_days"].to_numpy().astype(int)
        days[self._offer >= 0] = first[calendars.of_offer[self._offer[self._offer >= 0]]]
        return days
