"""Each line's terms, looked up afresh, and those of its offer and its item that it breaks."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
import pandas as pd

from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import Inputs, among
from lotwise.tasks.workspace.settings.root import WEEKDAYS

SLACK = 1e-5


class Terms:
    """Each line's value of a column, from the most specific place that states one."""

    def __init__(
        self, lines: pd.DataFrame, inputs: Inputs, defaults: Mapping[str, str | float]
    ) -> None:
        self.lines, self.inputs, self.defaults = lines, inputs, defaults

    def _stated(self, table: pd.DataFrame, keys: list[str], column: str) -> pd.Series:
        if table[column].isna().all():
            return pd.Series(index=self.lines.index, dtype=table[column].dtype)
        cells = table[[*keys, column]].dropna().drop_duplicates(keys)
        return self.lines[keys].merge(cells, how="left")[column].set_axis(self.lines.index)

    def _or_default(self, cells: pd.Series, column: str) -> pd.Series:
        return cells.fillna(self.defaults[column]) if column in self.defaults else cells

    def of_item(self, column: str) -> pd.Series:
        items = self.inputs.items
        general = self._stated(items[items["location"].isna()], ["sku"], column)
        return self._or_default(self._stated(items, SERIES, column).fillna(general), column)

    def of_supplier(self, column: str) -> pd.Series:
        return self._or_default(self._stated(self.inputs.suppliers, ["supplier"], column), column)

    def of_offer(self, column: str) -> pd.Series:
        cells = self._stated(self.inputs.offers, ["sku", "supplier"], column)
        if column in self.inputs.suppliers:
            return cells.fillna(self.of_supplier(column))
        return self._or_default(cells, column)

    def price(self) -> pd.Series:
        """At the highest break that the quantity reaches; infinite without such an offer."""
        offers, lines = self.inputs.offers.fillna({"min_quantity": 0.0}), self.lines
        rows = (
            lines[["sku", "supplier", "quantity"]].rename_axis("line").reset_index().merge(offers)
        )
        reached = rows[rows["min_quantity"] <= rows["quantity"] + SLACK]
        price = reached.sort_values("min_quantity").groupby("line")["unit_price"].last()
        unlisted = self.defaults.get("unit_price", np.nan)
        otherwise = np.where(among(lines["sku"], offers["sku"]), np.inf, unlisted)
        return price.reindex(lines.index).where(lines.index.isin(price.index), otherwise)


def against_offer(
    lines: pd.DataFrame, terms: Terms, as_of: date
) -> Iterator[tuple[str, pd.Series]]:
    quantity, delivery = lines["quantity"], lines["delivery_date"]
    in_packs = lines["packs"] * terms.of_offer("pack_size").fillna(1.0)
    yield "pack_size", ~np.isclose(quantity, in_packs, rtol=1e-9, atol=SLACK)
    yield "moq", quantity < terms.of_offer("moq") - SLACK
    yield "max_lot", quantity > terms.of_offer("max_lot") + SLACK
    yield "its price list", ~np.isclose(lines["unit_price"], terms.price(), equal_nan=True)
    days_ahead = (delivery - pd.Timestamp(as_of)).dt.days
    yield "lead_time_days", days_ahead < terms.of_offer("lead_time_days").fillna(0)
    weekdays = terms.of_supplier("delivery_days").fillna(",".join(WEEKDAYS))
    allowed = [
        WEEKDAYS[n] in days for n, days in zip(delivery.dt.day_of_week, weekdays, strict=True)
    ]
    yield "delivery_days", ~pd.Series(allowed, lines.index, dtype=bool)


def against_life(lines: pd.DataFrame, terms: Terms) -> Iterator[tuple[str, pd.Series]]:
    inputs = terms.inputs
    reserved = inputs.stock.loc[inputs.stock["reserved"] > 0, "sku"]
    heirs = inputs.items.loc[inputs.items["replaces"].notna(), "sku"]
    moved = inputs.open_orders.loc[among(inputs.open_orders["location"], _shops(inputs)), "sku"]
    # What is owed of an old item falls to its heir, and an open transfer is owed by its warehouse.
    owed = pd.concat([inputs.customer_orders["sku"], reserved, moved])
    unowed = ~among(lines["sku"], pd.concat([owed, heirs]) if len(owed) else owed)
    yield "to_order", unowed & (terms.of_item("status") == "to_order")
    yield "last_sale_date", unowed & (lines["delivery_date"] > terms.of_item("last_sale_date"))
    yield "its being a kit", among(lines["sku"], inputs.components["sku"])


def _shops(inputs: Inputs) -> pd.Series:
    return inputs.locations.dropna(subset="supplied_from")["location"]


def passed_over(lines: pd.DataFrame, terms: Terms, as_of: date) -> pd.Series:
    """Whether an earlier choice, with nothing to limit it, would surely have been in time."""
    inputs = terms.inputs
    ranked = inputs.offers[["sku", "supplier", "priority"]].dropna()
    mine = lines[[*SERIES, "delivery_date"]].assign(
        line=lines.index, own=terms.of_offer("priority")
    )
    rivals = mine.merge(ranked, on="sku").query("~(own <= priority)").reset_index(drop=True)
    if rivals.empty:
        return pd.Series(False, lines.index)
    theirs = Terms(rivals, inputs, terms.defaults)
    limits = [
        theirs.of_offer("max_lot"),
        *(theirs.of_item(name) for name in ("max_stock", "shelf_life_days")),
        *(theirs.of_supplier(name) for name in ("review_weeks", "lead_time_working_days")),
    ]
    free = pd.concat(limits, axis=1).isna().all(axis=1)
    free &= ~rivals["supplier"].isin(inputs.closures["supplier"])
    wait = (
        np.ceil(theirs.of_offer("lead_time_days")) + 6 * theirs.of_supplier("delivery_days").notna()
    )
    in_time = wait <= (rivals["delivery_date"] - pd.Timestamp(as_of)).dt.days
    return pd.Series(lines.index.isin(rivals.loc[free & in_time, "line"]), lines.index)
