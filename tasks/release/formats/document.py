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
    # In one piece, for those who have not split it into the parts below.
    address: str | None = None
    street: str | None = None
    city: str | None = None
    postcode: str | None = None
    country: str | None = None

    @property
    def address_lines(self) -> list[str]:
        town = " ".join(filter(None, (self.postcode, self.city)))
        return [line for line in (self.street or self.address, town, self.country) if line]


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
    # The supplier's view is derived, so that it follows a buyer's edit. One of its `unit` holds
    # `factor` stock units, and one of its currency costs `rate` of ours.
    stock_unit: str | None = None
    unit: str | None = None
    factor: Decimal = Decimal(1)
    rate: Decimal = Decimal(1)

    @property
    def order_quantity(self) -> Decimal:
        return _converted(self.quantity, 1 / self.factor)

    @property
    def order_price(self) -> Decimal | None:
        price = self.unit_price
        return None if price is None else _converted(price, self.factor / self.rate)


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
    # Where the supplier's prices are not in `currency`.
    foreign_currency: str | None = None
    # The supplier's own numbers for us and for the site.
    account: str | None = None
    ship_to_code: str | None = None
    test: bool = False

    @property
    def order_currency(self) -> str | None:
        return self.foreign_currency or self.currency

    def amount(self, line: Line) -> Decimal | None:
        """A line's value in our currency."""
        return _value(line.quantity, line.unit_price, self.currency)

    def order_amount(self, line: Line, most_places: int = 3) -> Decimal | None:
        """A line's value in the supplier's currency."""
        return _value(line.order_quantity, line.order_price, self.order_currency, most_places)

    @property
    def total(self) -> Decimal | None:
        """The sum of the rounded order amounts, or None where a price is unknown."""
        amounts = [amount for line in self.lines if (amount := self.order_amount(line)) is not None]
        return sum(amounts, Decimal()) if len(amounts) == len(self.lines) else None

    @property
    def ship_to(self) -> Party:
        """A business with no `locations` takes its deliveries at the buyer's own address."""
        site = self.site
        is_placed = site.gln or site.address or site.street or site.city
        return self.buyer if site.id == MAIN_SITE and not is_placed else site

    def to_json(self) -> str:
        return _JSON.dump_json(self, exclude_defaults=True).decode()

    @classmethod
    def from_json(cls, text: str) -> Self:
        return _JSON.validate_json(text)


_JSON: TypeAdapter = TypeAdapter(Order)


def _value(
    quantity: Decimal, price: Decimal | None, currency: str | None, most_places: int = 3
) -> Decimal | None:
    """Rounded half up to the currency's smallest unit."""
    smallest = Decimal(1).scaleb(-min(_PLACES.get(currency or "", 2), most_places))
    return None if price is None else (quantity * price).quantize(smallest, ROUND_HALF_UP)


def _converted(number: Decimal, ratio: Decimal) -> Decimal:
    """The ratio is good to 14 digits, so rounding to 12 gives back the supplier's own figure."""
    return number if ratio == 1 else Decimal(plain(Decimal(f"{number * ratio:.12g}")))


def exact(number: float) -> Decimal:
    """The decimal that a float stands for: 3 packs of 0.1 are 0.3, not 0.30000000000000004."""
    return Decimal(plain(Decimal(f"{number:.14g}")))


def plain(number: Decimal) -> str:
    """Digits with no exponent and no trailing zeros."""
    return f"{number.normalize():f}"
