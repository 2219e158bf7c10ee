"""Half a year of each of 200 simulated firms, with joint plans and with plain ones.

python -m benchmarks.firms [FIRST_SEED [FIRMS]]
"""

import multiprocessing
import os
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from lotwise.flows import ONE_THREAD
from lotwise.tasks.plan.groups import PLAIN
from tests.firm import checks
from tests.firm.replay import Firm, Replay

# The tests, and the work on the planner, use lower seeds.
FIRST_SEED, FIRMS, WEEKS, FIRMS_A_WORKSPACE = 2000, 200, 26, 50
# A firm is on target if its fill rate is no further below it than this.
POINTS = 0.02


@dataclass(frozen=True)
class Replayed:
    """A firm's half year. One with joint terms also has a half year on plain plans."""

    name: str
    service: checks.Service
    costs: Counter[str]
    faults: dict[str, list[str]]
    plain: "Replayed | None" = None


def replay(seeds: range) -> tuple[list[Replayed], Counter[str]]:
    """The firms of one workspace, and how many of its joint plans each method gave."""
    # Which week's budget pays is a setting, so it differs by workspace.
    week = ("delivery", "order")[seeds.start // FIRMS_A_WORKSPACE % 2]
    firms, settings = [Firm.sound(seed) for seed in seeds], f'plan.budget_week = "{week}"'
    twins = {x.terms.name: x for x in map(Firm.sound, seeds) if x.terms.is_joint}
    with tempfile.TemporaryDirectory(prefix="lotwise-firms-") as folder:
        methods = Replay(Path(folder, "joint"), firms, settings).play(WEEKS).methods
        Replay(Path(folder, "plain"), twins.values(), settings, plain=True).play(WEEKS)
    return [_replayed(firm, twins.get(firm.terms.name)) for firm in firms], Counter(methods)


def _replayed(firm: Firm, twin: Firm | None = None) -> Replayed:
    faults = {
        "Items that lost over half of their demand": checks.starved(firm),
        "Long lots that no stated term calls for": checks.long_lots(firm, twin),
        "Orders released twice, or against a term": firm.found("released twice", "terms"),
        "Items left out with an error": firm.found("errors"),
        "Reasons that are not true": firm.found("reasons"),
        "Wrong figures of supply": firm.found("supply"),
        "Sound lines held": firm.found("holds"),
    }
    service, plain = checks.service(firm), twin and _replayed(twin)
    return Replayed(firm.terms.name, service, firm.world.costs, faults, plain)


def report(firms: list[Replayed], methods: Counter[str]) -> None:
    found = {name: [x for firm in firms for x in firm.faults[name]] for name in firms[0].faults}
    print_table(["Check", "Found", "The first"], ((n, len(x), *x[:1]) for n, x in found.items()))
    judged = [firm for firm in firms if firm.service.demand]
    gap = np.array([firm.service.fill_rate - firm.service.target for firm in judged])
    error = np.array([firm.service.error for firm in judged])
    within = (f"{np.mean(gap + allowed >= -POINTS):.1%}" for allowed in (0, error, 2 * error))
    print_table(
        ["Firms", "Within 2 points", "And one standard error", "And two", "Median gap", "Worst"],
        [(len(judged), *within, f"{100 * np.median(gap):+.1f}", f"{100 * gap.min():+.1f}")],
    )
    print("Under target:", *(x.name for x, y in zip(judged, gap, strict=True) if y < -POINTS), "\n")
    plans = methods.total()
    print_table(["Joint plans", "Fell back"], [(plans, f"{methods[PLAIN] / plans:.2%}")])
    joint = [firm for firm in firms if firm.plain]
    kinds = ["orders", "trucks", "lines", "holding", "waste", "premium"]
    rows = {"Joint": joint, "Plain": [firm.plain for firm in joint if firm.plain]}
    print_table(
        [f"{len(joint)} firms", "Fill rate", *kinds, "Cost"],
        (_totals(*x, kinds) for x in rows.items()),
    )


def _totals(name: str, firms: list[Replayed], kinds: list[str]) -> list[str]:
    costs = [sum(firm.costs[kind] for firm in firms) for kind in kinds]
    lost, demand = (sum(getattr(x.service, part) for x in firms) for part in ("lost", "demand"))
    return [name, f"{1 - lost / demand:.4f}", *(f"{cost:,.0f}" for cost in (*costs, sum(costs)))]


def main(shared: Path | None = None, first: int = FIRST_SEED, count: int = FIRMS) -> None:
    os.environ.update(ONE_THREAD)
    seeds = range(first, first + count)
    parts = [seeds[at : at + FIRMS_A_WORKSPACE] for at in range(0, count, FIRMS_A_WORKSPACE)]
    with multiprocessing.get_context("spawn").Pool() as pool:
        results = pool.map(replay, parts, chunksize=1)
    firms = [firm for some, _ in results for firm in some]
    report(firms, sum((methods for _, methods in results), Counter()))


if __name__ == "__main__":
    main(None, *map(int, sys.argv[1:]))
