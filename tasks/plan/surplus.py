"""Advice to move a sister branch's surplus before buying. The order stands until someone does."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.workspace.catalogue.contradictions import supplies_shops
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.history import SERIES

# A branch keeps what it will sell in this long, or in twice its lead time if that is longer.
_KEPT_DAYS = 91


def surplus_next_door(situation: Situation, lines: pd.DataFrame) -> Iterator[Fault]:
    items = situation.catalogue.items
    bought = lines[lines["kind"] == "purchase"]
    if bought.empty or not items["sku"].duplicated().any():
        return
    bought = bought.assign(value=bought["quantity"] * bought["unit_price"])
    needs = bought.groupby(SERIES, as_index=False)[["quantity", "value"]].sum()
    donors = items[SERIES].assign(spare=_spare(situation))
    donors = donors[(donors["spare"] > 0) & ~supplies_shops(items) & ~items["replaced"]]
    donors = donors[~pd.MultiIndex.from_frame(donors[SERIES]).isin(needs.set_index(SERIES).index)]
    spare: dict[str, dict[str, float]] = {}
    for sku, site, quantity in donors.itertuples(index=False):
        spare.setdefault(sku, {})[site] = quantity
    for need in needs.sort_values("value", ascending=False, kind="stable").itertuples():
        sites = spare.get(need.sku)
        if sites and sites[site := max(sites, key=sites.__getitem__)] > 0:
            moved = min(need.quantity, sites[site])
            saved = need.value * moved / need.quantity
            yield Fault(
                "move_surplus",
                "warning",
                f"{need.location} is buying {need.quantity:,.10g} of {need.sku}, while {site} has "
                f"{sites[site]:,.10g} more than it will sell in {_KEPT_DAYS // 7} weeks.",
                f"Move {moved:,.10g} from {site} instead, which saves buying for {saved:,.2f}.",
                need.sku,
                need.location,
                money_at_stake=saved,
            )
            sites[site] -= moved


def _spare(situation: Situation) -> np.ndarray:
    """[item] Whole units on the shelf beyond what it will sell, owes or must display."""
    items, goods = situation.catalogue.items, situation.goods

    def total(rows: pd.DataFrame) -> np.ndarray:
        return np.bincount(rows["item"], rows["quantity"], len(items))

    lead_time = situation.catalogue.offers.groupby("item")["lead_time_days"].first()
    kept = np.maximum(2 * lead_time.reindex(items.index, fill_value=0).to_numpy(), _KEPT_DAYS)
    sales = situation.demand.mean(np.column_stack([np.zeros_like(kept), kept]))[:, 0]
    # Goods that expire within a week would not survive the journey and the shelf.
    stock = total(goods[goods["on_hand"] & ~goods["inherited"] & (goods["last_day"] >= 7)])
    return np.floor(stock - sales - total(situation.owed) - items["min_stock"].to_numpy())
