"""What a forecaster reads and what it returns. Arrays are indexed [series, week]."""

from dataclasses import dataclass
from datetime import date

from lotwise.models.arrays import Flags, Floats, Texts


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
