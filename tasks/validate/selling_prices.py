"""Name the selling prices that the forecast will not learn from."""

import numpy as np
import pandas as pd
from great_expectations import expectations as gxe

from lotwise.models.common.arrays import Ints
from lotwise.models.forecasting.prices import ABSURD
from lotwise.tasks.validate.columns import shown
from lotwise.tasks.validate.expect import Checker, Row, Rule
from lotwise.tasks.workspace.prices import over_usual


def check_prices(table: str, rows: pd.DataFrame, item: Ints, checker: Checker) -> None:
    """`item` numbers the rows whose prices are comparable. Each item is told once."""
    ratio = over_usual(rows["price"], item)
    if "quantity" in rows:  # Many systems write a price of 0 where nothing sold.
        ratio = np.where(rows["quantity"] > 0, ratio, np.nan)
    within = gxe.ExpectColumnValuesToBeBetween(
        column="ratio", min_value=1 / ABSURD, max_value=ABSURD, strict_min=True, strict_max=True
    )
    remedy = "The forecast ignores such prices. Correct it, or leave it empty."
    rule = Rule("bad_price", "warning", "price", within, _problem, remedy)
    [failed] = checker.failures(table, pd.DataFrame({"ratio": ratio}), [rule])
    checker.tell(table, rule, rows.iloc[failed].assign(ratio=ratio[failed]).drop_duplicates("sku"))


def _problem(row: Row) -> str:
    told = f"A selling price of {shown(row['price'])} for {row['sku']!r}"
    if row["price"] <= 0:
        return f"{told} is not possible."
    return f"{told} is far from its usual {row['price'] / row['ratio']:.6g}."
