"""Exchange rates, and the suppliers' money restated in ours."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats
from lotwise.tasks.validate.expect import Checker, Row, Rule
from lotwise.tasks.validate.restate.units import times
from lotwise.tasks.validate.sites import Frames

SUPPLIER_MONEY = ["order_cost", "truck_cost", "min_order_value", "free_freight_value"]
_STALE_DAYS = 92


@dataclass(frozen=True)
class Exchange:
    """Today's rates."""

    ours: str | None
    # By currency: what one unit of it costs in ours.
    rates: dict[str, float]
    as_of: date

    def rate(self, currencies: pd.Series) -> Floats:
        """1 for an empty cell, and NaN for a currency that has no rate."""
        return currencies.map(self.rates).where(currencies.notna(), 1.0).to_numpy(float)

    @property
    def missing_rate(self) -> Rule:
        def problem(row: Row) -> str:
            return f"{row['currency']!r} has no rate on or before {self.as_of}."

        remedy = f"Add a row to `rates` with what one unit of it costs in {self.ours}."
        if self.ours is None:
            remedy = "Set your own `currency` in lotwise.toml, and give the others in `rates`."
        return Rule("missing_rate", "error", "currency", None, problem, remedy)


def exchange_for(
    table: pd.DataFrame, frames: Frames, ours: str | None, as_of: date, checker: Checker
) -> Exchange:
    """`table` is `rates` with its broken rows, so that no older rate stands in for one of them."""
    used = {*frames["offers"]["currency"].dropna(), *frames["suppliers"]["currency"].dropna()}
    rows = table[~(table["date"] > pd.Timestamp(as_of))].dropna(subset="currency")
    # An undated row gives way to any dated one, unless its date could not be read.
    undated = np.where(rows["broken"], np.inf, -np.inf)
    since = (rows["date"] - pd.Timestamp(as_of)).dt.days.fillna(pd.Series(undated, rows.index))
    rows = rows.assign(since=since)[since == since.groupby(rows["currency"]).transform("max")]
    rows = rows.drop_duplicates(["currency", "rate"]).drop_duplicates("currency", keep=False)
    rows = rows[~rows["broken"] & rows["currency"].isin(used)]
    checker.tell("rates", _OWN_RATE, rows[(rows["currency"] == ours) & (rows["rate"] != 1)])
    stale = rows["date"].notna() & (rows["since"] < -_STALE_DAYS) & (rows["currency"] != ours)
    checker.tell("rates", _STALE, rows[stale])
    rates = dict(zip(rows["currency"], rows["rate"], strict=True))
    if ours is None and len(used) == 1 and not used & {*table["currency"].dropna()}:
        [ours] = used
    return Exchange(ours, rates | ({ours: 1.0} if ours else {}), as_of)


def suppliers_in_our_money(
    suppliers: pd.DataFrame, exchange: Exchange, checker: Checker
) -> pd.DataFrame:
    rate = exchange.rate(suppliers["currency"])
    has_money = (suppliers[SUPPLIER_MONEY] > 0).any(axis=1)
    checker.tell("suppliers", exchange.missing_rate, suppliers[np.isnan(rate) & has_money])
    return suppliers.assign(**{name: times(suppliers[name], rate) for name in SUPPLIER_MONEY})


_OWN_RATE = Rule(
    "contradiction",
    "warning",
    "rate",
    None,
    lambda row: f"{row['currency']} is your own currency, so its rate is taken to be 1.",
    "Check that every rate says what one unit of that currency costs in yours.",
)
_STALE = Rule(
    "stale_rate",
    "warning",
    "date",
    None,
    lambda row: f"The latest rate for {row['currency']} is from {row['date'].date()}.",
    "Add a newer one.",
)
