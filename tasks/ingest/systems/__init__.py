"""The systems whose exports are known. docs/known-systems.md says where each layout is from."""

from collections.abc import Iterable, Sequence

from lotwise.tasks.ingest.recipe import Recipe, plain, spellings
from lotwise.tasks.ingest.systems.amazon import AMAZON
from lotwise.tasks.ingest.systems.erp import ERPNEXT, ODOO, QUICKBOOKS
from lotwise.tasks.ingest.systems.sap import SAP
from lotwise.tasks.ingest.systems.shops import EBAY, ETSY, SHOPIFY, WOOCOMMERCE
from lotwise.tasks.ingest.systems.tills import SQUARE, TOAST, ZETTLE

# By the name that is shown. In lower case it is the setting `system`.
SYSTEMS: dict[str, Sequence[Recipe]] = {
    "Shopify": SHOPIFY,
    "WooCommerce": WOOCOMMERCE,
    "Amazon": AMAZON,
    "Etsy": ETSY,
    "eBay": EBAY,
    "Square": SQUARE,
    "Toast": TOAST,
    "Zettle": ZETTLE,
    "SAP": SAP,
    "QuickBooks": QUICKBOOKS,
    "Odoo": ODOO,
    "ERPNext": ERPNEXT,
}


def system_named(name: str) -> str | None:
    return next((system for system in SYSTEMS if plain(system) == plain(name)), None)


def recipe_for(system: str, table: str, header: Iterable[str]) -> Recipe | None:
    """The first of a system's recipes whose signs the header has."""
    names = set(map(plain, header))
    for recipe in SYSTEMS[system]:
        if recipe.table == table and all(
            not names.isdisjoint(map(plain, spellings(sign))) for sign in recipe.signs
        ):
            return recipe
    return None


def recognise(table: str, rows: Iterable[Sequence[str]]) -> str | None:
    """The system whose header is among these rows."""
    return next((name for row in rows for name in SYSTEMS if recipe_for(name, table, row)), None)
