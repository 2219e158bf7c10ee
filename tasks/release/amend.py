"""A buyer's changes to a held order, checked against the supplier's terms."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from math import isclose, isfinite

from lotwise.tasks.release.formats.document import Line, Order, exact, plain
from lotwise.tasks.release.terms import MONEY_TOLERANCE, Offer, Terms
from lotwise.tasks.workspace.faults import refusal

# The widest quantity that every order format can carry has 15 digits.
_MOST = 1e12


def amend(order: Order, terms: Terms, quantities: Mapping[str, float]) -> Order:
    """The order with new quantities, each at the price of its break. 0 strikes a line out."""
    if strangers := sorted(set(quantities) - {line.sku for line in order.lines}):
        raise refusal(
            "unknown_line",
            f"Order {order.order_id} has no line for {', '.join(map(repr, strangers))}.",
            "Only the quantities of its own lines can be changed.",
        )
    lines = tuple(
        _with_quantity(line, terms.offers.get(line.sku, Offer()), quantities[line.sku])
        if line.sku in quantities
        else line
        for line in order.lines
        if quantities.get(line.sku) != 0
    )
    if not lines:
        raise refusal("empty_order", f"Nothing would be left of {order.order_id}.", "Cancel it.")
    return replace(order, lines=lines)


def breaches(order: Order, terms: Terms, released_value: float) -> Iterator[str]:
    """The terms that it breaks. `released_value` is on order already for the same delivery."""
    for line in order.lines:
        offer, quantity = terms.offers.get(line.sku, Offer()), float(line.quantity)
        least = max(offer.moq or 0.0, offer.breaks[0][0] if offer.breaks else 0.0)
        if quantity < least:
            yield f"{quantity:,.10g} of {line.sku} is under its minimum of {least:,.10g}."
        if offer.max_lot is not None and quantity > offer.max_lot:
            yield f"{quantity:,.10g} of {line.sku} is over its max_lot of {offer.max_lot:,.10g}."
    value = released_value + sum(float(x.quantity * (x.unit_price or 0)) for x in order.lines)
    if value < terms.min_order_value - MONEY_TOLERANCE:
        yield (
            f"The delivery would be worth {value:,.2f}, under the supplier's minimum of "
            f"{terms.min_order_value:,.2f}."
        )


def _with_quantity(line: Line, offer: Offer, quantity: float) -> Line:
    if not (isfinite(quantity) and 0 < quantity < _MOST):
        raise refusal("bad_quantity", f"{quantity:g} is not a quantity of {line.sku} to order.")
    packs = quantity / float(line.pack_size)
    if not isclose(packs, round(packs)):
        below, above = (plain(Decimal(int(packs) + n) * line.pack_size) for n in (0, 1))
        raise refusal(
            "bad_quantity",
            f"{quantity:.10g} of {line.sku} is not whole packs of {plain(line.pack_size)}.",
            f"Use {below} or {above}.",
        )
    whole = exact(round(packs) * float(line.pack_size))
    price = offer.price(float(whole))
    unit_price = line.unit_price if price is None else exact(price)
    return replace(line, quantity=whole, packs=round(packs), unit_price=unit_price)
