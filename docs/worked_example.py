"""The figures of how-it-decides.md, from the workspace that the tutorial leaves."""

import math
import re
import shutil
import textwrap
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from pathlib import Path
from statistics import NormalDist

import pandas as pd

from lotwise.data.tea_shop import TEAS, TODAY, order_lines, write_csv
from lotwise.flows import api
from lotwise.models.common.eoq import economic_lot
from tests.workspaces import lotwise

SKU = "CHAI"
# Nothing of it is on order, so a count of 0 is sure to call for a line.
MISCOUNTED = "EARL-GREY"
# As the page states them.
PROTECTED_WEEKS, SERVICE_LEVEL, LINE_COST, HOLDING_A_WEEK = 3, 0.95, 5, 1 / 52
_SHOWN_WEEKS = 6
_FIGURES = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def with_figures(page: str, shop: Path) -> str:
    run = api.load_run(shop)
    figures = {
        "sales": _sales(run),
        "forecast": _forecast(run),
        "level": _level(run, shop),
        "eoq": _eoq(run),
        "plan": _plan(run),
        "sum": _sum(shop),
        "hold": _hold(run),
        "doubt": _doubt(shop),
    }
    return _FIGURES.sub(lambda found: f"{found[1]}\n{figures[found[2]]}\n\n{found[3]}", page)


def _rows(run: api.Run, table: str) -> pd.DataFrame:
    rows = run.table(table)
    return rows[rows["sku"] == SKU]


def _weekly_sales(run: api.Run) -> pd.DataFrame:
    """[week, sku]"""
    sales = pd.read_parquet(run.path / "inputs" / "sales.parquet")
    monday = pd.to_datetime(sales["date"]).dt.to_period("W").dt.start_time
    return sales.groupby([monday, sales["sku"].astype(str)])["quantity"].sum().unstack(fill_value=0)


def _sales(run: api.Run) -> str:
    sold = _weekly_sales(run)[SKU].tail(_SHOWN_WEEKS)
    return _by_week("Week of", sold.index, {"Sold": _whole(sold)})


def _forecast(run: api.Run) -> str:
    weeks = _rows(run, "forecast").head(_SHOWN_WEEKS)
    base = weeks["mean"] / weeks[["season", "price", "promotion"]].prod(axis=1)
    rows = {
        "Base $b_t$": _whole(base),
        "Season": [f"{factor:.2f}" for factor in weeks["season"]],
        r"Forecast $\mu_t$": _whole(weeks["mean"]),
        r"Error $\sigma_t$": _whole(weeks["sd"]),
    }
    return _by_week("Week of", weeks["week"], rows)


def _level(run: api.Run, shop: Path) -> str:
    other = _copy(shop, "other-target", without=("store", "outbox"))
    settings = other / "lotwise.toml"
    settings.write_text(settings.read_text().replace("\nservice_level =", "\nfill_rate ="))
    by_fill_rate = api.run(other, as_of=TODAY, dry_run=True)

    level = NormalDist().inv_cdf(SERVICE_LEVEL)
    sd = math.hypot(*_rows(run, "forecast")["sd"].head(PROTECTED_WEEKS))
    ours, looser = (_rows(one, "plan")["safety_stock"].iloc[1] for one in (run, by_fill_rate))
    if not looser < ours < level * sd:
        raise ValueError("The page's account of these three safety stocks no longer holds.")
    stocks = {
        rf"The textbook's, with $\rho = 0$: {level:.3f} &times; {sd:.1f}": level * sd,
        f"**Simulated, for a `service_level` of {SERVICE_LEVEL}**": ours,
        f"Simulated, had the target been a `fill_rate` of {SERVICE_LEVEL}": looser,
    }
    rows = (f"| {name} | {round(units)} |" for name, units in stocks.items())
    return "\n".join(["| Safety stock | Units |", "|---|--:|", *rows])


def _eoq(run: api.Run) -> str:
    rate = round(_rows(run, "forecast")["mean"].iloc[PROTECTED_WEEKS - 1 : _SHOWN_WEEKS].mean())
    lot = economic_lot(LINE_COST, HOLDING_A_WEEK, rate)
    return (
        f"With $K = {LINE_COST}$, $h = 1/52$ and $d = {rate}$ in the weeks after the delivery, "
        f"that is {lot:.0f}, or {lot / rate:.1f} weeks' demand."
    )


def _plan(run: api.Run) -> str:
    periods = _rows(run, "plan").head(_SHOWN_WEEKS + 1)
    columns = {
        "Delivery $q_t$": "delivery",
        r"Demand $\mu_t$": "demand",
        "Stock left $I_t$": "stock",
        "Safety stock $s_t$": "safety_stock",
    }
    rows = {name: _whole(periods[column]) for name, column in columns.items()}
    return _by_week("From", periods["date"], rows)


def _sum(shop: Path) -> str:
    found = re.search(r"^Order .*?= Ordered.*?$", lotwise("explain", SKU, shop).stdout, re.M | re.S)
    if not found:
        raise ValueError(f"The tutorial's run no longer orders {SKU}.")
    return f"```text\n{found[0]}\n```"


def _hold(run: api.Run) -> str:
    ((order_id, rule),) = _rows(run, "holds")[["order_id", "rule"]].to_numpy()
    lines = run.table("orders").query("order_id == @order_id")
    value = lines["quantity"] @ lines["unit_price"]
    return textwrap.fill(
        f"The chai passes the first two. But its order, {order_id}, is worth {value:,.2f} EUR, "
        f"which is over the shop's `{rule}` of 500. So it waits for the buyer.",
        100,
    )


def _doubt(shop: Path) -> str:
    """A week later, with a count that is right for every other item."""
    later, monday = _copy(shop, "next-week"), TODAY + timedelta(weeks=1)
    lines = list(order_lines(until=monday))
    write_csv(later / "inputs" / "sales.csv", lines)
    left = {tea.sku: tea.stock for tea in TEAS}
    for _, created, quantity, _, sku, cancelled in lines[1:]:
        left[sku] -= quantity * (created >= str(TODAY) and not cancelled)
    left[MISCOUNTED] = 0
    write_csv(later / "inputs" / "stock.csv", [("SKU", "On hand"), *left.items()])
    holds = api.run(later, as_of=monday, dry_run=True).table("holds")
    (reason,) = holds.loc[holds["rule"] != "hold_above", "reason"]
    return textwrap.fill(reason, 100, initial_indent="> ", subsequent_indent="> ")


def _copy(shop: Path, name: str, without: Iterable[str] = ()) -> Path:
    return shutil.copytree(shop, shop.with_name(name), ignore=shutil.ignore_patterns(*without))


def _whole(figures: Iterable[float]) -> list[str]:
    return [str(round(figure)) for figure in figures]


def _by_week(title: str, days: Iterable[date], rows: Mapping[str, list[str]]) -> str:
    header = [f"{day.day} {day:%b}" for day in days]
    head, *body = (f"| {' | '.join([a, *b])} |" for a, b in {title: header, **rows}.items())
    return "\n".join([head, "|---|" + "--:|" * len(header), *body])
