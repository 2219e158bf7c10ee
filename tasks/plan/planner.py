"""One week's plan, in memory. The weekly run and the backtest both come through here."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lotwise.models.lotsizing.evaluate import Assessment, evaluate
from lotwise.tasks.plan import advice, groups, perishable, results, shortages
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.echelon import supply_shops
from lotwise.tasks.plan.layout import batches
from lotwise.tasks.plan.life import old_stock_first
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.plan.solving import Solution, solve_alone
from lotwise.tasks.plan.surplus import surplus_next_door
from lotwise.tasks.workspace.catalogue.terms import is_named
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.outputs import SCHEMAS, to_frame

TABLES = ("lines", "plan", "expected", "reasons", "items", "groups", "budgets")


@dataclass(frozen=True)
class Planned:
    """Some or all of `TABLES`, and what the buyer should know."""

    tables: dict[str, pd.DataFrame]
    faults: list[Fault]


def plan_week(situation: Situation, lines_only: bool = False) -> Planned:
    """Every item's plan. One that fails its check is left out, with an error."""
    frames, faults = defaultdict(list), []
    for part in _parts(situation, lines_only):
        faults += part.faults
        for name, frame in part.tables.items():
            frames[name].append(frame)
    names = TABLES[:1] if lines_only else TABLES
    tables = {name: _joined(name, frames[name], faults) for name in names}
    tables = old_stock_first(tables, situation.goods, situation.catalogue.items)
    if not lines_only:
        faults += surplus_next_door(situation, tables["lines"])
    return Planned(tables, faults)


def _parts(situation: Situation, lines_only: bool) -> Iterator[Planned]:
    if not lines_only:
        yield Planned(
            {},
            list(
                advice.expired(
                    situation.inputs.stock, situation.catalogue.items, situation.timeline.as_of
                )
            ),
        )
    shops = supply_shops(situation)
    situation, settings, budgets = shops.situation, situation.settings, situation.inputs.budgets
    yield Planned({}, shops.faults)
    for batch, solution in shops.solved:
        yield _tabulate(batch, solution, settings.plan.expected_weeks, lines_only)
    for batch in batches(situation):
        alone = solve_alone(batch, settings)
        placed, solution = groups.coordinate(batch, alone, budgets, settings, lines_only)
        yield _tabulate(placed, solution, settings.plan.expected_weeks, lines_only)


def _tabulate(batch: Batch, solution: Solution, expected_weeks: int, lines_only: bool) -> Planned:
    assessed = evaluate(batch.problem, solution.lots.packs)
    tables = {"lines": results.todays_lines(batch, solution)}
    faults = [*solution.faults, *_failures(batch, solution, assessed)]
    if not lines_only:
        tables |= results.other_tables(batch, solution, assessed, expected_weeks) | solution.tables
        left_out = {(fault.sku, fault.location) for fault in faults if fault.severity == "error"}
        short = shortages.shortages(batch, solution, assessed.projection)
        faults += [fault for fault in short if (fault.sku, fault.location) not in left_out]
        faults += advice.advise(batch)
        faults += perishable.unsellable_lots(batch, solution.lots.packs)
    return Planned(tables, faults)


def _failures(batch: Batch, solution: Solution, assessed: Assessment) -> Iterator[Fault]:
    """A failed solve must never look like nothing to order."""
    wrong = {f"its plan breaks {term}": amount > 0 for term, amount in assessed.violations.items()}
    wrong["the solver gave no plan"] = ~np.isfinite(solution.lots.cost + assessed.cost)
    ids = batch.items[SERIES].to_numpy()
    for reason, failed in wrong.items():
        for sku, location in ids[failed]:
            problem = f"{sku} is left out, because {reason}."
            yield Fault("failed_solve", "error", problem, "Order it by hand.", sku, location)
    for sku, location in ids[solution.lots.timed_out]:
        problem = f"The solver for {sku} reached its time limit, so a cheaper plan may exist."
        remedy = "Raise [plan] time_limit_seconds, or use the default method."
        yield Fault("time_limit", "info", problem, remedy, sku, location)


def _joined(name: str, frames: list[pd.DataFrame], faults: list[Fault]) -> pd.DataFrame:
    frames = [frame for frame in frames if len(frame)]
    if not frames:
        return to_frame(SCHEMAS[name].empty_table())
    table = pd.concat(frames, ignore_index=True)
    if "sku" not in table:
        return table
    table = table[~is_named(table, faults)]
    return table.sort_values(SERIES, kind="stable")
