"""When a budget cannot cover the need: which items go short, and what money would mend it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.joint.problem import JointProblem
from lotwise.models.joint.shortfall import money_to_restore, wanted_margins
from lotwise.models.lotsizing.evaluate import margins
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.workspace.faults import Fault

_WEEKS_NAMED = 4


def examine(
    batch: Batch,
    rows: Ints,
    problem: JointProblem,
    packs: Ints,
    unlimited: Ints,
    budget_weeks: pd.DataFrame,
) -> tuple[Floats, list[Fault]]:
    """[budget week] The further money with which no item is worse off than without a limit."""
    p = problem.items
    if not len(budget_weeks):
        return np.zeros(0), []
    margin = margins(p, packs)
    wanted = wanted_margins(p, batch.protection.safety_stock[rows], margins(p, unlimited), margin)
    if (margin >= wanted - TOLERANCE).all():
        return np.zeros(len(budget_weeks)), []
    more = money_to_restore(problem, wanted, unlimited)
    # Open orders may have overspent a week already, and that has to be made good first.
    more += (more > 0) * (budget_weeks["committed"] - budget_weeks["amount"]).clip(
        lower=0
    ).to_numpy()
    remedies, faults = {}, []
    for name, weeks in budget_weeks.assign(more=more)[more > 0].groupby("budget"):
        remedies[name] = _remedy(weeks)
        text = f"The budget {name} cannot cover the need, so the plan is the best one within it."
        total = float(weeks["more"].sum())
        faults.append(Fault("budget_short", "warning", text, remedies[name], money_at_stake=total))
    return more, [*faults, *_short_items(batch, rows, wanted, margin, remedies)]


def _remedy(weeks: pd.DataFrame) -> str:
    named = [
        f"{row.more:,.2f} more in the week of {row.week:%Y-%m-%d}"
        for row in weeks.head(_WEEKS_NAMED).itertuples()
    ]
    if len(later := weeks["more"].iloc[_WEEKS_NAMED:]):
        named.append(f"{later.sum():,.2f} over {len(later)} later weeks (see budgets.parquet)")
    return f"This would mend it: {', '.join(named)}."


def _short_items(
    batch: Batch, rows: Ints, wanted: Floats, margin: Floats, remedies: dict[str, str]
) -> Iterator[Fault]:
    gap = np.where(margin < wanted - TOLERANCE, wanted - margin, 0)
    lost = (np.minimum(wanted, 0) - margin).clip(min=0).sum(axis=1)
    for index, item in enumerate(batch.items.iloc[rows].itertuples()):
        if item.budget not in remedies or not gap[index].any():
            continue
        day = batch.timeline.dates(batch.problem.days[rows[index], (gap[index] > 0).argmax()])
        harm = f"is up to {gap[index].max():,.6g} under its safety stock"
        if lost[index] > TOLERANCE:
            harm = f"loses sales of {lost[index]:,.6g} within the horizon"
        yield Fault(
            "budget_short",
            "warning",
            f"{item.sku} goes short under the budget {item.budget} from "
            f"{day.astype('datetime64[D]')}, and {harm}.",
            remedies[item.budget],
            item.sku,
            item.location,
            money_at_stake=float(max(lost[index], gap[index].max()) * item.unit_price),
        )
