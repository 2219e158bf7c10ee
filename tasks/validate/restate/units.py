"""Each item's stock unit, and every quantity restated in it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats
from lotwise.tasks.validate.expect import Checker, Row, Rule, stated
from lotwise.tasks.validate.sales import Sales
from lotwise.tasks.validate.sites import Frames
from lotwise.tasks.workspace.catalogue.units import COUNT, Measure, exact, is_built_in, measure
from lotwise.tasks.workspace.inputs import among

# The columns that are in their row's unit. Those of `offers` are restated with its money.
_QUANTITIES = {
    "stock": ["quantity", "reserved"],
    "open_orders": ["quantity", "received"],
    "forecasts": ["mean", "sd"],
    "customer_orders": ["quantity"],
    "receipts": ["quantity"],
}


def times(values: pd.Series, factors: Floats) -> Floats:
    """A factor of 1 leaves a value exactly as it was written."""
    numbers = values.to_numpy(float)
    return np.where(factors == 1, numbers, exact(numbers * factors))


@dataclass(frozen=True)
class Converter:
    # By sku, as the user spells it. An item whose unit nobody names is counted in pieces.
    stock_units: pd.Series
    # The `units` table, with each row's `name`, `dimension` and `size`.
    rows: pd.DataFrame
    checker: Checker

    def stock_unit(self, skus: pd.Series) -> pd.Series:
        return self.stock_units.reindex(skus).set_axis(skus.index)

    def factors(
        self, table: str, rows: pd.DataFrame, item: str = "sku", unit: str = "unit"
    ) -> Floats:
        """The stock units in each row's unit. NaN, and an error, where that is not known."""
        factors, named = np.ones(len(rows)), rows[unit].notna().to_numpy()
        if named.any():
            asked = rows[named].assign(stock_unit=self.stock_unit(rows.loc[named, item]))
            factors[named] = found = self._look_up(asked[item], asked[unit], asked["stock_unit"])
            unknown = asked[np.isnan(found)].drop_duplicates([item, unit])
            unknown = unknown.drop(columns="location", errors="ignore")
            self.checker.tell(table, _unknown_unit(item, unit), unknown)
        return factors

    def _look_up(self, skus: pd.Series, units: pd.Series, stock_units: pd.Series) -> Floats:
        """The most specific statement wins. A row for `kg` also gives `g` and `t`."""
        wanted = _measures(units).assign(sku=skus.array)
        stock = _measures(stock_units.fillna(COUNT))
        built_in = (wanted["size"] / stock["size"]).where(wanted["dimension"] == stock["dimension"])
        own, general = self.rows.dropna(subset="sku"), self.rows[self.rows["sku"].isna()]
        ways = [
            _by_rows(wanted, own, ["sku", "name"]),
            built_in.where(stock_units.notna().to_numpy()),
            _by_rows(wanted, own, ["sku", "dimension"]),
            _by_rows(wanted, general, ["name"]),
            # That a dozen is 12 says nothing about how many pieces are in a box.
            _by_rows(wanted, general[general["dimension"] != COUNT], ["dimension"]),
            built_in,
        ]
        factors = ways[0]
        for way in ways[1:]:
            factors = factors.fillna(way)
        return factors.to_numpy(float)


def converter_for(frames: Frames, checker: Checker) -> Converter:
    rows = frames["units"].reset_index(drop=True)
    rows = rows.join(_measures(rows["unit"]))
    # `Case` and `cases` are one unit. Neither of two sizes for it can be trusted.
    rows = rows.drop_duplicates(["sku", "name", "factor"])
    twice = rows.duplicated(["sku", "name"], keep=False)
    checker.tell("units", _TWO_SIZES, rows[twice & ~rows.duplicated(["sku", "unit"], keep=False)])
    rows = rows[~twice].sort_values(["sku", "name"])
    stock_units = _stated_units(frames["items"], checker)
    for table in ("stock", "sales"):
        implied = _only_unit(frames[table], rows)
        stock_units = pd.concat([stock_units, implied[~implied.index.isin(stock_units.index)]])
    converter = Converter(stock_units, rows, checker)
    own = rows[rows["sku"].isin(stock_units.index) & (rows["factor"] != 1)]
    itself = _measures(converter.stock_unit(own["sku"]))["name"].array == own["name"].array
    checker.tell("units", _OF_ITSELF, own[itself])
    return converter


def in_stock_units(frames: Frames, converter: Converter) -> Frames:
    restated = {}
    for table, columns in _QUANTITIES.items():
        rows = frames[table]
        factors = converter.factors(table, rows)
        rows = rows.assign(**{name: times(rows[name], factors) for name in columns})
        restated[table] = rows[~np.isnan(factors)]
    parts, items = frames["components"], frames["items"]
    factors = converter.factors("components", parts, item="component")
    restated["components"] = parts.assign(quantity=times(parts["quantity"], factors))
    restated["items"] = items.assign(
        unit=converter.stock_unit(items["sku"]), replaces_factor=_replaces_factors(items, converter)
    )
    return frames | restated


def _replaces_factors(items: pd.DataFrame, converter: Converter) -> pd.Series:
    """The number of each successor's stock units in one of the item that it replaces.

    Two things that are counted, such as a bottle and a can, are one for one unless `units` says
    otherwise. A weight, volume or length has to be converted.
    """
    heirs = items.dropna(subset="replaces")
    new, old = (converter.stock_unit(heirs[name]) for name in ("sku", "replaces"))
    named = heirs.assign(old_unit=old)[new.notna() & old.notna()]
    if named.empty:
        return pd.Series(1.0, heirs.index).reindex(items.index)
    measured = new[named.index].map(_is_measured) | named["old_unit"].map(_is_measured)
    converter.factors("items", named[measured], unit="old_unit")
    factors = replace(converter, checker=Checker()).factors("items", named, unit="old_unit")
    return pd.Series(factors, named.index).reindex(heirs.index).fillna(1.0).reindex(items.index)


def _is_measured(unit: str) -> bool:
    return is_built_in(unit) and measure(unit).dimension != COUNT


def sales_in_stock_units(sales: Sales, converter: Converter) -> Sales:
    """In place, because the sales are too large to hold twice."""
    factors = converter.factors("sales", sales.pairs)
    if (factors != 1).any():
        # A line in an unknown unit still shows that its day was exported. Its item is left out.
        by_line = np.nan_to_num(factors, nan=1.0)[sales.pair]
        np.multiply(sales.quantity, by_line, out=sales.quantity).round(9, out=sales.quantity)
        if "price" in sales.flags:
            sales.flags["price"] /= by_line
    return replace(sales, pairs=sales.pairs.drop(columns="unit"))


def _measures(units: pd.Series) -> pd.DataFrame:
    codes, spellings = pd.factorize(units)
    known = pd.DataFrame(map(measure, spellings), columns=Measure._fields)
    known = known.astype({"name": "str", "dimension": "str", "size": float})
    return known.take(codes).reset_index(drop=True)


def _by_rows(wanted: pd.DataFrame, rows: pd.DataFrame, key: list[str]) -> pd.Series:
    if rows.empty:
        return pd.Series(np.nan, wanted.index)
    rows = rows.drop_duplicates(key)[[*key, "factor", "size"]]
    found = wanted[key].merge(rows, how="left")
    return found["factor"] * (wanted["size"] / found["size"])


def _stated_units(items: pd.DataFrame, checker: Checker) -> pd.Series:
    named = items[["sku", "unit", "file", "row"]].dropna().reset_index(drop=True)
    named = named.join(_measures(named["unit"])).sort_values("unit")
    named = named.drop_duplicates(["sku", "name"])
    checker.tell("items", _TWO_UNITS, named[named.duplicated("sku", keep=False)])
    return named.drop_duplicates("sku").set_index("sku")["unit"]


def _only_unit(table: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """By sku, the one unit that its rows name, unless that is plainly several stock units."""
    named = table[["sku", "unit"]].dropna().drop_duplicates().sort_values("unit", ignore_index=True)
    named = named.join(_measures(named["unit"])).drop_duplicates(["sku", "name"], ignore_index=True)
    # A row for every item in `kg` gives a weight, and some items may be stocked by it all the same.
    general = rows.loc[rows["sku"].isna() & (rows["factor"] != 1), "name"]
    packaging = named["name"].isin([name for name in general if not is_built_in(name)])
    own = (_by_rows(named, rows.dropna(subset="sku"), ["sku", "dimension"]) - 1).abs() > 1e-9
    unnamed = table.loc[table["unit"].isna(), "sku"]
    beside_pieces = (named["name"] == "dozen") & among(named["sku"], unnamed)
    possible = named[~(packaging | own | beside_pieces)]
    return possible.drop_duplicates("sku", keep=False).set_index("sku")["unit"]


def _unknown_unit(item: str, unit: str) -> Rule:
    def problem(row: Row) -> str:
        stock_unit = stated(row, "stock_unit")
        stocked = f"is stocked in {stock_unit!r}" if stock_unit else "has no stated stock unit"
        return f"{row[item]} {stocked}, and nothing says how much of that is one {row[unit]!r}."

    remedy = "Add a row to `units` with the unit and its factor, or state `unit` in `items`."
    return Rule(
        "unknown_unit", "error", "replaces" if unit == "old_unit" else unit, None, problem, remedy
    )


_TWO_SIZES = Rule(
    "contradiction",
    "error",
    "unit",
    None,
    lambda row: f"Another row gives {row['unit']!r} another factor.",
    "Keep one of them.",
)
_OF_ITSELF = Rule(
    "contradiction",
    "error",
    "factor",
    None,
    lambda row: f"{row['unit']!r} is the stock unit of {row['sku']}, so its factor can only be 1.",
    "Remove the row, or correct `unit` in `items`.",
)
_TWO_UNITS = Rule(
    "contradiction",
    "error",
    "unit",
    None,
    lambda row: f"{row['sku']} is stocked in {row['unit']!r} here, and otherwise in another row.",
    "Give it the same unit at every site.",
)
