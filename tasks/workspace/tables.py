"""The input tables, declared once.

The reader, the Great Expectations suites, the templates, the check of `[defaults]` and the
reference page are all made from this file.
"""

import math
from dataclasses import dataclass
from enum import Enum


class Kind(Enum):
    """What a column holds. The value completes the sentence "It must be ..."."""

    ID = "an id"
    TEXT = "text"
    CHOICE = "one of a few words"
    NUMBER = "a number"
    SHARE = "a share, such as 0.95 or 95%"
    FLAG = "yes, no or a share"
    DATE = "a date, such as 2026-01-31"
    WEEKDAYS = "weekdays, such as Tue or Tue,Fri"


NUMERIC = (Kind.NUMBER, Kind.SHARE, Kind.FLAG)


@dataclass(frozen=True)
class Range:
    """The numbers that a column may hold. Beyond 10^12 a number is a barcode in the wrong place."""

    low: float = -1e12
    high: float = 1e12
    open_low: bool = False
    open_high: bool = False
    whole: bool = False

    def holds(self, value: float) -> bool:
        above = value > self.low if self.open_low else value >= self.low
        below = value < self.high if self.open_high else value <= self.high
        return above and below and (not self.whole or value == math.floor(value))

    def __str__(self) -> str:
        low = f"{'above' if self.open_low else 'at least'} {self.low:g}"
        high = f"{'below' if self.open_high else 'at most'} {self.high:g}"
        stated = [text for text, end in ((low, self.low), (high, self.high)) if abs(end) < 1e12]
        noun = "a whole number" if self.whole else "a number"
        return f"{noun}, {' and '.join(stated)}" if stated else f"{noun} of at most 12 digits"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    required: bool = False
    range: Range = Range()
    choices: tuple[str, ...] = ()
    # Other headers that are recognised, between commas. None could as well mean something else.
    # Those after a semicolon count only where the ones before it are absent.
    aliases: str = ""
    # Whether `[defaults]` may give it a value.
    defaultable: bool = False
    # Whether nearly every row has its own value, so that a dictionary of them would save nothing.
    unique: bool = False

    @property
    def expected(self) -> str:
        """Completes the sentence "It must be ..."."""
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        if self.kind in (Kind.NUMBER, Kind.SHARE):
            return str(self.range)
        return "yes, no or a share from 0 to 1" if self.kind is Kind.FLAG else self.kind.value


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    # No two rows may agree in all of these. Without a key, rows add up.
    key: tuple[str, ...] = ()
    required: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]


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


def _quantity(meaning: str, aliases: str, within: Range = Range()) -> Column:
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
        "Stock units sold. A negative line is a return.",
        "quantity sold, qty sold, units sold, sold quantity, sold qty, sales quantity, sales qty, "
        "sales units, unit sales, sold",
    ),
    _SITE,
    Column("promo", Kind.FLAG, "On promotion.", range=_SHARE, aliases="promotion, on promotion"),
    Column("price", Kind.NUMBER, "The selling price. Kept with the run.", aliases="unit price"),
    Column("in_stock", Kind.FLAG, "Whether it could be bought that day or week.", range=_SHARE),
    Column("line_id", Kind.ID, "Identifies a line, so that exports may overlap.", unique=True),
)
_STOCK = (
    _SKU,
    _quantity(
        "Stock units counted that morning, before its deliveries. A negative sum is taken as 0.",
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
)
_MODELS = ("seasonal", "sourcing", "budget", "perishable", "echelon")
_ITEMS = (
    _SKU,
    _location("Makes this a row for that site only."),
    Column("description", Kind.TEXT, "Shown on orders.", aliases="item name, product name, name"),
    Column("gtin", Kind.ID, "Its barcode number.", aliases="ean, barcode, upc"),
    Column("group", Kind.ID, "Items that sell alike.", aliases="category", defaultable=True),
    _choice("status", "A discontinued item is not bought.", "active", "discontinued"),
    Column("replaces", Kind.ID, "The item whose sales this one takes over."),
    _choice("model", "Left empty, it follows from the item's terms.", *_MODELS),
    _term("holding_cost_per_year", "Money for each unit, not a rate."),
    _term("order_cost", "For each order line."),
    _term("service_level", "The chance of no shortage between two deliveries.", _TARGET),
    _term("fill_rate", "The share of demand sold from stock.", _TARGET),
    _term("shortage_cost", "For each unit of sales lost."),
    _term("shelf_life_days", "Days a delivery can be sold, its own included.", Range(1, 36500)),
    _term("waste_cost", "For each unit thrown away. Negative for a salvage value.", Range()),
    _term("max_stock", "The most that may be held just after a delivery."),
    Column("budget", Kind.ID, "The budget that pays for it.", defaultable=True),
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
    _term("truck_capacity", "Stock units on one truck.", _POSITIVE),
    _term("min_order_value", "The least that an order may be worth."),
    _term("free_freight_value", "The order value from which freight is free."),
    _choice("format", "Of its order files.", "csv", "xlsx", "edifact", "x12", "ubl"),
)
_OFFERS = (
    _SKU,
    _supplier("Who sells it.", defaultable=True),
    Column(
        "unit_price",
        Kind.NUMBER,
        "For each stock unit.",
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
)
_OPEN_ORDERS = (
    _SKU,
    _quantity(
        "Stock units ordered.",
        "quantity ordered, qty ordered, ordered quantity, ordered qty, order quantity, order qty, "
        "ordered",
        _AMOUNT,
    ),
    _day("due_date", "When it is due.", "delivery date, receipt date, expected date, due, eta"),
    Column(
        "order_id",
        Kind.ID,
        "The order.",
        aliases="po number, po no, po, purchase order, order number, order no; reference",
    ),
    _supplier("Who delivers it.", required=False),
    _SITE,
    Column(
        "received",
        Kind.NUMBER,
        "Stock units that have arrived.",
        range=_AMOUNT,
        aliases="quantity received, qty received, received quantity, received qty, "
        "quantity delivered, qty delivered",
    ),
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
    _term("review_weeks", "Weeks between its orders.", Range(1, 52, whole=True)),
    _term("order_cost", "For each line that it orders, on top of the item's own."),
    _GLN,
    Column("address", Kind.TEXT, "Where to deliver."),
)
_FORECASTS = (
    _SKU,
    _WEEK,
    Column("mean", Kind.NUMBER, "The week's demand.", True, _AMOUNT, aliases="forecast, quantity"),
    _term("sd", "Its standard deviation. 0 means certain."),
    _SITE,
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
            "Who sells what, with a row for each price break.",
            _OFFERS,
            key=("sku", "supplier", "min_quantity"),
        ),
        Table("open_orders", "What is ordered and has not all arrived.", _OPEN_ORDERS),
        Table(
            "closures",
            "Days on which a supplier does not deliver.",
            (_supplier("Who is closed."), _FIRST_DAY, _LAST_DAY),
        ),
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
