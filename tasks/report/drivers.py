"""The level, season, price and promotion behind an item's forecast, week by week."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from lotwise.models.forecasting.series import DRIVERS
from lotwise.tasks.report.reading import read_rows
from lotwise.tasks.workspace.inputs import only_skus
from lotwise.tasks.workspace.words import day, number

# The first weeks are always shown, and up to a quarter ahead those that a driver moves this much.
_FIRST_WEEKS, _LATER_WEEKS, _NOTABLE = 4, 13, 0.25


@dataclass(frozen=True)
class ForecastWeek:
    """`mean` is the product of the four figures before it."""

    location: str
    week: date
    level: float
    season: float
    price: float
    promotion: float
    mean: float


def forecast_weeks(folder: Path, sku: str, location: str | None) -> tuple[ForecastWeek, ...]:
    """Stated weeks have no drivers, and nor has a run from before they were stored."""
    rows = read_rows(folder, "forecast", only_skus([sku])).sort_values(["location", "week"])
    ahead, factors = rows.groupby("location").cumcount(), rows[list(DRIVERS)]
    notable = ((factors - 1).abs() > _NOTABLE).any(axis=1) & (ahead < _LATER_WEEKS)
    shown = ((ahead < _FIRST_WEEKS) | notable) & factors.notna().all(axis=1) & (rows["mean"] > 0)
    rows = rows.assign(week=rows["week"].dt.date, level=rows["mean"] / factors.prod(axis=1))
    rows = rows[shown & (rows["location"] == location if location else True)]
    columns = ["location", "week", "level", *DRIVERS, "mean"]
    return tuple(ForecastWeek(*row) for row in rows[columns].itertuples(index=False))


def drivers_table(weeks: Sequence[ForecastWeek]) -> Iterator[str]:
    if not weeks:
        return
    table = [["Week of", "Level", "x Season", "x Price", "x Promotion", "= Forecast"]]
    for week in weeks:
        level, mean = (number(units, 0 if units >= 100 else 2) for units in (week.level, week.mean))
        table.append([day(week.week), level, *(f"{getattr(week, n):.2f}" for n in DRIVERS), mean])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        yield "  " + "  ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
    yield ""
