"""A kit's sales, stock and orders as those of its components: a bill-of-materials explosion."""

from collections import Counter
from dataclasses import replace
from datetime import date
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from lotwise.tasks.validate.expect import Checker, Rule
from lotwise.tasks.validate.restate.units import times
from lotwise.tasks.validate.sales import Sales
from lotwise.tasks.validate.sites import Frames
from lotwise.tasks.workspace.coverage import day_number
from lotwise.tasks.workspace.history import SERIES

# For each kit, how much of each item is in it.
Recipes = dict[str, dict[str, float]]

# The tables whose rows pass to the components, with the columns that are multiplied.
_EXPLODED = {
    "stock": ["quantity", "reserved", "blocked", "counted"],
    "open_orders": ["quantity", "received", "closed_short"],
    "customer_orders": ["quantity"],
    "receipts": ["quantity"],
    "promotions": [],
}
_DROPPED = ("items", "offers", "prices")
_RECENT_WEEKS = 13


def without_kits(
    frames: Frames, sales: Sales, as_of: date, checker: Checker
) -> tuple[Frames, Sales]:
    if frames["components"].empty:
        return frames, sales
    recipes = _recipes(frames["components"], checker)
    goods = _bill(recipes)
    demand = _bill(_loop_free(recipes | _changed_demand(recipes, frames["items"], as_of))[0])
    restated = {name: _exploded(frames[name], goods, cols) for name, cols in _EXPLODED.items()}
    restated |= {name: frames[name][~frames[name]["sku"].isin(recipes)] for name in _DROPPED}
    restated["forecasts"] = _forecasts(frames["forecasts"], demand, sales, as_of, checker)
    return frames | restated, _exploded_sales(sales, demand)


def _recipes(components: pd.DataFrame, checker: Checker) -> Recipes:
    recipes: Recipes = {}
    for kit, part, quantity in components[["sku", "component", "quantity"]].to_numpy():
        recipes.setdefault(kit, {})[part] = np.nan_to_num(quantity)
    recipes, loops = _loop_free(recipes)
    for loop in loops:
        links = pd.DataFrame({"sku": loop[:-1], "component": loop[1:]})
        rows = components.merge(links).assign(loop=" contains ".join(loop))
        checker.tell("components", _LOOP, rows)
    return recipes


def _loop_free(recipes: Recipes) -> tuple[Recipes, list[list[str]]]:
    """With nothing in the kits that contain themselves, and those loops."""
    loops = []
    while True:
        try:
            TopologicalSorter(recipes).prepare()
        except CycleError as error:
            loops.append(error.args[1][::-1])
            recipes = recipes | {kit: {} for kit in loops[-1]}
        else:
            return recipes, loops


def _changed_demand(recipes: Recipes, items: pd.DataFrame, as_of: date) -> Recipes:
    """A kit that is no longer sold from stock has no demand, and a replaced one hands it on."""
    items = items[items["location"].isna()]
    ended = items["status"].isin(["discontinued", "to_order"])
    ended |= items["last_sale_date"] < pd.Timestamp(as_of)
    changed: Recipes = {kit: {} for kit in items.loc[ended, "sku"] if kit in recipes}
    for old, heirs in items.groupby("replaces")["sku"]:
        if old in recipes or heirs.isin(recipes).any():
            changed[old] = dict.fromkeys(heirs, 1 / len(heirs))
    return changed


def _bill(recipes: Recipes) -> pd.DataFrame:
    """A row for each kit and each item at the bottom of it. An empty kit has one without a part."""
    flat: dict[str, Counter[str]] = {}
    for kit in TopologicalSorter(recipes).static_order():
        if kit in recipes:
            flat[kit] = Counter()
            for part, each in recipes[kit].items():
                flat[kit].update({p: each * n for p, n in flat.get(part, {part: 1}).items()})
    rows = [(kit, *part) for kit in flat for part in flat[kit].items() or [(None, 0.0)]]
    return pd.DataFrame(rows, columns=["sku", "part", "each"]).astype({"part": "str"})


def _exploded(rows: pd.DataFrame, bill: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    parts = rows.merge(bill.dropna(), on="sku")
    each = parts.pop("each").to_numpy(float)
    parts = parts.assign(sku=parts.pop("part"), **{n: times(parts[n], each) for n in columns})
    return pd.concat([rows[~rows["sku"].isin(bill["sku"])], parts], ignore_index=True)


def _exploded_sales(sales: Sales, bill: pd.DataFrame) -> Sales:
    old = sales.pairs.reset_index(drop=True)
    pairs = _exploded(old.assign(old=old.index, amount=1.0), bill, ["amount"])
    pairs = pairs.sort_values("old", kind="stable", ignore_index=True)
    parts = np.bincount(pairs.pop("old"), minlength=len(old))
    copies = parts[sales.pair]
    line = np.repeat(np.arange(len(copies)), copies)
    nth = np.arange(len(line)) - (np.cumsum(copies) - copies)[line]
    pair = ((np.cumsum(parts) - parts)[sales.pair[line]] + nth).astype(np.int32)
    flags = {name: values[line] for name, values in sales.flags.items()}
    if "price" in flags:
        flags["price"][old["sku"].isin(bill["sku"]).to_numpy()[sales.pair[line]]] = np.nan
    quantity = (sales.quantity[line] * pairs.pop("amount").to_numpy()[pair]).round(9)
    return replace(
        sales, pairs=pairs, pair=pair, day=sales.day[line], quantity=quantity, flags=flags
    )


def _forecasts(
    stated: pd.DataFrame, bill: pd.DataFrame, sales: Sales, as_of: date, checker: Checker
) -> pd.DataFrame:
    """A stated week wins over the forecast of all of a component's demand, loose and in kits.

    Whichever of those is not stated for that week is therefore added, at its recent sales.
    """
    touched = stated["sku"].isin(bill["sku"]) | stated["sku"].isin(bill["part"])
    if not touched.any():
        return stated
    rows = _exploded(stated[touched].assign(source=stated["sku"]), bill, ["mean", "sd"])
    week = [*SERIES, "week"]
    recent = _weekly_sales(sales, as_of)
    usual = _exploded(recent.assign(source=recent["sku"]), bill, ["mean"])
    usual = rows[[*week, "file", "row"]].drop_duplicates(week).merge(usual, on=SERIES)
    usual = usual.merge(rows[[*week, "source"]], how="left", indicator=True)
    usual = usual[usual.pop("_merge") == "left_only"]
    checker.tell("forecasts", _PARTLY_STATED, usual.drop_duplicates([*SERIES, "source"]))
    rows = pd.concat([rows, usual], ignore_index=True)
    weeks = rows.assign(variance=rows["sd"] ** 2).groupby(week)
    totals = weeks.first().assign(
        mean=weeks["mean"].sum(), sd=np.sqrt(weeks["variance"].sum(skipna=False))
    )
    return pd.concat([stated[~touched], totals.reset_index()[stated.columns]], ignore_index=True)


def _weekly_sales(sales: Sales, as_of: date) -> pd.DataFrame:
    today = day_number(as_of)
    first = max(today - 7 * _RECENT_WEEKS, sales.day.min(initial=today - 7))
    recent = sales.day >= first
    sold = np.bincount(sales.pair[recent], sales.quantity[recent], len(sales.pairs))
    means = sales.pairs[SERIES].assign(mean=sold * 7 / (today - first))
    means = means.groupby(SERIES, as_index=False).sum()
    return means[means["mean"] > 0]


_LOOP = Rule(
    "kit_loop",
    "error",
    "component",
    None,
    lambda row: f"The kit {row['sku']} contains itself: {row['loop']}.",
    "Remove one of these rows.",
)
_PARTLY_STATED = Rule(
    "partly_stated",
    "warning",
    "mean",
    None,
    lambda row: (
        f"Only part of the demand for {row['sku']} is stated. What sells as {row['source']} is "
        "added at its recent average."
    ),
    "State the forecasts of a component and of all its kits, or of none.",
)
