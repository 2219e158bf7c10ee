"""Which shared term moved each lot."""

import numpy as np

from lotwise.models.common.arrays import TOLERANCE, Flags, Floats, Ints, Texts
from lotwise.models.joint.evaluate import totals
from lotwise.models.joint.parts import by_lot
from lotwise.models.joint.problem import NONE, JointProblem


def moved_by(problem: JointProblem, packs: Ints, alone: Ints, unlimited: Ints) -> Texts:
    """The shared term to which each lot would owe a difference from the item's plan alone."""
    terms, order = problem.orders, problem.order
    value, value_alone = totals(problem, packs).value, totals(problem, alone).value
    price = problem.items.pack_size * problem.items.unit_price.max(axis=2)
    step = np.zeros(len(value) + 1)
    least = price[:, :, None] * problem.items.least_packs
    np.maximum.at(step, order, least * (packs > 0))

    def just_reaches(level: Floats) -> Flags:
        near = value < np.maximum(level + step[:-1], 1.05 * level)
        return (value_alone < level - TOLERANCE) & (value >= level - TOLERANCE) & near

    too_small = (value_alone > 0) & (value_alone < terms.min_value) & (value == 0)
    no_other_cause = (terms.order_cost + terms.truck_cost == 0) & (terms.min_value > 0)
    for_minimum = just_reaches(terms.min_value) | too_small | no_other_cause
    for_freight = just_reaches(terms.free_value) & (terms.truck_cost > 0)
    lines = np.bincount(order[(packs > 0) & (order != NONE)], minlength=len(value))
    at_minimum = by_lot(for_minimum, order) > 0
    # A budget may move an order, but it is the minimum that then fills it up.
    filled_up = at_minimum & (packs > np.maximum(unlimited, alone))
    causes = {
        "budget": (packs != unlimited) & _feels_budget(problem, unlimited) & ~filled_up,
        "min_order_value": at_minimum,
        "free_freight_value": by_lot(for_freight, order) > 0,
        # A line that is alone on its order shares it with nothing.
        "order_cost": (by_lot(lines == 1, order) > 0) & (packs > 0),
        "joint_order": order != NONE,
        "supplier_choice": (order != NONE).any(axis=(1, 2), keepdims=True),
    }
    return np.select(list(causes.values()), list(causes), np.array(None))


def _feels_budget(problem: JointProblem, unlimited: Ints) -> Flags:
    """[item, 1, 1] Whether one of its weeks would be overspent with no limit on money."""
    over = totals(problem, unlimited).spent > problem.money + TOLERANCE
    return by_lot(over, problem.budget_week).max(axis=(1, 2), keepdims=True) > 0
