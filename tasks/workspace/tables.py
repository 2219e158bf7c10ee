"""The input tables, declared once.

The reader, the Great Expectations suites, the templates, the check of `[defaults]` and the
reference page are all made from this file.
"""

from dataclasses import replace

from lotwise.tasks.workspace.declaration import NUMERIC as NUMERIC
from lotwise.tasks.workspace.declaration import Column as Column
from lotwise.tasks.workspace.declaration import Kind as Kind
from lotwise.tasks.workspace.declaration import Range as Range
from lotwise.tasks.workspace.declaration import Table as Table

_ANY = Range()
_AMOUNT = Range(0)
_POSITIVE = Range(0, open_low=True)
_SHARE = Range(0, 1)
_TARGET = Range(0, 1, open_low=True, open_high=True)
_DAYS = Range(0, 730)


def _term(name: str, meaning: str, within: Range = _AMOUNT, aliases: str = "") -> Column:
    kind = Kind.SHARE if within is _TARGET else Kind.NUMBER
    return Column(name, kind, meaning, range=within, aliases=aliases, defaultable=True)


def _choice(name: str, meaning: str, *choices: str) -> Column:
    return Column(name, Kind.CHOICE, meaning, choices=choices, defaultable=True)


def _day(name: str, meaning: str, aliases: str) -> Column:
    return Column(name, Kind.DATE, meaning, required=True, aliases=aliases)


def _quantity(meaning: str, aliases: str, within: Range = _ANY) -> Column:
    common = "qty, units, menge, anzahl, quantite, cantidad, aantal, "
    return Column("quantity", Kind.NUMBER, meaning, True, within, aliases=common + aliases)


def _location(meaning: str, required: bool = False) -> Column:
    aliases = (
        "location id, location code, store, store id, store code, store no, store number, shop, "
        "shop id, site, site id, site code, branch, branch id, branch code, warehouse, "
        "warehouse id, warehouse code, outlet, filiale, standort, magasin, tienda"
    )
    return Column("location", Kind.ID, meaning, required, aliases=aliases, defaultable=not required)


def _supplier(meaning: str, required: bool = True, defaultable: bool = False) -> Column:
    aliases = "supplier id, supplier code, vendor, vendor id, vendor code, lieferant, fournisseur"
    return Column("supplier", Kind.ID, meaning, required, aliases=aliases, defaultable=defaultable)


def _lead_time(meaning: str) -> Column:
    return _term("lead_time_days", meaning, _DAYS, "lead time, lead days")


def _number(name: str, meaning: str, within: Range = _AMOUNT, aliases: str = "") -> Column:
    return Column(name, Kind.NUMBER, meaning, range=within, aliases=aliases)


def _unit(meaning: str) -> Column:
    return Column("unit", Kind.TEXT, meaning, aliases="uom, unit of measure")


def _since(store_format: int, *columns: Column) -> tuple[Column, ...]:
    return tuple(replace(column, since=store_format) for column in columns)


_SKU = Column(
    "sku",
    Kind.ID,
    "The item.",
    required=True,
    aliases="sku id, sku code, sku no, sku number, item id, item code, product id, product code, "
    "product no, product number, stock code, article id, article code, article no, article number, "
    "part no, part number, material number, artikelnummer, artikelnr; "
    "item no, item number, item, product, article, artikel",
)
_SITE = _location("The site. It may be left out where there is only one.")
_FIRST_DAY = _day("first_day", "The first day.", "start, start date, from")
_LAST_DAY = _day("last_day", "The last day, included.", "end, end date, to, until")
_WEEK = _day("week", "Any day of the week.", "week start, week starting, date")
_GLN = Column("gln", Kind.ID, "Its Global Location Number, 13 digits.")
_UNIT = _unit("Of the row's quantities and price. Left empty, it is the stock unit.")
_CURRENCY = Column("currency", Kind.TEXT, "ISO 4217 code of the row's money, such as `GBP`.")
_ADDRESS = (
    Column("street", Kind.TEXT, "Its street and number."),
    Column("city", Kind.TEXT, "Its town."),
    Column("postcode", Kind.TEXT, "Its postal code.", aliases="postal code, zip, zip code"),
    Column("country", Kind.TEXT, "Its ISO 3166 code, such as `DE`.", aliases="country code"),
)
_PURCHASE_ORDER = Column(
    "order_id",
    Kind.ID,
    "The order.",
    aliases="po number, po no, po, purchase order, order number, order no; reference",
)
_RECEIVED = (
    "quantity received, qty received, received quantity, received qty, "
    "quantity delivered, qty delivered"
)
_EVERY_FEW_WEEKS = Range(1, 52, whole=True)

_SALES = (
    _day(
        "date",
        "The day of the sale, or any day of the week for a weekly total.",
        "sale date, sales date, date sold, invoice date, transaction date, posting date, "
        "order date, business date, timestamp, datetime, datum, fecha; "
        "day, week, week start, week starting, week commencing, week ending, iso week",
    ),
    _SKU,
    _quantity(
        "What was sold. A negative line is a return.",
        "quantity sold, qty sold, units sold, sold quantity, sold qty, sales quantity, sales qty, "
        "sales units, unit sales, sold",
    ),
    _SITE,
    Column("promo", Kind.FLAG, "On promotion.", range=_SHARE, aliases="promotion, on promotion"),
    Column("price", Kind.NUMBER, "The selling price. Kept with the run.", aliases="unit price"),
    Column("in_stock", Kind.FLAG, "Whether it could be bought that day or week.", range=_SHARE),
    Column("line_id", Kind.ID, "Identifies a line, so that exports may overlap.", unique=True),
    *_since(2, _UNIT),
)
_STOCK = (
    _SKU,
    _quantity(
        "Counted that morning, before its deliveries. A negative sum is taken as 0.",
        "on hand, quantity on hand, qty on hand, on hand quantity, on hand qty, stock on hand, "
        "stock quantity, stock qty, qty in stock, stock, inventory, bestand, lagerbestand",
    ),
    _SITE,
    Column(
        "expiry_date",
        Kind.DATE,
        "The last day on which it may be sold.",
        aliases="expiry, expires, expiration date, best before, best before date, use by, mhd",
    ),
    *_since(
        2,
        _UNIT,
        _number(
            "reserved",
            "The part of `quantity` that is promised to customers.",
            _ANY,
            "reserved quantity, reserved qty, quantity reserved, qty reserved",
        ),
        Column("status", Kind.TEXT, "Blocked, quarantined and damaged rows are not supply."),
        Column("count_date", Kind.DATE, "The morning on which the row was counted."),
    ),
)
_MODELS = ("seasonal", "sourcing", "budget", "perishable", "echelon")
_ITEMS = (
    _SKU,
    _location("Makes this a row for that site only."),
    Column("description", Kind.TEXT, "Shown on orders.", aliases="item name, product name, name"),
    Column("gtin", Kind.ID, "Its barcode number.", aliases="ean, barcode, upc"),
    Column("group", Kind.ID, "Items that sell alike.", aliases="category", defaultable=True),
    _choice(
        "status",
        "A `discontinued` item is not bought, and one `to_order` only for `customer_orders`.",
        "active",
        "discontinued",
        "to_order",
    ),
    Column("replaces", Kind.ID, "The item whose sales it takes over, and whose stock it uses up."),
    _choice("model", "Left empty, it follows from the item's terms.", *_MODELS),
    _term("holding_cost_per_year", "Money for each unit, not a rate."),
    _term("order_cost", "For each order line."),
    _term("service_level", "The chance of no shortage between two deliveries.", _TARGET),
    _term("fill_rate", "The share of demand sold from stock.", _TARGET),
    _term("shortage_cost", "For each unit of sales lost."),
    _term("shelf_life_days", "Days a delivery can be sold, its own included.", Range(1, 36500)),
    _term("waste_cost", "For each unit thrown away. Negative for a salvage value.", _ANY),
    _term("max_stock", "The most that may be held just after a delivery."),
    Column("budget", Kind.ID, "The budget that pays for it.", defaultable=True),
    *_since(
        2,
        _unit("The stock unit. Left empty, it is the one that `stock`, or else `sales`, names."),
        _term("min_stock", "The plan keeps at least this much, like a safety stock."),
        Column("last_sale_date", Kind.DATE, "Nothing is bought for demand after this day."),
    ),
)
_SUPPLIERS = (
    _supplier("The supplier's id."),
    Column("name", Kind.TEXT, "Shown on orders.", aliases="supplier name, vendor name"),
    _GLN,
    _lead_time("Calendar days from order to delivery."),
    _term("lead_time_sd_days", "The standard deviation of the lead time.", _DAYS),
    Column("delivery_days", Kind.WEEKDAYS, "When it delivers.", defaultable=True),
    _term("order_cost", "For each order, shared by its lines."),
    _term("truck_cost", "For each truck, full or not."),
    _term(
        "truck_capacity", "What one truck takes, in `truck_unit` or else stock units.", _POSITIVE
    ),
    _term("min_order_value", "The least that an order may be worth."),
    _term("free_freight_value", "The order value from which freight is free."),
    _choice(
        "format",
        "Of its order files.",
        *("csv", "xlsx", "pdf", "edifact", "eancom", "x12", "ubl", "peppol"),
    ),
    *_since(
        2,
        _CURRENCY,
        _number(
            "lead_time_working_days",
            "Instead of `lead_time_days`: Monday to Friday, less its `country`'s public holidays.",
            Range(0, 520),
        ),
        _number("transit_days", "The end of the lead time, which no production stop holds.", _DAYS),
        _number("review_weeks", "The fewest weeks from one order to the next.", _EVERY_FEW_WEEKS),
        Column("truck_unit", Kind.TEXT, "Of `truck_capacity`, such as `kg`, `m3` or `pallet`."),
        Column("account", Kind.ID, "Our customer number there."),
        *_ADDRESS,
    ),
)
_OFFERS = (
    _SKU,
    _supplier("Who sells it.", defaultable=True),
    Column(
        "unit_price",
        Kind.NUMBER,
        "For each `unit`.",
        required=True,
        range=_AMOUNT,
        aliases="unit cost, purchase price, cost price, price, cost",
        defaultable=True,
    ),
    _term("min_quantity", "From this quantity on, the price holds for all units."),
    _term("pack_size", "Orders are multiples of it.", _POSITIVE, "case size, size multiple"),
    _term("moq", "The least on one line.", aliases="minimum order quantity, size minimum"),
    _term("max_lot", "The most on one line.", _POSITIVE),
    _lead_time("Overrides the supplier's."),
    Column("supplier_sku", Kind.ID, "The supplier's own id for the item.", aliases="vendor sku"),
    *_since(
        2,
        _unit("Of the row's price and limits, and of the order. Left empty, the stock unit."),
        replace(_CURRENCY, meaning="Of `unit_price`. It wins over the supplier's."),
        Column("valid_from", Kind.DATE, "The first order date on which the price holds."),
        Column("valid_to", Kind.DATE, "The last one, included.", aliases="valid until"),
        Column(
            "discount", Kind.SHARE, "A share off `unit_price`.", range=Range(0, 1, open_high=True)
        ),
        _number(
            "priority",
            "1 is the first choice. A later one gets what an earlier cannot deliver in time.",
        ),
    ),
)
_OPEN_ORDERS = (
    _SKU,
    _quantity(
        "What was ordered.",
        "quantity ordered, qty ordered, ordered quantity, ordered qty, order quantity, order qty, "
        "ordered",
        _AMOUNT,
    ),
    _day("due_date", "When it is due.", "delivery date, receipt date, expected date, due, eta"),
    _PURCHASE_ORDER,
    _supplier("Who delivers it.", required=False),
    _SITE,
    _number("received", "What has arrived of it.", aliases=_RECEIVED),
    *_since(2, _UNIT, Column("status", Kind.TEXT, "Closed and cancelled rows are not supply.")),
)
_BUDGETS = (
    Column("budget", Kind.ID, "The budget's id.", required=True),
    _WEEK,
    Column("amount", Kind.NUMBER, "The most to spend in that week.", True, _AMOUNT),
)
_LOCATIONS = (
    _location("The site's id.", required=True),
    Column("supplied_from", Kind.ID, "Its warehouse. Left empty, it buys for itself."),
    _lead_time("Calendar days from the warehouse. It applies only to a shop."),
    _term("review_weeks", "Weeks between its orders.", _EVERY_FEW_WEEKS),
    _term("order_cost", "For each line that it orders, on top of the item's own."),
    _GLN,
    Column("address", Kind.TEXT, "Where to deliver."),
    *_since(2, *_ADDRESS),
)
_FORECASTS = (
    _SKU,
    _WEEK,
    Column("mean", Kind.NUMBER, "The week's demand.", True, _AMOUNT, aliases="forecast, quantity"),
    _term("sd", "Its standard deviation. 0 means certain."),
    _SITE,
    *_since(2, _UNIT),
)
_CLOSURES = (
    _supplier("Who is closed."),
    _FIRST_DAY,
    _LAST_DAY,
    *_since(
        2,
        replace(_SKU, meaning="Only this item cannot be had.", required=False),
        Column(
            "stops",
            Kind.CHOICE,
            "By default `deliveries`. While `production` stops, only transit time runs.",
            choices=("deliveries", "production"),
        ),
    ),
)
_UNITS = (
    replace(_unit("Such as `case`, `kg` or `pallet`."), required=True),
    Column("factor", Kind.NUMBER, "How many stock units make one `unit`.", True, _POSITIVE),
    replace(_SKU, meaning="Left empty, the row holds for every item.", required=False),
)
_RATES = (
    replace(_CURRENCY, meaning="Its ISO 4217 code.", required=True),
    Column("rate", Kind.NUMBER, "What one unit of it costs in ours.", True, _POSITIVE),
    Column("date", Kind.DATE, "The latest date up to the run's holds."),
)
_CUSTOMER_ORDERS = (
    _SKU,
    _quantity("What is still owed.", "open quantity, open qty, outstanding", _AMOUNT),
    Column(
        "due_date",
        Kind.DATE,
        "An empty or past date comes on top of the forecast. A later one uses it up first.",
        aliases="delivery date, ship date, due",
    ),
    _SITE,
    Column("order_id", Kind.ID, "The customer's order.", aliases="order number, order no"),
    Column("extra", Kind.FLAG, "It comes on top of its week's forecast.", range=_SHARE),
    _UNIT,
)
_COMPONENTS = (
    replace(_SKU, meaning="The kit."),
    Column("component", Kind.ID, "An item in it, which may be a kit itself.", required=True),
    _quantity("How much of the component is in one kit.", "quantity per, qty per", _POSITIVE),
    _unit("Of `quantity`. Left empty, it is the component's stock unit."),
)
_PRICES = (
    _SKU,
    _FIRST_DAY,
    Column("price", Kind.NUMBER, "For each stock unit.", True, aliases="selling price"),
    replace(_LAST_DAY, meaning="Left empty, the row holds until the next.", required=False),
    replace(_location("Left empty, it holds at every site."), defaultable=False),
)
_RECEIPTS = (
    _SKU,
    _quantity("What arrived. A negative line was sent back.", f"received, {_RECEIVED}"),
    _day("date", "When it arrived.", "receipt date, date received, received date, posting date"),
    _PURCHASE_ORDER,
    _supplier("Who delivered it.", required=False),
    _SITE,
    Column("order_date", Kind.DATE, "When it was ordered."),
    _UNIT,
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
            "Who sells what, with a row for each price break and period.",
            _OFFERS,
            key=("sku", "supplier", "min_quantity", "valid_from", "valid_to", "unit"),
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
            (_SKU, _FIRST_DAY, _LAST_DAY, _location("Left empty, it runs at every site.")),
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
