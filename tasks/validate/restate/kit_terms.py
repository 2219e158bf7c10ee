"""The terms of a kit that bear on what is bought: its display stock, and the end of its sales."""

from collections.abc import Mapping

import pandas as pd

from lotwise.tasks.validate.sites import SITED, Frames
from lotwise.tasks.workspace.history import SERIES


def with_kits_terms(
    frames: Frames, items: pd.DataFrame, bill: pd.DataFrame, defaults: Mapping[str, object]
) -> pd.DataFrame:
    """`items` with a row for each part at each site where a kit's terms change its own.

    `frames` still has the kits, and `bill` has a row for each kit and `part`.
    """
    stated = frames["items"]
    terms = stated.loc[stated["sku"].isin(bill["sku"]), ["min_stock", "last_sale_date"]]
    if terms.isna().all(axis=None):
        return items
    series = pd.concat([frames[name][SERIES] for name in SITED]).dropna().drop_duplicates()
    kits = _with_terms(series[series["sku"].isin(bill["sku"])], stated)
    kits = kits[~kits["status"].isin(["discontinued", "to_order"])].merge(bill.dropna())
    kits = kits.assign(sku=kits["part"], min_stock=kits["min_stock"] * kits["each"])
    by_part = kits.groupby(SERIES)
    parts = by_part[["file", "row"]].first().assign(display=by_part["min_stock"].sum())
    parts["kits_end"] = by_part["last_sale_date"].max(skipna=False)
    own = _with_terms(parts.index.to_frame(index=False), stated).set_index(SERIES)

    only_in_kits = ~parts.index.get_level_values("sku").isin(_sold_loose(frames))
    least = own["min_stock"].fillna(defaults.get("min_stock", 0.0)) + parts["display"]
    changed = pd.DataFrame(
        {
            "min_stock": least.where(parts["display"] > 0),
            "last_sale_date": parts["kits_end"].where(only_in_kits & own["last_sale_date"].isna()),
        }
    ).dropna(how="all")
    at_sites = items.dropna(subset="location").drop_duplicates(SERIES).set_index(SERIES)
    at_sites = at_sites.reindex(at_sites.index.union(changed.index)).fillna(parts[["file", "row"]])
    at_sites.update(changed)
    return pd.concat([items[items["location"].isna()], at_sites.reset_index()], ignore_index=True)


def _sold_loose(frames: Frames) -> set[str]:
    """The items with demand of their own, or that of an item that they have replaced."""
    sold, items = {*frames["sales"]["sku"], *frames["forecasts"]["sku"]}, frames["items"]
    while heirs := set(items.loc[items["replaces"].isin(sold), "sku"]) - sold:
        sold |= heirs
    return sold


def _with_terms(series: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """Each series with the cells of its site's row, or else of its general one."""
    columns = [*SERIES, "min_stock", "last_sale_date", "status", "file", "row"]
    rows = items[columns].drop_duplicates(SERIES)
    general = rows[rows["location"].isna()].drop(columns="location")
    return series.merge(rows, how="left").fillna(series.merge(general, how="left"))
