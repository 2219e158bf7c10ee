"""A lot must be in step with what its item sells.

Beside the columns of a line, `lines` has `need`, the demand that it is known to be for, and
`a_week`, the weekly demand that it was planned for.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from lotwise.tasks.workspace.guards.doubt import Doubt, values
from lotwise.tasks.workspace.history import SERIES, load_history
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.ledger.holds import largest_approved
from lotwise.tasks.workspace.ledger.spending import line_values
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.words import money

# With fewer weeks since its first sale, an item has no step to be out of.
_LEAST_WEEKS = 8
_MOST_YEARS_OF_SALES = 2
_ITEMS_A_BLOCK = 10_000


def with_sales(lines: pd.DataFrame, folder: Path | None) -> pd.DataFrame:
    """Add the item's `best_week`, its sales in `a_year` and its `weeks` of sales.

    `stated` is what customers' orders and `min_stock` ask for. `yearly_demand` is that, and the
    most generous of the item's sales, its forecast and the line's `need`.
    """
    facts = lines.assign(best_week=0.0, a_year=0.0, weeks=0, stated=0.0)
    facts["yearly_demand"] = lines["need"]
    if lines.empty or not folder or not (folder / "history.parquet").exists():
        return facts
    shops = load_table(folder, "locations").dropna(subset="supplied_from")
    warehouse_of = shops.set_index("location")["supplied_from"]
    skus, keys = sorted(set(lines["sku"].tolist())), pd.MultiIndex.from_frame(lines[SERIES])
    blocks = (skus[start : start + _ITEMS_A_BLOCK] for start in range(0, len(skus), _ITEMS_A_BLOCK))
    sales = pd.concat(_sales(folder, block, warehouse_of) for block in blocks)
    facts[list(sales)] = sales.reindex(keys, fill_value=0).to_numpy()
    facts["yearly_demand"] = facts[["need", "a_year"]].max(axis=1)
    if (long := facts["quantity"] > facts["yearly_demand"]).any():
        weeks = read_table(folder, "forecast", facts.loc[long, "sku"].tolist(), [*SERIES, "mean"])
        yearly = 52 * weeks.groupby(SERIES)[["mean"]].mean()
        forecast = _with_shops(yearly, warehouse_of)["mean"].reindex(keys, fill_value=0)
        facts["yearly_demand"] = np.maximum(facts["yearly_demand"], forecast.to_numpy())
    stated = _with_shops(_stated(folder, skus, sales.index), warehouse_of)["quantity"]
    facts["stated"] = stated.reindex(keys, fill_value=0).to_numpy()
    return facts.assign(yearly_demand=facts["yearly_demand"] + facts["stated"])


def _stated(folder: Path, skus: list[str], series: pd.MultiIndex) -> pd.DataFrame:
    owed = load_table(folder, "customer_orders", skus)
    floors = load_table(folder, "items", skus).dropna(subset="min_stock")
    floors = floors.assign(quantity=floors["min_stock"])
    everywhere = floors.loc[floors["location"].isna(), ["sku", "quantity"]]
    rows = [owed, floors, series.to_frame(index=False).merge(everywhere)]
    return pd.concat([x[[*SERIES, "quantity"]] for x in rows]).groupby(SERIES).sum()


def _sales(folder: Path, skus: list[str], warehouse_of: pd.Series) -> pd.DataFrame:
    table = _with_shops(_weekly_sales(folder, skus), warehouse_of)
    weekly = table.to_numpy()
    weeks = np.maximum.accumulate(weekly > 0, axis=1).sum(axis=1)
    columns = {
        "best_week": weekly.max(axis=1, initial=0),
        "a_year": weekly[:, -52:].sum(axis=1) * 52 / np.clip(weeks, 1, 52),
        "weeks": weeks,
    }
    return pd.DataFrame(columns, table.index)


def _weekly_sales(folder: Path, skus: list[str]) -> pd.DataFrame:
    """[series, week] Net of returns, and with the sales of the item that each one replaces."""
    heirs = load_table(folder, "items", skus).dropna(subset="replaces").drop_duplicates("sku")
    series, history = load_history(folder, sorted({*skus, *heirs["replaces"]}))
    net = np.maximum(history.sold - history.returned, 0)
    table = pd.DataFrame(net, pd.MultiIndex.from_frame(series))
    if heirs.empty:
        return table
    old = series.assign(at=range(len(series))).rename(columns={"sku": "replaces"})
    links = heirs[["sku", "replaces", "replaces_factor"]].merge(old)
    inherited = net[links["at"]] * links[["replaces_factor"]].fillna(1.0).to_numpy()
    inherited = pd.DataFrame(inherited, pd.MultiIndex.from_frame(links[SERIES]))
    own = table[series["sku"].isin(skus).to_numpy()]
    return pd.concat([own, inherited]).groupby(level=SERIES).sum()


def _with_shops(table: pd.DataFrame, warehouse_of: pd.Series) -> pd.DataFrame:
    """A warehouse is judged by its shops' figures together with its own."""
    shops = table[table.index.get_level_values("location").isin(warehouse_of.index)]
    if shops.empty:
        return table
    moved = shops.rename(index=warehouse_of.to_dict(), level="location")
    return pd.concat([table, moved]).groupby(level=SERIES).sum()


def lot_doubts(
    lines: pd.DataFrame, ledger: Ledger, today: date, settings: Settings
) -> Iterator[Doubt]:
    """Of lines that `with_sales` has completed."""
    if settings.guards.unusual_quantity:
        yield from _unusual_quantities(lines, settings.plan.unusual_factor)
    if settings.guards.absurd_lot:
        yield from _absurd_lots(lines, ledger, today, settings.guards.absurd_lot)


def _unusual_quantities(lines: pd.DataFrame, factor: float) -> Iterator[Doubt]:
    """Lines planned for far more demand than the best week, or that would last for years."""
    limit, quantity = factor * lines["best_week"], lines["quantity"] - lines["stated"]
    for_years = quantity > _MOST_YEARS_OF_SALES * lines["a_year"]
    large = (lines["weeks"] >= _LEAST_WEEKS) & (quantity > limit) & (lines["packs"] > 1)
    unusual = large & ((lines["a_week"] > limit) | for_years)
    for line in lines.assign(value=values(lines))[unusual].itertuples():
        problem = (
            f"{line.quantity:,.10g} of {line.sku} is far out of step with its sales: the best week "
            f"sold {line.best_week:,.10g}, and a year sells about {line.a_year:,.0f}."
        )
        yield Doubt("unusual_quantity", problem, line.value, [line.Index], line.sku, line.location)


def _absurd_lots(lines: pd.DataFrame, ledger: Ledger, today: date, limit: float) -> Iterator[Doubt]:
    """Purchases that last over a year and tie up far more money than the usual line.

    A customer's order or `min_stock` excuses one, up to the square of the limit: a barcode can
    land there too.
    """
    bought = lines[lines["kind"] == "purchase"]
    long = bought["quantity"] > bought["yearly_demand"]
    excused = ~long & (bought[["stated", "quantity"]].min(axis=1) > bought["a_year"])
    if not (long | excused).any():
        return
    # Without prices, units stand in for money.
    unit_price = bought["unit_price"].fillna(bought["unit_price"].median()).fillna(1.0)
    worth = bought["quantity"] * unit_price
    sound = [*line_values(ledger, today), *worth[~long & ~excused]]
    # Where every line is long, as on a first run with one item, a year's demand is the measure.
    yearly = bought["yearly_demand"].mask(excused & (bought["a_year"] > 0), bought["a_year"])
    usual = float(np.median(sound or yearly * unit_price))
    far = (long & (worth > limit * usual)) | (excused & (worth > limit**2 * usual))
    absurd = bought.assign(value=values(bought), excused=excused)[far]
    approved = largest_approved(ledger, "absurd_lot", absurd["sku"].tolist())
    for line in absurd.itertuples():
        if line.quantity > approved.get(line.sku, 0):
            why = (
                f"is for {line.stated:,.10g} in customer_orders or min_stock, where a year sells "
                f"about {line.a_year:,.0f}"
                if line.excused
                else f"would last over a year, which needs about {line.yearly_demand:,.0f}"
            )
            problem = (
                f"{line.quantity:,.10g} of {line.sku}, in packs of {line.pack_size:,.10g}, {why}. "
                f"The usual line is worth {money(usual)}."
            )
            yield Doubt("absurd_lot", problem, line.value, [line.Index], line.sku, line.location)
