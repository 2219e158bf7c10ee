"""A kit's sales, stock and orders as those of its components: a bill-of-materials explosion."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE
from lotwise.tasks.validate.expect import Checker, Rule
from lotwise.tasks.validate.restate.kit_terms import with_kits_terms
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
# Fewer kits than this match their parts by chance too often.
_FEWEST_KITS = 2


def without_kits(
    frames: Frames, sales: Sales, as_of: date, defaults: Mapping[str, object], checker: Checker
) -> tuple[Frames, Sales]:
    if frames["components"].empty:
        return frames, sales
    recipes = _recipes(frames["components"], checker)
    goods = _bill(recipes)
    selling = recipes | _changed_demand(recipes, frames["items"], as_of)
    demand = _bill(_loop_free(selling)[0])
    heirs = _replaced_parts(recipes, frames["items"])
    ahead, built = (_bill(_loop_free(heirs | kits)[0]) for kits in (selling, recipes))
    orders = frames["customer_orders"]
    frames = frames | {"customer_orders": orders.assign(sold_as=orders["sku"])}
    restated = {name: _exploded(frames[name], goods, cols) for name, cols in _EXPLODED.items()}
    restated |= {name: frames[name][~frames[name]["sku"].isin(recipes)] for name in _DROPPED}
    restated["items"] = with_kits_terms(
        frames, restated["items"], built[built["sku"].isin(recipes)], defaults
    )
    stated = _while_on_sale(frames["forecasts"], frames["items"], recipes)
    recent = _weekly_sales(sales, as_of)
    restated["forecasts"] = _forecasts(stated, ahead, set(selling), recent, checker)
    restated["customer_orders"] = _with_demand_shares(
        restated["customer_orders"], stated, recent, demand, goods
    )
    checker.tell("stock", _COUNTED_TWICE, _buildable(frames["stock"], goods))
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
    successions = _successions(items).items()
    return changed | {old: new for old, new in successions if {old, *new} & recipes.keys()}


def _replaced_parts(recipes: Recipes, items: pd.DataFrame) -> Recipes:
    """The heirs that kits will be made with, in place of the parts that they replace."""
    successions, found = _successions(items[items["location"].isna()]), {}
    waiting = [part for parts in recipes.values() for part in parts]
    while waiting:
        if (old := waiting.pop()) in successions and old not in found:
            found[old] = successions[old]
            waiting += successions[old]
    return found


def _successions(items: pd.DataFrame) -> Recipes:
    """The heirs of each replaced item, and how much of each stands for one of it."""
    return {
        old: dict(zip(heirs["sku"], heirs["replaces_factor"] / len(heirs), strict=True))
        for old, heirs in items.groupby("replaces")
    }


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


def _while_on_sale(stated: pd.DataFrame, items: pd.DataFrame, kits: Recipes) -> pd.DataFrame:
    """The stated forecasts, with no demand for a kit in the weeks after its last sale."""
    general = items[items["location"].isna() & items["sku"].isin(kits)].drop_duplicates("sku")
    last = general.set_index("sku")["last_sale_date"].reindex(stated["sku"]).set_axis(stated.index)
    return stated.assign(**stated[["mean", "sd"]].mask(stated["week"] > last, 0.0, axis=0))


def _forecasts(
    stated: pd.DataFrame, bill: pd.DataFrame, kits: set[str], recent: pd.DataFrame, checker: Checker
) -> pd.DataFrame:
    """A stated week wins over the forecast of all of a component's demand, loose and in kits.

    Whichever of those is not stated for that week is therefore added, at its recent sales.
    """
    # What is stated for a replaced part stays its own, as for any replaced item.
    own = set(stated["sku"].unique()) - kits
    bill = bill[~bill["sku"].isin(own)]
    touched = stated["sku"].isin(bill["sku"]) | stated["sku"].isin(bill["part"])
    if not touched.any():
        return stated
    rows = _exploded(stated[touched].assign(source=stated["sku"]), bill, ["mean", "sd"])
    week = [*SERIES, "week"]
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


def _with_demand_shares(
    orders: pd.DataFrame,
    stated: pd.DataFrame,
    recent: pd.DataFrame,
    demand: pd.DataFrame,
    goods: pd.DataFrame,
) -> pd.DataFrame:
    """Give each order for a part the share of that part's forecast which sells as it was ordered.

    The shares are those of the coming weeks' stated forecasts, or else of recent sales.
    """
    is_part = orders["sku"].isin(goods["part"])
    if not is_part.any():
        return orders
    rates = pd.concat([stated.groupby(SERIES, as_index=False)["mean"].mean(), recent])
    rates = rates.drop_duplicates(SERIES)
    rates = _exploded(rates.assign(sold_as=rates["sku"]), demand, ["mean"])
    rates["demand_share"] = rates["mean"] / rates.groupby(SERIES)["mean"].transform("sum")
    shares = rates.groupby([*SERIES, "sold_as"])["demand_share"].sum()
    found = orders[[*SERIES, "sold_as"]].join(shares, on=[*SERIES, "sold_as"])["demand_share"]
    return orders.assign(demand_share=found.fillna(0.0).where(is_part))


def _buildable(stock: pd.DataFrame, goods: pd.DataFrame) -> pd.DataFrame:
    """A stock row of each kit whose count is just what the parts at its site would make."""
    counts = stock.groupby(SERIES, as_index=False)["quantity"].sum()
    loose = counts.set_axis(["part", "location", "loose"], axis=1)
    parts = counts.merge(goods.dropna()).merge(loose, how="left").fillna({"loose": 0.0})
    parts["makes"] = np.floor(parts["loose"] / parts["each"] + TOLERANCE)
    kits = parts.groupby(SERIES, as_index=False).agg(
        count=("quantity", "max"), makes=("makes", "min")
    )
    kits = kits[(kits["count"] >= _FEWEST_KITS) & (np.floor(kits["count"]) == kits["makes"])]
    return stock.drop_duplicates(SERIES).merge(kits)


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
_COUNTED_TWICE = Rule(
    "kit_counted_twice",
    "warning",
    "quantity",
    None,
    lambda row: (
        f"The {row['count']:g} of the kit {row['sku']} are just what its parts in stock would "
        "make, so both may be the same goods. Both are counted."
    ),
    "If your system works the kit's stock out from its parts, leave the kit's rows out.",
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
