"""Both perishable methods on the 84 experiments of the paper's Table 5, and on long horizons."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import measured, print_table
from lotwise.models.perishable import milp, stochastic
from lotwise.models.perishable.evaluate import fresh_demand, simulate
from lotwise.models.perishable.problem import PerishableProblem
from lotwise.tasks.solve.read import read_problem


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


def main(shared: Path) -> None:
    header = ["Method", "Costs as printed", "Simulated cost against the MINLP"]
    header += ["Cycle fill rate less target, points", "CPU s, median / most"]
    print_table(header, _table5(shared / "cases"))
    print_table(["Periods", "stochastic, CPU s", "ms a period"], _horizons(shared / "cases"))
