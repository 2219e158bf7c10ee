"""Write the tutorial's exports into this folder: `python -m lotwise.data.tea_shop`.

They are generated. The shop and its suppliers do not exist.
"""

import csv
import sys
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

FIRST_DAY, TODAY = date(2023, 1, 2), date(2025, 10, 6)
Row = Sequence[object]


class Tea(NamedTuple):
    sku: str
    name: str
    a_week: float
    # How far mid-January's sales are above the year's mean. Negative for a summer tea.
    winter: float
    stock: int
    supplier: str
    cost: float
    pack: int


TEAS = (
    Tea("ASSAM", "Assam 100 g", 45, 0.15, 130, "LEAF", 3.60, 12),
    Tea("CHAI", "Masala chai 100 g", 60, 0.45, 150, "LEAF", 4.20, 12),
    Tea("EARL-GREY", "Earl Grey 100 g", 70, 0.15, 420, "LEAF", 3.90, 12),
    Tea("MATCHA", "Matcha 30 g", 6, 0.0, 40, "LEAF", 11.50, 6),
    Tea("MINT", "Peppermint 50 g", 30, -0.35, 150, "HERB", 2.10, 10),
    Tea("ROOIBOS", "Rooibos 100 g", 25, 0.25, 40, "HERB", 2.80, 10),
)


def order_lines(until: date = TODAY) -> Iterator[Row]:
    """Poisson sales around a yearly wave, in the columns of Shopify's export of orders."""
    yield "Name", "Created at", "Lineitem quantity", "Lineitem name", "Lineitem sku", "Cancelled at"
    random, number = np.random.default_rng(1), 1000
    for day in (FIRST_DAY + timedelta(days) for days in range((until - FIRST_DAY).days)):
        wave = np.cos(2 * np.pi * (day.timetuple().tm_yday - 15) / 365)
        for tea in TEAS:
            # An order is for one to three, so two on average.
            for _ in range(random.poisson(tea.a_week * (1 + tea.winter * wave) / 7 / 2)):
                number, noon = number + 1, f"{day} 12:00:00 +0100"
                cancelled = noon if random.random() < 0.02 else ""
                yield f"#{number}", noon, random.integers(1, 4), tea.name, tea.sku, cancelled


def write_csv(path: Path, rows: Iterator[Row] | Sequence[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def write_exports(folder: Path) -> None:
    exports: dict[str, Iterator[Row] | Sequence[Row]] = {
        "orders_export.csv": order_lines(),
        "inventory.csv": [("SKU", "On hand"), *((tea.sku, tea.stock) for tea in TEAS)],
        "price_list.csv": [
            ("SKU", "Supplier", "Unit price", "Pack size"),
            *((tea.sku, tea.supplier, f"{tea.cost:.2f}", tea.pack) for tea in TEAS),
        ],
    }
    if taken := [name for name in exports if (folder / name).exists()]:
        sys.exit(f"{taken[0]} is here already. Run this in an empty folder.")
    for name, rows in exports.items():
        write_csv(folder / name, rows)
    print(f"Wrote generated data: {', '.join(exports)}")


if __name__ == "__main__":
    write_exports(Path())
