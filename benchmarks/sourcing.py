"""The three sourcing methods on a year with five suppliers, and on generated 12-period problems."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import measured, print_table
from lotwise.models.papers.sourcing import dp, ga, mip
from lotwise.models.papers.sourcing.problem import Price, SourcingProblem, Supplier
from lotwise.tasks.solve.read import read_problem
from lotwise.tasks.solve.run import solve

METHODS = {"dp": dp, "mip": mip, "ga": ga}


def generated(seed: int, periods: int = 12) -> SourcingProblem:
    """Two to four suppliers on terms like those of the paper's case, with varied costs."""
    random = np.random.default_rng(seed)
    mean = random.integers(50, 700, periods)
    suppliers = []
    for name in "ABCD"[: random.integers(2, 5)]:
        breaks = [0, *np.sort(random.choice(np.arange(400, 3200, 200), 3, replace=False))]
        prices = random.uniform(3.8, 4.2) * np.cumprod(random.uniform(0.95, 0.99, 4))
        rows = tuple(Price(int(q), round(p, 2)) for q, p in zip(breaks, prices, strict=True))
        order_cost, truck_cost = float(random.integers(50, 250)), float(random.integers(20, 90))
        capacity = (None, 400, 1000)[random.integers(3)]
        suppliers.append(Supplier(name, order_cost, rows, truck_cost, capacity))
    return SourcingProblem(
        mean=tuple(mean.tolist()),
        sd=tuple((mean * random.choice([0, 0.1, 0.25, 0.33])).tolist()),
        holding_cost=float(random.choice([0.02, 0.1, 0.4])),
        shortage_cost=float(random.choice([0, 5, 30])),
        service_level=float(random.choice([0.8, 0.95, 0.99])),
        suppliers=tuple(suppliers),
    )


def _year(cases: Path) -> Iterator[list[str]]:
    problem = read_problem(cases / "sourcing" / "year-five-suppliers.json")[1]
    for name, method in METHODS.items():
        with measured() as usage:
            result = method.solve(problem, 30)
        figures = f"{result.cost:,.2f}", f"{result.gap:.2%}", f"{usage.cpu_seconds:.2f}"
        yield [name, result.status, *figures]


def _twelve_periods(count: int) -> Iterator[list[str]]:
    problems = [generated(seed) for seed in range(count)]
    costs = {}
    for name, method in METHODS.items():
        with measured() as usage:
            costs[name] = np.array([method.solve(problem, 30).cost for problem in problems])
        over = costs[name] / costs["dp"] - 1
        yield [name, f"{over.mean():.3%}", f"{over.max():.3%}", f"{usage.cpu_seconds / count:.2f}"]


def main(shared: Path) -> None:
    cases = shared / "cases"
    print_table(["A year, 30 s limit", "Status", "Cost", "Proven gap", "CPU s"], _year(cases))
    header = ["20 problems of 12 periods", "Over dp, mean", "Over dp, most", "CPU s each"]
    print_table(header, _twelve_periods(20))
    levels = (0.8, 0.9, 0.95, 0.99, 0.999)
    rows = solve(cases / "sourcing" / "bike.json", service_levels=levels)["trade_off"]
    print_table(
        ["Service level", "Cost"], ([r["service_level"], f"{r['cost']:,.2f}"] for r in rows)
    )
