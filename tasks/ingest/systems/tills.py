"""Points of sale."""

from lotwise.tasks.ingest.recipe import FEES, HEADER, FirstFilled, Recipe, any_of

_LIBRARY_ITEM = FirstFilled(["SKU", ["Item Name", "Variation Name"]])

SQUARE = (
    Recipe(
        "item details",
        signs=["Item", "Qty", any_of("Price Point Name; Itemization Type; PAN Suffix")],
        columns={
            "date": "Date",
            "sku": FirstFilled(["SKU", ["Item", "Price Point Name"]]),
            "description": "Item",
            "quantity": "Qty",
            "location": "Location",
        },
        drop={"Item": ["*(Voided)", *FEES]},
        returns={"Event Type": ["Refund"]},
    ),
    Recipe(
        "transactions",
        signs=["Total Collected", "Card Entry Methods"],
        instead="Item Sales, as the Detail CSV",
    ),
    Recipe(
        "item library",
        "stock",
        signs=["Token", "Item Name", "Variation Name"],
        columns={"sku": _LIBRARY_ITEM, "location": HEADER},
        header_pattern="Current Quantity (.+)",
    ),
    Recipe(
        "item library",
        "offers",
        signs=["Item Name", "Variation Name", "Default Unit Cost"],
        columns={
            "sku": _LIBRARY_ITEM,
            "supplier": "Default Vendor Name",
            "unit_price": "Default Unit Cost",
            "supplier_sku": "Default Vendor Code",
        },
    ),
)

TOAST = (
    Recipe(
        "item selection details",
        signs=["Menu Item", "Qty", "Void?"],
        columns={
            "date": FirstFilled(["Order Date", "Sent Date"]),
            "sku": FirstFilled(["SKU", "Menu Item"]),
            "description": "Menu Item",
            "quantity": "Qty",
            "location": "Location",
        },
        drop={"Void?": any_of("true; yes; 1"), "Menu Item": FEES},
        date_order="month-first",
    ),
)

ZETTLE = (
    Recipe(
        "raw data",
        signs=["Receipt number", "Name", "Variant", "Quantity"],
        columns={
            "date": any_of("Date; Time"),
            "sku": FirstFilled(["SKU", ["Name", "Variant"]]),
            "description": "Name",
            "quantity": "Quantity",
        },
        drop={"Name": FEES},
    ),
)
