"""What Lotwise's orders cost on real sales, against tuned min/max and the VN2 challenge's rule."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measured, print_table
from benchmarks.real_sales import SETS, read_sales
from lotwise.flows.backtest import read_past
from lotwise.tasks.backtest import costs
from lotwise.tasks.backtest.min_max import MinMax
from lotwise.tasks.backtest.past import Past
from lotwise.tasks.backtest.planning import replanned
from lotwise.tasks.backtest.trial import Trial

FILL_RATES = (0.90, 0.95, 0.98)
# In weeks of mean sales. With holding at 1 a week, the best cycle is then three weeks.
ORDER_COSTS = {"free": 0.0, "three-week cycle": 4.5}
LEAD_WEEKS = 2
_USUAL_TERMS = "holding_cost_per_year = 52\nfill_rate = 0.95"


def main(shared: Path) -> None:
    rows = [row for name in SETS for row in against_min_max(shared, name)]
    print_table(
        ["Set", "Ordering", "Fill rate asked", "Achieved", "Cost over tuned min/max"],
        ([*row[:2], f"{row[2]:.2f}", f"{row[3]:.3f}", f"{row[4]:.3f}"] for row in rows),
    )
    ratios = [ratio for *_, asked, _, ratio in rows if asked == 0.95]
    print(f"At 0.95: geometric mean {np.exp(np.log(ratios).mean()):.3f}, worst {max(ratios):.3f}\n")
    print_table(["m5_tiny through a warehouse", "Cost over tuned min/max"], [in_a_network(shared)])
    print_table(
        ["vn2 series", "Lotwise", "The challenge's rule", "Saving", "Replay, s", "Peak GB"],
        (against_vn2_rule(shared, sample) for sample in (True, False)),
    )


def against_min_max(
    shared: Path, name: str, fill_rates: tuple[float, ...] = FILL_RATES
) -> list[tuple[str, str, float, float, float]]:
    past = replay_of(read_sales(shared, name), _USUAL_TERMS)
    items, usual = past.catalogue.items, past.recent_sales(0, 26).mean(axis=1)
    cases = [(ordering, asked) for ordering in ORDER_COSTS for asked in fill_rates]
    terms = [items.assign(order_cost=ORDER_COSTS[o] * usual, fill_rate=asked) for o, asked in cases]
    catalogues = [replace(past.catalogue, items=some) for some in terms]
    rows = []
    for case, catalogue, trial in zip(cases, catalogues, replanned(past, catalogues), strict=True):
        trial.past = replace(past, catalogue=catalogue)
        rows.append((name, *case, *fill_rate_and_ratio(trial)))
    return rows


def fill_rate_and_ratio(trial: Trial) -> tuple[float, float]:
    """The ratio is its cost over that of min/max tuned to the same fill rate."""
    ours = costs.total(costs.by_item(trial))
    tuned = MinMax(trial.past).tuned(ours["fill_rate"])
    return ours["fill_rate"], ours["cost"] / tuned.cost if tuned else np.nan


def in_a_network(shared: Path) -> list[str]:
    """One warehouse buys for all the stores, and reaches them in two days. Ordering is free."""
    sales = read_sales(shared, "m5_tiny")
    shops = sales[["location"]].drop_duplicates().assign(supplied_from="depot", lead_time_days=2)
    locations = pd.concat([pd.DataFrame({"location": ["depot"]}), shops])
    past = replay_of(sales, _USUAL_TERMS, locations=locations)
    [trial] = replanned(past, [past.catalogue])
    fill_rate, ratio = fill_rate_and_ratio(trial)
    return [f"Fill rate {fill_rate:.3f}", f"{ratio:.3f}"]


def against_vn2_rule(shared: Path, sample: bool) -> list[str]:
    terms = f"holding_cost_per_year = {0.2 * 52}\nshortage_cost = 1"
    with measured() as usage:
        past = replay_of(read_sales(shared, "vn2", sample), terms)
        [trial] = replanned(past, [past.catalogue])
    ours, rule = (costs.total(costs.by_item(one))["cost"] for one in (trial, vn2_rule(past)))
    return [
        f"{len(past.series)}",
        f"{ours:,.0f}",
        f"{rule:,.0f}",
        f"{1 - ours / rule:.1%}",
        f"{usage.seconds:.0f}",
        f"{usage.peak_gb:.2f}",
    ]


def replay_of(sales: pd.DataFrame, terms: str, **more: pd.DataFrame) -> Past:
    """The last year, or half year of a short set, from one supplier who delivers on Mondays."""
    weeks = (sales["date"].max() - sales["date"].min()).days // 7 + 1
    skus = sales[["sku"]].drop_duplicates()
    tables = {
        "sales": sales,
        "stock": sales[["sku", "location"]].drop_duplicates().assign(quantity=0),
        "offers": skus.assign(supplier="S", unit_price=1),
        "suppliers": pd.DataFrame(
            [{"supplier": "S", "lead_time_days": 7 * LEAD_WEEKS, "delivery_days": "Mon"}]
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        workspace = Path(folder)
        (workspace / "inputs").mkdir()
        (workspace / "lotwise.toml").write_text(f"[defaults]\norder_cost = 0\n{terms}\n")
        for name, table in (tables | more).items():
            table.to_parquet(workspace / "inputs" / f"{name}.parquet")
        return read_past(workspace, 52 if weeks >= 100 else 26)


def vn2_rule(past: Past) -> Trial:
    """Order up to four weeks of a 13-week average, with one season for all series."""
    trial = Trial(past)
    for week in range(past.weeks):
        known = past.known_in(week)
        sales = pd.DataFrame(np.where(known.in_stock > 0, known.sold, np.nan))
        days = pd.date_range(known.first_week, periods=sales.shape[1] + 4, freq="7D")
        of_year = days.isocalendar()["week"].to_numpy(int)
        season = sales.mean().groupby(of_year[:-4]).mean()
        factors = (season / season.mean()).reindex(of_year, fill_value=1.0).to_numpy()
        level = (sales / factors[:-4]).iloc[:, -13:].mean(axis=1).fillna(0).to_numpy()
        position = trial.shelves.on_hand + trial.shelves.on_order
        need = np.round(level[past.catalogue.items["series"]] * factors[-4:].sum() - position)
        item = np.flatnonzero(need > 0)
        offer = past.usual_terms["offer"].to_numpy(int)[item]
        trial.play_week(item, offer, np.full(len(item), 7 * (week + LEAD_WEEKS)), need[item])
    return trial
