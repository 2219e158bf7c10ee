"""Everything that one week's plan starts from. Days count from 0 for the planning date."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Floats, Ints, take
from lotwise.models.forecasting.series import Forecast
from lotwise.models.forecasting.spread import period_demand
from lotwise.tasks.workspace.catalogue.terms import Catalogue
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import Inputs
from lotwise.tasks.workspace.settings.root import WEEKDAYS, Settings

# Runs are this many days apart.
REVIEW_DAYS = 7
# The `last_day` of goods that never expire.
NEVER = 10**6


@dataclass(frozen=True)
class Situation:
    as_of: date
    settings: Settings
    inputs: Inputs
    catalogue: Catalogue
    # A row for each of the catalogue's items.
    forecast: Forecast
    # The `supply` table's rows for those items, with their `item`.
    supply: pd.DataFrame
    # Stock and supply that can still be sold: item, day, last_day, quantity, on_hand.
    goods: pd.DataFrame
    # [calendar, day] When a delivery is possible, and the calendar of each offer.
    calendars: Flags
    calendar_of_offer: Ints

    @property
    def horizon(self) -> int:
        return self.calendars.shape[1]

    @property
    def today(self) -> int:
        """Days since the start of the forecast's first week."""
        return (self.as_of - self.forecast.first_week).days

    def dates(self, days: Ints) -> np.ndarray:
        return (np.datetime64(self.as_of) + days).astype("datetime64[s]")

    def demand(self, items: Ints, days: Ints) -> Floats:
        """[item, period] Mean demand from each of `days` to the next."""
        days = np.broadcast_to(days, (len(items), days.shape[-1]))
        return period_demand(take(self.forecast, items), self.today, days)


def survey(
    inputs: Inputs,
    catalogue: Catalogue,
    forecast: Forecast,
    supply: pd.DataFrame,
    as_of: date,
    settings: Settings,
) -> Situation:
    """`forecast` has a row for each series that the catalogue was resolved from."""
    keys = catalogue.items[[*SERIES, "shelf_life_days"]].rename_axis("item").reset_index()
    supply = supply.merge(keys, on=SERIES)
    horizon = 7 * settings.plan.horizon_weeks
    goods = _goods(inputs.stock.merge(keys, on=SERIES), supply, as_of, horizon)
    calendars, of_offer = offer_calendars(catalogue.offers, inputs.closures, as_of, horizon)
    forecast = take(forecast, catalogue.items["series"].to_numpy())
    return Situation(
        as_of, settings, inputs, catalogue, forecast, supply, goods, calendars, of_offer
    )


def days_from(as_of: date, dates: pd.Series) -> pd.Series:
    return (dates - pd.Timestamp(as_of)).dt.days


def by_day(goods: pd.DataFrame, items: pd.Index, days: int) -> Floats:
    """[item, day] The total quantity."""
    total = np.zeros((len(items), days))
    np.add.at(total, (items.get_indexer(goods["item"]), goods["day"]), goods["quantity"].to_numpy())
    return total


def is_review_week(as_of: date, weeks_ahead: Ints, review_weeks: Ints | int) -> Flags:
    """Reviews keep to the calendar, counting from the week of Monday 1 January 2024."""
    return ((as_of - date(2024, 1, 1)).days // 7 + weeks_ahead) % review_weeks == 0


def offer_calendars(
    offers: pd.DataFrame, closures: pd.DataFrame, as_of: date, horizon: int
) -> tuple[Flags, Ints]:
    """[calendar, day] When a delivery is possible, and the calendar of each offer."""
    terms = offers.groupby(["supplier", "lead_time_days", "delivery_days", "review_weeks"])
    calendars = np.zeros((terms.ngroups, horizon), bool)
    closed = _closed_days(closures, as_of, horizon)
    for row, (supplier, lead_time, weekdays, review_weeks) in enumerate(terms.size().index):
        shut = closed.get(supplier, np.zeros(horizon, bool))
        calendars[row] = delivery_days(as_of, lead_time, weekdays, shut)
        run = (np.arange(horizon) - lead_time) // REVIEW_DAYS
        calendars[row] &= is_review_week(as_of, run, int(review_weeks))
    return calendars, terms.ngroup().to_numpy()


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


def _goods(stock: pd.DataFrame, supply: pd.DataFrame, as_of: date, horizon: int) -> pd.DataFrame:
    """Perishable stock without a date is taken to be as fresh as a delivery today."""
    on_hand = stock.assign(day=0, last_day=days_from(as_of, stock["expiry_date"]), on_hand=True)
    coming = supply.assign(day=days_from(as_of, supply["arrival_date"]), on_hand=False)
    goods = pd.concat([on_hand, coming[coming["day"] < horizon]], ignore_index=True)
    fresh = goods["day"] + np.floor(goods["shelf_life_days"]) - 1
    goods["last_day"] = goods["last_day"].fillna(fresh).fillna(NEVER)
    goods = goods[(goods["last_day"] >= 0) & (goods["quantity"] > 0)]
    columns = {"item": int, "day": int, "last_day": int, "quantity": float, "on_hand": bool}
    return goods[list(columns)].astype(columns).sort_values(list(columns), ignore_index=True)
