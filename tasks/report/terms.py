"""A buyer's terms in words: what is owed, blocked or inherited, and how the supplier counts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from lotwise.tasks.report.reading import Row, records
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import among, load_table
from lotwise.tasks.workspace.words import day, number, percent, price

# An item's site, or None for what holds at every site.
Key = tuple[str, str | None]

_TOTALS = (
    ("stock", "reserved", "{} of the stock is reserved."),
    ("stock", "blocked", "{} more is blocked and does not count."),
    ("customer_orders", "quantity", "Customers have ordered {}."),
    ("open_orders", "closed_short", "{} will not come, on orders that were closed."),
)


def item_terms(folder: Path, as_of: date, skus: Sequence[str]) -> dict[Key, list[str]]:
    """A sentence for each term that changes what an item has or needs."""
    tables = {name: load_table(folder, name, skus) for name in {"items", *(t[0] for t in _TOTALS)}}
    told: dict[Key, list[str]] = defaultdict(list)
    stock = tables["stock"]
    earlier = stock[stock["count_date"] < pd.Timestamp(as_of)].groupby(SERIES)["count_date"]
    for key, counted in earlier.max().items():
        told[key].append(f"The count of {day(counted.date())} is brought up to this morning.")
    for table, column, sentence in _TOTALS:
        rows = tables[table]
        for key, total in rows[rows[column] > 0].groupby(SERIES)[column].sum().items():
            told[key].append(sentence.format(number(total)))
    items = tables["items"]
    stated = items[["unit", "min_stock", "last_sale_date", "replaces"]].notna().any(axis=1)
    for item in records(items[stated | (items["status"] == "to_order")]):
        told[item["sku"], item["location"]] += _life(item)
    parts = load_table(folder, "components")
    parts = parts[among(parts["component"], pd.Index(skus, dtype="str"))]
    for sku, kits in parts.groupby("component")["sku"]:
        told[sku, None].append(f"Its demand and stock include the kits {_some(kits.tolist())}.")
    return told


def kit_contents(folder: Path, skus: Sequence[str]) -> dict[str, str]:
    """For each of `skus` that is a kit, why it is not ordered."""
    return {
        kit: f"It is a kit, which is bought as its components: {_some(parts.tolist())}."
        for kit, parts in load_table(folder, "components", skus).groupby("sku")["component"]
    }


def offer_terms(folder: Path, skus: Sequence[str]) -> dict[tuple[str, str], list[Row]]:
    """The rows of the offers that were converted, discounted or dated, by item and supplier."""
    offers = load_table(folder, "offers", skus)
    converted = offers[["unit_factor", "rate"]].fillna(1).ne(1).any(axis=1)
    offers["notable"] = converted | (offers["discount"] > 0) | offers["valid_to"].notna()
    offers = offers[offers.groupby(["sku", "supplier"], dropna=False)["notable"].transform("any")]
    found: dict[tuple[str, str], list[Row]] = {}
    columns = ["sku", "supplier", "unit_price", "discount", "rate", "valid_to", "notable"]
    for row in records(offers[columns]):
        found.setdefault((row["sku"], row["supplier"]), []).append(row)
    return found


def as_the_supplier_counts(line: Row, offers: list[Row] | None) -> str | None:
    """The line in its supplier's unit and money, by the one of `offers` that has its price."""
    if offers is None or line["order_price"] is None:
        return None
    offer = min(offers, key=lambda row: abs((row["unit_price"] or 0) - (line["unit_price"] or 0)))
    if not offer["notable"]:
        return None
    quantity = f"{number(line['order_quantity'], 6)} {line['order_unit'] or ''}".strip()
    clauses = [
        f"The supplier sees {quantity} at {price(line['order_price'])}",
        line["order_currency"] and f" {line['order_currency']}",
        offer["discount"] and f", after a discount of {percent(offer['discount'], 1)}",
        offer["rate"] != 1 and f", at a rate of {offer['rate']:.6g}",
        offer["valid_to"] and f". The price holds until {day(offer['valid_to'])}",
    ]
    return "".join(clause for clause in clauses if clause) + "."


def _life(item: Row) -> Iterator[str]:
    if item["unit"]:
        yield f"Its stock unit is {item['unit']}."
    if item["status"] == "to_order":
        yield "It is bought for customer orders only."
    elif item["min_stock"]:
        yield f"At least {number(item['min_stock'])} is kept in stock."
    if item["last_sale_date"]:
        yield f"Its sales end on {day(item['last_sale_date'])}."
    if item["replaces"]:
        yield f"It replaces {item['replaces']}, and uses up what is left of that first."


def _some(names: list[str], most: int = 5) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
