"""How often the guards hold a sound firm's lines, and how much of a mishap's money they hold."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.measure import print_table
from benchmarks.sound_firm import LISTED, SERIES, WEEKS, Firm, Tables
from lotwise.flows import launch, pipeline
from lotwise.tasks.release import decisions
from lotwise.tasks.release.amend import out_of_step
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.guards.doubt import values
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.settings.load import load_settings

# The rules that refuse a whole run are off, so that only holds are measured.
SETTINGS = """
currency = "EUR"
defaults = { order_cost = 1, service_level = 0.95 }
guards = { sales_changed = false, stock_changed = false, items_vanished = false }
run.workers = 1
"""
ITEMS_A_KIND = 5


@dataclass
class Week:
    """A Monday's sound exports, last Monday's, and the firm that wrote them."""

    firm: Firm
    tables: Tables
    before: Tables


Mishap = Callable[[Tables, Week, pd.DataFrame], Tables]


def _hit(table: pd.DataFrame, target: pd.DataFrame) -> pd.Series:
    keys = [key for key in SERIES if key in table]
    rows = pd.MultiIndex.from_frame(table[keys]).isin(pd.MultiIndex.from_frame(target[keys]))
    return pd.Series(rows, table.index)


def _setting(name: str, column: str, value: Callable[[pd.DataFrame, Week], object]) -> Mishap:
    def mishap(tables: Tables, week: Week, target: pd.DataFrame) -> Tables:
        rows = tables[name]
        changed = rows[column].mask(_hit(rows, target), value(rows, week))
        return tables | {name: rows.assign(**{column: changed})}

    return mishap


def _dropping(name: str) -> Mishap:
    return lambda tables, _, target: tables | {name: tables[name][~_hit(tables[name], target)]}


def _last_count(stock: pd.DataFrame, week: Week) -> pd.Series:
    return week.before["stock"]["quantity"].reindex(stock.index).fillna(stock["quantity"])


def _without_deliveries(stock: pd.DataFrame, week: Week) -> pd.Series:
    orders, day = week.firm.orders, week.firm.day
    came = week.firm.by_series(orders[orders["arrives"].between(day - 7, day - 1)])
    return (stock["quantity"] - came[stock.index]).clip(lower=0)


def _manual_order(tables: Tables, week: Week, target: pd.DataFrame) -> Tables:
    """A small one, due on another day, beside each of our orders that is not listed."""
    orders = week.firm.orders
    ours = orders[(orders["due"] >= week.firm.day) & ~orders["supplier"].isin(LISTED)]
    manual = ours.loc[_hit(ours, target), tables["open_orders"].columns].assign(
        order_id=None,
        quantity=lambda rows: rows["quantity"] * 20 / 350,
        due_date=week.firm.today + timedelta(12),
    )
    return tables | {"open_orders": pd.concat([tables["open_orders"], manual])}


MISHAPS: dict[str, Mishap] = {
    "Counts are 0": _setting("stock", "quantity", lambda *_: 0),
    "Stock rows drop out": _dropping("stock"),
    "Last week's count again": _setting("stock", "quantity", _last_count),
    "Deliveries do not come": _setting("stock", "quantity", _without_deliveries),
    "Open orders vanish": _dropping("open_orders"),
    "A manual order beside ours": _manual_order,
    "Prices times 100": _setting("offers", "unit_price", lambda rows, _: 100 * rows["unit_price"]),
    "A barcode in pack_size": _setting("offers", "pack_size", lambda *_: 4012345),
}


@dataclass
class Tally:
    lines: int = 0
    # The held lines by rule, and those of them whose delivery really was missing.
    false_alarms: Counter[str] = field(default_factory=Counter)
    true_alarms: int = 0
    # A mishap, its scope, the money above the sound week's, and the part of it that was released.
    trials: list[tuple[str, str, float, float]] = field(default_factory=list)

    def add(self, kind: str, scope: str, orders: pd.DataFrame, sound: pd.DataFrame) -> None:
        def above(lines: pd.DataFrame) -> float:
            spent, usual = (values(x).groupby([x[k] for k in SERIES]).sum() for x in (lines, sound))
            return float(spent.sub(usual, fill_value=0).clip(lower=0).sum())

        self.trials.append(
            (kind, scope, above(orders), above(orders.query("status == 'released'")))
        )


def run(workspace: Path, tables: Tables, as_of: date, dry: bool = False) -> pd.DataFrame:
    """The run's lines, each with the first `rule` that holds it."""
    (workspace / "inputs").mkdir(parents=True, exist_ok=True)
    (workspace / "lotwise.toml").write_text(SETTINGS)
    for name, table in tables.items():
        table.to_parquet(workspace / "inputs" / f"{name}.parquet", index=False)
    with mock.patch.object(pipeline, "write_report", lambda job: None):
        if dry:
            folder = launch.dry_run(workspace, as_of).run.folder
        else:
            folder = launch.run(workspace, as_of, engine=launch.untracked).run.folder
    holds = read_table(folder, "holds").drop_duplicates(["order_id", "sku"])
    orders = read_table(folder, "orders").merge(holds, how="left")
    if dry:
        shutil.rmtree(folder)
    return orders


def live(shared: Path, name: str, repeats: int, seed: int = 0) -> Tally:
    """Half a year, in which each mishap strikes each scope `repeats` times, in a dry run."""
    firm, tally, random = Firm.of(shared, name, seed), Tally(), np.random.default_rng(seed)
    scopes = ["supplier", "file", *(["location"] if firm.series["location"].nunique() > 1 else [])]
    strikes = [(kind, scope) for kind in MISHAPS for scope in scopes] + [("", "sku")] * 4
    strikes = [*strikes, ("", "store")] * repeats
    when = random.integers(3, WEEKS, len(strikes))
    with tempfile.TemporaryDirectory(prefix="lotwise-guards-") as folder:
        workspace, backup, before = Path(folder, "firm"), Path(folder, "backup"), {}
        for number in range(WEEKS):
            week = Week(firm, firm.exports(), before)
            due = [strike for strike, at in zip(strikes, when, strict=True) if at == number]
            struck = [x for strike in due for x in _strike(workspace, week, *strike, random)]
            if ("", "store") in due:
                _skip_or_restore(workspace, backup, week, tally)
            if ("", "store") in [
                x for x, at in zip(strikes, when, strict=True) if at == number + 1
            ]:
                shutil.rmtree(backup, ignore_errors=True)
                shutil.copytree(workspace, backup)
            sound = run(workspace, week.tables, firm.today)
            for kind, scope, target, orders in struck:
                tally.add(kind, scope, orders[_hit(orders, target)], sound)
            _answer(workspace, firm, sound, tally)
            firm.live_a_week(sound)
            before = week.tables
    return tally


def _strike(
    workspace: Path, week: Week, kind: str, scope: str, random: np.random.Generator
) -> Iterator[tuple[str, str, pd.DataFrame, pd.DataFrame]]:
    """Items are planned apart here, so one run tries every mishap, each on a few of its own."""
    series, tables = week.firm.series, week.tables
    if scope == "store":
        return
    if scope == "sku":
        skus = random.permutation(series["sku"].unique())[: ITEMS_A_KIND * len(MISHAPS)]
        chosen = zip(MISHAPS, np.split(skus, len(MISHAPS)), strict=True)
        targets = {kind: series[series["sku"].isin(some)] for kind, some in chosen}
    elif scope == "file":
        targets = {kind: series}
    else:
        targets = {kind: series[series[scope] == random.choice(series[scope])]}
    for kind, target in targets.items():
        tables = MISHAPS[kind](tables, week, target)
    orders = run(workspace, tables, week.firm.today, dry=True)
    yield from ((kind, scope, target, orders) for kind, target in targets.items())


def _skip_or_restore(workspace: Path, backup: Path, week: Week, tally: Tally) -> None:
    """Two mishaps that start from the store as it was before last week's run."""
    firm, tables = week.firm, week.tables
    restored = shutil.copytree(backup, backup.with_name("restored"))
    shutil.copytree(workspace / "outbox", restored / "outbox", dirs_exist_ok=True)
    try:
        orders = run(restored, tables, firm.today)
    except Refused:
        orders = run(restored, tables, firm.today, dry=True).assign(status="held")
    tally.add("The store is restored", "file", orders, run(workspace, tables, firm.today, dry=True))
    shutil.rmtree(restored)

    # Had last week been skipped, its orders would be neither on the shelf nor listed.
    never = firm.orders[firm.orders["placed"] == firm.day - 7]
    stock, listed = tables["stock"], tables["open_orders"]
    came = firm.by_series(never[never["arrives"] < firm.day])[stock.index]
    tables = tables | {
        "stock": stock.assign(quantity=(stock["quantity"] - came).clip(lower=0)),
        "open_orders": listed[~listed["order_id"].isin(never["order_id"])],
    }
    sound = run(backup, tables, firm.today, dry=True)
    caught_up = run(backup, tables, firm.today - timedelta(7)).query("status == 'released'")
    both = pd.concat([caught_up, run(backup, tables, firm.today, dry=True)])
    tally.add("A week is caught up", "file", both, sound)


def _answer(workspace: Path, firm: Firm, orders: pd.DataFrame, tally: Tally) -> None:
    """The buyer approves whatever is held. A slip of the finger is tried on one line."""
    held, settings = orders[orders["status"] == "held"], load_settings(workspace)
    true = _hit(held, firm.missing_deliveries())
    tally.lines += len(orders)
    tally.true_alarms += true.sum()
    tally.false_alarms.update(held.loc[~true, "rule"])
    if len(held):
        decisions.approve(workspace, settings, list(held["order_id"].unique()))
    with open_ledger(workspace) as ledger:
        query = "SELECT document FROM deliveries ORDER BY control_number DESC"
        order = Order.from_json(ledger.execute(query).fetchone()[0])
        line = order.lines[0]
        slip = replace(line, quantity=line.quantity * 100_000, packs=line.packs * 100_000)
        edit = replace(order, lines=(slip,))
        stopped = out_of_step(ledger, workspace, settings, edit, firm.today, order)
    excess = float((slip.quantity - line.quantity) * (line.unit_price or 0))
    tally.trials.append(("An edit times 100,000", "sku", excess, 0.0 if stopped else excess))


def main(shared: Path, repeats: int = 1, sets: tuple[str, ...] = ("pasta", "vn2")) -> None:
    for name in sets:
        tally = live(shared, name, repeats)
        false = sum(tally.false_alarms.values())
        print_table(
            ["Sales", "Lines", "Held for a missing delivery", "False alarms", "Share", "By rule"],
            [
                (
                    *(name, f"{tally.lines:,}", tally.true_alarms, false),
                    f"{false / tally.lines:.2%}",
                    ", ".join(f"{rule} {n}" for rule, n in tally.false_alarms.most_common()),
                )
            ],
        )
        trials = pd.DataFrame(tally.trials, columns=["kind", "scope", "excess", "released"])
        print_table(
            ["Mishap", "Excess", "Held", "An item", "A site", "A supplier", "The file"],
            (
                (
                    *(kind, f"{rows['excess'].sum():,.0f}", _held(rows)),
                    *(
                        _held(rows[rows["scope"] == x])
                        for x in ("sku", "location", "supplier", "file")
                    ),
                )
                for kind, rows in trials.groupby("kind")
            ),
        )


def _held(trials: pd.DataFrame) -> str:
    excess = trials["excess"].sum()
    return f"{1 - trials['released'].sum() / excess:.1%}" if excess else ""
