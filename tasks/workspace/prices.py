"""The `prices` table, as a price for each week."""

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.common.compiled import kernel
from lotwise.models.forecasting.prices import ABSURD
from lotwise.tasks.workspace.coverage import day_numbers

# A week has a listed price if this many of its days have.
_LEAST_DAYS = 4


def over_usual(price: pd.Series, item: Ints) -> Floats:
    """Each price over its item's median; 0 if it is not positive.

    Of two prices in the middle, the one nearer to the item's first price is the median.
    """
    prices = price.where(price > 0).groupby(item)
    low, high = (prices.transform("quantile", 0.5, side) for side in ("lower", "higher"))
    usual = high.where(prices.transform("first") >= high, low)
    return np.where(price <= 0, 0.0, price / usual)


def listed_prices(
    series: pd.DataFrame, prices: pd.DataFrame, first_day: int, weeks: int
) -> Floats | None:
    """[series, week] The geometric mean over the week's days; None if the table is empty.

    A row without a last day holds until the next such row. One with a last day interrupts it, and
    a site's own rows win over those for every site.
    """
    if prices.empty:
        return None
    prices = prices.sort_values(["first_day", "price"], ascending=[True, False])
    ratio = over_usual(prices["price"], pd.factorize(prices["sku"])[0])
    prices = prices[(ratio > 1 / ABSURD) & (ratio < ABSURD)]
    numbered = series.assign(series=np.arange(len(series)))
    general = prices["location"].isna()
    everywhere = prices[general].drop(columns="location").merge(numbered, on="sku")
    rows = pd.concat([everywhere, prices[~general].merge(numbered, on=["sku", "location"])])
    ends = rows["last_day"].notna().to_numpy()
    rank = 4 * rows["series"].to_numpy(int) + 2 * (np.arange(len(rows)) >= len(everywhere)) + ends
    order = np.argsort(rank, kind="stable")
    rows, rank, ends = rows.iloc[order], rank[order], ends[order]
    start = day_numbers(rows["first_day"]) - first_day
    following = np.where(np.diff(rank, append=-1) == 0, np.roll(start, -1), 7 * weeks)
    last_day = day_numbers(rows["last_day"].fillna(rows["first_day"])) - first_day
    spans = np.column_stack([start, np.where(ends, last_day + 1, following)]).clip(0, 7 * weeks)
    return _weekly(rank // 4, spans, np.log(rows["price"].to_numpy(float)), len(series), weeks)


@kernel
def _weekly(series: Ints, spans: Ints, log_price: Floats, count: int, weeks: int) -> Floats:
    """A series' rows are adjacent, and a later one overwrites the days of an earlier one."""
    weekly, days = np.full((count, weeks), np.nan), np.full(7 * weeks, np.nan)
    for row in range(len(series)):
        days[spans[row, 0] : spans[row, 1]] = log_price[row]
        if row + 1 == len(series) or series[row + 1] != series[row]:
            for week in range(weeks):
                total, listed = 0.0, 0
                for value in days[7 * week : 7 * week + 7]:
                    if not np.isnan(value):
                        total, listed = total + value, listed + 1
                if listed >= _LEAST_DAYS:
                    weekly[series[row], week] = np.exp(total / listed)
            days[:] = np.nan
    return weekly
