"""Turn planned lines into order documents."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from lotwise.tasks.release.formats.document import Line, Order, Party, exact
from lotwise.tasks.release.formats.gs1 import is_gln, is_gtin
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.root import Settings


@dataclass(frozen=True)
class Directory:
    """The parties to a run's orders. Make it once, then build each order from it."""

    settings: Settings
    suppliers: dict[str, dict[str, Any]]
    locations: dict[str, dict[str, Any]]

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
        return cls.of(suppliers, locations, job.settings)

    def format(self, supplier: str) -> str:
        stated = self.suppliers.get(supplier, {}).get("format")
        return str(stated or self.settings.defaults.get("format", "csv")).lower()

    def supplier(self, supplier: str) -> Party:
        row = self.suppliers.get(supplier, {})
        return Party(supplier, row.get("name", supplier), _checked(row.get("gln")))

    def site(self, location: str) -> Party:
        row = self.locations.get(location, {})
        return Party(location, location, _checked(row.get("gln")), row.get("address"))

    def order(self, order_id: str, lines: pd.DataFrame) -> Order:
        """From one order's rows of the `lines` table. It gets its control number on release."""
        rows = _records(lines.sort_values("sku"))
        first, buyer = rows[0], self.settings.buyer
        supplier, is_transfer = first["supplier"], first["kind"] == "transfer"
        return Order(
            order_id=order_id,
            kind=first["kind"],
            order_date=first["order_date"].date(),
            delivery_date=first["delivery_date"].date(),
            # A warehouse may share its id with a supplier, and is no EDI partner.
            format="csv" if is_transfer else self.format(supplier),
            control_number=0,
            currency=self.settings.currency,
            buyer=Party("", buyer.name or "", _checked(buyer.gln), buyer.address),
            supplier=self.site(supplier) if is_transfer else self.supplier(supplier),
            site=self.site(first["location"]),
            lines=tuple(map(_line, rows)),
        )


def _line(row: dict[str, Any]) -> Line:
    return Line(
        sku=row["sku"],
        quantity=exact(row["quantity"]),
        packs=int(row["packs"]),
        pack_size=exact(row["pack_size"]),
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
