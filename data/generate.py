"""Write the example's generated sales again: `python -m lotwise.data.generate`."""

import csv
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

INPUTS = Path(__file__).parent / "example" / "inputs"
LAST_WEEK, WEEKS = date(2025, 12, 8), 112
JULY, DECEMBER = 196, 350  # days of the year
PROMOTION_LIFT = 1.8


@dataclass(frozen=True)
class Pattern:
    """Weekly demand: a level, a yearly wave that peaks on a day of the year, and noise."""

    sku: str
    level: float
    swing: float = 0.0
    peak: int = JULY
    location: str = "depot"
    first_week: date = date.min
    last_week: date = date.max


PATTERNS = (
    Pattern("ORANGE-JUICE", 180, 0.15),
    Pattern("CHERRY-OLD", 45, 0.2, last_week=date(2025, 11, 17)),
    Pattern("CHERRY", 45, 0.2, first_week=date(2025, 11, 24)),
    Pattern("PILSNER", 120, 0.3),
    Pattern("WHEAT-BEER", 50, 0.45),
    Pattern("DARK-BEER", 22, 0.4, DECEMBER),
    Pattern("SHANDY", 25, 0.8),
    Pattern("COLA", 260, 0.2),
    Pattern("MILK", 140),
    Pattern("SMOOTHIE", 55, 0.25),
    Pattern("RED-WINE", 40, 0.3, DECEMBER),
    Pattern("WHITE-WINE", 35, 0.3),
    Pattern("SPARKLING-WINE", 18, 0.7, DECEMBER),
    Pattern("WATER", 130, 0.35, location="north"),
    Pattern("WATER", 85, 0.35, location="south"),
    Pattern("GINGER-BEER", 0.6),
)


def generated_sales() -> str:
    """The text of inputs/sales/generated.csv."""
    with (INPUTS / "promotions.csv").open(encoding="utf-8") as file:
        promoted = {(row["sku"], row["first_day"]) for row in csv.DictReader(file)}
    rows = (row for pattern in PATTERNS for row in _rows(pattern, promoted))
    return "date,sku,location,quantity\n" + "".join(rows)


def _rows(pattern: Pattern, promoted: set[tuple[str, str]]) -> Iterator[str]:
    # Seeded by name, so that a new item changes no other item's sales.
    chance = random.Random(f"{pattern.sku} {pattern.location}")
    for weeks_ago in reversed(range(WEEKS)):
        week = LAST_WEEK - timedelta(weeks=weeks_ago)
        angle = 2 * math.pi * (week.timetuple().tm_yday - pattern.peak) / 365
        mean = pattern.level * math.exp(pattern.swing * math.cos(angle))
        if (pattern.sku, week.isoformat()) in promoted:
            mean *= PROMOTION_LIFT
        sold = max(0, round(chance.gauss(mean, math.sqrt(mean + (0.1 * mean) ** 2))))
        if pattern.first_week <= week <= pattern.last_week:
            yield f"{week},{pattern.sku},{pattern.location},{sold}\n"


if __name__ == "__main__":
    (INPUTS / "sales" / "generated.csv").write_text(generated_sales(), encoding="utf-8")
