"""Choices that once picked another way to set safety stock, and now pick nothing."""

from collections.abc import Iterator

import pandas as pd

from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.settings.planning import Methods


def retired_choices(items: pd.DataFrame, methods: Methods) -> Iterator[Fault]:
    """At most one notice, however many items they touch."""
    perishes, stated = items["shelf_life_days"].notna(), methods.model_fields_set
    choices = {
        '[methods] perishable = "stochastic"': (
            "perishable" in stated and methods.perishable == "stochastic" and perishes.any()
        ),
        '[methods] echelon = "search"': (
            "echelon" in stated
            and methods.echelon == "search"
            and items["supplied_from"].notna().any()
        ),
        "a model other than perishable for an item with a shelf life": (
            perishes & ~items["model"].isin(["perishable", "echelon"])
        ).any(),
    }
    if made := [choice for choice, is_made in choices.items() if is_made]:
        problem = (
            f"You chose {' and '.join(made)}. That no longer changes the safety stock: one "
            "simulated policy sets it for every item."
        )
        yield Fault("one_policy", "info", problem, "Nothing needs to be done.")
