"""Amazon's seller reports."""

from lotwise.tasks.ingest.recipe import FirstFilled, Recipe, any_of

_SKU = any_of("sku; seller-sku; Merchant SKU; MSKU")
_SOLD = any_of("quantity; quantity-purchased; quantity-shipped; Shipped Quantity")
_CANCELLED = any_of("Cancelled; Canceled")
_TYPE = any_of("type; Typ; tipo")
_POSTED = any_of("date/time; Datum/Uhrzeit; date/heure; fecha y hora; Data/Ora")

AMAZON = (
    Recipe(
        "orders or shipments",
        signs=[any_of("amazon-order-id; order-item-id"), "purchase-date", _SKU, _SOLD],
        columns={
            "date": "purchase-date",
            "sku": _SKU,
            "description": any_of("product-name; Title"),
            "quantity": _SOLD,
        },
        drop={"order-status": _CANCELLED, "item-status": _CANCELLED},
    ),
    Recipe(
        "transactions",
        signs=[_POSTED, _TYPE, "sku", any_of("settlement id; Abrechnungsnummer; Marketplace")],
        columns={
            "date": _POSTED,
            "sku": "sku",
            "quantity": any_of("quantity; Menge; quantité; cantidad; Quantità"),
        },
        keep={_TYPE: any_of("Order; Bestellung; Commande; Pedido; Ordine")},
        returns={_TYPE: any_of("Refund; Erstattung; Remboursement; Reembolso; Rimborso")},
    ),
    # A line stands once for each of its amounts, with its quantity each time.
    Recipe(
        "settlement",
        signs=["settlement-id", "transaction-type", "amount-description", "quantity-purchased"],
        columns={"date": "posted-date", "sku": "sku", "quantity": "quantity-purchased"},
        keep={"transaction-type": ["Order"], "amount-description": ["Principal"]},
    ),
    Recipe(
        "merchant tax report",
        signs=["Seller Gstin", "Transaction Type", "Sku"],
        columns={
            "date": FirstFilled(["Invoice Date", "Order Date"]),
            "sku": "Sku",
            "quantity": "Quantity",
        },
        keep={"Transaction Type": ["Shipment", "FreeReplacement"]},
        returns={"Transaction Type": ["Refund"]},
    ),
    Recipe(
        "inventory ledger",
        signs=["FNSKU", "MSKU", "Event Type"],
        columns={"date": "Date", "sku": "MSKU", "quantity": "Quantity"},
        keep={"Event Type": ["Shipments"]},
        returns={"Event Type": ["CustomerReturns"]},
        negate=True,
    ),
    Recipe(
        "FBA inventory",
        "stock",
        signs=["sku", "afn-fulfillable-quantity"],
        columns={
            "sku": "sku",
            "quantity": ["afn-fulfillable-quantity", "mfn-fulfillable-quantity"],
        },
    ),
    Recipe(
        "FBA inventory",
        "stock",
        signs=["seller-sku", "Warehouse-Condition-code", "Quantity Available"],
        columns={"sku": "seller-sku", "quantity": "Quantity Available"},
        keep={"Warehouse-Condition-code": ["SELLABLE"]},
    ),
    Recipe(
        "listings",
        "stock",
        signs=["seller-sku", "listing-id", "quantity"],
        columns={"sku": "seller-sku", "quantity": "quantity"},
    ),
)
