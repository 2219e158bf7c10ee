"""Terms under which an item cannot be planned at all."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from lotwise.models.common.arrays import Flags
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.inputs import among
from lotwise.tasks.workspace.settings.root import Settings

# The weeks that must be left of the horizon after the first delivery, for its lot to be right.
_WEEKS_AFTER_DELIVERY = 13


def of_offers(offers: pd.DataFrame, settings: Settings) -> Iterator[Fault]:
    for offer in offers[offers["least_packs"] > offers["most_packs"]].itertuples():
        yield _error(
            "contradictory_terms",
            offer,
            "max_lot",
            f"No lot of {offer.sku} from {offer.supplier} is possible: pack_size "
            f"{offer.pack_size:g} and moq {max(offer.moq, offer.min_quantity):g} ask for at least "
            f"{offer.least_packs * offer.pack_size:g}, but max_lot is {offer.max_lot:g}.",
            "Correct one of them.",
        )
    weeks = -(-offers["lead_time_days"] // 7) + _WEEKS_AFTER_DELIVERY
    for offer in offers.assign(weeks=weeks)[weeks > settings.plan.horizon_weeks].itertuples():
        yield _error(
            "lead_time_too_long",
            offer,
            "lead_time_days",
            f"{offer.supplier} takes {offer.lead_time_days} days to deliver {offer.sku}, which "
            "leaves too little of the horizon to plan.",
            f"Set [plan] horizon_weeks to {offer.weeks} or more.",
        )


def supplies_shops(items: pd.DataFrame) -> Flags:
    """Which rows are a warehouse's, of a SKU that one of its shops has too."""
    sources = pd.MultiIndex.from_frame(items[["sku", "supplied_from"]].dropna())
    return pd.MultiIndex.from_frame(items[["sku", "location"]]).isin(sources)


def of_items(items: pd.DataFrame, budgets: pd.DataFrame) -> Iterator[Fault]:
    is_shop, model = items["supplied_from"].notna(), items["model"]
    in_network = is_shop | among(items["location"], items["supplied_from"])
    mismatches = {
        "it has no shelf_life_days": (model == "perishable") & items["shelf_life_days"].isna(),
        "it names no budget": (model == "budget") & items["budget"].isna(),
        "its location has no supplied_from": (model == "echelon") & ~in_network,
        "a shop with supplied_from is planned by echelon": (model != "echelon") & is_shop,
    }
    for reason, mismatched in mismatches.items():
        for item in items[mismatched].itertuples() if mismatched.any() else ():
            problem = f"{item.sku} asks for the model {item.model}, but {reason}."
            yield _error("contradictory_terms", item, "model", problem, "Leave model empty.")

    paid = items[items["budget"].notna() & ~is_shop & (items["status"] != "discontinued")]
    for item in paid[~paid["budget"].isin(budgets["budget"])].itertuples():
        problem = f"{item.sku} is paid from the budget {item.budget}, which has no amounts."
        yield _error("unknown_budget", item, "budget", problem, "Add it to budgets.")
    for item in paid[~(paid["unit_price"] > 0)].itertuples():
        problem = f"{item.sku} is paid from the budget {item.budget}, but it has no price."
        yield _error("missing_price", item, "budget", problem, "Give it a unit_price in offers.")


def _error(kind: str, row: Any, column: str, problem: str, remedy: str) -> Fault:
    """Terms that come from `[defaults]` alone have no file and row."""
    file, number = (None, None) if pd.isna(row.file) else (row.file, int(row.row))
    location = getattr(row, "location", None)
    return Fault(kind, "error", problem, remedy, row.sku, location, file, number, column)
