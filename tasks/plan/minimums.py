"""Hold the orders whose minimum another term puts out of reach, and say why."""

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Ints, Texts
from lotwise.models.joint.evaluate import totals
from lotwise.models.joint.problem import JointProblem
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.workspace.faults import Fault


def holds(
    batch: Batch, rows: Ints, problem: JointProblem, found: dict[str, Flags], packs: Ints
) -> tuple[Texts, list[Fault]]:
    """Why each of today's lots needs approval, and a finding for each such order."""
    hold = np.full(packs.shape, None, object)
    faults: list[Fault] = []
    if not found:
        return hold, faults
    value, today = totals(problem, packs).value, (packs > 0) & batch.firm[rows]
    in_conflict = np.any(list(found.values()), axis=0)
    for order in np.intersect1d(problem.order[today], np.flatnonzero(in_conflict)):
        lines = today & (problem.order == order)
        item, offer, period = np.argwhere(lines)[0]
        supplier = batch.offer_column("supplier")[rows[item], offer]
        day = batch.timeline.date_of(problem.items.days[item, period])
        terms = " and ".join(term for term, where in found.items() if where[order])
        minimum = problem.orders.min_value[order]
        outcome = f"the order for {day} comes to only {value[order]:,.2f}"
        if value[order] >= minimum - TOLERANCE:
            outcome = f"the order for {day} reaches it only with goods that will expire unsold"
        hold[lines] = text = (
            f"The terms contradict each other: {supplier} has a min_order_value of "
            f"{minimum:,.2f}, but with {terms} {outcome}."
        )
        remedy = "It is held: approve it, or change one of the terms."
        for sku, location in batch.items.iloc[rows[lines.any(axis=(1, 2))]][
            ["sku", "location"]
        ].values:
            faults.append(Fault("contradictory_terms", "warning", text, remedy, sku, location))
    return hold, faults
