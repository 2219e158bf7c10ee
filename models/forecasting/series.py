"""What a forecaster reads and what it returns. Arrays are indexed [series, week]."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from lotwise.models.common.arrays import Flags, Floats, Ints, Texts
from lotwise.models.forecasting.tails import Tails

# Each public holiday's day and name, in order.
Holidays = tuple[tuple[date, str], ...]


@dataclass(frozen=True)
class History:
    """Complete weeks of sales. The week after the last one holds the planning date.

    A week in which nothing was sold is 0, also before a series' first sale. A week that the sales
    do not cover at all (a missing export, or one made a few days ago) has `in_stock` 0.
    """

    first_week: date
    sold: Floats
    # Returns, as positive amounts, in the week in which they came back.
    returned: Floats
    # The share of the week in which the item could be bought, from 0 to 1.
    in_stock: Floats
    # The share of the week on promotion, from 0 to 1.
    promo: Floats
    # [series] Sales and returns in the days since the last complete week.
    sold_since: Floats
    returned_since: Floats
    # [series, 7] Units sold on each day of the week, from the week's first; 0 for weekly totals.
    sold_by_weekday: Floats
    # The mean price paid, NaN where none is known; None if the sales have no prices.
    price: Floats | None = None
    # This many of the first weeks come from monthly totals, spread evenly over their days.
    monthly_weeks: int = 0


@dataclass(frozen=True)
class Context:
    """What a forecaster knows besides the sales. The series of one SKU are adjacent."""

    # [series] Rising numbers, the same for the locations of one SKU.
    sku: Ints
    # [series] Empty for none.
    group: Texts
    # [series, coming week] The share of the week on promotion. Its width is the horizon.
    promo: Floats
    # [series, past and coming week] The listed price, NaN where none holds; None for no list.
    price: Floats | None = None
    holidays: Holidays = ()
    # False if the list stops at today, so that an unchanged price ahead says nothing.
    prices_planned: bool = True


@dataclass(frozen=True)
class Forecast:
    """Weekly demand, from the week that holds the planning date."""

    first_week: date
    mean: Floats
    sd: Floats
    # The weeks that the user stated. Their errors are normal and independent, and sd 0 is certain.
    stated: Flags
    # [series, 7] How a week's demand falls on its days, from the week's first. Rows add up to 1.
    weekday_share: Floats
    # [series] The correlation between the errors of different weeks.
    correlation: Floats
    # [series] Whether the item sells in whole units.
    whole_units: Flags
    # [series] The method's name, and its root mean squared weekly error out of sample (or NaN).
    method: Texts
    error: Floats
    # [series] How much the variance grows with each week of lead, as a share of the first week's.
    drift: Floats | float = 0.0
    # [series, driver, week] The factors of `DRIVERS` that the mean includes.
    lifts: Floats | None = None
    # What the catalogue's errors show of their shape; None for a gamma's.
    tails: Tails | None = None
    # [series] The lost sales allowed to the item, as a multiple of what its fill rate allows.
    allowance: Floats | float = 1.0


DRIVERS = ("season", "price", "promotion")

# Errors stop growing after this many weeks of lead: levels wander, but not without end.
DRIFT_WEEKS = 26


def widening(drift: Floats | float, lead_weeks: Floats | Ints) -> Floats:
    """[series, week] The sd of a forecast made `lead_weeks` ahead, over that of a fresh one."""
    return np.sqrt(1 + np.reshape(drift, (-1, 1)) * np.clip(lead_weeks, 0, DRIFT_WEEKS))


def significant(values: Floats) -> Floats:
    """To six significant digits, and at most nine decimals."""
    scale = 10.0 ** np.minimum(5 - np.floor(np.log10(np.maximum(values, 1e-9))), 9)
    return np.round(values * scale) / scale
