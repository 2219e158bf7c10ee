"""The input tables, declared once.

The reader, the Great Expectations suites, the templates, the check of `[defaults]` and the
reference page are all made from this file.
"""

from dataclasses import replace

from lotwise.tasks.workspace.columns import (
    ADDRESS,
    AMOUNT,
    ANY,
    CURRENCY,
    DAYS,
    EVERY_FEW_WEEKS,
    FIRST_DAY,
    GLN,
    LAST_DAY,
    POSITIVE,
    PURCHASE_ORDER,
    RECEIVED,
    SHARE,
    SITE,
    SKU,
    TARGET,
    UNIT,
    WEEK,
    choice,
    day,
    lead_time,
    location,
    number,
    quantity,
    since,
    supplier,
    term,
    unit,
)
from lotwise.tasks.workspace.declaration import NUMERIC as NUMERIC
from lotwise.tasks.workspace.declaration import Column as Column
from lotwise.tasks.workspace.declaration import Kind as Kind
from lotwise.tasks.workspace.declaration import Range as Range
from lotwise.tasks.workspace.declaration import Table as Table

_SALES = (
    day(
        "date",
        "The day of the sale, or any day of the week for a weekly total.",
        "sale date, sales date, date sold, invoice date, transaction date, posting date, "
        "order date, business date, timestamp, datetime, datum, fecha; "
        "day, week, week start, week starting, week commencing, week ending, iso week",
    ),
    SKU,
    quantity(
        "What was sold. A negative line is a return.",
        "quantity sold, qty sold, units sold, sold quantity, sold qty, sales quantity, sales qty, "
        "sales units, unit sales, sold",
    ),
    SITE,
    Column("promo", Kind.FLAG, "On promotion.", range=SHARE, aliases="promotion, on promotion"),
    Column("price", Kind.NUMBER, "The selling price. Kept with the run.", aliases="unit price"),
    Column("in_stock", Kind.FLAG, "Whether it could be bought that day or week.", range=SHARE),
    Column("line_id", Kind.ID, "Identifies a line, so that exports may overlap.", unique=True),
    *since(2, UNIT),
)
_STOCK = (
    SKU,
    quantity(
        "Counted that morning, before its deliveries. A negative sum is taken as 0.",
        "on hand, quantity on hand, qty on hand, on hand quantity, on hand qty, stock on hand, "
        "stock quantity, stock qty, qty in stock, stock, inventory, bestand, lagerbestand",
    ),
    SITE,
    Column(
        "expiry_date",
        Kind.DATE,
        "The last day on which it may be sold.",
        aliases="expiry, expires, expiration date, best before, best before date, use by, mhd",
    ),
    *since(
        2,
        UNIT,
        number(
            "reserved",
            "The part of `quantity` that is promised to customers.",
            ANY,
            "reserved quantity, reserved qty, quantity reserved, qty reserved",
        ),
        Column("status", Kind.TEXT, "Blocked, quarantined and damaged rows are not supply."),
        Column("count_date", Kind.DATE, "The morning on which the row was counted."),
    ),
)
_MODELS = ("seasonal", "sourcing", "budget", "perishable", "echelon")
_ITEMS = (
    SKU,
    location("Makes this a row for that site only."),
    Column("description", Kind.TEXT, "Shown on orders.", aliases="item name, product name, name"),
    Column("gtin", Kind.ID, "Its barcode number.", aliases="ean, barcode, upc"),
    Column("group", Kind.ID, "Items that sell alike.", aliases="category", defaultable=True),
    choice(
        "status",
        "A `discontinued` item is not bought, and one `to_order` only for `customer_orders`.",
        "active",
        "discontinued",
        "to_order",
    ),
    Column("replaces", Kind.ID, "The item whose sales it takes over, and whose stock it uses up."),
    choice("model", "Left empty, it follows from the item's terms.", *_MODELS),
    term("holding_cost_per_year", "Money for each unit, not a rate."),
    term("order_cost", "For each order line."),
    term("service_level", "The chance of no shortage between two deliveries.", TARGET),
    term("fill_rate", "The share of demand sold from stock.", TARGET),
    term("shortage_cost", "For each unit of sales lost."),
    term("shelf_life_days", "Days a delivery can be sold, its own included.", Range(1, 36500)),
    term("waste_cost", "For each unit thrown away. Negative for a salvage value.", ANY),
    term("max_stock", "The most that may be held just after a delivery."),
    Column("budget", Kind.ID, "The budget that pays for it.", defaultable=True),
    *since(
        2,
        unit("The stock unit. Left empty, it is the one that `stock`, or else `sales`, names."),
        term("min_stock", "The plan keeps at least this much, like a safety stock."),
        Column("last_sale_date", Kind.DATE, "Nothing is bought for demand after this day."),
    ),
)
_SUPPLIERS = (
    supplier("The supplier's id."),
    Column("name", Kind.TEXT, "Shown on orders.", aliases="supplier name, vendor name"),
    GLN,
    lead_time("Calendar days from order to delivery."),
    term("lead_time_sd_days", "The standard deviation of the lead time.", DAYS),
    Column("delivery_days", Kind.WEEKDAYS, "When it delivers.", defaultable=True),
    term("order_cost", "For each order, shared by its lines."),
    term("truck_cost", "For each truck, full or not."),
    term("truck_capacity", "What one truck takes, in `truck_unit` or else stock units.", POSITIVE),
    term("min_order_value", "The least that an order may be worth."),
    term("free_freight_value", "The order value from which freight is free."),
    choice(
        "format",
        "Of its order files.",
        *("csv", "xlsx", "pdf", "edifact", "eancom", "x12", "ubl", "peppol"),
    ),
    *since(
        2,
        CURRENCY,
        number(
            "lead_time_working_days",
            "Instead of `lead_time_days`: the days but its `country`'s weekend and holidays.",
            Range(0, 520),
        ),
        number("transit_days", "The end of the lead time, which no production stop holds.", DAYS),
        number("review_weeks", "The fewest weeks from one order to the next.", EVERY_FEW_WEEKS),
        Column("truck_unit", Kind.TEXT, "Of `truck_capacity`, such as `kg`, `m3` or `pallet`."),
        Column("account", Kind.ID, "Our customer number there."),
        *ADDRESS,
    ),
)
_OFFERS = (
    SKU,
    supplier("Who sells it.", defaultable=True),
    Column(
        "unit_price",
        Kind.NUMBER,
        "For each `unit`.",
        required=True,
        range=AMOUNT,
        aliases="unit cost, purchase price, cost price, price, cost",
        defaultable=True,
    ),
    term("min_quantity", "From this quantity on, the price holds for all units."),
    term("pack_size", "Orders are multiples of it.", POSITIVE, "case size, size multiple"),
    term("moq", "The least on one line.", aliases="minimum order quantity, size minimum"),
    term("max_lot", "The most on one line.", POSITIVE),
    lead_time("Overrides the supplier's."),
    Column("supplier_sku", Kind.ID, "The supplier's own id for the item.", aliases="vendor sku"),
    *since(
        2,
        unit("Of the row's price and limits, and of the order. Left empty, the stock unit."),
        replace(CURRENCY, meaning="Of `unit_price`. It wins over the supplier's."),
        Column("valid_from", Kind.DATE, "The first order date on which the price holds."),
        Column("valid_to", Kind.DATE, "The last one, included.", aliases="valid until"),
        Column(
            "discount", Kind.SHARE, "A share off `unit_price`.", range=Range(0, 1, open_high=True)
        ),
        number(
            "priority",
            "1 is the first choice. A later one gets what an earlier cannot deliver in time.",
        ),
    ),
)
_OPEN_ORDERS = (
    SKU,
    quantity(
        "What was ordered.",
        "quantity ordered, qty ordered, ordered quantity, ordered qty, order quantity, order qty, "
        "ordered",
        AMOUNT,
    ),
    day("due_date", "When it is due.", "delivery date, receipt date, expected date, due, eta"),
    PURCHASE_ORDER,
    supplier("Who delivers it.", required=False),
    SITE,
    number("received", "What has arrived of it.", aliases=RECEIVED),
    *since(2, UNIT, Column("status", Kind.TEXT, "Closed and cancelled rows are not supply.")),
)
_BUDGETS = (
    Column("budget", Kind.ID, "The budget's id.", required=True),
    WEEK,
    Column("amount", Kind.NUMBER, "The most to spend in that week.", True, AMOUNT),
)
_LOCATIONS = (
    location("The site's id.", required=True),
    Column("supplied_from", Kind.ID, "Its warehouse. Left empty, it buys for itself."),
    lead_time("Calendar days from the warehouse. It applies only to a shop."),
    term("review_weeks", "Weeks between its orders.", EVERY_FEW_WEEKS),
    term("order_cost", "For each line that it orders, on top of the item's own."),
    GLN,
    Column("address", Kind.TEXT, "Where to deliver."),
    *since(2, *ADDRESS),
)
_FORECASTS = (
    SKU,
    WEEK,
    Column("mean", Kind.NUMBER, "The week's demand.", True, AMOUNT, aliases="forecast, quantity"),
    term("sd", "Its standard deviation. 0 means certain."),
    SITE,
    *since(2, UNIT),
)
_CLOSURES = (
    supplier("Who is closed."),
    FIRST_DAY,
    LAST_DAY,
    *since(
        2,
        replace(SKU, meaning="Only this item cannot be had.", required=False),
        Column(
            "stops",
            Kind.CHOICE,
            "By default `deliveries`. While `production` stops, only transit time runs.",
            choices=("deliveries", "production"),
        ),
    ),
)
_UNITS = (
    replace(unit("Such as `case`, `kg` or `pallet`."), required=True),
    Column("factor", Kind.NUMBER, "How many stock units make one `unit`.", True, POSITIVE),
    replace(SKU, meaning="Left empty, the row holds for every item.", required=False),
)
_RATES = (
    replace(CURRENCY, meaning="Its ISO 4217 code.", required=True),
    Column("rate", Kind.NUMBER, "What one unit of it costs in ours.", True, POSITIVE),
    Column("date", Kind.DATE, "The latest date up to the run's holds."),
)
_CUSTOMER_ORDERS = (
    SKU,
    quantity("What is still owed.", "open quantity, open qty, outstanding", AMOUNT),
    Column(
        "due_date",
        Kind.DATE,
        "An empty or past date comes on top of the forecast. A later one uses it up first.",
        aliases="delivery date, ship date, due",
    ),
    SITE,
    Column("order_id", Kind.ID, "The customer's order.", aliases="order number, order no"),
    Column("extra", Kind.FLAG, "It comes on top of its week's forecast.", range=SHARE),
    UNIT,
)
_COMPONENTS = (
    replace(SKU, meaning="The kit."),
    Column("component", Kind.ID, "An item in it, which may be a kit itself.", required=True),
    quantity("How much of the component is in one kit.", "quantity per, qty per", POSITIVE),
    unit("Of `quantity`. Left empty, it is the component's stock unit."),
)
_PRICES = (
    SKU,
    FIRST_DAY,
    Column("price", Kind.NUMBER, "For each stock unit.", True, aliases="selling price"),
    replace(LAST_DAY, meaning="Left empty, the row holds until the next.", required=False),
    replace(location("Left empty, it holds at every site."), defaultable=False),
)
_RECEIPTS = (
    SKU,
    quantity("What arrived. A negative line was sent back.", f"received, {RECEIVED}"),
    day("date", "When it arrived.", "receipt date, date received, received date, posting date"),
    PURCHASE_ORDER,
    supplier("Who delivered it.", required=False),
    SITE,
    Column("order_date", Kind.DATE, "When it was ordered."),
    UNIT,
)

TABLES = {
    table.name: table
    for table in (
        Table("sales", "Till lines, days or weeks.", _SALES, required=True),
        Table("stock", "An item's rows add up. No row is none in stock.", _STOCK, required=True),
        Table(
            "items",
            "A row states at most one of `service_level`, `fill_rate` and `shortage_cost`.",
            _ITEMS,
            key=("sku", "location"),
        ),
        Table("suppliers", "Terms that hold for a whole order.", _SUPPLIERS, key=("supplier",)),
        Table(
            "offers",
            "Who sells what, with a row for each price break, period, lead time and pack size.",
            _OFFERS,
            key=(
                *("sku", "supplier", "min_quantity", "valid_from", "valid_to", "unit"),
                *("lead_time_days", "pack_size"),
            ),
        ),
        Table("open_orders", "What is ordered and has not all arrived.", _OPEN_ORDERS),
        Table("closures", "Days on which a supplier does not deliver, or produce.", _CLOSURES),
        Table(
            "budgets",
            "A week that is missing repeats the last one given.",
            _BUDGETS,
            key=("budget", "week"),
        ),
        Table("locations", "Warehouses, and the shops they supply.", _LOCATIONS, key=("location",)),
        Table(
            "promotions",
            "Planned ones, and past ones where `sales` has no `promo`.",
            (SKU, FIRST_DAY, LAST_DAY, location("Left empty, it runs at every site.")),
        ),
        Table(
            "forecasts",
            "Your own figures, which win over Lotwise's.",
            _FORECASTS,
            key=("sku", "location", "week"),
        ),
        Table(
            "units",
            "Pieces, dozens and metric weights and volumes need no row.",
            _UNITS,
            key=("sku", "unit"),
            since=2,
        ),
        Table("rates", "Exchange rates.", _RATES, key=("currency", "date"), since=2),
        Table("customer_orders", "Demand that is owed until it is met.", _CUSTOMER_ORDERS, since=2),
        Table(
            "components",
            "A kit is not bought: its demand and its stock count as its components'.",
            _COMPONENTS,
            key=("sku", "component"),
            since=2,
        ),
        Table(
            "prices",
            "Selling prices, past or planned.",
            _PRICES,
            key=("sku", "location", "first_day"),
            since=2,
        ),
        Table("receipts", "What arrived, and when.", _RECEIPTS, since=2),
    )
}

# The keys of `[defaults]`.
DEFAULTABLE = {
    column.name: column
    for table in TABLES.values()
    for column in table.columns
    if column.defaultable
}
TARGETS = ("service_level", "fill_rate", "shortage_cost")
# The site of a business that names none.
MAIN_SITE = "main"
