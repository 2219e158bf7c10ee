"""Turn planned lines into order documents."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import pandas as pd

from lotwise.tasks.emit.document import Line, Order, Party, exact
from lotwise.tasks.emit.gs1 import is_gln, is_gtin
from lotwise.tasks.inputs import Inputs
from lotwise.tasks.settings.root import Settings


@dataclass(frozen=True)
class Directory:
    """The parties to a run's orders. Make it once, then build each order from it."""

    settings: Settings
    suppliers: dict[str, dict[str, Any]]
    locations: dict[str, dict[str, Any]]

    @classmethod
    def of(cls, inputs: Inputs, settings: Settings) -> Self:
        return cls(
            settings,
            {row["supplier"]: row for row in _records(inputs.suppliers)},
            {row["location"]: row for row in _records(inputs.locations)},
        )

    def format(self, supplier: str) -> str:
        stated = self.suppliers.get(supplier, {}).get("format")
        return str(stated or self.settings.defaults.get("format", "csv")).lower()

    def supplier(self, supplier: str) -> Party:
        row = self.suppliers.get(supplier, {})
        return Party(supplier, row.get("name", supplier), _checked(row.get("gln")))

    def site(self, location: str) -> Party:
        row = self.locations.get(location, {})
        return Party(location, location, _checked(row.get("gln")), row.get("address"))

    def order(self, order_id: str, control_number: int, lines: pd.DataFrame) -> Order:
        """`lines` has the columns of the `lines` table, for one supplier and one order date."""
        rows = _records(lines.sort_values(["delivery_date", "location", "sku"]))
        supplier, kind = rows[0].get("supplier", ""), rows[0].get("kind", "purchase")
        buyer = self.settings.buyer
        return Order(
            order_id=order_id,
            kind=kind,
            order_date=_day(rows[0]["order_date"]),
            # A warehouse may share its id with a supplier, and is no EDI partner.
            format="csv" if kind == "transfer" else self.format(supplier),
            control_number=control_number,
            currency=self.settings.currency,
            buyer=Party("", buyer.name or "", _checked(buyer.gln), buyer.address),
            supplier=self.site(supplier) if kind == "transfer" else self.supplier(supplier),
            lines=tuple(self._line(row) for row in rows),
        )

    def _line(self, row: dict[str, Any]) -> Line:
        return Line(
            sku=row["sku"],
            site=self.site(row["location"]),
            delivery_date=_day(row["delivery_date"]),
            quantity=exact(row["quantity"]),
            packs=int(row["packs"]),
            pack_size=exact(row.get("pack_size") or row["quantity"] / row["packs"]),
            unit_price=exact(row["unit_price"]) if "unit_price" in row else None,
            supplier_sku=row.get("supplier_sku"),
            gtin=row["gtin"] if is_gtin(row.get("gtin", "")) else None,
            description=row.get("description"),
        )


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, each without its empty cells."""
    return [
        {column: value for column, value in row.items() if not pd.isna(value) and value != ""}
        for row in frame.to_dict("records")
    ]


def _checked(gln: str | None) -> str | None:
    return gln if gln and is_gln(gln) else None


def _day(value: Any) -> date:
    return pd.Timestamp(value).date()
