"""The offers and suppliers as the user wrote them, converted a second time and in another way.

Only the spellings of units, and the name of each item's stock unit, come from the first time.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lotwise.tasks.workspace.catalogue.currencies import currency_codes
from lotwise.tasks.workspace.catalogue.units import COUNT, Measure, measure
from lotwise.tasks.workspace.inputs import Inputs, schema_of
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import to_frame

_OFFER = ["sku", "supplier"]
_INHERITED = ["lead_time_days", "pack_size", "priority"]


def restated_apart(job: Job, inputs: Inputs, skus: list[str]) -> Inputs:
    """The checked tables, with the terms of buying `skus` worked out anew from the files."""
    defaults, today = job.settings.defaults, pd.Timestamp(job.as_of)
    suppliers = _as_read(job, "suppliers").drop_duplicates("supplier")
    rates = _rates(job)
    offers = _as_read(job, "offers", skus).fillna({"supplier": defaults.get("supplier", "")})
    offers = offers[~(offers["valid_from"] > today) & ~(offers["valid_to"] < today)]
    unlisted = sorted(set(skus) - set(offers["sku"].tolist())) if "supplier" in defaults else []
    if unlisted:
        rows = pd.DataFrame({"sku": unlisted, "supplier": defaults["supplier"]})
        offers = pd.concat([offers, rows], ignore_index=True)

    # An offer that its supplier has just refused is no longer among the checked ones.
    standing = offers[_OFFER].merge(inputs.offers[_OFFER].drop_duplicates(), "left", indicator=True)
    offers["priority"] = offers["priority"].where(standing["_merge"].array == "both")

    usual = offers["supplier"].map(suppliers.set_index("supplier")["currency"])
    rate = _rate(offers["currency"].where(offers["currency"].notna(), usual), rates)
    factor = _factors(offers, _as_read(job, "units", skus), inputs.offers)
    price = (offers["unit_price"] * rate / factor).fillna(defaults.get("unit_price", np.nan))
    limits = {name: offers[name] * factor for name in ("pack_size", "moq", "max_lot")}
    offers = offers.assign(
        **limits,
        min_quantity=(offers["min_quantity"] * factor).fillna(defaults.get("min_quantity", 0.0)),
        unit_price=price - price * offers["discount"].fillna(0),
        unit_factor=factor,
        rate=rate,
    ).sort_values("min_quantity")
    own_lead_time = suppliers.dropna(subset=["lead_time_days", "lead_time_working_days"], how="all")
    timed = offers["supplier"].isin(own_lead_time["supplier"]) | ("lead_time_days" in defaults)
    offers = _told_apart(offers.assign(supplier_has_lead_time=timed))
    first = offers.groupby([*_OFFER, "variant"])[["pack_size", "unit_factor"]].transform("first")
    offers["pack_size"] = first["pack_size"].fillna(first["unit_factor"].replace(1, np.nan))

    checked = inputs.suppliers.set_index("supplier")
    suppliers = suppliers.assign(
        min_order_value=suppliers["min_order_value"] * _rate(suppliers["currency"], rates),
        lead_time_days=suppliers["lead_time_days"].where(
            suppliers["lead_time_working_days"].isna(), 0
        ),
        last_order_date=checked["last_order_date"].reindex(suppliers["supplier"]).array,
    )
    return replace(inputs, offers=offers, suppliers=suppliers)


def each_variant(inputs: Inputs) -> Iterator[Inputs]:
    """The tables with one offer from each supplier for each item, until all have had their turn."""
    offers = inputs.offers
    last = offers.groupby(_OFFER)["variant"].transform("max")
    for number in range(int(offers["variant"].to_numpy().max(initial=0)) + 1):
        yield replace(inputs, offers=offers[offers["variant"] == last.clip(upper=number)])


def _told_apart(offers: pd.DataFrame) -> pd.DataFrame:
    """Number as `variant` the offers of one supplier, which differ in lead time or pack."""
    offers, terms = offers.assign(variant=0), ["lead_time_days", "pack_size"]
    kinds = offers.groupby(_OFFER)[terms].transform("nunique", dropna=False)
    filled = []
    for _, rows in offers[kinds.max(axis=1) > 1].groupby(_OFFER):
        stated = rows.to_dict("records")
        variants: dict[str, int] = {}
        stated = [row | {"lead_time_days": _lead_time(row, stated)} for row in stated]
        for label, row in zip(rows.index, stated, strict=True):
            cells = {term: _inherited(row, stated, term) for term in _INHERITED}
            number = variants.setdefault(str([cells[term] for term in terms]), len(variants))
            filled.append(pd.Series(cells | {"variant": number}, name=label))
    if filled:
        offers.loc[[row.name for row in filled], [*_INHERITED, "variant"]] = pd.DataFrame(filled)
    return offers


def _lead_time(row: dict, rows: list[dict]) -> float:
    cells = [row["lead_time_days"], *_stated(row, rows, "lead_time_days", -1)]
    cells += [] if row["supplier_has_lead_time"] else _stated(row, rows, "lead_time_days", 1)
    return next(filter(pd.notna, cells), np.nan)


def _inherited(row: dict, rows: list[dict], term: str) -> float:
    """The row's own cell, or a break's with its lead time, or one of an offer that starts lower."""
    alike = [x for x in rows if str(x["lead_time_days"]) == str(row["lead_time_days"])]
    cells = [row[term], *_stated(row, alike, term, -1), *_stated(row, alike, term, 1)]
    if term != "lead_time_days" and alike[0]["min_quantity"] > rows[0]["min_quantity"]:
        cells += _stated(row, rows, term, -1)
    return next(filter(pd.notna, cells), np.nan)


def _stated(row: dict, rows: list[dict], term: str, side: int) -> list[float]:
    """The cells of the breaks below the row (`side` -1) or above it (1), the nearest first."""
    found = [(side * (x["min_quantity"] - row["min_quantity"]), x[term]) for x in rows]
    return [cell for _, cell in sorted(x for x in found if x[0] > 0 and pd.notna(x[1]))]


def _as_read(job: Job, name: str, skus: list[str] | None = None) -> pd.DataFrame:
    path, schema = job.folder / "inputs" / f"{name}.parquet", schema_of(name)
    if not path.exists():
        return to_frame(schema.empty_table())
    only = None if skus is None else pc.field("sku").isin([*skus, ""]) | pc.field("sku").is_null()
    return to_frame(pq.read_table(path, schema=schema, filters=only))


def _rates(job: Job) -> dict[str, float]:
    rows = _as_read(job, "rates").dropna(subset=["currency", "rate"])
    rows = rows[~(rows["date"] > pd.Timestamp(job.as_of))].sort_values("date", na_position="first")
    rates = dict(zip(currency_codes(rows["currency"]), rows["rate"], strict=True))
    if job.settings.currency:
        return rates | {job.settings.currency: 1.0}
    # With no currency of our own, validation admits one without a rate only if it is the only one.
    return defaultdict(lambda: 1.0, rates)


def _rate(currencies: pd.Series, rates: dict[str, float]) -> pd.Series:
    """Infinite without a rate, so that no price can match."""
    found = currency_codes(currencies.astype("str")).map(rates).astype(float).fillna(np.inf)
    return found.where(currencies.notna(), 1.0)


def _factors(offers: pd.DataFrame, units: pd.DataFrame, checked: pd.DataFrame) -> pd.Series:
    sizes: dict[str, dict[Measure, float]] = {}
    rows = units.fillna({"sku": ""})[["sku", "unit", "factor"]].dropna()
    for sku, unit, factor in rows.to_numpy().tolist():
        sizes.setdefault(sku, {})[measure(unit)] = factor
    stocked_in = dict(checked[["sku", "stock_unit"]].dropna().to_numpy().tolist())
    named = offers[["sku", "unit"]].dropna()
    factors = [
        _factor(measure(unit), stocked_in.get(sku), sizes.get(sku, {}), sizes.get("", {}))
        for sku, unit in named.to_numpy().tolist()
    ]
    return pd.Series(factors, named.index, float).reindex(offers.index, fill_value=1.0)


def _factor(
    unit: Measure, stock_unit: str | None, own: dict[Measure, float], general: dict[Measure, float]
) -> float:
    if unit in own:
        return own[unit]
    known = [(measure(stock_unit), 1.0)] if stock_unit else []
    known += sorted(own.items())
    known += [(unit, general[unit])] if unit in general else []
    known += [row for row in sorted(general.items()) if row[0].dimension != COUNT]
    known += [] if stock_unit else [(measure(COUNT), 1.0)]
    alike = (each * unit.size / one.size for one, each in known if one.dimension == unit.dimension)
    return next(alike, np.inf)
