"""Judge a joint plan by its outcome, beside a plain plan that needs no search.

Buying nothing breaks no term, so a check of the terms would pass a plan that starves an item.
"""

from lotwise.models.common.arrays import Ints
from lotwise.models.joint import annealing
from lotwise.models.joint.evaluate import evaluate, is_no_dearer
from lotwise.models.joint.problem import JointProblem

# Two plans whose costs differ by less than this share are as good as each other.
_EQUAL = 0.005


def plain_plan(problem: JointProblem, alone: Ints) -> Ints:
    """Each item's own lots, topped up to every minimum and cut to every budget."""
    alone = alone * (problem.items.most_packs > 0)
    return annealing.mended(problem, alone) if evaluate(problem, alone).violations else alone


def outcome_cost(problem: JointProblem, packs: Ints) -> float:
    """What a plan costs, leaving out the goods at their lowest price, which every plan pays.

    Demand that is not supplied is charged through the floors, at the price that its target implies.
    """
    return evaluate(problem, packs).cost - _goods(problem)


def is_worse(problem: JointProblem, packs: Ints, plain: Ints) -> bool:
    """Whether the `plain` plan breaks no term, and has the better outcome."""
    ours, theirs = evaluate(problem, packs), evaluate(problem, plain)
    # A shortage that no plan can avoid must not make every other difference look small.
    spent = theirs.cost - theirs.costs["shortage"] - _goods(problem)
    return not theirs.violations and not is_no_dearer(ours.cost, theirs.cost + _EQUAL * abs(spent))


def _goods(problem: JointProblem) -> float:
    items = problem.items
    return float(items.salvage_value @ (items.demand - items.arrivals).sum(axis=1))
