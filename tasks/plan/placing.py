"""The day on which each planned order is placed: as late as the lines that it has allow."""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import Flags, Ints
from lotwise.models.joint.problem import NONE, JointProblem
from lotwise.tasks.plan.batch import Batch


def placed_late(batch: Batch, problem: JointProblem, packs: Ints, on_time: Flags) -> Batch:
    """The batch with the days on which the lots of `packs` are really ordered.

    An order is planned for the run that its family's slowest item needs. If that item is not on
    it, a later run can place it, and knows more by then. It does not wait for a higher price, or
    if it has a line that must go `on_time`.
    """
    if (batch.order_days == batch.last_chance).all():
        return batch
    lines = (packs > 0) & (problem.order != NONE)
    order = problem.order[lines]
    latest = np.full(len(problem.orders.route), batch.timeline.horizon)
    np.minimum.at(latest, order, batch.last_chance[lines])
    days = batch.last_chance.copy()
    days[lines] = latest[order]
    dearer = batch.prices.factors(days) > batch.problem.price_factor
    stays = np.isin(order, order[(dearer | on_time)[lines]])
    days[lines] = np.where(stays, batch.order_days[lines], days[lines])
    priced = replace(batch.problem, price_factor=batch.prices.factors(days))
    return replace(batch, order_days=days, problem=priced)
