"""The error in next year's total, from monthly sales that are read as a workspace's would be."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import print_table
from lotwise.flows import api
from lotwise.models.common.arrays import Floats

# Measured in the same way with statsforecast 2.1.1: AutoETS(season_length=12), cut off at 0.
AUTO_ETS = {"stallion_beer": 31.93, "car_parts": 7.69}
_TERMS = '[defaults]\nsupplier = "S"\nunit_price = 1\nlead_time_days = 14\n'


def main(shared: Path) -> None:
    header = ["Set", "Lotwise", "Two-year mean", "AutoETS"]
    print_table(header, (errors(shared, name) for name in AUTO_ETS))


def errors(shared: Path, name: str) -> list[str]:
    """The last twelve months are held out. No side knows their prices or discounts."""
    sales = pd.read_parquet(shared / "data" / name / "sales.parquet")
    sales["date"] = pd.to_datetime(sales["date"])
    months = sales.pivot_table("quantity", ["sku", "location"], "date", "sum", fill_value=0)
    today, past, actual = (
        months.columns[-12],
        months.iloc[:, :-12],
        months.iloc[:, -12:].sum(axis=1),
    )
    ours = next_year(sales[sales["date"] < today], today).reindex(months.index, fill_value=0)
    sd = past.std(axis=1)

    def error(total: Floats | pd.Series) -> float:
        return float(np.sqrt((((total - actual) / sd)[sd > 0] ** 2).mean()))

    figures = error(ours), error(12 * past.iloc[:, -24:].mean(axis=1)), AUTO_ETS[name]
    return [name, *(f"{figure:.2f}" for figure in figures)]


def next_year(sales: pd.DataFrame, today: pd.Timestamp) -> pd.Series:
    """By series, a dry run's forecast for the year from `today`."""
    with tempfile.TemporaryDirectory() as folder:
        inputs = Path(folder) / "inputs"
        inputs.mkdir()
        (inputs.parent / "lotwise.toml").write_text(_TERMS)
        sales.to_parquet(inputs / "sales.parquet")
        stock = sales[["sku", "location"]].drop_duplicates().assign(quantity=0)
        stock.to_parquet(inputs / "stock.parquet")
        forecast = api.run(folder, as_of=today, dry_run=True).table("forecast")
    start = (forecast["week"] - today).dt.days
    share = ((start + 7).clip(0, 365) - start.clip(0, 365)) / 7
    return (forecast["mean"] * share).groupby([forecast["sku"], forecast["location"]]).sum()
