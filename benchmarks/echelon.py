"""The four policies on the paper's cases, the service of the weekly run, and its speed."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measured, print_table
from lotwise.tasks.solve.run import solve
from tests.tasks.plan.chains import Chain
from tests.workspaces import PARTIES, Workspace, week

# A period's cost, from a plain differential-evolution search on another simulator.
REFERENCE = {
    "cycle4-high": 14_136,
    "cycle4-low": 4_603,
    "cycle4-zero": 2_585,
    "cycle7-high": 2_418,
    "cycle7-low": 1_264,
    "cycle7-zero": 219,
}
METHODS = ("search", "upper", "lower", "eoq")
# Shops, their weekly demand and its cv (Poisson without one), and the terms.
SCENARIOS = {
    "fill rate 0.95": (4, 100, 0.3, {"item": {"fill_rate": 0.95}}),
    "fill rate 0.99, one shop, supplier in 21 days": (
        *(1, 100, 0.3),
        {"item": {"fill_rate": 0.99}, "supplier": {"lead_time_days": 21}},
    ),
    "fill rate 0.98, order costs, transfers in 2 days": (
        *(4, 100, 0.3),
        {"item": {"fill_rate": 0.98, "order_cost": 15}, "site": {"lead_time_days": 2}},
    ),
    "fill rate 0.95, one sale a week": (4, 1, None, {"item": {"fill_rate": 0.95}}),
    "service level 0.95, reviews every 2 weeks": (
        *(4, 100, 0.3),
        {"item": {"service_level": 0.95}, "site": {"review_weeks": 2, "lead_time_days": 10}},
    ),
}


def main(shared: Path) -> None:
    print_table(
        [
            "Case",
            "Method",
            "Cost a period",
            "Over the reference",
            "Fill rates",
            "Phase 1",
            "Seconds",
        ],
        policies(shared / "cases" / "echelon"),
    )
    print_table(
        ["Asked, on generated demand", "Fill rate", "Service level", "Weeks of stock"], service()
    )
    print_table(["Dry run, generated sales", "Lines", "Seconds", "CPU", "Peak GB"], [weekly_run()])


def policies(cases: Path) -> Iterator[list[str]]:
    for case, reference in REFERENCE.items():
        for method in METHODS:
            answer = solve(cases / f"{case}.json", method)
            cycle_cost = answer.get("deterministic_cycle_cost")
            yield [
                case,
                method,
                f"{answer['cost']:,.0f}",
                f"{answer['cost'] / reference - 1:+.1%}",
                ", ".join(f"{row['fill_rate']:.2%}" for row in answer["policy"][1:]),
                "" if cycle_cost is None else f"{cycle_cost:,.0f}",
                f"{answer['seconds']:.1f}",
            ]


def service(weeks: int = 26) -> Iterator[list[str]]:
    for name, (shops, weekly, cv, terms) in SCENARIOS.items():
        got = Chain(120 // shops, shops, weekly, cv, terms).replay(weeks)
        yield [
            name,
            f"{got.fill_rate:.1%}",
            f"{got.service_level:.1%}",
            f"{got.weeks_of_stock:.2f}",
        ]


def weekly_run(items: int = 200, shops: int = 20, weeks: int = 104) -> list[str]:
    chain = Chain(items, shops, weekly=20)
    sold = chain.rng.poisson(chain.mean[chain.is_shop, :weeks])
    sales = chain.series[chain.is_shop].iloc[np.arange(len(sold)).repeat(weeks)]
    dates = [week(number) for number in range(1 - weeks, 1)]
    skus = pd.DataFrame({"sku": chain.series["sku"].unique()})
    sites = pd.DataFrame({"location": sales["location"].unique(), "supplied_from": "W"})
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(Path(folder)).write(
            sales=sales.assign(date=dates * len(sold), quantity=sold.ravel()),
            stock=chain.series.assign(quantity=chain.stock),
            items=skus.assign(holding_cost_per_year=2.5, fill_rate=0.98),
            offers=skus.assign(supplier="S", unit_price=10, pack_size=12),
            suppliers=[{"supplier": "S", "lead_time_days": 14}],
            locations=pd.concat(
                [sites.assign(lead_time_days=2, order_cost=3), pd.DataFrame({"location": ["W"]})]
            ),
        )
        with measured() as usage:
            lines = len(workspace.configure(PARTIES).run("--dry-run").table("orders"))
    figures = (f"{usage.seconds:.0f}", f"{usage.cpu_seconds:.0f}", f"{usage.peak_gb:.2f}")
    return [f"{items} items in {shops} shops", f"{lines:,}", *figures]
