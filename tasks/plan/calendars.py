"""The days on which each offer can deliver."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Ints
from lotwise.tasks.plan.timeline import REVIEW_DAYS, days_from, is_review_week
from lotwise.tasks.workspace.settings.root import WEEKDAYS


@dataclass(frozen=True)
class Calendars:
    """Offers with the same supplier and lead time share a calendar."""

    # [calendar, day] Whether a delivery is possible.
    days: Flags
    # [offer]
    of_offer: Ints

    def of(self, offers: Ints) -> Flags:
        """[offer, day] For these rows of the catalogue's offers."""
        return self.days[self.of_offer[offers]]

    def allow(self, offer_rows: Ints, days: Ints) -> Flags:
        """[item, offer, period] Whether the offer can deliver on the period's first day."""
        padded = np.pad(self.days, ((0, 0), (0, 1)))
        possible = padded[self.of_offer[offer_rows][:, :, None], days[:, None, :-1]]
        return possible & (offer_rows >= 0)[:, :, None]


def offer_calendars(
    offers: pd.DataFrame, closures: pd.DataFrame, as_of: date, horizon: int
) -> Calendars:
    terms = offers.groupby(["supplier", "lead_time_days", "delivery_days", "review_weeks"])
    calendars = np.zeros((terms.ngroups, horizon), bool)
    closed = _closed_days(closures, as_of, horizon)
    for row, (supplier, lead_time, weekdays, review_weeks) in enumerate(terms.size().index):
        shut = closed.get(supplier, np.zeros(horizon, bool))
        calendars[row] = delivery_days(as_of, lead_time, weekdays, shut)
        run = (np.arange(horizon) - lead_time) // REVIEW_DAYS
        calendars[row] &= is_review_week(as_of, run, int(review_weeks))
    return Calendars(calendars, terms.ngroup().to_numpy())


def delivery_days(as_of: date, lead_time: int, weekdays: str, closed: Flags) -> Flags:
    """A supplier without fixed weekdays delivers once for each run, as soon as it can."""
    day = np.arange(len(closed))
    if weekdays:
        numbers = [WEEKDAYS.index(name) for name in weekdays.split(",")]
        return np.isin((as_of.weekday() + day) % 7, numbers) & (day >= lead_time) & ~closed
    open_days = day[~closed]
    soonest = np.searchsorted(open_days, day[lead_time::REVIEW_DAYS])
    return np.isin(day, open_days[soonest[soonest < len(open_days)]])


def _closed_days(closures: pd.DataFrame, as_of: date, horizon: int) -> dict[str, Flags]:
    closed: dict[str, Flags] = {}
    first, last = (days_from(as_of, closures[end]) for end in ("first_day", "last_day"))
    for supplier, start, end in zip(closures["supplier"], first, last, strict=True):
        closed.setdefault(supplier, np.zeros(horizon, bool))[max(start, 0) : max(end + 1, 0)] = True
    return closed
