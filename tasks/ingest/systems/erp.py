"""Accounting systems and ERPs, other than SAP."""

from lotwise.tasks.ingest.recipe import FEES, HEADING, SECTION, FirstFilled, Name, Recipe, any_of

_TRANSACTION = any_of("Transaction type; Type")
_QTY = any_of("Qty; Quantity")
_DAY = any_of("Date; Transaction date")
_PRODUCT = any_of("Product/Service full name; Product/Service; Item")
_SALES_REPORT: list[Name] = [
    _TRANSACTION,
    _DAY,
    _QTY,
    "Sales Price",
    any_of("Num; No.; #; Balance"),
]
# `A001 (Soap 1 gal.)`, whose description may hold brackets itself.
_NAME_AND_DESCRIPTION = r"(?s)^(.*?) \((?:[^()]|\([^()]*\))*\)$"


def _quickbooks(report: str, signs: list[Name], sku: FirstFilled, pattern: str = "") -> Recipe:
    return Recipe(
        report,
        signs=[*_SALES_REPORT, *signs],
        columns={"date": _DAY, "sku": sku, "quantity": _QTY, "unit": "U/M"},
        drop={
            _TRANSACTION: any_of("Estimate; Sales Order; Payment; Deposit; Journal*"),
            "Memo": ["VOID*"],
            "sku": [*FEES, "Not Specified", "No item"],
            SECTION: any_of("Service; Services; Other Charges; Discounts"),
        },
        returns={_TRANSACTION: any_of("Credit Memo; Credit Note; Refund; Refund Receipt")},
        sku_pattern=pattern,
    )


QUICKBOOKS = (
    # With a column for the item, the headings may be customers.
    _quickbooks("sales detail", ["Item"], FirstFilled(["SKU", "Item"]), _NAME_AND_DESCRIPTION),
    _quickbooks("sales detail", [_PRODUCT], FirstFilled(["SKU", _PRODUCT])),
    _quickbooks(
        "sales by item detail", ["Type"], FirstFilled([f"Type {HEADING}"]), _NAME_AND_DESCRIPTION
    ),
    _quickbooks(
        "sales by product/service detail",
        [],
        FirstFilled(["SKU", f"Transaction type {HEADING}"]),
    ),
    Recipe(
        "products and services",
        "stock",
        signs=["Product/Service Name", "Quantity On Hand"],
        columns={
            "sku": FirstFilled(["SKU", "Product/Service Name"]),
            "quantity": "Quantity On Hand",
        },
    ),
    Recipe(
        "item list",
        "stock",
        signs=["Item", "Quantity On Hand", any_of("Active Status; Reorder Pt (Min); COGS Account")],
        columns={"sku": "Item", "quantity": "Quantity On Hand"},
    ),
)


def _lines(names: str) -> tuple[str, ...]:
    """As an order's or an invoice's export calls the fields of its lines."""
    lists = "Order Lines; Invoice lines; Auftragspositionen; Líneas del pedido; order_line"
    return tuple(f"{lines}/{name}" for name in any_of(names) for lines in any_of(lists))


# `[100-01] Lever`, or else the first line of the text.
_CODE_OR_NAME = r"(?s)^(?:\[([^\]]+)\]|([^\n]*)).*$"
_ORDER = any_of(
    "Order Reference; Order Ref; Related Order; Auftragsreferenz; Referencia del pedido; "
    "Référence commande"
)
_ORDERED = any_of(
    "Order Date; Order Reference/Order Date; Order Ref/Date; Invoice/Bill Date; Invoice Date; "
    "Auftragsdatum; Fecha de pedido; Date de la commande; date_order; Date"
)
_ODOO_DATE = FirstFilled([_ORDERED, any_of("Creation Date; Created on"), "Delivery Date"])
_STATE = any_of("Order Status; Status; Order Reference/Status; State; Estado; Statut")
_UNCONFIRMED = any_of(
    "Quotation*; Cancel*; Draft*; sent; Angebot*; Abgebrochen; Storniert; Presupuesto*; "
    "Cotización*; Devis*; Annulé"
)
_VARIANT = "Product Variant; Product; Products; Produkt; Producto; Produit; product_id"
_CODE = "Product/Internal Reference; Internal Reference"
_NAME = "Product/Display Name; Product/Name; Full Product Name; Product Template; Description"
_COUNT = "Quantity; Qty Ordered; Ordered Quantity; Menge; Cantidad; Quantité; product_uom_qty"
_UNIT = "Unit of Measure; UoM; Unit"
_MOVED = any_of("Done; Quantity Done; Quantity")
_HELD = any_of("Quantity On Hand; On Hand Quantity; On Hand; Inventoried Quantity; Quantity")
_ODOO_ITEM = FirstFilled([any_of(_CODE), any_of(_VARIANT), any_of(_NAME)])

ODOO = (
    Recipe(
        "orders with their lines",
        signs=[_lines(_COUNT), _lines(f"{_CODE}; {_VARIANT}; {_NAME}")],
        columns={
            "date": FirstFilled([*_ODOO_DATE.choices, _lines("Order Date; Created on")]),
            "sku": FirstFilled([_lines(_CODE), _lines(_VARIANT), _lines(_NAME)]),
            "quantity": _lines(_COUNT),
            "unit": _lines(_UNIT),
            "location": "Warehouse",
        },
        fill_down=[
            (*_ORDER, "Number", "ID", *_ORDERED),
            *_ODOO_DATE.choices,  # type: ignore[list-item]
            _STATE,
            *any_of("Warehouse; Customer; Salesperson; Sales Team"),
        ],
        drop={_STATE: _UNCONFIRMED, "sku": FEES},
        sku_pattern=_CODE_OR_NAME,
    ),
    Recipe(
        "order lines",
        signs=[
            _ORDER,
            any_of(_COUNT),
            any_of(
                "Qty To Deliver; Qty Delivered; Delivery Quantity; Qty Invoiced; Qty Ordered; "
                "Invoiced Quantity; Unit of Measure; Salesperson; Product Variant; Subtotal w/o Tax"
            ),
        ],
        columns={
            "date": _ODOO_DATE,
            "sku": _ODOO_ITEM,
            "quantity": any_of(_COUNT),
            "unit": any_of(_UNIT),
            "location": "Warehouse",
        },
        drop={_STATE: _UNCONFIRMED, "sku": FEES},
        sku_pattern=_CODE_OR_NAME,
    ),
    Recipe(
        "moves history",
        signs=["Date", "Reference", "Product", "From", "To", _MOVED],
        columns={"date": "Date", "sku": "Product", "quantity": _MOVED, "unit": any_of(_UNIT)},
        keep={"To": ["*Customers"]},
        returns={"From": ["*Customers"]},
        drop={"Status": any_of("Cancel*; New; Draft; Waiting*; *Available")},
        sku_pattern=_CODE_OR_NAME,
    ),
    Recipe(
        "products",
        "stock",
        signs=["Internal Reference", "Quantity On Hand"],
        columns={
            "sku": FirstFilled(["Internal Reference", "Name"]),
            "quantity": "Quantity On Hand",
            "unit": any_of(_UNIT),
        },
    ),
    # Its `Location` is a shelf, and not a site.
    Recipe(
        "quantities",
        "stock",
        signs=["Product", _HELD, any_of("Lot/Serial Number; Inventoried Quantity")],
        columns={
            "sku": "Product",
            "quantity": _HELD,
            "reserved": "Reserved Quantity",
            "unit": any_of(_UNIT),
        },
        drop={"Location": any_of("Partner*; Virtual*")},
        sku_pattern=_CODE_OR_NAME,
    ),
    Recipe(
        "vendor pricelists",
        "offers",
        signs=[
            "Vendor",
            "Delivery Lead Time",
            any_of("Product Template; Product Variant; Product"),
        ],
        columns={
            "sku": _ODOO_ITEM,
            "supplier": "Vendor",
            "unit_price": any_of("Price; Unit Price"),
            "min_quantity": "Quantity",
            "lead_time_days": "Delivery Lead Time",
            "supplier_sku": "Vendor Product Code",
            "currency": "Currency",
            "valid_from": "Start Date",
            "valid_to": "End Date",
        },
        sku_pattern=_CODE_OR_NAME,
    ),
)


def _items(names: str) -> tuple[str, ...]:
    """As a document's export calls the fields of its lines."""
    tables = "Items; Sales Invoice Item; Sales Order Item; Delivery Note Item; POS Invoice Item"
    return tuple(f"{name} ({table})" for name in any_of(names) for table in any_of(tables))


_POSTING = any_of("Posting Date; Transaction Date; Date")
_ITEM = any_of("Item Code; Item")
_NOT_SUBMITTED = {"Status": ["Draft", "Cancelled"], "Docstatus": ["0", "2", "Draft", "Cancelled"]}


def _documents(quantity: str, unit: str) -> Recipe:
    return Recipe(
        "documents with their items",
        signs=[_items("Item Code; Item; Item Name"), _items(quantity)],
        columns={
            "date": _POSTING,
            "sku": FirstFilled([_items("Item Code; Item"), _items("Item Name")]),
            "description": _items("Item Name"),
            "quantity": _items(quantity),
            "unit": _items(unit),
            "location": _items("Warehouse; Delivery Warehouse"),
        },
        fill_down=[("ID", *_POSTING), _POSTING, "Status", "Docstatus", "Customer", "Company"],
        drop={**_NOT_SUBMITTED, "sku": FEES},
    )


def _report(report: str, signs: list[Name], quantity: Name, unit: Name) -> Recipe:
    return Recipe(
        report,
        signs=["Item Code", quantity, *signs],
        columns={
            "date": _POSTING,
            "sku": FirstFilled(["Item Code", "Item Name"]),
            "description": "Item Name",
            "quantity": quantity,
            "unit": unit,
        },
        drop={"sku": FEES},
    )


ERPNEXT = (
    _documents("Qty as per Stock UOM; Stock Qty", "Stock UOM"),
    _documents("Quantity; Qty", "UOM"),
    _report("item-wise sales register", ["Invoice", "Posting Date"], "Stock Qty", "Stock UOM"),
    _report("item-wise sales history", ["Sales Order", "Transaction Date"], _QTY, "UOM"),
    Recipe(
        "stock ledger",
        signs=[_ITEM, "Voucher Type", any_of("Balance Qty; Qty After Transaction")],
        columns={
            "date": _POSTING,
            "sku": _ITEM,
            "description": "Item Name",
            "quantity": FirstFilled([["Out Qty", "In Qty"], any_of("Qty Change; Actual Quantity")]),
            "unit": "Stock UOM",
            "location": "Warehouse",
        },
        keep={"Voucher Type": any_of("Delivery Note; Sales Invoice; POS Invoice")},
        drop={"Is Cancelled": ["1"]},
        negate=True,
    ),
    Recipe(
        "stock balance",
        "stock",
        signs=[_ITEM, any_of("Balance Qty; Actual Qty"), any_of("Opening Qty; Projected Qty")],
        columns={
            "sku": _ITEM,
            "quantity": any_of("Balance Qty; Actual Qty"),
            "reserved": any_of("Reserved Stock; Reserved Qty"),
            "unit": any_of("Stock UOM; UOM"),
            "location": "Warehouse",
        },
    ),
)
