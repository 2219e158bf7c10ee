"""The perishable methods on the paper's 84 experiments and long horizons, and a weekly run."""

import csv
import io
import json
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measured, print_table
from lotwise.flows import cli
from lotwise.models.papers.perishable import milp, stochastic
from lotwise.models.papers.perishable.evaluate import fresh_demand, simulate
from lotwise.models.papers.perishable.problem import PerishableProblem
from lotwise.tasks.solve.read import read_problem

AS_OF = pd.Timestamp("2026-01-05")


def experiments(cases: Path) -> Iterator[tuple[PerishableProblem, dict[str, str]]]:
    base = read_problem(cases / "perishable" / "base.json")[1]
    with (cases / "perishable" / "table5.csv").open() as table:
        for row in csv.DictReader(table):
            mean = base.mean if row["demand"] == "erratic" else (600.0,) * len(base.mean)
            problem = replace(
                base,
                mean=mean,
                sd=tuple(float(row["cv"]) * each for each in mean),
                order_cost=float(row["setup_cost"]),
                fill_rate=float(row["fill_rate"]),
                waste_cost=float(row["waste_cost"]),
                shelf_life=int(row["shelf_life"]),
            )
            yield problem, row


def _table5(cases: Path) -> Iterator[list[str]]:
    for name, method in (("milp", milp), ("stochastic", stochastic)):
        exact, over, misses, seconds = [], [], [], []
        for problem, row in experiments(cases):
            with measured() as usage:
                result = method.solve(problem)
            assert result.plan is not None
            cycles = simulate(problem, result.plan, fresh_demand(problem))
            cost = sum(sum(cycle.costs.values()) for cycle in cycles)
            exact.append(result.cost == float(row["milp_cost"]))
            over.append(100 * (cost / float(row["optimal_cost"]) - 1))
            misses += [100 * (cycle.fill_rate - problem.fill_rate) for cycle in cycles]
            seconds.append(usage.cpu_seconds)
        yield [
            name,
            f"{sum(exact)} of {len(exact)}" if method is milp else "",
            f"{min(over):+.2f} to {max(over):+.2f}%",
            f"{min(misses):+.2f} to {max(misses):+.2f}",
            f"{np.median(seconds):.3f} / {max(seconds):.3f}",
        ]


def _horizons(cases: Path) -> Iterator[list[object]]:
    base = read_problem(cases / "perishable" / "base.json")[1]
    for repeats in (1, 4, 16, 64):
        with measured() as usage:
            stochastic.solve(replace(base, mean=base.mean * repeats, sd=base.sd * repeats))
        periods = repeats * len(base.mean)
        yield [periods, f"{usage.cpu_seconds:.3f}", f"{1000 * usage.cpu_seconds / periods:.1f}"]


def _write_workspace(folder: Path, count: int) -> None:
    """Generated sales, and mixed shelf lives, packs and delivery days."""
    random, inputs = np.random.default_rng(0), folder / "inputs"
    skus, rate = np.array([f"P{n:04}" for n in range(count)]), random.lognormal(3.5, 1, count)
    weeks = pd.date_range(end=AS_OF - pd.Timedelta(weeks=1), periods=104, freq="7D")
    sales = pd.MultiIndex.from_product([weeks, skus], names=["date", "sku"]).to_frame(index=False)
    life, supplier = random.choice([5, 7, 10, 21, 45], count), random.choice(["A", "B"], count)
    expiry = AS_OF + pd.to_timedelta(random.integers(life), "D")
    sold = random.poisson(rate * random.gamma(10, 0.1, (len(weeks), count))).ravel()
    packs = random.choice([1, 6, 12], count)
    tables = {
        "sales": sales.assign(quantity=sold),
        "stock": {"sku": skus, "quantity": rate.round(), "expiry_date": expiry},
        "items": {"sku": skus, "shelf_life_days": life, "fill_rate": 0.95, "order_cost": 5},
        "offers": {"sku": skus, "supplier": supplier, "unit_price": 2, "pack_size": packs},
        "suppliers": {
            "supplier": ["A", "B"],
            "lead_time_days": [7, 2],
            "delivery_days": ["Mon", "Tue,Fri"],
        },
    }
    inputs.mkdir()
    (folder / "lotwise.toml").touch()
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(inputs / f"{name}.csv", index=False)


def _weekly_run(count: int) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        _write_workspace(Path(folder), count)
        command = ["run", folder, "--as-of", str(AS_OF.date()), "--dry-run", "--json"]
        with measured() as usage, redirect_stdout(io.StringIO()) as printed:
            status = cli.main(command)
        assert status == 0
        orders = pd.read_parquet(Path(json.loads(printed.getvalue())["path"]) / "orders.parquet")
    figures = f"{usage.seconds:.1f}", f"{usage.cpu_seconds:.1f}", f"{usage.peak_gb:.2f}"
    return [count, len(orders), *figures]


def main(shared: Path) -> None:
    header = ["Method", "Costs as printed", "Simulated cost against the MINLP"]
    header += ["Cycle fill rate less target, points", "CPU s, median / most"]
    print_table(header, _table5(shared / "cases"))
    print_table(["Periods", "stochastic, CPU s", "ms a period"], _horizons(shared / "cases"))
    header = ["Items in a dry run", "Order lines", "Seconds", "CPU s", "Peak GB"]
    print_table(header, [_weekly_run(1000)])
