"""A buyer's changes to a held order, checked against the supplier's terms and the guards."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from math import isclose, isfinite
from pathlib import Path

import pandas as pd

from lotwise.tasks.release.formats.document import Line, Order, exact, plain
from lotwise.tasks.release.terms import MONEY_TOLERANCE, Offer, Terms
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.guards.buyer import buyers_doubts
from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.settings.root import Settings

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
    lines, faults = [], []
    for line in order.lines:
        if line.sku not in quantities:
            lines.append(line)
        elif (quantity := quantities[line.sku]) == 0:
            continue
        elif fault := _unorderable(line, quantity):
            faults.append(fault)
        else:
            lines.append(_with_quantity(line, terms.offers.get(line.sku, Offer()), quantity))
    if faults:
        raise Refused(faults)
    if not lines:
        raise refusal("empty_order", f"Nothing would be left of {order.order_id}.", "Cancel it.")
    return replace(order, lines=tuple(lines))


def breaches(order: Order, terms: Terms, released_value: float) -> Iterator[Fault]:
    """The terms that it breaks. `released_value` is on order already for the same delivery."""
    for line in order.lines:
        offer, quantity = terms.offers.get(line.sku, Offer()), float(line.quantity)
        least = max(offer.moq or 0.0, offer.breaks[0][0] if offer.breaks else 0.0)
        told = f"{quantity:,.10g} of {line.sku}"
        if quantity < least:
            yield _waivable(f"{told} is under its minimum of {least:,.10g}.", line.sku)
        if offer.max_lot is not None and quantity > offer.max_lot:
            yield _waivable(f"{told} is over its max_lot of {offer.max_lot:,.10g}.", line.sku)
    value = released_value + sum(float(x.quantity * (x.unit_price or 0)) for x in order.lines)
    if value < terms.min_order_value - MONEY_TOLERANCE:
        yield _waivable(
            f"The delivery would be worth {value:,.2f}, under the supplier's minimum of "
            f"{terms.min_order_value:,.2f}."
        )


def out_of_step(
    ledger: Ledger,
    workspace: Path,
    settings: Settings,
    order: Order,
    today: date,
    proposed: Order | None = None,
) -> list[Fault]:
    """What the guards have against an order by hand, or the lines raised above `proposed`."""
    before = {line.sku: line.quantity for line in proposed.lines} if proposed else {}
    rows = [
        (x.sku, x.quantity, x.packs, x.pack_size, x.unit_price, before.get(x.sku, 0))
        for x in order.lines
        if x.quantity > before.get(x.sku, 0)
    ]
    if not rows:
        return []
    numbers = ["quantity", "packs", "pack_size", "unit_price", "proposed"]
    lines = pd.DataFrame(rows, columns=["sku", *numbers]).astype(dict.fromkeys(numbers, float))
    lines = lines.assign(location=order.site.id, supplier=order.supplier.id, kind=order.kind)
    doubts = buyers_doubts(lines, ledger, workspace, settings, today)
    remedy = "Change the quantity, or use --force if it is meant."
    return [_waivable(doubt.in_words(settings.currency), doubt.sku, remedy) for doubt in doubts]


def _waivable(problem: str, sku: str | None = None, remedy: str = "") -> Fault:
    remedy = remedy or "Change the quantities, or use --force if the supplier has agreed."
    return Fault("terms_broken", "fatal", problem, remedy, sku)


def _unorderable(line: Line, quantity: float) -> Fault | None:
    if not (isfinite(quantity) and 0 < quantity < _MOST):
        problem = f"{quantity:g} is not a quantity of {line.sku} to order."
        return Fault("bad_quantity", "fatal", problem, sku=line.sku)
    packs = quantity / float(line.pack_size)
    if isclose(packs, round(packs)):
        return None
    below, above = (plain(Decimal(int(packs) + n) * line.pack_size) for n in (0, 1))
    problem = f"{quantity:.10g} of {line.sku} is not whole packs of {plain(line.pack_size)}."
    return Fault("bad_quantity", "fatal", problem, f"Use {below} or {above}.", line.sku)


def _with_quantity(line: Line, offer: Offer, quantity: float) -> Line:
    packs = round(quantity / float(line.pack_size))
    whole = exact(packs * float(line.pack_size))
    price = offer.price(float(whole))
    unit_price = line.unit_price if price is None else exact(price)
    return replace(line, quantity=whole, packs=packs, unit_price=unit_price)
