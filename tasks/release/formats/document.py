"""An order with everything that its file needs, so that it outlives the inputs it came from."""

from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Self

from pydantic import TypeAdapter

from lotwise.tasks.workspace.tables import MAIN_SITE

# The ISO 4217 currencies whose smallest unit is not a hundredth.
_WHOLE = "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF"
_THOUSANDTHS = "BHD IQD JOD KWD LYD OMR TND"
_PLACES = dict.fromkeys(_WHOLE.split(), 0) | dict.fromkeys(_THOUSANDTHS.split(), 3)


@dataclass(frozen=True)
class Party:
    """The buyer, a supplier, or a site that takes a delivery."""

    id: str
    name: str
    gln: str | None = None
    address: str | None = None


_ONLY_SITE = Party(MAIN_SITE, MAIN_SITE)


@dataclass(frozen=True)
class Line:
    sku: str
    # In the item's stock unit, which the price is for too.
    quantity: Decimal
    packs: int
    pack_size: Decimal
    unit_price: Decimal | None = None
    supplier_sku: str | None = None
    gtin: str | None = None
    description: str | None = None


@dataclass(frozen=True)
class Order:
    """The lines for one supplier, one site and one delivery date."""

    order_id: str
    kind: str  # purchase or transfer
    order_date: date
    delivery_date: date
    format: str
    # Numbers the EDI envelope. A receiver drops a second interchange with the same one.
    control_number: int
    currency: str | None
    buyer: Party
    supplier: Party
    site: Party
    lines: tuple[Line, ...]

    def amount(self, line: Line) -> Decimal | None:
        """A line's value, rounded half up to the currency's smallest unit."""
        if line.unit_price is None:
            return None
        smallest = Decimal(1).scaleb(-_PLACES.get(self.currency or "", 2))
        return (line.quantity * line.unit_price).quantize(smallest, ROUND_HALF_UP)

    @property
    def total(self) -> Decimal | None:
        """The sum of the rounded amounts, or None where a price is unknown."""
        amounts = [amount for line in self.lines if (amount := self.amount(line)) is not None]
        return sum(amounts, Decimal()) if len(amounts) == len(self.lines) else None

    @property
    def ship_to(self) -> Party:
        """A business with no `locations` takes its deliveries at the buyer's own address."""
        return self.buyer if self.site == _ONLY_SITE else self.site

    def to_json(self) -> str:
        return _JSON.dump_json(self, exclude_defaults=True).decode()

    @classmethod
    def from_json(cls, text: str) -> Self:
        return _JSON.validate_json(text)


_JSON: TypeAdapter = TypeAdapter(Order)


def exact(number: float) -> Decimal:
    """The decimal that a float stands for: 3 packs of 0.1 are 0.3, not 0.30000000000000004."""
    return Decimal(plain(Decimal(f"{number:.14g}")))


def plain(number: Decimal) -> str:
    """Digits with no exponent and no trailing zeros."""
    return f"{number.normalize():f}"
