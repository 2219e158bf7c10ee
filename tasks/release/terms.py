"""A supplier's terms for one order, kept with a held order so that an approval can honour them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from math import isclose

import pandas as pd
from pydantic import BaseModel

from lotwise.tasks.workspace.inputs import load_table, with_default_supplier
from lotwise.tasks.workspace.job import Job

# Half a cent: sums of prices in binary floating point must not fall just short of a minimum.
MONEY_TOLERANCE = 0.005


class Offer(BaseModel, frozen=True):
    # (from this quantity, this unit price), in rising order of quantity
    breaks: tuple[tuple[float, float], ...] = ()
    moq: float | None = None
    max_lot: float | None = None

    def price(self, quantity: float) -> float | None:
        reached = [price for start, price in self.breaks if quantity >= start]
        return reached[-1] if reached else self.breaks[0][1] if self.breaks else None


class Terms(BaseModel, frozen=True):
    # The last day on which the order can be placed and still arrive on its date.
    last_day: date
    min_order_value: float = 0.0
    offers: dict[str, Offer] = {}


@dataclass(frozen=True)
class TermsBook:
    """A run's terms, with `[defaults]` for what the tables leave empty."""

    job: Job
    # The items whose offers will be asked for.
    skus: Sequence[str] = ()

    @cached_property
    def suppliers(self) -> pd.DataFrame:
        return load_table(self.job.folder, "suppliers").set_index("supplier")

    @cached_property
    def locations(self) -> pd.DataFrame:
        return load_table(self.job.folder, "locations").set_index("location")

    @cached_property
    def offers(self) -> dict[tuple[str, str], list[dict]]:
        """The rows of each supplier and item."""
        table = load_table(self.job.folder, "offers", self.skus)
        offers: dict[tuple[str, str], list[dict]] = {}
        for row in with_default_supplier(table, self.job.settings.defaults).to_dict("records"):
            offers.setdefault((row["supplier"], row["sku"]), []).append(row)
        return offers

    def min_order_value(self, supplier: str) -> float:
        return self._first("min_order_value", self.suppliers["min_order_value"].get(supplier)) or 0

    def terms(self, lines: pd.DataFrame) -> Terms:
        """For the lines of one order."""
        first = lines.iloc[0]
        supplier, due = first["supplier"], first["delivery_date"].date()
        # Where nobody has stated a lead time, only the planned one is known to be enough.
        planned = (first["delivery_date"] - first["order_date"]).days
        if first["kind"] == "transfer":
            lead = self.locations["lead_time_days"].get(first["location"])
            return Terms(last_day=due - timedelta(_days([self._lead(lead)], planned)))
        usual = self.suppliers["lead_time_days"].get(supplier)
        leads, offers = [], {}
        for sku, pack, price in lines[["sku", "pack_size", "unit_price"]].to_numpy():
            rows = _of_one_offer(self.offers.get((supplier, sku), []), pack, price)
            leads.append(self._lead(*(row["lead_time_days"] for row in rows), usual))
            offers[sku] = self._offer(rows)
        return Terms(
            last_day=due - timedelta(_days(leads, planned)),
            min_order_value=self.min_order_value(supplier),
            offers=offers,
        )

    def _offer(self, rows: list[dict]) -> Offer:
        breaks = sorted(
            (0.0 if pd.isna(row["min_quantity"]) else row["min_quantity"], row["unit_price"])
            for row in rows
            if pd.notna(row["unit_price"])
        )
        return Offer(
            breaks=tuple(breaks),
            moq=self._first("moq", *(row["moq"] for row in rows)),
            max_lot=self._first("max_lot", *(row["max_lot"] for row in rows)),
        )

    def _lead(self, *cells: float | None) -> float | None:
        return self._first("lead_time_days", *cells)

    def _first(self, column: str, *cells: float | None) -> float | None:
        stated = (*cells, self.job.settings.defaults.get(column))
        return next((float(cell) for cell in stated if cell is not None and pd.notna(cell)), None)


def _of_one_offer(rows: list[dict], pack_size: float, unit_price: float) -> list[dict]:
    """Pick the price breaks of the offer that a line is on, by its price and pack."""
    if len(rows) < 2:
        return rows
    offers: dict[str, list[dict]] = {}
    for row in rows:
        offers.setdefault(f"{row['lead_time_days']} {row['pack_size']}", []).append(row)

    def fit(breaks: list[dict]) -> tuple[bool, bool]:
        has_price = any(isclose(row["unit_price"], unit_price) for row in breaks)
        return has_price, isclose(breaks[0]["pack_size"], pack_size)

    return max(offers.values(), key=fit)


def _days(leads: list[float | None], planned: int) -> float:
    return min(max(planned if lead is None else lead for lead in leads), planned)
