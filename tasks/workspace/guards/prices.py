"""An offer must be in step with its last accepted price.

An offer's prices are a range, from its deepest break (`low`) to its list price (`high`). Each run
accepts the offers that it does not question, and keeps the earlier range of those that it does.
"""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from lotwise.tasks.workspace.guards.doubt import Doubt, values
from lotwise.tasks.workspace.history import planning_date
from lotwise.tasks.workspace.inputs import among, load_table
from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.ledger.holds import approved_since
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.words import price

OFFER = ["sku", "supplier"]
TABLE = "accepted_prices"
# How long the price of an offer that has gone is kept, in case the offer comes back.
_KEPT = timedelta(weeks=26)


def offered_prices(folder: Path, skus: Sequence[str] | None = None) -> pd.DataFrame:
    """A run's offers, with `file`. A price from `[defaults]` is known from the planned items."""
    today, offers = pd.Timestamp(planning_date(folder)), load_table(folder, "offers", skus)
    planned = read_table(folder, "items", skus, [*OFFER, "unit_price"])
    if offers["supplier"].isna().any():  # A run of format 1 left the default supplier out.
        usual = planned.drop_duplicates("sku").set_index("sku")["supplier"]
        offers["supplier"] = offers["supplier"].fillna(offers["sku"].map(usual))
    rows = pd.concat([offers, planned[~among(planned["sku"], offers["sku"])]])
    ranges = (
        rows.dropna(subset="unit_price")
        .groupby(OFFER, as_index=False)
        .agg(low=("unit_price", "min"), high=("unit_price", "max"), file=("file", "first"))
    )
    return ranges.assign(seen_on=today)


def accepted_prices(
    ledger: Ledger, folder: Path, skus: Sequence[str] | None = None
) -> pd.DataFrame:
    """What the stored run in `folder` accepted, and what a buyer has approved since."""
    stored = (folder / f"{TABLE}.parquet").exists()
    ranges = [read_table(folder, TABLE, skus) if stored else offered_prices(folder, skus)]
    approved: dict[str, list[str]] = {}
    for line in approved_since(ledger, planning_date(folder)):
        if line.rule == "price_jump" and folder.with_name(line.run_id).is_dir():
            approved.setdefault(line.run_id, []).append(line.sku)
    ranges += [offered_prices(folder.with_name(run), items) for run, items in approved.items()]
    return pd.concat(ranges).drop_duplicates(OFFER, keep="last")[[*OFFER, "low", "high", "seen_on"]]


def jumps(offered: pd.DataFrame, accepted: pd.DataFrame, limit: float) -> pd.DataFrame:
    """The offers that are out of step, each with the price that it `was` and the one it is `now`.

    A new supplier's offer is judged by the item's other offers.
    """
    own = offered[OFFER].merge(accepted, how="left").set_axis(offered.index)
    new = own["low"].isna()
    others = accepted[among(accepted["sku"], offered.loc[new, "sku"])].groupby("sku")
    low = own["low"].fillna(offered.loc[new, "sku"].map(others["low"].min()))
    high = own["high"].fillna(offered.loc[new, "sku"].map(others["high"].max()))
    # A special offer is commoner than a rise of the same size.
    risen, fallen = offered["high"] > limit * high, offered["low"] * limit**2 < low
    compared = offered.assign(
        was=high.where(risen, low), now=offered["high"].where(risen, offered["low"])
    )
    return compared[risen | fallen]


def to_remember(
    offered: pd.DataFrame, accepted: pd.DataFrame, jumped: pd.DataFrame
) -> pd.DataFrame:
    """The next run's accepted prices."""
    if offered.empty:
        return accepted
    today = offered["seen_on"].iloc[0]
    questioned = among(accepted["sku"], jumped["sku"])
    earlier = accepted.assign(seen_on=accepted["seen_on"].mask(questioned, today))
    ranges = pd.concat([earlier[earlier["seen_on"] > today - _KEPT], offered.drop(jumped.index)])
    return ranges.drop_duplicates(OFFER, keep="last")


def price_doubts(jumped: pd.DataFrame, lines: pd.DataFrame) -> Iterator[Doubt]:
    """A jump touches its own lines, and those that it has sent to a dearer supplier."""
    bought = lines[lines["kind"] == "purchase"]
    pairs = bought.assign(line=bought.index, value=values(bought)).merge(
        jumped[[*OFFER, "was", "now"]].rename(columns={"supplier": "offer"})
    )
    diverted = pairs["unit_price"].between(pairs["was"], pairs["now"], inclusive="right")
    pairs = pairs[(pairs["supplier"] == pairs["offer"]) | diverted]
    touched = pairs.groupby(["sku", "offer"]).indices
    labels, worth = pairs["line"].to_numpy(), pairs["value"].to_numpy()
    for offer in jumped.itertuples():
        rows = touched.get((offer.sku, offer.supplier), np.empty(0, int))
        file = offer.file if isinstance(offer.file, str) else None
        yield Doubt(
            "price_jump",
            f"{offer.sku} from {offer.supplier} now costs {price(offer.now)}"
            f"{f' in {file}' if file else ''}. Its last accepted price is {price(offer.was)}.",
            float(worth[rows].sum()),
            labels[rows].tolist(),
            offer.sku,
            supplier=offer.supplier,
            file=file,
        )
