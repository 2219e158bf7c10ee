"""An order as a table, for CSV and Excel."""

from datetime import date
from decimal import Decimal
from typing import get_args

from lotwise.tasks.release.formats.document import Line, Order
from lotwise.tasks.workspace.settings.parties import Column, SupplierSettings

Cell = str | int | Decimal | date | None
_ON_REQUEST = ("supplier_name", "location_gln", "line", "account", "ship_to")
_SUPPLIERS_VIEW = ("order_unit", "order_quantity", "order_price", "order_currency")
DEFAULT_COLUMNS = tuple(c for c in get_args(Column) if c not in _ON_REQUEST + _SUPPLIERS_VIEW)


def tabulate(order: Order, supplier: SupplierSettings) -> list[list[Cell]]:
    """A row of headings, then a row for each line."""
    chosen = supplier.columns or DEFAULT_COLUMNS + (_SUPPLIERS_VIEW if _differs(order) else ())
    columns = chosen if isinstance(chosen, dict) else {column: column for column in chosen}
    cells = (_cells(order, number, line) for number, line in enumerate(order.lines, 1))
    return [list(columns), *([row[column] for column in columns.values()] for row in cells)]


def _differs(order: Order) -> bool:
    return bool(order.foreign_currency) or any(line.factor != 1 for line in order.lines)


def _cells(order: Order, number: int, line: Line) -> dict[Column, Cell]:
    return {
        "order_id": order.order_id,
        "supplier": order.supplier.id,
        "sku": line.sku,
        "location": order.site.id,
        "order_date": order.order_date,
        "delivery_date": order.delivery_date,
        "quantity": line.quantity,
        "packs": line.packs,
        "unit_price": line.unit_price,
        "pack_size": line.pack_size,
        "amount": order.amount(line),
        "currency": order.currency,
        "supplier_sku": line.supplier_sku,
        "gtin": line.gtin,
        "description": line.description,
        "buyer": order.buyer.name or None,
        "buyer_gln": order.buyer.gln,
        "supplier_name": order.supplier.name,
        "location_gln": order.site.gln,
        "address": ", ".join(order.ship_to.address_lines) or None,
        "line": number,
        "account": order.account,
        "ship_to": order.ship_to_code,
        "order_unit": line.unit,
        "order_quantity": line.order_quantity,
        "order_price": line.order_price,
        "order_currency": order.order_currency,
    }
