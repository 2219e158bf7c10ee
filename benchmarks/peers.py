"""Forecasting and planning, an item at a time, beside statsforecast and Stockpyl.

statsforecast asks for an older pandas, so `make peers` keeps the two in a folder of their own.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.catalogues import AS_OF, WEEKS, weekly_sales, write_catalogue
from benchmarks.measure import measured, print_table
from lotwise.flows.backtest import read_past
from lotwise.models.common.arrays import Floats
from lotwise.tasks.backtest.planning import forecast_in, situation_of
from lotwise.tasks.backtest.trial import Trial
from lotwise.tasks.plan.planner import plan_week

ITEMS, PEER_ITEMS, HELD_OUT, HORIZON = 10_000, 300, 8, 52


def _rmsse(forecast: Floats, sales: Floats) -> float:
    known, actual = sales[:, :-HELD_OUT], sales[:, -HELD_OUT:]
    scale = (np.diff(known) ** 2).mean(axis=1)
    errors = ((forecast[:, :HELD_OUT] - actual) ** 2).mean(axis=1)
    return float(np.sqrt(errors[scale > 0] / scale[scale > 0]).mean())


def _ours() -> tuple[float, Floats]:
    """CPU seconds an item from weekly history to order lines, and the forecast."""
    with tempfile.TemporaryDirectory() as folder:
        write_catalogue(Path(folder), ITEMS)
        past = read_past(Path(folder), HELD_OUT, AS_OF)
    for _ in range(2):  # The first pass loads the kernels.
        with measured() as usage:
            forecast = forecast_in(past, 0, past.settings)
            situation = situation_of(Trial(past), past.catalogue, forecast, past.settings)
            plan_week(situation, lines_only=True)
    return usage.cpu_seconds / ITEMS, forecast.mean[:PEER_ITEMS]


def _theirs(sales: Floats, season: int) -> tuple[float, Floats]:
    sys.path.append(str(Path(__file__).parents[1] / "build" / "peers"))
    from statsforecast.models import AutoETS
    from stockpyl.wagner_whitin import wagner_whitin

    def one(series: Floats) -> Floats:
        mean = AutoETS(season_length=season).forecast(series, HORIZON)["mean"].clip(0)
        wagner_whitin(HORIZON, 0.02, 5, mean.tolist())
        return mean

    known = sales[:, : WEEKS - HELD_OUT]
    one(known[0])
    with measured() as usage:
        forecast = np.array([one(series) for series in known])
    return usage.cpu_seconds / len(known), forecast


def _rows() -> Iterator[list[str]]:
    sales = weekly_sales(ITEMS)[:PEER_ITEMS]
    ours, forecast = _ours()
    yield ["Lotwise", f"{ours * 1e3:.2f}", "1", f"{_rmsse(forecast, sales):.3f}"]
    for name, season in (("AutoETS, 52-week season", 52), ("AutoETS, no season", 1)):
        seconds, forecast = _theirs(sales, season)
        figures = f"{seconds * 1e3:.0f}", f"{seconds / ours:.0f}", f"{_rmsse(forecast, sales):.3f}"
        yield [f"{name}, then Wagner-Whitin", *figures]


def main(shared: Path) -> None:
    print_table(["", "CPU ms an item", "Times Lotwise's", "RMSSE"], _rows())
