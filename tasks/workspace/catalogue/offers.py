"""Who can deliver each item, and on what terms."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.lotsizing.problem import UNLIMITED
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.inputs import Inputs, among

Defaults = Mapping[str, str | float]

# Lines that rest on one of these two are planned, but held for approval.
NO_SUPPLIER = "unassigned"
GUESSED_LEAD_TIME_DAYS = 7

# One supplier's rows for an item are price breaks of one offer, unless they differ in these.
_OFFER = ["sku", "supplier", "lead_time_days", "pack_size"]
_LINE_TERMS = ["moq", "max_lot", "priority", "currency"]
# What holds where nothing is stated: no cost and no limit.
_NO_TERM = {
    "pack_size": 1.0,
    "moq": 0.0,
    "max_lot": np.inf,
    "lead_time_sd_days": 0.0,
    "truck_cost": 0.0,
    "truck_capacity": np.inf,
    "min_order_value": 0.0,
    "free_freight_value": np.inf,
    "unit_factor": 1.0,
    "truck_factor": 1.0,
    "rate": 1.0,
    "priority": np.inf,
    "transit_days": 0.0,
    "country": "",
    "order_every_weeks": 0.0,
}
_SUPPLIER_TERMS = [
    "supplier",
    "lead_time_days",
    "lead_time_sd_days",
    "delivery_days",
    "order_cost",
    "truck_cost",
    "truck_capacity",
    "min_order_value",
    "free_freight_value",
    "lead_time_working_days",
    "transit_days",
    "country",
    "review_weeks",
    "last_order_date",
]


def resolve_offers(
    inputs: Inputs, skus: pd.Series, defaults: Defaults
) -> tuple[pd.DataFrame, Ints, Floats]:
    """A row for each offer, each SKU's usual one first, and their breaks' packs and prices.

    The usual offer is the first choice, or else the cheapest for a small lot. `price_row`
    indexes the two arrays. `truck_capacity` is in the item's own stock units, each of which is
    `truck_load` of the supplier's. `order_every_weeks` is the supplier's `review_weeks`, or 0.
    """
    rows = _with_missing_offers(inputs.offers, skus, defaults)
    rows = rows.fillna({"min_quantity": defaults.get("min_quantity", 0.0)})
    rows = rows.sort_values([*_OFFER, "min_quantity"])
    grouped = rows.groupby(_OFFER, dropna=False)
    offers = grouped.first().assign(breaks=grouped.size()).reset_index()
    # An order is in the unit of the first price, even where that unit has no name.
    offers["unit"] = rows.drop_duplicates(_OFFER)["unit"].array
    offers = with_suppliers_terms(offers.assign(price_row=offers.index), inputs, defaults)

    pack = offers["pack_size"].to_numpy()
    least = np.maximum(offers["moq"], offers["min_quantity"]).to_numpy()
    offers["least_packs"] = np.maximum(_packs_for(least, pack), 1)
    most = np.floor(offers["max_lot"].to_numpy() / pack + TOLERANCE)
    offers["most_packs"] = np.minimum(most, UNLIMITED).astype(np.int64)

    offer, step = grouped.ngroup().to_numpy(), grouped.cumcount().to_numpy()
    break_packs = np.full((len(offers), step.max(initial=0) + 1), UNLIMITED)
    break_packs[offer, step] = _packs_for(rows["min_quantity"].to_numpy(), pack[offer]) * (step > 0)
    prices = np.full(break_packs.shape, np.nan)
    prices[offer, step] = rows["unit_price"]
    prices = pd.DataFrame(prices).ffill(axis=1).to_numpy()
    first_step = (break_packs <= offers["least_packs"].to_numpy()[:, None]).sum(axis=1) - 1
    offers["unit_price"] = prices[np.arange(len(offers)), first_step]
    smallest = offers.groupby(["sku", "supplier"])["min_quantity"].transform("min")
    offers["bulk"] = offers["min_quantity"] > smallest
    ranking = ["sku", "priority", "bulk", "unit_price", "lead_time_days", "supplier", "pack_size"]
    offers = offers.sort_values(ranking).drop(columns="bulk")
    return offers.assign(slot=offers.groupby("sku").cumcount()), break_packs, prices


def with_suppliers_terms(offers: pd.DataFrame, inputs: Inputs, defaults: Defaults) -> pd.DataFrame:
    """The rows with every term filled in: from their supplier, `defaults`, or as no limit."""
    suppliers = inputs.suppliers[_SUPPLIER_TERMS].rename(
        columns={"lead_time_days": "usual_lead_time", "review_weeks": "order_every_weeks"}
    )
    offers = offers.merge(suppliers, how="left", on="supplier")
    own = offers["lead_time_days"]
    offers["lead_time_working_days"] = offers["lead_time_working_days"].where(own.isna())
    offers["lead_time_days"] = own.fillna(offers.pop("usual_lead_time"))
    # `[defaults] order_cost` is the cost of a line, so it does not reach the supplier's column.
    stated = {name: value for name, value in defaults.items() if name != "order_cost"}
    offers = offers.fillna(stated).fillna({**_NO_TERM, "order_cost": 0.0, "delivery_days": ""})
    days = np.ceil(offers["lead_time_days"].fillna(GUESSED_LEAD_TIME_DAYS))
    per_truck_unit = offers.pop("truck_factor")
    return offers.assign(
        lead_time_guessed=offers["lead_time_days"].isna(),
        lead_time_days=days.astype(int),
        truck_capacity=offers["truck_capacity"] * per_truck_unit,
        truck_load=1 / per_truck_unit,
    )


def _packs_for(quantity: Floats, pack_size: Floats) -> Ints:
    return np.minimum(np.ceil(quantity / pack_size - TOLERANCE), UNLIMITED - 1).astype(np.int64)


def _with_missing_offers(stated: pd.DataFrame, skus: pd.Series, defaults: Defaults) -> pd.DataFrame:
    wanted = skus.drop_duplicates()
    missing = pd.DataFrame({"sku": wanted[~among(wanted, stated["sku"])]}).assign(
        supplier=defaults.get("supplier", NO_SUPPLIER),
        unit_price=defaults.get("unit_price", np.nan),
    )
    return pd.concat([stated[among(stated["sku"], wanted)], missing], ignore_index=True)


def disagreements(stated: pd.DataFrame) -> Iterator[Fault]:
    """Price breaks of one offer that state different terms, of which only one could hold."""
    breaks = stated[stated.duplicated(_OFFER, keep=False)]
    for term in _LINE_TERMS if len(breaks) else ():
        first = breaks.groupby(_OFFER, dropna=False)[term].transform("first")
        for row in breaks[breaks[term].notna() & (breaks[term] != first)].itertuples():
            yield Fault(
                "contradictory_terms",
                "error",
                f"The price breaks of {row.sku} from {row.supplier} state different values of "
                f"{term}.",
                "State it once, or the same in every row.",
                row.sku,
                file=row.file,
                row=row.row,
                column=term,
            )
