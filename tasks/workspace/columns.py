"""The columns, and the kinds of column, that several input tables share."""

from dataclasses import replace

from lotwise.tasks.workspace.declaration import Column, Kind, Range

ANY = Range()
AMOUNT = Range(0)
POSITIVE = Range(0, open_low=True)
SHARE = Range(0, 1)
TARGET = Range(0, 1, open_low=True, open_high=True)
DAYS = Range(0, 730)


def term(name: str, meaning: str, within: Range = AMOUNT, aliases: str = "") -> Column:
    kind = Kind.SHARE if within is TARGET else Kind.NUMBER
    return Column(name, kind, meaning, range=within, aliases=aliases, defaultable=True)


def choice(name: str, meaning: str, *choices: str) -> Column:
    return Column(name, Kind.CHOICE, meaning, choices=choices, defaultable=True)


def day(name: str, meaning: str, aliases: str) -> Column:
    return Column(name, Kind.DATE, meaning, required=True, aliases=aliases)


def quantity(meaning: str, aliases: str, within: Range = ANY) -> Column:
    common = "qty, units, menge, anzahl, quantite, cantidad, aantal, "
    return Column("quantity", Kind.NUMBER, meaning, True, within, aliases=common + aliases)


def location(meaning: str, required: bool = False) -> Column:
    aliases = (
        "location id, location code, store, store id, store code, store no, store number, shop, "
        "shop id, site, site id, site code, branch, branch id, branch code, warehouse, "
        "warehouse id, warehouse code, outlet, filiale, standort, magasin, tienda"
    )
    return Column("location", Kind.ID, meaning, required, aliases=aliases, defaultable=not required)


def supplier(meaning: str, required: bool = True, defaultable: bool = False) -> Column:
    aliases = "supplier id, supplier code, vendor, vendor id, vendor code, lieferant, fournisseur"
    return Column("supplier", Kind.ID, meaning, required, aliases=aliases, defaultable=defaultable)


def lead_time(meaning: str) -> Column:
    return term("lead_time_days", meaning, DAYS, "lead time, lead days")


def number(name: str, meaning: str, within: Range = AMOUNT, aliases: str = "") -> Column:
    return Column(name, Kind.NUMBER, meaning, range=within, aliases=aliases)


def unit(meaning: str) -> Column:
    return Column("unit", Kind.TEXT, meaning, aliases="uom, unit of measure")


def since(store_format: int, *columns: Column) -> tuple[Column, ...]:
    return tuple(replace(column, since=store_format) for column in columns)


SKU = Column(
    "sku",
    Kind.ID,
    "The item.",
    required=True,
    aliases="sku id, sku code, sku no, sku number, item id, item code, product id, product code, "
    "product no, product number, stock code, article id, article code, article no, article number, "
    "part no, part number, material number, artikelnummer, artikelnr; "
    "item no, item number, item, product, article, artikel",
)
SITE = location("The site. It may be left out where there is only one.")
FIRST_DAY = day("first_day", "The first day.", "start, start date, from")
LAST_DAY = day("last_day", "The last day, included.", "end, end date, to, until")
WEEK = day("week", "Any day of the week.", "week start, week starting, date")
GLN = Column("gln", Kind.ID, "Its Global Location Number, 13 digits.")
UNIT = unit("Of the row's quantities and price. Left empty, it is the stock unit.")
CURRENCY = Column("currency", Kind.TEXT, "ISO 4217 code of the row's money, such as `GBP`.")
ADDRESS = (
    Column("street", Kind.TEXT, "Its street and number."),
    Column("city", Kind.TEXT, "Its town."),
    Column("postcode", Kind.TEXT, "Its postal code.", aliases="postal code, zip, zip code"),
    Column(
        "country", Kind.TEXT, "Its ISO 3166 code, as in `DE` or `GB-ENG`.", aliases="country code"
    ),
)
PURCHASE_ORDER = Column(
    "order_id",
    Kind.ID,
    "The order.",
    aliases="po number, po no, po, purchase order, order number, order no; reference",
)
RECEIVED = (
    "quantity received, qty received, received quantity, received qty, "
    "quantity delivered, qty delivered"
)
EVERY_FEW_WEEKS = Range(1, 52, whole=True)
