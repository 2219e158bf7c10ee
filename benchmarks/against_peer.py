"""What Lotwise's orders cost on real sales, over those of a data team's own LightGBM."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import lightgbm_peer as peer
from benchmarks.measure import print_table
from benchmarks.real_sales import PRICED, SETS, net_sales, replayed_sales, weekly_prices
from benchmarks.savings import ORDER_COSTS, replay_of
from lotwise.models.common.arrays import Floats
from lotwise.tasks.backtest import costs
from lotwise.tasks.backtest.past import Past
from lotwise.tasks.backtest.planning import replanned

FILL_RATE = 0.95
SHORT_HISTORY = 60
# Ours are tried in turn where the peer cannot reach the fill rate that we did.
_LOWER_FILL_RATES = (0.92, 0.88, 0.8)


def main(shared: Path) -> None:
    for weeks in (None, SHORT_HISTORY):
        names = [name for name in (*SETS, "vegetables") if not weeks or name != "online_retail"]
        rows = [row for name in names for row in against_peer(shared, name, weeks)]
        print_table(
            [
                f"Set, {weeks or 'all'} weeks before",
                "Ordering",
                "Fill rate",
                "Cost over the peer's",
            ],
            (
                [name, ordering, f"{fill:.3f}", f"{ratio:.3f}"]
                for name, ordering, fill, ratio in rows
            ),
        )
        ratios = [ratio for *_, ratio in rows]
        print(f"Geometric mean {np.exp(np.log(ratios).mean()):.3f}, worst {max(ratios):.3f}\n")


def against_peer(shared: Path, name: str, weeks: int | None) -> list[tuple[str, str, float, float]]:
    """`weeks` is the history before the replay."""
    sales = replayed_sales(shared, name, weeks)
    prices = weekly_prices(sales) if name in PRICED else None
    tables = (
        {} if prices is None else {"prices": prices.stack().dropna().rename("price").reset_index()}
    )
    past = replay_of(sales, "holding_cost_per_year = 52", **tables)
    known = {"promo": past.history.promo} if "promo" in sales else {}
    if prices is not None:
        known["price"] = prices.reindex(pd.MultiIndex.from_frame(past.series)).to_numpy()
    demand = net_sales(past.history)
    first = demand.shape[1] - past.weeks
    with warnings.catch_warnings(action="ignore"):  # An item has no price before its first sale.
        forecast = peer.forecasts(demand, first, known)

    order_costs = [
        share * demand[:, first - 26 : first].mean(axis=1) for share in ORDER_COSTS.values()
    ]
    ours = _replayed(past, [(cost, FILL_RATE) for cost in order_costs])
    rows = []
    for ordering, order_cost, (fill, cost) in zip(ORDER_COSTS, order_costs, ours, strict=True):
        curves = peer.curves(demand, forecast, first, order_cost)
        if fill > (highest := curves[:, :, 0].max()):
            lower = _replayed(past, [(order_cost, rate) for rate in _LOWER_FILL_RATES])
            fill, cost = highest, np.interp(highest, *np.array(sorted([*lower, (fill, cost)])).T)
        rows.append((name, ordering, fill, cost / peer.cost_at(curves, fill)))
    return rows


def _replayed(past: Past, cases: list[tuple[Floats, float]]) -> list[tuple[float, float]]:
    """The fill rate achieved and the cost, for each order cost [series] and fill rate asked."""
    items = past.catalogue.items
    terms = [items.assign(order_cost=cost[items["series"]], fill_rate=rate) for cost, rate in cases]
    catalogues = [replace(past.catalogue, items=some) for some in terms]
    results = []
    for catalogue, trial in zip(catalogues, replanned(past, catalogues), strict=True):
        trial.past = replace(past, catalogue=catalogue)
        total = costs.total(costs.by_item(trial))
        results.append((total["fill_rate"], total["cost"]))
    return results
