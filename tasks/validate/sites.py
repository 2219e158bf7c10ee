"""Which site each row belongs to, how the sites supply each other, and which series to plan."""

from collections.abc import Mapping

import pandas as pd
from great_expectations import expectations as gxe

from lotwise.tasks.validate.expect import Checker, Rule
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import among
from lotwise.tasks.workspace.tables import MAIN_SITE

# By name. `sales` stands here with one row for each sku and location.
Frames = dict[str, pd.DataFrame]
# The tables whose every row is at one site.
SITED = ("sales", "stock", "open_orders", "forecasts", "customer_orders")
# Goods come to the site that buys, which is the warehouse of a shop.
_DELIVERED = ("open_orders", "receipts")


def known_sites(frames: Frames) -> list[str]:
    columns = [frames[name]["location"] for name in (*SITED, "locations")]
    return sorted(pd.concat([*columns, frames["locations"]["supplied_from"]]).dropna().unique())


def warehouses(frames: Frames) -> dict[str, str]:
    """The warehouse of each site that has one."""
    shops = frames["locations"].dropna(subset=["location", "supplied_from"])
    return dict(zip(shops["location"], shops["supplied_from"], strict=True))


def with_sites(frames: Frames, defaults: Mapping[str, object], checker: Checker) -> Frames:
    """Give each row without a location the only site that it can mean."""
    sites, shops = known_sites(frames), warehouses(frames)
    if "location" in defaults or len(sites) < 2:
        own = sites or frames["items"]["location"].dropna().unique().tolist()
        site = defaults.get("location") or (own[0] if len(own) == 1 else MAIN_SITE)
        return frames | {n: frames[n].fillna({"location": site}) for n in {*SITED, *_DELIVERED}}
    if MAIN_SITE in sites:
        own_rows = (name for name in SITED if name != "open_orders")
        frames = frames | {name: frames[name].fillna({"location": MAIN_SITE}) for name in own_rows}
    placed = pd.concat([frames[name][SERIES] for name in SITED]).dropna().drop_duplicates()
    bought = placed.assign(location=placed["location"].replace(shops)).drop_duplicates()
    frames = dict(frames)
    for name in (*SITED, "receipts"):
        frame = frames[name]
        if frame["location"].isna().any():
            options = bought if name in _DELIVERED else placed
            only = options.drop_duplicates("sku", keep=False).set_index("sku")["location"]
            if name != "sales" or frame["location"].notna().any():
                frame = frame.fillna({"location": frame["sku"].map(only).astype("str")})
            frames[name] = frame
            # A receipt tells of its supplier's lead time wherever it arrived.
            if name in SITED:
                _check_placed(name, frame.dropna(subset="sku"), sites, checker)
    return frames


def _check_placed(name: str, frame: pd.DataFrame, sites: list[str], checker: Checker) -> None:
    listed = ", ".join(sites[:5]) + (", ..." if len(sites) > 5 else "")
    throughout = name in ("sales", "stock") and frame["location"].isna().all()
    rule = Rule(
        "missing_location",
        "fatal" if throughout else "error",
        "location",
        gxe.ExpectColumnValuesToNotBeNull(column="location"),
        lambda _: f"It names no location, and there are several ({listed}).",
        "Fill it in, or set `location` under [defaults].",
    )
    checker.check(name, frame.head(1) if throughout else frame, [rule])


def network_faults(frames: Frames) -> list[Fault]:
    """There are two levels at most: a warehouse that buys, and the shops that it supplies."""
    shops, faults = warehouses(frames), []
    for row in frames["locations"].dropna(subset="location").to_dict("records"):
        chain = [row["location"]]
        while chain[-1] in shops and chain[-1] not in chain[:-1]:
            chain.append(shops[chain[-1]])
        loop = chain[-1] in chain[:-1]
        if loop or len(chain) > 2:
            shape = "a loop" if loop else "more than two levels"
            problem = f"{' from '.join(chain)} is {shape}."
            remedy = "A warehouse buys for itself: leave its `supplied_from` empty."
            where = {"file": row["file"], "row": row["row"], "column": "supplied_from"}
            faults.append(Fault("network", "fatal", problem, remedy, **where))
    return faults


def all_series(frames: Frames) -> pd.DataFrame:
    """Every sku and location to plan, in order."""
    items, shops = frames["items"].dropna(subset="sku"), warehouses(frames)
    series = _union(*(frames[name] for name in SITED), items)
    heirs = items.dropna(subset="replaces")[["sku", "location", "replaces"]]
    size = -1
    while size < (size := len(series)):
        # An item is sold wherever the one that it replaces was.
        old = series.rename(columns={"sku": "replaces", "location": "site"})
        found = heirs.merge(old, on="replaces")
        found = found[found["location"].isna() | (found["location"] == found["site"])]
        series = _union(series, found.assign(location=found["site"]))
    buyer = next((site for site in known_sites(frames) if site not in shops), MAIN_SITE)
    series = _union(series, items[~among(items["sku"], series["sku"])].assign(location=buyer))
    series = _union(series, series.assign(location=series["location"].map(shops).astype("str")))
    return series.sort_values(SERIES, ignore_index=True)


def _union(*frames: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([frame[SERIES] for frame in frames]).dropna().drop_duplicates()
