"""Web shops."""

from lotwise.tasks.ingest.recipe import FEES, HEADER, IN_ITEM, FirstFilled, Name, Recipe, any_of

_CANCELLED = any_of("Cancelled at; Canceled at")
# An order line calls a variant `Shirt - S / Red`.
_VARIANT: list[Name] = ["Title", "Option1 Value", "Option2 Value", "Option3 Value"]
_ON_HAND = any_of("On hand (current); On hand; Available (not editable); Available")
_CUSTOMS = ("HS Code", "COO")
_PERIOD = any_of("Day; Week; Month")
_SOLD_SKU = any_of("Product variant SKU; Product variant SKU at time of sale; Variant SKU")


def _catalogue(report: str, table: str, signs: list[Name], **columns: Name | list[Name]) -> Recipe:
    return Recipe(
        report,
        table,
        signs=["Handle", *signs],
        columns={"sku": FirstFilled([any_of("SKU; Variant SKU"), _VARIANT]), **columns},
        fill_down=["Handle", "Title", "Vendor"],
        joints=(" - ", " / "),
        blanks=["Default Title", "not stocked"],
        ignore=[*_VARIANT, "Handle", "Option1 Name", "Option2 Name", "Option3 Name", *_CUSTOMS],
    )


SHOPIFY = (
    Recipe(
        "orders",
        signs=["Lineitem quantity", any_of("Lineitem name; Lineitem sku")],
        columns={
            "date": FirstFilled(["Created at", "Paid at"]),
            "sku": FirstFilled(["Lineitem sku", "Lineitem name"]),
            "description": "Lineitem name",
            "quantity": "Lineitem quantity",
            "location": "Location",
            "price": "Lineitem price",
        },
        fill_down=[
            any_of("Name; Id; Order ID; Created at"),
            _CANCELLED,
            *any_of("Created at; Paid at; Location; Financial Status; Fulfillment Status"),
            *any_of("Source; Tags; Payment Method; Shipping Method; Shipping Country; Risk Level"),
        ],
        drop={_CANCELLED: ["*"], "Financial Status": ["voided"], "Lineitem name": FEES},
    ),
    Recipe(
        "sales by product",
        signs=[
            _PERIOD,
            any_of("Net items sold; Net quantity"),
            ("Product title", *_SOLD_SKU),
        ],
        columns={
            "date": _PERIOD,
            "sku": FirstFilled(
                [
                    _SOLD_SKU,
                    ["Product title", any_of("Product variant title; Variant title")],
                ]
            ),
            "quantity": any_of("Net items sold; Net quantity"),
        },
        joints=(" - ",),
        blanks=["Default Title"],
        drop={"Product title": FEES},
    ),
    _catalogue(
        "inventory",
        "stock",
        ["Location", any_of("On hand (current); On hand")],
        quantity=_ON_HAND,
        location="Location",
        reserved=[
            any_of("Committed (not editable); Committed"),
            any_of("Unavailable (not editable); Unavailable"),
        ],
    ),
    _catalogue("inventory", "stock", [_ON_HAND], quantity=_ON_HAND, location="Location"),
    _catalogue("products", "stock", ["Variant Inventory Qty"], quantity="Variant Inventory Qty"),
    _catalogue("inventory, a column for each location", "stock", ["SKU", "COO"], location=HEADER),
    _catalogue(
        "products", "offers", ["Cost per item"], supplier="Vendor", unit_price="Cost per item"
    ),
)

_STATUS = any_of("Order Status; Status")
_NOT_PLACED = {_STATUS: any_of("*cancelled; *canceled; *failed; *draft; trash")}
_LINE_NAME = any_of("Item Name; Product Name; Name")

WOOCOMMERCE = (
    Recipe(
        "order lines",
        signs=[
            "Order Date",
            any_of("Quantity (- Refund); Item Cost; First Name (Billing); Email (Billing)"),
            any_of("Order Number; Order ID; Order Status"),
            any_of("SKU; Item Name; Product Name"),
        ],
        columns={
            "date": "Order Date",
            "sku": FirstFilled(["SKU", _LINE_NAME]),
            "quantity": any_of("Quantity; Quantity (- Refund)"),
            "price": "Item Cost",
        },
        fill_down=[any_of("Order Number; Order ID"), "Order Date", _STATUS],
        drop={**_NOT_PLACED, _LINE_NAME: FEES},
    ),
    Recipe(
        "orders with numbered lines",
        signs=["order_date", "Product Item 1 Quantity"],
        columns={
            "date": "order_date",
            "sku": FirstFilled(["Product Item 1 SKU", "Product Item 1 Name"]),
            "description": "Product Item 1 Name",
            "quantity": "Product Item 1 Quantity",
        },
        numbered=True,
        drop={**_NOT_PLACED, "sku": FEES},
    ),
    # A line is one cell, such as `name:Mug|product_id:7|sku:M1|quantity:2|total:18.00`.
    Recipe(
        "orders with a cell for each line",
        signs=["order_date", "order_total", "line_item_1"],
        columns={"date": "order_date", "sku": "line_item_1", "quantity": "line_item_1"},
        numbered=True,
        drop={**_NOT_PLACED, "sku": FEES},
        sku_pattern=r"(?s)^(?:(?:.*?\|)??sku:([^|]+)|(?:.*?\|)??name:([^|]+)).*$",
        quantity_pattern=r"(?s)^(?:.*?\|)??quantity:([^|]+).*$",
    ),
    Recipe(
        "Analytics orders",
        signs=["Product(s)", "Items sold", "Status"],
        columns={"date": "Date", "sku": "Product(s)", "quantity": IN_ITEM},
        drop={**_NOT_PLACED, "sku": FEES},
    ),
    Recipe(
        "products",
        "stock",
        signs=["In stock?", "Stock", any_of("Backorders allowed?; Is featured?; Published")],
        columns={"sku": FirstFilled(["SKU", "Name"]), "quantity": "Stock"},
    ),
    Recipe(
        "Analytics stock",
        "stock",
        signs=["Product / Variation", "Stock"],
        columns={"sku": FirstFilled(["SKU", "Product / Variation"]), "quantity": "Stock"},
    ),
)

ETSY = (
    Recipe(
        "order items",
        signs=["Sale Date", "Listing ID", "Item Name", "Quantity"],
        columns={
            "date": "Sale Date",
            "sku": FirstFilled(["SKU", ["Item Name", "Variations"]]),
            "description": "Item Name",
            "quantity": "Quantity",
        },
        # The last variation may be the buyer's own text, such as a name.
        sku_pattern=r"(?s)^(.*?)(?:[ ,]Personali[sz]ation:.*)?$",
        date_order="month-first",
    ),
)

EBAY = (
    Recipe(
        "orders",
        signs=["Sales Record Number", "Item Title", "Sale Date", "Quantity"],
        columns={
            "date": "Sale Date",
            "sku": FirstFilled(["Custom Label", ["Item Title", "Variation Details"]]),
            "description": "Item Title",
            "quantity": "Quantity",
        },
        fill_down=["Sales Record Number", "Sale Date"],
        # An order of several items starts with a row of its totals.
        drop={"Item Title": [""]},
    ),
)
