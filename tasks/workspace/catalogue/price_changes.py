"""The prices that offers list for later order dates, as factors on today's."""

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.lotsizing.problem import UNLIMITED
from lotwise.tasks.workspace.catalogue.offers import Defaults, with_suppliers_terms
from lotwise.tasks.workspace.inputs import Inputs, among

_SOURCE = ["sku", "supplier"]
_OWN_TERMS = ["lead_time_days", "pack_size"]
_LISTED = [*_SOURCE, *_OWN_TERMS, "min_quantity", "unit_price", "valid_from", "valid_to"]


def no_price_changes() -> pd.DataFrame:
    kinds = {"price_row": int, "step": int, "date": "datetime64[s]", "factor": float}
    return pd.DataFrame(columns=list(kinds)).astype(kinds)


def price_changes(
    inputs: Inputs,
    defaults: Defaults,
    offers: pd.DataFrame,
    break_packs: Ints,
    break_prices: Floats,
) -> pd.DataFrame:
    """List the coming prices: a `factor` from each `date` on, by `price_row` and break (`step`).

    On a day for which nothing is listed the last price holds: a list that merely ends says nothing
    about the next one.
    """
    rows = pd.concat([inputs.offers[_LISTED], inputs.later_offers[_LISTED]], ignore_index=True)
    first_to_end = rows.groupby(_SOURCE)["valid_to"].transform("min")
    changing = rows.loc[first_to_end.notna() & (rows["valid_to"] != first_to_end), "sku"]
    rows = rows[among(rows["sku"], pd.concat([changing, inputs.later_offers["sku"]]))]
    if rows.empty:
        return no_price_changes()
    rows = pd.concat(
        [x[among(x["sku"], rows["sku"])] for x in (inputs.offers, inputs.later_offers)]
    )
    rows = with_suppliers_terms(rows, inputs, defaults)[_LISTED]
    begin = inputs.later_offers[_SOURCE].assign(date=inputs.later_offers["valid_from"])
    end = rows[_SOURCE].assign(date=rows["valid_to"] + pd.Timedelta(days=1))
    dates = pd.concat([begin, end]).dropna().drop_duplicates()
    asked = _breaks(offers[among(offers["sku"], rows["sku"])], break_packs, break_prices)
    found = asked.merge(dates).merge(rows.fillna({"min_quantity": 0.0}), on=_SOURCE)
    holds = ~(found["valid_from"] > found["date"]) & ~(found["valid_to"] < found["date"])
    same = np.all([found[term] == found[f"own_{term}"] for term in _OWN_TERMS], axis=0)
    # A supplier's only offer, once it has ended, is followed by one with any lead time and pack.
    goes_on = (holds & same).groupby([found["price_row"], found["date"]]).transform("any")
    holds &= same | (found["only"] & ~goes_on)
    # The highest break that the quantity reaches, or else the lowest. Of two, the newer.
    reached = found["min_quantity"] <= found["quantity"] + TOLERANCE
    found["rank"] = found["min_quantity"].where(reached, -found["min_quantity"])
    found = found[holds].sort_values(["date", "rank", "valid_from"], na_position="first")
    found = found.drop_duplicates(["price_row", "step", "date"], keep="last")
    found["factor"] = (found["unit_price"] / found["today"]).replace([0, np.inf], np.nan)
    return found[list(no_price_changes())].dropna().reset_index(drop=True)


def _breaks(offers: pd.DataFrame, break_packs: Ints, break_prices: Floats) -> pd.DataFrame:
    """A row for each of today's breaks, with its smallest `quantity` and its price `today`."""
    own = offers[[*_SOURCE, "price_row"]].assign(
        only=~offers.duplicated(_SOURCE, keep=False),
        **{f"own_{term}": offers[term] for term in _OWN_TERMS},
    )
    offer, step = np.nonzero(break_packs[offers["price_row"]] < UNLIMITED)
    cell = offers["price_row"].to_numpy()[offer], step
    packs = np.maximum(break_packs[cell], offers["least_packs"].to_numpy()[offer])
    quantity = packs * offers["pack_size"].to_numpy()[offer]
    return own.iloc[offer].assign(step=step, quantity=quantity, today=break_prices[cell])
