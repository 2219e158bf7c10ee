"""The offers that hold today, for each stock unit, net of discounts and in our currency."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from lotwise.tasks.validate.expect import Checker, Row, Rule
from lotwise.tasks.validate.restate.money import SUPPLIER_MONEY, Exchange
from lotwise.tasks.validate.restate.units import Converter, times
from lotwise.tasks.workspace.guards.prices import jumps
from lotwise.tasks.workspace.inputs import among, with_default_supplier
from lotwise.tasks.workspace.words import price as in_words

_OFFER = ["sku", "supplier"]
_TIMED = [*_OFFER, "lead_time_days"]
_VARIANT = [*_TIMED, "pack_size"]
_LIMITS = ["min_quantity", "pack_size", "moq", "max_lot"]


def offers_of_today(
    offers: pd.DataFrame, items: pd.DataFrame, as_of: date, checker: Checker
) -> pd.DataFrame:
    """An item whose prices have all run out is not bought at one of them, nor at a default."""
    today = pd.Timestamp(as_of)
    holds = ~((offers["valid_from"] > today) | (offers["valid_to"] < today))
    if holds.all():
        return offers
    general = items[items["location"].isna()]
    ended = (general["status"] == "discontinued") | (general["last_sale_date"] < today)
    not_bought = pd.concat([general.loc[ended, "sku"], general["replaces"].dropna()])
    lapsed = offers[~among(offers["sku"], offers.loc[holds, "sku"])]
    lapsed = lapsed[~among(lapsed["sku"], not_bought)].sort_values(["valid_to", "row"])
    checker.tell("offers", _none_valid(as_of), lapsed.drop_duplicates("sku", keep="last"))
    return offers[holds]


def with_unlisted(
    offers: pd.DataFrame, suppliers: pd.DataFrame, skus: pd.Series, defaults: Mapping[str, object]
) -> pd.DataFrame:
    """A row for each item that falls to the default supplier, if that has terms to convert."""
    offers = with_default_supplier(offers, defaults)
    default = suppliers[suppliers["supplier"] == defaults.get("supplier")]
    if default[["currency", "truck_unit"]].isna().all(axis=None):
        return offers
    unlisted = skus[~among(skus, offers["sku"])].drop_duplicates().to_frame()
    rows = unlisted.merge(default[["supplier", "file", "row"]].head(1), how="cross")
    return pd.concat([offers, rows], ignore_index=True)


def restate_offers(
    offers: pd.DataFrame,
    suppliers: pd.DataFrame,
    converter: Converter,
    exchange: Exchange,
    defaults: Mapping[str, object],
    checker: Checker,
    of_one_day: bool = True,
) -> pd.DataFrame:
    """`unit`, `currency`, `unit_factor` and `rate` keep what the way out needs.

    `suppliers` is still in its own money. `[defaults]` are in stock units and in ours.
    """
    supplier = suppliers.drop_duplicates("supplier").set_index("supplier")
    supplier = supplier.reindex(offers["supplier"]).set_axis(offers.index)
    currency = offers["currency"].fillna(supplier["currency"])
    rate, factor = exchange.rate(currency), converter.factors("offers", offers)
    _tell_missing_rates(offers[np.isnan(rate)], supplier[np.isnan(rate)], exchange, checker)
    net = 1 - offers["discount"].fillna(0).to_numpy()
    stock_unit = converter.stock_unit(offers["sku"])
    price = pd.Series(times(offers["unit_price"], net * rate / factor), offers.index)
    in_trucks = offers[["sku"]].join(supplier[["truck_unit", "file", "row"]])
    restated = offers.assign(
        **{name: times(offers[name], factor) for name in _LIMITS},
        unit_price=price.fillna(pd.Series(net * defaults.get("unit_price", np.nan), offers.index)),
        unit=offers["unit"].fillna(stock_unit),
        stock_unit=stock_unit,
        unit_factor=factor,
        currency=currency if exchange.ours is None else currency.fillna(exchange.ours),
        rate=rate,
        truck_factor=converter.factors("suppliers", in_trucks, unit="truck_unit"),
    )
    restated = restated.fillna({"min_quantity": defaults.get("min_quantity", np.nan)})
    has_lead_time = supplier[["lead_time_days", "lead_time_working_days"]].notna().any(axis=1)
    restated = _with_inherited_terms(restated, has_lead_time | ("lead_time_days" in defaults))
    return _in_whole_units(_one_price_a_break(restated, checker) if of_one_day else restated)


def _with_inherited_terms(offers: pd.DataFrame, has_lead_time: pd.Series) -> pd.DataFrame:
    """Fill in the empty terms that tell which of its supplier's offers a price break belongs to.

    A lead time comes from above only where the row's supplier has none of its own. Rows with
    another lead time lend their terms only to an offer that begins at a higher quantity.
    """
    rows = offers[offers.duplicated(_OFFER, keep=False)].fillna({"min_quantity": 0.0})
    if rows.empty:
        return offers
    below, above = _nearest_breaks(rows, _OFFER, "lead_time_days")
    inherited = {"lead_time_days": below.fillna(above.mask(has_lead_time[rows.index]))}
    rows = rows.fillna(inherited).fillna({"lead_time_days": -1})
    lowest, own_lowest = (
        rows.groupby(x)["min_quantity"].transform("min") for x in (_OFFER, _TIMED)
    )
    for term in ("pack_size", "priority"):
        below, above = _nearest_breaks(rows, _TIMED, term)
        of_others = _nearest_breaks(rows, _OFFER, term)[0].where(own_lowest > lowest)
        inherited[term] = below.fillna(above).fillna(of_others)
    return offers.fillna(inherited)


def _nearest_breaks(rows: pd.DataFrame, scope: list[str], term: str) -> tuple[pd.Series, pd.Series]:
    """The term of the nearest break below each row that states it, and of the nearest above."""
    level = [*scope, "min_quantity"]
    stated = rows.groupby(level)[term].min().rename("cell").groupby(scope)
    below, above = stated.shift().groupby(scope).ffill(), stated.shift(-1).groupby(scope).bfill()
    return rows.join(below, on=level)["cell"], rows.join(above, on=level)["cell"]


def _tell_missing_rates(
    offers: pd.DataFrame, supplier: pd.DataFrame, exchange: Exchange, checker: Checker
) -> None:
    """At the cell that names the currency. A supplier with money of its own has been told."""
    own = offers["currency"].notna()
    inherited = supplier[~own & ~(supplier[SUPPLIER_MONEY] > 0).any(axis=1)]
    for table, rows in (("offers", offers[own]), ("suppliers", inherited.join(offers["sku"]))):
        checker.tell(table, exchange.missing_rate, rows.drop_duplicates(["sku", "currency"]))


def _one_price_a_break(offers: pd.DataFrame, checker: Checker) -> pd.DataFrame:
    """Periods that overlap today may repeat a price, but not contradict it."""
    key = offers[[*_VARIANT, "min_quantity"]].fillna({"min_quantity": 0.0})
    shared = key.duplicated(keep=False)
    if not shared.any():
        return offers
    terms = offers[["unit_price", "moq", "max_lot", "unit_factor", "currency"]]
    repeat = key.join(terms).duplicated()
    clash = key[~repeat].duplicated(keep=False).reindex(offers.index, fill_value=False)
    # Rows that agree in their whole key have been told as duplicates.
    told = key.join(offers[["valid_from", "valid_to", "unit"]]).duplicated(keep=False)
    checker.tell("offers", _TWO_PRICES, offers[clash & ~told])
    return offers[~repeat]


def _in_whole_units(offers: pd.DataFrame) -> pd.DataFrame:
    """Where no row of an offer states a pack, it is one of the unit of its first price."""
    converted = offers[among(offers["sku"], offers.loc[offers["unit_factor"] != 1, "sku"])]
    if converted.empty:
        return offers
    rows = converted.sort_values("min_quantity", na_position="first")
    first = rows.groupby(_VARIANT, sort=False, dropna=False)["unit_factor"].transform("first")
    return offers.fillna({"pack_size": first[first != 1]})


def believable(
    later: pd.DataFrame, offers: pd.DataFrame, limit: float, checker: Checker
) -> pd.DataFrame:
    """The later prices but for those that the price guard would question on their day.

    Otherwise a slip of the finger in next month's list would buy a year's stock today.
    """
    if not limit:
        return later
    today = offers.groupby(_OFFER, as_index=False)["unit_price"].agg(low="min", high="max")
    jumped = jumps(later.assign(low=later["unit_price"], high=later["unit_price"]), today, limit)
    checker.tell("offers", _LATER_JUMP, jumped)
    return later.drop(jumped.index)


def _none_valid(as_of: date) -> Rule:
    def problem(row: Row) -> str:
        ended = row["valid_to"] < pd.Timestamp(as_of)
        when = f"ended on {row['valid_to']:%F}" if ended else f"starts on {row['valid_from']:%F}"
        return f"No offer for {row['sku']} holds on {as_of}. This one {when}."

    remedy = "Add today's price, or correct the dates."
    return Rule("no_valid_offer", "error", "valid_to", None, problem, remedy)


_LATER_JUMP = Rule(
    "later_price_jump",
    "warning",
    "unit_price",
    None,
    lambda row: (
        f"{row['sku']} is listed at {in_words(row['now'])} from {row['valid_from']:%F}, against "
        f"{in_words(row['was'])} today. The plan does not count on so large a change."
    ),
    "Correct it. If it is right, order ahead by hand, or raise [guards] price_jump.",
)
_TWO_PRICES = Rule(
    "two_prices",
    "error",
    "unit_price",
    None,
    lambda row: f"{row['supplier']} has two prices today for the same quantity of {row['sku']}.",
    "End the earlier with `valid_to`, or give the price for more a `min_quantity`.",
)
