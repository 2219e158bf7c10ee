"""Lines as their suppliers see them: the one place where units and currencies come back."""

import pandas as pd

from lotwise.tasks.workspace.catalogue.terms import Catalogue
from lotwise.tasks.workspace.catalogue.units import exact
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.settings.root import Settings

# Fewer than were kept on the way in, so that a price comes back as it was written.
_DIGITS = 11


def as_ordered(lines: pd.DataFrame, catalogue: Catalogue, settings: Settings) -> pd.DataFrame:
    """Add the four `order_` columns, which give each line in its supplier's unit and money.

    A transfer stays in stock units and in our currency.
    Each line's `offer` is a row of the catalogue's offers, or -1.
    """
    offers = catalogue.offers[["unit", "unit_factor", "currency", "rate"]]
    offer = offers.reindex(lines.get("offer", [])).set_axis(lines.index)
    item = lines[SERIES].merge(catalogue.items[[*SERIES, "unit"]], how="left").set_axis(lines.index)
    factor, rate = (offer[name].fillna(1.0).to_numpy() for name in ("unit_factor", "rate"))
    pack = exact(lines["pack_size"].to_numpy(float) / factor, _DIGITS)
    quantity = exact(lines["packs"].to_numpy(float) * pack)
    price = exact(lines["unit_price"].to_numpy(float) * factor / rate, _DIGITS)
    currency = offer["currency"]
    return lines.assign(
        order_unit=offer["unit"].fillna(item["unit"]),
        order_quantity=lines["quantity"].where(factor == 1, quantity),
        order_price=lines["unit_price"].where((factor == 1) & (rate == 1), price),
        order_currency=currency.fillna(settings.currency) if settings.currency else currency,
    )
