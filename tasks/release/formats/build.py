"""Turn planned lines into order documents."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Self

import pandas as pd

from lotwise.tasks.release.formats.document import Line, Order, Party, exact
from lotwise.tasks.release.formats.gs1 import is_gln, is_gtin
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.public_holidays import country_code
from lotwise.tasks.workspace.settings.root import Settings


@dataclass(frozen=True)
class Directory:
    """The parties to a run's orders. Make it once, then build each order from it."""

    settings: Settings
    suppliers: dict[str, dict[str, Any]]
    locations: dict[str, dict[str, Any]]
    stock_units: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, suppliers: pd.DataFrame, locations: pd.DataFrame, settings: Settings) -> Self:
        return cls(
            settings,
            {row["supplier"]: row for row in _records(suppliers)},
            {row["location"]: row for row in _records(locations)},
        )

    @classmethod
    def load(cls, job: Job) -> Self:
        suppliers, locations = (load_table(job.folder, name) for name in ("suppliers", "locations"))
        directory = cls.of(suppliers, locations, job.settings)
        if (job.folder / "checked" / "items.parquet").exists():
            items = load_table(job.folder, "items").dropna(subset="unit")
            directory.stock_units.update(zip(items["sku"], items["unit"], strict=True))
        return directory

    def format(self, supplier: str) -> str:
        stated = self.suppliers.get(supplier, {}).get("format")
        return str(stated or self.settings.defaults.get("format", "csv")).lower()

    def buyer(self) -> Party:
        row = self.settings.buyer.model_dump(exclude_none=True)
        return self._ours("", row.get("name", ""), row)

    def supplier(self, supplier: str) -> Party:
        row = self.suppliers.get(supplier, {})
        return _party(supplier, row.get("name", supplier), row)

    def site(self, location: str) -> Party:
        return self._ours(location, location, self.locations.get(location, {}))

    def _ours(self, key: str, name: str, row: dict[str, Any]) -> Party:
        """An address of ours that names no country is in the buyer's, or the workspace's."""
        if row.keys() & {"address", "street", "city", "postcode"}:
            row = {"country": self.settings.buyer.country or self.settings.country} | row
        return _party(key, name, row)

    def order(self, order_id: str, lines: pd.DataFrame) -> Order:
        """From one order's rows of the `lines` table. It gets its control number on release."""
        rows = _records(lines.sort_values("sku"))
        first, ours = rows[0], self.settings.currency
        supplier, is_purchase = first["supplier"], first["kind"] == "purchase"
        # A file states one currency, so lines in several can only be stated in ours.
        currencies = {row.get("order_currency", ours) for row in rows}
        foreign = currencies.pop() if len(currencies) == 1 and ours not in currencies else None
        # A warehouse may share its id with a supplier, and is no EDI partner.
        own = self.settings.suppliers.get(supplier) if is_purchase else None
        return Order(
            order_id=order_id,
            kind=first["kind"],
            order_date=first["order_date"].date(),
            delivery_date=first["delivery_date"].date(),
            format=self.format(supplier) if is_purchase else "csv",
            control_number=0,
            currency=ours,
            buyer=self.buyer(),
            supplier=self.supplier(supplier) if is_purchase else self.site(supplier),
            site=self.site(first["location"]),
            lines=tuple(self._line(row, bool(foreign)) for row in rows),
            foreign_currency=foreign,
            account=self.suppliers.get(supplier, {}).get("account") if is_purchase else None,
            ship_to_code=own.ship_to.get(first["location"]) if own else None,
            test=bool(own and own.test),
        )

    def _line(self, row: dict[str, Any], is_foreign: bool) -> Line:
        factor = row["quantity"] / row["order_quantity"] if row.get("order_quantity") else 1.0
        is_priced = is_foreign and row.get("order_price") and row.get("unit_price")
        stock_unit = self.stock_units.get(row["sku"])
        return Line(
            sku=row["sku"],
            quantity=exact(row["quantity"]),
            packs=int(row["packs"]),
            pack_size=exact(row["pack_size"]),
            unit_price=exact(row["unit_price"]) if "unit_price" in row else None,
            supplier_sku=row.get("supplier_sku"),
            gtin=row["gtin"] if is_gtin(row.get("gtin", "")) else None,
            description=row.get("description"),
            stock_unit=stock_unit,
            unit=row.get("order_unit", stock_unit),
            factor=exact(factor),
            rate=exact(row["unit_price"] * factor / row["order_price"])
            if is_priced
            else Decimal(1),
        )


def _party(key: str, name: str, row: dict[str, Any]) -> Party:
    parts = {part: row.get(part) for part in ("address", "street", "city", "postcode")}
    country = country_code(row["country"]) if row.get("country") else None
    return Party(key, name, _checked(row.get("gln")), country=country, **parts)


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, each without its empty cells."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(frame))]
    for column, cells in frame.reset_index(drop=True).items():
        filled = cells[cells.notna() & (cells != "")]
        for row, value in zip(filled.index.tolist(), filled.tolist(), strict=True):
            rows[row][str(column)] = value
    return rows


def _checked(gln: str | None) -> str | None:
    return gln if gln and is_gln(gln) else None
